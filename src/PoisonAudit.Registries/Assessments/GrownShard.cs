using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Registries.Assessments;

/// <summary>
/// Rows that have outgrown their catalog: sums over rows go to one shard, and all that concerns candidates to another.
/// </summary>
internal sealed class GrownShard(IShard rows, IShard catalog) : IShard
{
    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation) =>
        request switch
        {
            SumsRequest sums => (TReply)(object)await SumAsync(sums, cancellation),
            ClusterTotalsRequest => await rows.AskAsync(request, cancellation),
            _ => await catalog.AskAsync(request, cancellation),
        };

    private async ValueTask<double[][]> SumAsync(SumsRequest request, CancellationToken cancellation)
    {
        var byTarget = request.Queries.ToLookup(query => query.Edit is null);
        var overRows = await AskAsync(rows, request with { Catalog = null, Queries = [.. byTarget[true]] });
        var overCandidates = await AskAsync(catalog, request with { Queries = [.. byTarget[false]] });
        return Array.ConvertAll(request.Queries, query => (query.Edit is null ? overRows : overCandidates).Dequeue());

        async ValueTask<Queue<double[]>> AskAsync(IShard shard, SumsRequest part) =>
            new(part.Queries.Length == 0 ? [] : await shard.AskAsync(part, cancellation));
    }
}
