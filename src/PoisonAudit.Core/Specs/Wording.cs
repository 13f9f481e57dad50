using System.Globalization;

namespace PoisonAudit.Core.Specs;

/// <summary>The parts from which messages about specs and tables are made.</summary>
internal static class Wording
{
    /// <summary>A user's text in quotes, safe to print and short enough to read.</summary>
    public static string Quote(string text) =>
        $"'{Printable(text.Length <= 60 ? text : text[..(char.IsHighSurrogate(text[56]) ? 56 : 57)] + "...")}'";

    /// <summary>Replaces the characters that would move a terminal's cursor or reorder its text.</summary>
    public static string Printable(string text) =>
        string.Concat(text.Select(letter =>
            char.IsControl(letter) || letter is (>= '\u2028' and <= '\u202e') or (>= '\u2066' and <= '\u2069')
                ? '\ufffd'
                : letter));

    /// <summary>Such as "a, b and c", or "a, b and 7 more".</summary>
    public static string List(IEnumerable<string> items, int most = 5, string conjunction = "and")
    {
        List<string> all = [.. items];
        if (all.Count > most)
        {
            all = [.. all.Take(most), $"{Number(all.Count - most)} more"];
        }

        return all.Count <= 1 ? string.Concat(all) : $"{string.Join(", ", all[..^1])} {conjunction} {all[^1]}";
    }

    public static string Number(long count) => count.ToString("N0", CultureInfo.InvariantCulture);

    /// <summary>Such as "1 row" or "1,200 rows".</summary>
    public static string Count(long count, string noun) => $"{Number(count)} {noun}{(count == 1 ? "" : "s")}";

    /// <summary>" Did you mean 'x'?" for the nearest known word, or nothing when none is near.</summary>
    public static string Suggestion(string word, IEnumerable<string> known)
    {
        string typed = Letters(word);
        string? nearest = null;
        int least = Math.Max(1, (typed.Length + 1) / 3) + 1;
        foreach (string candidate in known.Take(InputLimits.Columns))
        {
            string letters = Letters(candidate);
            int distance = Math.Abs(letters.Length - typed.Length) < least ? Distance(typed, letters) : least;
            if (Math.Min(typed.Length, letters.Length) >= 3 && (Extends(letters, typed) || Extends(typed, letters)))
            {
                distance = Math.Min(distance, 2);
            }

            if (distance < Math.Min(least, typed.Length))
            {
                nearest = candidate;
                least = distance;
            }
        }

        return nearest is null ? "" : $" Did you mean {Quote(nearest)}?";
    }

    private static bool Extends(string whole, string part) =>
        whole.StartsWith(part, StringComparison.Ordinal) || whole.EndsWith(part, StringComparison.Ordinal);

    private static string Letters(string word) =>
        string.Concat(word.Where(char.IsLetterOrDigit).Take(40)).ToLowerInvariant();

    /// <summary>The fewest insertions, deletions, substitutions and swaps of neighbours between two words.</summary>
    private static int Distance(string from, string to)
    {
        int[,] edits = new int[from.Length + 1, to.Length + 1];
        for (int i = 0; i <= from.Length; i++)
        {
            for (int j = 0; j <= to.Length; j++)
            {
                edits[i, j] = i == 0 || j == 0 ? i + j : Math.Min(
                    Math.Min(edits[i - 1, j], edits[i, j - 1]) + 1,
                    edits[i - 1, j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1])
                {
                    edits[i, j] = Math.Min(edits[i, j], edits[i - 2, j - 2] + 1);
                }
            }
        }

        return edits[from.Length, to.Length];
    }
}
