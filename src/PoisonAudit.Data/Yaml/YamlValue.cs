using System.Globalization;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Yaml;

/// <summary>
/// One value, to be read as the type that its key needs. A value of another type is noted as a problem of the
/// document, and a stand-in is returned.
/// </summary>
internal sealed class YamlValue
{
    private readonly YamlDocument document;
    private readonly YamlNode node;
    private readonly string key;
    private readonly int line;

    internal YamlValue(YamlDocument document, YamlNode node, string key, int line)
    {
        this.document = document;
        this.node = node;
        this.key = key;
        this.line = line;
        document.Locate(key, line);
    }

    /// <summary>Whether it was given by a command-line flag and not by the file.</summary>
    public bool IsFromFlag => node.Line == 0;

    /// <summary>Whether it is the word "none", which some keys take for no value.</summary>
    public bool IsNone => Word == "none";

    private string Word => node is YamlScalar scalar ? Spelling.Fold(scalar.Text) : "";

    /// <summary>Any scalar, as it was written: <c>no</c> and <c>01</c> stay text.</summary>
    public string Text() => node is YamlScalar scalar ? scalar.Text : Expected("one value", "");

    public double Number() =>
        Spelling.Number(Word) is { } number && double.IsFinite(number) ? number
        : Expected(Word.Contains(',') ? "a number with a decimal point and no separators" : "a finite number", 0.0);

    public int Integer() => (int)Whole(int.MinValue, int.MaxValue);

    public long Whole(long least = long.MinValue, long most = long.MaxValue) =>
        !decimal.TryParse(Word.Replace('\u2212', '-'), NumberStyles.Float, CultureInfo.InvariantCulture, out decimal number)
        || !decimal.IsInteger(number) || LooksGrouped(Word) ? Expected("a whole number, without separators", 0)
        : number < least || number > most ? Expected($"a whole number of at most {Wording.Number(most)} in size", 0)
        : (long)number;

    public bool Flag() => Word is "on" or "off" ? Word == "on" : Spelling.Truth(Word) ?? Expected("true or false", false);

    /// <summary>One of an enum's values, in snake case.</summary>
    public T Choice<T>()
        where T : struct, Enum
    {
        var values = Enum.GetValues<T>();
        string[] names = [.. values.Select(value => value.Key())];
        int index = Array.IndexOf(names, YamlSection.Fold(Word));
        return index >= 0 ? values[index]
            : Expected(Wording.List(names, 20, "or"), values[0], Wording.Suggestion(Word, names));
    }

    public Budget Budget() =>
        Core.Specs.Budget.TryParse(Word, out var budget) ? budget
        : Expected("a whole number of records such as 20, or a percentage such as 0.5%", budget);

    /// <summary>A list. A lone value is a list of one, and unquoted text is split at its commas.</summary>
    public IReadOnlyList<T> List<T>(Func<YamlValue, T> read)
    {
        List<YamlNode> items = node switch
        {
            YamlList list => list.Items,
            YamlScalar { IsQuoted: false } scalar =>
                [.. scalar.Text.Split(',', StringSplitOptions.TrimEntries).Select(text => scalar with { Text = text })],
            _ => [node],
        };
        return [.. items.Select((item, index) => read(new YamlValue(document, item, $"{key}[{index + 1}]", item.Line)))];
    }

    public IReadOnlyList<string> Texts() => List(item => item.Text());

    /// <summary>A mapping whose keys the user chooses, in the order given.</summary>
    public IReadOnlyDictionary<string, T> Map<T>(Func<YamlValue, T> read) =>
        (node as YamlMap ?? Expected("a mapping such as {name: value}", new YamlMap(line, []))).Entries.ToDictionary(
            entry => entry.Key,
            entry => read(
                new YamlValue(document, entry.Value.Value, $"{key}.{Wording.Printable(entry.Key)}", entry.Value.Line)));

    /// <summary>A mapping with fixed keys. Any key that <paramref name="read"/> does not ask for is a problem.</summary>
    public T Section<T>(Func<YamlSection, T> read)
    {
        var map = node as YamlMap ?? Expected("keys with values, each as 'key: value'", new YamlMap(line, []));
        var section = new YamlSection(document, map, key, line);
        var value = read(section);
        section.RefuseUnknownKeys();
        return value;
    }

    /// <summary>Notes a problem that the caller found in this value.</summary>
    public void Refuse(string message) => document.Refuse(key, line, message);

    /// <summary>In much of Europe, 1.000 is a thousand.</summary>
    private static bool LooksGrouped(string word) => word.EndsWith(".000", StringComparison.Ordinal);

    private T Expected<T>(string wanted, T standIn, string hint = "")
    {
        string found = node switch
        {
            YamlScalar scalar => Wording.Quote(scalar.Text),
            YamlList => "a list",
            _ => "a mapping",
        };
        Refuse($"must be {wanted}, not {found}.{hint}");
        return standIn;
    }
}
