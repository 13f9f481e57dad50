using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Samples;

internal static class SmallTables
{
    public static Spec Plain { get; } = new() { Data = new() { Treatment = "a", Outcome = "y" } };

    /// <summary>
    /// Text columns written as <c>name=first|second</c>, with an empty cell for a missing value. Columns a and y are
    /// added unless they are given.
    /// </summary>
    public static Table Of(params string[] columns)
    {
        var table = new Table("t");
        foreach (string[] column in columns.Select(column => column.Split('=', 2)))
        {
            table.Add(column[0], column[1].Split('|').Select(cell => cell.Length == 0 ? null : cell));
        }

        var rows = Enumerable.Range(0, table.Count);
        bool Lacks(string name) => !table.Columns.Any(column => Spelling.Fold(column.Name) == name);
        table = Lacks("a") ? table.Add("a", [.. rows.Select(row => row % 2.0)]) : table;
        return Lacks("y") ? table.Add("y", [.. rows.Select(row => row + 0.5)]) : table;
    }

    /// <summary>A column for <see cref="Of"/>, with each row's cell.</summary>
    public static string Series(string name, int rows, Func<int, object> cell) =>
        $"{name}={string.Join('|', Enumerable.Range(0, rows).Select(cell))}";

    public static Spec With(DataSpec data) => Plain with { Data = data };

    public static IReadOnlyList<string> Problems(Table table, Spec? spec = null, Table? catalog = null) =>
        Assert.Throws<InputException>(() => SampleCheck.Run(table, catalog, spec ?? Plain)).Problems;

    public static string Cells(Column column) => string.Join('|', Enumerable.Range(0, column.Count).Select(column.Format));
}
