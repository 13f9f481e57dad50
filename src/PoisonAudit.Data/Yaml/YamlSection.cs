using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Yaml;

/// <summary>A mapping with fixed keys. It remembers which were asked for, so that the others can be refused.</summary>
internal sealed class YamlSection(YamlDocument document, YamlMap map, string path, int line)
{
    private readonly List<string> known = [];

    /// <summary>The key's value, or null when it is absent or null. Always ask for every known key.</summary>
    public YamlValue? this[string key]
    {
        get
        {
            known.Add(key);
            YamlEntry[] entries = [.. map.Entries.Keys.Where(name => Fold(name) == key).Select(name => map.Entries[name])];
            if (entries is [var first, var second, ..])
            {
                document.Refuse(PathOf(key), second.Line, $"is given twice, first on line {first.Line}. Keep one.");
            }

            return entries is [{ Value: not YamlScalar { IsNull: true } } found, ..]
                ? new YamlValue(document, found.Value, PathOf(key), found.Line)
                : null;
        }
    }

    /// <summary>The value of a key that may be absent, but not there without a value.</summary>
    /// <param name="key">The key.</param>
    /// <param name="fix">A sentence that says what to give.</param>
    public YamlValue? NotBlank(string key, string fix)
    {
        var value = this[key];
        if (value is null && map.Entries.Keys.FirstOrDefault(name => Fold(name) == key) is { } blank)
        {
            document.Refuse(PathOf(key), map.Entries[blank].Line, $"has no value. {fix}");
        }

        return value;
    }

    /// <summary>Keys and choices are read in any case, and with hyphens or spaces for underscores.</summary>
    public static string Fold(string key) => Spelling.Fold(key).Replace('-', '_').Replace(' ', '_');

    /// <summary>The value of a key that must be there. When it is not, a stand-in lets the reading go on.</summary>
    /// <param name="key">The key.</param>
    /// <param name="fix">A sentence that says what to give.</param>
    public YamlValue Required(string key, string fix)
    {
        if (this[key] is { } value)
        {
            return value;
        }

        document.Refuse(PathOf(key), line, $"is missing. {fix}");
        return new YamlValue(document, new YamlScalar(line, "", IsQuoted: false), PathOf(key), line);
    }

    /// <summary>The key's value, or an empty mapping, so that its own required keys are asked for by name.</summary>
    public YamlValue OrEmpty(string key) => this[key] ?? new YamlValue(document, new YamlMap(0, []), PathOf(key), 0);

    internal void RefuseUnknownKeys()
    {
        foreach (string key in map.Entries.Keys.Where(key => !known.Contains(Fold(key))).Take(100))
        {
            string hint = key.Contains(':') ? " Put a space after the colon."
                : Suggestion(key, known) is { Length: > 0 } suggestion ? suggestion
                : $" Check its indentation: the keys here are {List(known.Distinct(), 30)}.";
            document.Refuse(PathOf(Quote(key)[1..^1]), map.Entries[key].Line, $"unknown key.{hint}");
        }
    }

    private string PathOf(string key) => path.Length == 0 ? key : $"{path}.{key}";
}
