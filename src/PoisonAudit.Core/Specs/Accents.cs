namespace PoisonAudit.Core.Specs;

/// <summary>
/// Joins a letter and a combining accent, as macOS writes them, into the one character that other systems write. It
/// covers the European languages and Vietnamese. String.Normalize needs ICU, which the tool does not load.
/// </summary>
internal static class Accents
{
    public static char? Join(char letter, char accent)
    {
        string pairs = Pairs(accent);
        for (int i = 0; i < pairs.Length; i += 2)
        {
            if (pairs[i] == char.ToLowerInvariant(letter))
            {
                return char.IsUpper(letter) ? char.ToUpperInvariant(pairs[i + 1]) : pairs[i + 1];
            }
        }

        return null;
    }

    /// <summary>Each letter that takes the accent, followed by the two joined.</summary>
    private static string Pairs(char accent) => accent switch
    {
        '\u0300' => "aàeèiìoòuùеѐиѝâầăằêềôồơờưừyỳ",
        '\u0301' => "aáeéiíoóuúyýcćlĺnńrŕsśzźαάεέηήιίοόυύωώгѓкќâấăắêếôốơớưứ",
        '\u0302' => "aâeêiîoôuûcĉgĝhĥjĵsŝwŵyŷạậẹệọộ",
        '\u0303' => "aãnñoõiĩuũâẫăẵeẽêễôỗơỡưữyỹ",
        '\u0304' => "aāeēiīoōuū",
        '\u0306' => "aăeĕgğiĭoŏuŭийуўạặ",
        '\u0307' => "cċeėgġzż",
        '\u0308' => "aäeëiïoöuüyÿιϊυϋеёії",
        '\u0309' => "aảâẩăẳeẻêểiỉoỏôổơởuủưửyỷ",
        '\u030a' => "aåuů",
        '\u030b' => "oőuű",
        '\u030c' => "cčdďeělľnňrřsštťzž",
        '\u031b' => "oơuư",
        '\u0323' => "aạeẹiịoọơợuụưựyỵ",
        '\u0326' => "sștț",
        '\u0327' => "cçgģkķlļnņrŗsştţ",
        '\u0328' => "aąeęiįuų",
        _ => "",
    };
}
