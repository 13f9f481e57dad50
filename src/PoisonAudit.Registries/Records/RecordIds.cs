using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Records;

/// <summary>The values of <c>data.id</c>, by which a registry replaces and erases records.</summary>
internal static class RecordIds
{
    /// <summary>
    /// The form under which two ids are the same. Letter case makes no difference, and a leading zero does.
    /// </summary>
    public static string Key(string id) => Spelling.Fold(id);

    /// <summary>The ids of the rows that were kept. Each must have one, of its own.</summary>
    public static string[] Read(TableCheck table, string name, int[] rows)
    {
        if (table.Find(name, "data.id") is not { } found)
        {
            return [];
        }

        var column = TextColumn.From(table.AtRows(found, rows));
        string[] ids = [.. Enumerable.Range(0, column.Count).Select(row => Spelling.Tidy(column.Format(row)))];
        if (Array.IndexOf(ids, "") is >= 0 and int blank)
        {
            table.Refuse($"column {Quote(name)} (data.id) lacks a value in {Count(ids.Count(id => id.Length == 0), "row")}, "
                + $"first in row {rows[blank]}. A registry needs every record's id, to replace or erase it.");
        }

        HashSet<string> seen = [];
        bool[] repeats = Array.ConvertAll(ids, id => id.Length > 0 && !seen.Add(Key(id)));
        if (repeats.Contains(true))
        {
            table.Refuse($"column {Quote(name)} (data.id) repeats the id of an earlier row: "
                + $"{table.Cells(column, row => repeats[row], rows)}. Give each record an id of its own. For repeated "
                + "measures, name the patient in data.cluster.");
        }

        return ids;
    }
}
