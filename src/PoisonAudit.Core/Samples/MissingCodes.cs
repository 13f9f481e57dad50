using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Samples;

/// <summary>Values that mean missing in one column alone: <see cref="DataSpec.MissingCodes"/>.</summary>
internal static class MissingCodes
{
    /// <summary>The key as a user would write it.</summary>
    public static string Advice(string column, string code) =>
        $"data.missing_codes: {{{Wording.Printable(column)}: [{code}]}}";

    /// <summary>The column with its codes blanked, however they are spelt. The given column is not changed.</summary>
    public static Column Blank(Column column, DataSpec data)
    {
        string[] codes = [.. Of(column.Name, data)];
        if (codes.Length == 0)
        {
            return column;
        }

        if (column is TextColumn text)
        {
            var keys = codes.Select(Spelling.FoldValue).ToHashSet();
            return text.Relabel(text.Labels.Select(label => keys.Contains(Spelling.FoldValue(label)) ? null : label));
        }

        var numbers = codes.Select(Spelling.Number).OfType<double>().ToHashSet();
        return new NumberColumn(
            column.Name,
            Array.ConvertAll(((NumberColumn)column).Values, value => numbers.Contains(value) ? double.NaN : value));
    }

    /// <summary>The codes of one column, as the spec spells them.</summary>
    public static IEnumerable<string> Of(string column, DataSpec data) =>
        data.MissingCodes?.Where(entry => Spelling.Fold(entry.Key) == Spelling.Fold(column))
            .SelectMany(entry => entry.Value) ?? [];

    /// <summary>A misspelt name would leave its codes in the analysis, so it is refused.</summary>
    public static void CheckNames(TableCheck table, DataSpec data)
    {
        var unread = table.Table.UnreadColumns.Select(Spelling.Fold).ToHashSet();
        foreach (string name in data.MissingCodes?.Keys.Where(name => !unread.Contains(Spelling.Fold(name))) ?? [])
        {
            table.Find(name, "data.missing_codes");
        }
    }
}
