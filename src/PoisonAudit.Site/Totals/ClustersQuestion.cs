using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Wire;

namespace PoisonAudit.Site.Totals;

/// <summary>
/// The clusters' totals T, to which appended candidates add a. The coordinator knows Σ a and Σ a², so a site gives its
/// clusters that no candidate joins, Σ T and Σ (T² + 2aT). Where clusters hold several sites, it gives its T in its
/// cluster's place instead.
/// </summary>
/// <param name="Request">The queries, without their candidates.</param>
/// <param name="Added">For each query, a by the cluster's label.</param>
/// <param name="Shared">The clusters that hold several sites, or none.</param>
internal sealed record ClustersQuestion(ClusterTotalsRequest Request, Dictionary<string, double>[] Added, string[] Shared)
    : VectorQuestion
{
    private const int PowerSums = 3;

    /// <summary>One query's clusters, from its totals and from the candidates' own.</summary>
    public ClusterTotals Combine(double[] totals, ClusterTotals candidates)
    {
        if (Shared.Length > 0)
        {
            return ClusterTotals.Sum([new(default, Shared.Zip(totals).ToDictionary()), candidates]);
        }

        var added = candidates.Parts.Values;
        double count = totals[0] + added.Count, sum = totals[1] + added.Sum(), squares = totals[2] + added.Sum(a => a * a);
        var joined = double.IsNaN(count)
            ? new Moments(1, double.NaN, double.NaN)
            : new Moments(checked((int)(uint)count), sum / count, Math.Max(0, squares - (sum * sum / count)));
        return new(joined + candidates.Whole, []);
    }

    public override bool IsAdmittedBy(Holding site) =>
        site.Admits(Request) && Request.Catalog is null && Shared.SequenceEqual(site.SharedClusters)
        && Added.Length == Request.Queries.Length && !Added.Contains(null);

    public override IEnumerable<object> Subjects()
    {
        string features = ShardWire.Digest(Request.Preprocessing);
        return Request.Queries.Zip(Added, (query, added) => new object[] { features, query, added });
    }

    protected override IEnumerable<int> Lengths() =>
        Request.Queries.Select(_ => Shared.Length > 0 ? Shared.Length : PowerSums);

    protected override async Task<double[][]> SumAsync(Holding site, CancellationToken token) =>
        [.. (await site.Shard.AskAsync(Request, token)).Zip(Added, Sums)];

    private double[] Sums(ClusterTotals own, Dictionary<string, double> added)
    {
        if (Shared.Length > 0)
        {
            return Array.ConvertAll(Shared, own.Parts.GetValueOrDefault);
        }

        var (count, mean, deviations) = own.Close().Whole;
        double products = own.Parts.Sum(part => part.Value * added.GetValueOrDefault(part.Key));
        return [count - own.Parts.Keys.Count(added.ContainsKey), count * mean,
            deviations + (count * mean * mean) + (2 * products)];
    }
}
