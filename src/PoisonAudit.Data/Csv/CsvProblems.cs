using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Csv;

/// <summary>What is said of a row that breaks the grammar.</summary>
internal static class CsvProblems
{
    public const string Changed = "the file changed while it was being read. Try again when it is complete.";

    public static string OpenQuote(long row) =>
        $"row {row} opens a quote that does not close at the end of its cell. Close it, and double each quote inside.";

    public static string LongRow(long row) =>
        $"row {row} is longer than {InputLimits.RowBytes >> 20} MiB, which is the limit. Look for an unclosed quote.";

    public static string Ragged(long row, int cells, CsvLayout layout, string section) =>
        $"row {row} has {Wording.Count(cells, "cell")}, and the header in row {layout.HeaderRow} has {layout.Header.Length}. "
        + (cells > layout.Header.Length
            ? "Put a value that holds the delimiter in quotes, name any column of row names"
            : "Give the row a cell, empty if need be, for each column")
        + $", or set {section}.delimiter or {section}.header_row.";
}
