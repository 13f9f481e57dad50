using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>The values of some candidates, in their order.</summary>
internal sealed record ValuesQuery(CandidateValues Values, long[] Candidates);

/// <summary>Each query's values. A shard gives zero for another's candidate, so replies merge by adding.</summary>
internal sealed record ValuesRequest(Preprocessing Preprocessing, CatalogRule Catalog, ValuesQuery[] Queries)
    : ShardRequest<double[][]>, IPreprocessed
{
    public override double[][] Answer(MemoryShard shard, CancellationToken cancellation) =>
        Array.ConvertAll(
            Queries, query => query.Values.Of(query.Candidates, shard.Catalog(Preprocessing), Catalog, cancellation));

    public override double[][] Merge(IReadOnlyList<double[][]> parts) =>
        [.. Queries.Select((_, index) => parts.Select(part => part[index]).Aggregate((sum, next) => Lanes.Sum(sum, next)))];

    public override bool IsWellFormed() =>
        Catalog.Fits(Preprocessing.Width)
            && Queries.All(query => query is not null && query.Values.Fits(Preprocessing.Width));
}
