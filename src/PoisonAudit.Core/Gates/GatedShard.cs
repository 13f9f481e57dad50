using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Gates;

/// <summary>
/// Rows whose catalog is all that a gate admits, as often as anyone likes. A scan for k records gets k times the largest
/// value that one can have. That serves step 1 of the certificate. Any other scan gets infinity, which proves nothing.
/// </summary>
internal sealed class GatedShard(IShard rows, Corners corners) : IShard
{
    public ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation) =>
        request is TopRequest scans
            ? new((TReply)(object)Array.ConvertAll(scans.Queries, query => Answer(query, cancellation)))
            : rows.AskAsync(request, cancellation);

    private Ranked[] Answer(TopQuery query, CancellationToken cancellation)
    {
        double largest = query.Values switch
        {
            WorkValues work => corners.LargestWork(work, cancellation),
            RowWeights => corners.Heaviest,
            _ => double.PositiveInfinity,
        };
        return [.. Enumerable.Repeat(new Ranked(new Candidate(0, 0, []), largest), query.Count)];
    }
}
