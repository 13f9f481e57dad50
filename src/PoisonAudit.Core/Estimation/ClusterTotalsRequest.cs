using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>The rows' gains, added up by cluster. Without a cluster column, each row is a cluster of its own.</summary>
/// <param name="Whole">The moments of the totals of clusters that have no rows elsewhere.</param>
/// <param name="Parts">By label, the totals of clusters that may have.</param>
internal sealed record ClusterTotals(Moments Whole, Dictionary<string, double> Parts)
{
    /// <summary>The totals, once no other rows are left to add.</summary>
    public ClusterTotals Close() => new(Whole + Moments.Of([.. Parts.Values]), []);

    public static ClusterTotals Sum(IEnumerable<ClusterTotals> totals)
    {
        Moments whole = default;
        Dictionary<string, double> parts = [];
        foreach (var next in totals)
        {
            whole += next.Whole;
            foreach (var (label, total) in next.Parts)
            {
                parts[label] = parts.GetValueOrDefault(label) + total;
            }
        }

        return new(whole, parts);
    }
}

/// <summary>Gains over the reference rows, as some candidates edit them.</summary>
internal sealed record ClusterQuery(Gains Gains, long[] Candidates);

/// <summary>What a sandwich or a clustered standard error is made from, for each query.</summary>
internal sealed record ClusterTotalsRequest(Preprocessing Preprocessing, CatalogRule? Catalog, ClusterQuery[] Queries)
    : ShardRequest<ClusterTotals[]>, IPreprocessed
{
    public override ClusterTotals[] Answer(MemoryShard shard, CancellationToken cancellation) =>
        Array.ConvertAll(Queries, query =>
        {
            var clusters = shard.Sample.Reference.Clusters;
            double[] reference = query.Gains.Over(shard.Design(Preprocessing), cancellation);
            if (query.Candidates.Length == 0)
            {
                return Total(reference, clusters);
            }

            if (Catalog!.Kind.TakesRow)
            {
                var points = shard.Catalog(Preprocessing).Find(query.Candidates).Select(position => position.Point);
                int[] kept = [.. Enumerable.Range(0, reference.Length).Except(points)];
                (reference, clusters) = (Array.ConvertAll(kept, row => reference[row]), clusters?.Take(kept));
            }

            return ClusterTotals.Sum([Total(reference, clusters), OfCandidates(query, shard, cancellation)]);
        });

    /// <summary>The totals of the rows that a query's candidates write.</summary>
    public ClusterTotals OfCandidates(ClusterQuery query, MemoryShard shard, CancellationToken cancellation)
    {
        if (query.Candidates.Length == 0 || !Catalog!.Kind.WritesRow)
        {
            return new(default, []);
        }

        var catalog = shard.Catalog(Preprocessing);
        var own = catalog.Find(query.Candidates);
        double[] gains = query.Gains.Over(catalog.Gather(Catalog, own, []), cancellation);
        return Total(gains, catalog.Points.Clusters?.Take([.. own.Select(position => position.Point)]));
    }

    public override ClusterTotals[] Merge(IReadOnlyList<ClusterTotals[]> parts) =>
        [.. Queries.Select((_, index) => ClusterTotals.Sum(parts.Select(part => part[index])))];

    public override bool IsWellFormed() =>
        Catalog?.Fits(Preprocessing.Width) != false
        && Queries.All(query =>
            query is not null && query.Gains.Fits(Preprocessing.Width)
                && (Catalog is not null || query.Candidates.Length == 0));

    private static ClusterTotals Total(double[] gains, Samples.TextColumn? clusters)
    {
        if (clusters is null)
        {
            return new(Moments.Of(gains), []);
        }

        double[] totals = new double[clusters.Labels.Length];
        for (int row = 0; row < gains.Length; row++)
        {
            totals[clusters.Codes[row]] += gains[row];
        }

        // Batches of a registry are read one by one, so they may spell a label in different ways.
        var byLabel = clusters.Used().AggregateBy(
            label => Specs.Spelling.Fold(label.Text), 0.0, (sum, label) => sum + totals[label.Code]);
        return new(default, byLabel.ToDictionary());
    }
}
