using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;

namespace PoisonAudit.Core.Tests.Support;

/// <summary>A sample that plays a network, and counts the questions that would reach its sites.</summary>
/// <param name="sample">The pooled sample.</param>
/// <param name="masked">Whether the coordinator holds the catalog, so that only questions about the rows count.</param>
/// <param name="yields">Whether each reply comes later and on another thread.</param>
internal sealed class CountingSites(CheckedSample sample, bool masked, bool yields = false) : IShard
{
    private readonly MemoryShard shard = new(sample.Sample);
    private int trips;

    public int Trips => trips;

    public Task<AuditResult> AuditAsync() => Audit.RunAsync(
        this,
        sample.Spec with { Data = sample.Spec.Data with { Sites = ["north", "south", "east"], Masked = masked } },
        new AuditHost(),
        TestContext.Current.CancellationToken);

    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        bool isAboutCandidates = request is TopRequest or ValuesRequest or RecordsRequest or DrawsRequest
            || (request is SumsRequest sums && sums.Queries.All(query => query.Edit is not null));
        if (masked && isAboutCandidates)
        {
            return await shard.AskAsync(request, cancellation);
        }

        Interlocked.Increment(ref trips);
        return yields
            ? await Task.Run(() => ShardWire.Read<TReply>(ShardWire.WriteReply(
                ((ShardRequest<TReply>)ShardWire.ReadRequest(ShardWire.WriteRequest(request))).Answer(shard, cancellation))))
            : await shard.AskAsync(request, cancellation);
    }
}
