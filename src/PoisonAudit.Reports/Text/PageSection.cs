namespace PoisonAudit.Reports.Text;

/// <summary>A titled part of what an audit says. The terminal and the report lay out the same sections.</summary>
internal sealed record PageSection(string Title, IReadOnlyList<Block> Blocks);

/// <summary>Plain text. It may hold users' labels, so whoever shows it escapes it.</summary>
internal abstract record Block;

internal sealed record Paragraph(string Text) : Block;

/// <summary>Small print that explains the block before it.</summary>
internal sealed record Note(string Text) : Block;

/// <summary>Short paragraphs, each under a name.</summary>
internal sealed record TermList(IReadOnlyList<Term> Terms) : Block;

internal sealed record Term(string Name, string Meaning);

/// <summary>A table whose first <paramref name="Labels"/> columns name the row, and whose others hold numbers.</summary>
internal sealed record TextTable(string[] Header, IReadOnlyList<string[]> Rows, int Labels = 1) : Block
{
    /// <summary>The cell of an analysis that did not run.</summary>
    public const string Absent = "-";

    /// <summary>The columns with these indices, in this order.</summary>
    public TextTable Columns(IReadOnlyList<int> kept)
    {
        string[] Pick(string[] row) => [.. kept.Select(column => row[column])];
        return this with { Header = Pick(Header), Rows = [.. Rows.Select(Pick)] };
    }

    public TextTable WithoutAbsentColumns() =>
        Columns([.. Enumerable.Range(0, Header.Length)
            .Where(column => column < Labels || Rows.Any(row => row[column] != Absent))]);

    /// <summary>Tables that each repeat the labels and fit the room, given every column's width.</summary>
    public IEnumerable<TextTable> Split(int[] widths, int room)
    {
        List<int> kept = [.. Enumerable.Range(0, Labels)];
        for (int column = Labels; column < Header.Length; column++)
        {
            if (kept.Count > Labels && kept.Sum(index => widths[index]) + widths[column] > room)
            {
                yield return Columns(kept);
                kept = [.. Enumerable.Range(0, Labels)];
            }

            kept.Add(column);
        }

        yield return Columns(kept);
    }
}
