using System.Globalization;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Grains.Shards;

/// <summary>
/// Which grain holds which records. It depends on the sample and spec alone, never on the cluster, so sums are added
/// in the same order on every run. Every request visits every grain, so many small sources share one.
/// </summary>
internal static class ShardLayout
{
    public const int MaxSites = 16;
    public const int MaxContributorsPerSite = 3;

    private const int RowsPerUnlabelledSite = 50_000;
    private const int CellsPerBlock = 1 << 20;

    /// <summary>Whether one block holds it all: about 8 MB.</summary>
    public static bool IsSmall(Sample sample) => Rows(sample) <= RowsPerBlock(sample);

    /// <summary>By the outermost level, or by position when the spec names no source.</summary>
    public static IReadOnlyList<Sample> Sites(Sample sample, CapacitySpec capacities) =>
        Chain(capacities) is [.., var outermost]
            ? BySource(sample, outermost.Column, MaxSites)
            : ByPosition(sample, Math.Max(RowsPerUnlabelledSite, (Rows(sample) + MaxSites - 1) / MaxSites));

    /// <summary>By the innermost level. Empty when the site should hold its own slice.</summary>
    public static IReadOnlyList<Sample> Contributors(Sample site, CapacitySpec capacities) =>
        Chain(capacities) is [var innermost, _, ..] ? BySource(site, innermost.Column, MaxContributorsPerSite) : [];

    /// <summary>A slice in pieces that are small enough to store one by one.</summary>
    public static IReadOnlyList<Sample> Blocks(Sample slice) => ByPosition(slice, RowsPerBlock(slice));

    private static int RowsPerBlock(Sample sample) => CellsPerBlock / (sample.Reference.Covariates.Length + 4);

    private static IReadOnlyList<Level> Chain(CapacitySpec capacities) =>
        capacities.Levels.Count > 0 ? capacities.Levels : capacities.Crossed;

    private static int Rows(Sample sample) => Math.Max(sample.Reference.Count, sample.Candidates?.Count ?? 0);

    private static IReadOnlyList<Sample> ByPosition(Sample sample, int rows) =>
        Rows(sample) <= rows ? [sample] : Split(sample, (_, position) => position / rows);

    /// <summary>Deals the sources out in turn, as they first appear.</summary>
    private static IReadOnlyList<Sample> BySource(Sample sample, string column, int parts)
    {
        var dealt = new Dictionary<string, int>();
        return Split(sample, (records, position) =>
        {
            string label = Array.Find(records.Sources, source => source.Name == column)?.Format(position) ?? "";
            dealt.TryAdd(label, dealt.Count % parts);
            return dealt[label];
        });
    }

    private static IReadOnlyList<Sample> Split(Sample sample, Func<RecordSet, int, int> part) =>
    [
        .. SampleSplit.By(sample, (records, position) => part(records, position).ToString(CultureInfo.InvariantCulture))
            .Select(slice => slice.Slice),
    ];
}
