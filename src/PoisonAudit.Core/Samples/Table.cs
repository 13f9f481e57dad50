namespace PoisonAudit.Core.Samples;

/// <summary>Named columns of equal length, held in memory. Numeric arrays are used in place and never changed.</summary>
/// <param name="name">What error messages call the table.</param>
public sealed class Table(string name = "table")
{
    private readonly List<Column> columns = [];

    internal string Name { get; } = name;

    internal IReadOnlyList<Column> Columns => columns;

    internal int Count => columns.Count == 0 ? 0 : columns[0].Count;

    /// <summary>The SHA-256 of the file that the table came from, in lower-case hexadecimal.</summary>
    internal string? Sha256 { get; init; }

    /// <summary>Each row's number in the user's file, ascending. By default, rows count from one.</summary>
    internal int[]? RowNumbers { get; init; }

    /// <summary>The names of the file's columns that were not read, for suggestions.</summary>
    internal IReadOnlyList<string> UnreadColumns { get; init; } = [];

    /// <summary>What was assumed or skipped in reading the file.</summary>
    internal IReadOnlyList<string> Warnings { get; init; } = [];

    /// <summary>Those of the warnings that may change the conclusion.</summary>
    internal IReadOnlyList<string> Cautions { get; init; } = [];

    /// <summary>Adds a numeric column, with NaN for a missing value, and returns this table.</summary>
    public Table Add(string column, double[] values) => Add(new NumberColumn(column, values));

    /// <summary>Adds a text column, with null for a missing value, and returns this table.</summary>
    public Table Add(string column, IEnumerable<string?> values) => Add(TextColumn.Of(column, values));

    /// <summary>The same table, with each column changed.</summary>
    internal Table Select(Func<Column, Column> change)
    {
        var changed = new Table(Name)
        {
            Sha256 = Sha256,
            RowNumbers = RowNumbers,
            UnreadColumns = UnreadColumns,
            Warnings = Warnings,
            Cautions = Cautions,
        };
        changed.columns.AddRange(columns.Select(change));
        return changed;
    }

    internal Table Add(Column column)
    {
        if (columns.Count > 0 && column.Count != Count)
        {
            throw new InputException(
                $"{Name}: column '{column.Name}' has {column.Count} values and the others have {Count}. "
                + "Give each row one.");
        }

        columns.Add(column);
        return this;
    }
}
