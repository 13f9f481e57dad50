using System.Text.RegularExpressions;

namespace PoisonAudit.Cli.Tests.Promises;

/// <summary>
/// Lets a list of choices grow without changing its line. The promised line stays while all its choices do, and each
/// later choice has a line of its own.
/// </summary>
internal static partial class ChoiceLines
{
    private const string Later = "or ";

    public static IEnumerable<string> Keeping(IEnumerable<string> promised, IEnumerable<string> lines)
    {
        var earlier = promised.Select(Parse).OfType<Line>()
            .Where(line => !line.Choices[0].StartsWith(Later, StringComparison.Ordinal))
            .ToLookup(line => line.Head);
        return lines.SelectMany(text =>
            Parse(text) is { } now && earlier[now.Head].ToList() is [var old] && !old.Choices.Except(now.Choices).Any()
                ? now.Choices.Except(old.Choices).Select(choice => now.Head + Later + choice).Prepend(old.Text)
                : [text]);
    }

    private static Line? Parse(string text) =>
        Listing().Match(text) is { Success: true } match
            ? new(text, match.Groups["head"].Value, match.Groups["list"].Value.Split([" | ", ", "], StringSplitOptions.None))
            : null;

    [GeneratedRegex(@"^(?<head>\S[^:]*: (by \w+, )?)(?<list>.+)$")]
    private static partial Regex Listing();

    private sealed record Line(string Text, string Head, string[] Choices);
}
