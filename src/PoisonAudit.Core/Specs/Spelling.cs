using System.Globalization;
using System.Text;

namespace PoisonAudit.Core.Specs;

/// <summary>When two pieces of a user's text mean the same.</summary>
internal static class Spelling
{
    /// <summary>Stands for a point in a file of decimal commas. It looks the same, but spells no number.</summary>
    public const char DoubtfulPoint = '\u2024';

    /// <summary>
    /// Without padding or invisible marks, with each run of white space as one space, with accents joined to their
    /// letters, and with full-width letters and digits as plain ones.
    /// </summary>
    public static string Tidy(string text)
    {
        if (!text.AsSpan().ContainsAnyExceptInRange('!', '~'))
        {
            return text;
        }

        var tidy = new StringBuilder(text.Length);
        foreach (char letter in text)
        {
            if (char.IsWhiteSpace(letter) || char.IsControl(letter))
            {
                if (tidy.Length > 0 && tidy[^1] != ' ')
                {
                    tidy.Append(' ');
                }
            }
            else if (tidy.Length > 0 && Accents.Join(tidy[^1], letter) is { } joined)
            {
                tidy[^1] = joined;
            }
            else if (letter is not ('\ufeff' or '\u200b' or '\u200e' or '\u200f' or '\u2060'))
            {
                tidy.Append(letter is >= '！' and <= '～' ? (char)(letter - '！' + '!') : letter);
            }
        }

        return tidy.ToString().TrimEnd();
    }

    /// <summary>The form under which names and labels are compared.</summary>
    public static string Fold(string text) => Tidy(text).ToLowerInvariant();

    /// <summary>Like <see cref="Fold"/>, but 1.0 and 1 are the same too.</summary>
    public static string FoldValue(string text) => Number(text) is { } number ? Of(number) : Fold(text);

    /// <summary>The shortest text that reads back as the number.</summary>
    public static string Of(double number) => (number + 0.0).ToString(CultureInfo.InvariantCulture);

    /// <summary>The number that the text spells with a decimal point, if any. It is never NaN.</summary>
    public static double? Number(string text)
    {
        string tidy = Tidy(text).Replace('\u2212', '-');
        if (double.TryParse(tidy, NumberStyles.Float, CultureInfo.InvariantCulture, out double number))
        {
            return double.IsNaN(number) ? null : number;
        }

        return tidy.AsSpan().TrimStart("+-").Equals("inf", StringComparison.OrdinalIgnoreCase)
            ? tidy[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity
            : null;
    }

    /// <summary>Whether a label plainly means yes or no.</summary>
    public static bool? Truth(string text) => FoldValue(text) switch
    {
        "1" or "yes" or "y" or "true" or "t" => true,
        "0" or "no" or "n" or "false" or "f" => false,
        _ => null,
    };
}
