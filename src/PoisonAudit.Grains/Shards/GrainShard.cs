using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains.Calls;

namespace PoisonAudit.Grains.Shards;

/// <summary>Some shard grains as one shard. A request is written once, and repeated to any grain whose silo dies.</summary>
internal sealed class GrainShard(IReadOnlyList<IShardGrain> grains, Parcels parcels, string folder) : IShard
{
    private static readonly TimeSpan Patience = TimeSpan.FromMinutes(1);

    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        var replies = await parcels.LendAsync(
            ShardWire.WriteRequest(request),
            folder,
            question => Task.WhenAll(grains.Select(grain => AskOneAsync(grain, question))),
            cancellation);
        return replies.Length == 1 ? replies[0] : request.Merge(replies);

        async Task<TReply> AskOneAsync(IShardGrain grain, Parcel question) =>
            ShardWire.Read<TReply>(await Outage.RideOutAsync(
                () => LongCalls.AwaitAsync(grain, call => grain.AskAsync(call, question), parcels, cancellation),
                Patience,
                cancellation));
    }

    public Task ReleaseAsync() => Task.WhenAll(grains.Select(grain => grain.ReleaseAsync()));
}
