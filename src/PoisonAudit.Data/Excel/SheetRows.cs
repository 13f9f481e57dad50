using System.Globalization;
using ExcelDataReader;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data.Excel;

/// <summary>Goes through the rows of the reader's current sheet, with each merged block's value in all its cells.</summary>
/// <param name="reader">Before the sheet's first row.</param>
/// <param name="width">How many columns to read.</param>
internal sealed class SheetRows(IExcelDataReader reader, int width)
{
    private readonly ILookup<int, CellRange> blocksByTop =
        (reader.MergeCells ?? []).Where(block => block.FromColumn < width).ToLookup(block => block.FromRow);

    /// <summary>By column: the latest merged block that covers it, and that block's value.</summary>
    private readonly (CellRange? Block, object? Value)[] merged = new (CellRange?, object?)[width];

    /// <summary>The current row, counting from zero.</summary>
    public int Index { get; private set; } = -1;

    /// <summary>Whether the row is hidden, by hand or by a filter.</summary>
    public bool IsHidden => reader.RowHeight == 0;

    /// <summary>The last row of any merged block that covers the current one, or else the current one.</summary>
    public int MergedDownTo => merged.Select(cell => cell.Block?.ToRow ?? 0).Append(Index).Max();

    public object? this[int column] => BlockAt(column) is null ? reader.GetValue(column) : merged[column].Value;

    public static string Text(object? cell) => cell switch
    {
        bool flag => flag ? "TRUE" : "FALSE",
        DateTime moment => ColumnBuilder.Text(moment),
        _ => Convert.ToString(cell, CultureInfo.InvariantCulture) ?? "",
    };

    public bool Next()
    {
        if (!reader.Read())
        {
            return false;
        }

        Index++;
        foreach (var block in blocksByTop[Index])
        {
            int columns = Math.Min(block.ToColumn + 1, width) - block.FromColumn;
            merged.AsSpan(block.FromColumn, columns).Fill((block, reader.GetValue(block.FromColumn)));
        }

        return true;
    }

    /// <summary>The row as a person reads it, with a value that is merged across columns only in the first.</summary>
    public object?[] Shown() =>
        [.. Enumerable.Range(0, width).Select(column => BlockAt(column)?.FromColumn < column ? null : this[column])];

    private CellRange? BlockAt(int column) => merged[column].Block is { } block && block.ToRow >= Index ? block : null;
}
