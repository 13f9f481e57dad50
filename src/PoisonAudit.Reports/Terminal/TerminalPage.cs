using System.Globalization;
using System.Text;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Terminal;

/// <summary>Lays out text and tables in 80 columns. No control character of the text reaches the page.</summary>
/// <param name="styled">Whether headings are bold. See <see cref="StylesOutput"/>.</param>
internal sealed class TerminalPage(bool styled)
{
    private const int Columns = 80;
    private const int Gap = 2;
    private const int LongestLabel = 26;
    private readonly StringBuilder page = new();

    /// <summary>Whether standard output is a terminal that wants escape sequences.</summary>
    public static bool StylesOutput() =>
        !Console.IsOutputRedirected
        && string.IsNullOrEmpty(Environment.GetEnvironmentVariable("NO_COLOR"))
        && Environment.GetEnvironmentVariable(
            OperatingSystem.IsWindows() ? "WT_SESSION" : "TERM") is not (null or "dumb");

    public void Heading(string text)
    {
        Separate();
        foreach (string line in Wrap(text))
        {
            page.Append(styled ? $"\e[1m{line}\e[0m" : line).Append('\n');
        }
    }

    public void Add(PageSection section)
    {
        Heading(section.Title);
        for (int index = 0; index < section.Blocks.Count; index++)
        {
            Add(section.Blocks[index], apart: index > 0);
        }
    }

    public void Add(Block block, bool apart = true)
    {
        if (apart)
        {
            Separate();
        }

        switch (block)
        {
            case TextTable grid:
                Table(grid);
                break;
            case TermList list:
                Terms(list.Terms);
                break;
            default:
                page.AppendJoin('\n', Wrap(block is Note note ? note.Text : ((Paragraph)block).Text)).Append('\n');
                break;
        }
    }

    public override string ToString() => page.ToString();

    private static IEnumerable<string> Wrap(string text, int columns = Columns)
    {
        string line = "";
        foreach (string word in Wording.Printable(text).Split(' ', StringSplitOptions.RemoveEmptyEntries))
        {
            if (line.Length > 0 && Width(line) + 1 + Width(word) >= columns)
            {
                yield return line;
                line = "";
            }

            line = line.Length == 0 ? word : $"{line} {word}";
        }

        yield return line;
    }

    /// <summary>The cells that text fills: none for a combining mark, two for an East Asian letter or an emoji.</summary>
    private static int Width(string text)
    {
        int width = 0;
        foreach (var letter in text.EnumerateRunes())
        {
            width += Rune.GetUnicodeCategory(letter) is UnicodeCategory.NonSpacingMark or UnicodeCategory.Format ? 0
                : IsWide(letter.Value) ? 2
                : 1;
        }

        return width;
    }

    private static bool IsWide(int letter) =>
        letter is (>= 0x2e80 and <= 0xa4cf) or (>= 0xac00 and <= 0xd7a3) or (>= 0xff01 and <= 0xff60) or >= 0x1f300;

    private static string Cell(string text) => Labels.Shorten(text, LongestLabel, Width);

    private static int[] Widths(IEnumerable<string[]> lines, int columns) =>
        [.. Enumerable.Range(0, columns).Select(column => Gap + lines.Max(line => Width(line[column])))];

    /// <summary>A header cell may have two lines. One with a single line stands on the lower.</summary>
    private static List<string[]> Lines(TextTable grid)
    {
        string[][] cells = Array.ConvertAll(grid.Header, cell => cell.Split('\n'));
        List<string[]> lines =
            [Array.ConvertAll(cells, cell => Cell(cell[^1])), .. grid.Rows.Select(row => Array.ConvertAll(row, Cell))];
        if (cells.Any(cell => cell.Length > 1))
        {
            lines.Insert(0, Array.ConvertAll(cells, cell => cell.Length > 1 ? Cell(cell[0]) : ""));
        }

        return lines;
    }

    private void Terms(IReadOnlyList<Term> terms)
    {
        int indent = Gap + terms.Max(term => Width(Cell(term.Name))) + Gap;
        foreach (var (name, meaning) in terms)
        {
            page.Append(' ', Gap).Append(Cell(name)).Append(' ', indent - Gap - Width(Cell(name)));
            page.AppendJoin("\n" + new string(' ', indent), Wrap(meaning, Columns - indent)).Append('\n');
        }
    }

    private void Table(TextTable whole)
    {
        foreach (var (part, grid) in whole.Split(Widths(Lines(whole), whole.Header.Length), Columns).Index())
        {
            if (part > 0)
            {
                Separate();
            }

            var lines = Lines(grid);
            int[] widths = Widths(lines, grid.Header.Length);
            for (int index = 0; index < lines.Count; index++)
            {
                if (index == lines.Count - grid.Rows.Count)
                {
                    page.Append(' ', Gap).Append('-', widths.Sum() - Gap).Append('\n');
                }

                var cells = lines[index].Select((cell, column) =>
                {
                    string padding = new(' ', widths[column] - Width(cell));
                    return column < grid.Labels ? padding[..Gap] + cell + padding[Gap..] : padding + cell;
                });
                page.Append(string.Concat(cells).TrimEnd()).Append('\n');
            }
        }
    }

    private void Separate()
    {
        if (page.Length > 0)
        {
            page.Append('\n');
        }
    }
}
