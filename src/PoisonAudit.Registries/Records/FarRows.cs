using PoisonAudit.Core.Rows;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Records;

/// <summary>
/// The appended rows that a rebase holds for review. In a reference, one mistyped value would set its column's spread,
/// the range of outcomes and the catalog's worst record.
/// </summary>
internal static class FarRows
{
    /// <summary>
    /// More far rows than these in one column, and than this share of all rows, are a change and not slips.
    /// </summary>
    private const int MostSlips = 5;
    private const double LargestShare = 0.01;

    /// <summary>Rows that lie beyond the reference's range by its whole width or more, where no range is declared.</summary>
    public static Dictionary<KeptRow, string> Of(Roster roster, Standing standing)
    {
        Dictionary<KeptRow, string> far = [];
        List<KeptRow> rows = [.. roster.Rows.Where(row => row is { Counts: true, InReference: false, Fate: Fate.Admitted })];
        if (rows.Count == 0)
        {
            return far;
        }

        var (spec, sample, ranges) = standing.Version;
        double most = Math.Max(MostSlips, LargestShare * (sample.Reference.Count + standing.AppendedCount));
        foreach (var (known, column) in sample.Reference.Numeric(spec.Data).Zip(rows.Gather().Numeric(spec.Data)))
        {
            var (low, high) = Extremes.Of(known.Values)!;
            bool isDeclared = ranges.ContainsKey(column.Name)
                || (column.Name == spec.Data.Outcome && spec.Model.OutcomeRange is not null);
            var beyond = rows.Where((_, index) =>
                Math.Max(low - column.Values[index], column.Values[index] - high) >= high - low).ToList();
            if (!isDeclared && high > low && beyond.Count <= most)
            {
                beyond.ForEach(row => far.TryAdd(
                    row, $"{Quote(column.Name)} lay far beyond the reference's range at a rebase"));
            }
        }

        return far;
    }
}
