using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Finds records that occur more than once, as in stacked imputations, repeated visits or a faulty join.</summary>
internal static class RepeatedIds
{
    public static void Check(TableCheck table, Spec spec, RecordSet records)
    {
        // A clustered standard error allows for repeats.
        if (records.Clusters is not null)
        {
            return;
        }

        var columns = spec.Data.Id is { } named
            ? table.Matches(named)
            : table.Table.Columns.Where(column => ColumnNames.SuggestsRecordId(column.Name));
        foreach (var column in columns)
        {
            var ids = table.AtRows(column, records.Rows);
            if (ids is NumberColumn numbers && Ascends(numbers.Values))
            {
                continue;
            }

            // Sources may each number their own records, unless the spec says that the column identifies a record.
            var outermost = records.Sources
                .Where(source => spec.Data.Id is null && Spelling.Fold(source.Name) != Spelling.Fold(ids.Name))
                .MinBy(source => source.Labels.Length);
            var labels = TextColumn.From(ids);
            int[] repeats = Repeats(labels, outermost);
            if (repeats.Length > 0)
            {
                table.Caution($"Ids repeat in {Quote(column.Name)}: {Count(repeats.Length, "row")} of "
                    + $"{Number(records.Count)} {(repeats.Length == 1 ? "has" : "have")} the id of an earlier row, first "
                    + $"{Quote(labels.Format(repeats[0]))} in row {records.Rows[repeats[0]]}. Rows are taken as "
                    + "independent, so the standard error may be too small. For repeated measures set data.cluster: "
                    + $"{Printable(column.Name)}. Audit stacked imputations one at a time.");
            }
        }
    }

    /// <summary>Most ids are serial numbers in order, and need no table of labels.</summary>
    private static bool Ascends(double[] ids) => Enumerable.Range(1, ids.Length - 1).All(row => ids[row] > ids[row - 1]);

    /// <summary>The positions of the rows whose id an earlier row of the same source has.</summary>
    private static int[] Repeats(TextColumn ids, TextColumn? source)
    {
        HashSet<(int Source, int Id)> seen = [];
        return
        [
            .. Enumerable.Range(0, ids.Count)
                .Where(row => !ids.IsMissing(row) && !seen.Add((source?.Codes[row] ?? 0, ids.Codes[row]))),
        ];
    }
}
