using Orleans.Concurrency;
using Orleans.Placement;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains.Calls;

namespace PoisonAudit.Grains.Shards;

/// <summary>A node of a <see cref="ShardTree"/>, keyed by its place in the store. It keeps no state but a cache.</summary>
internal interface IShardGrain : ILongCallGrain
{
    /// <summary>Answers a request in <see cref="ShardWire"/> form, under the protocol of <see cref="LongCalls"/>.</summary>
    Task<Parcel?> AskAsync(Guid call, Parcel request);

    /// <summary>Frees this grain's memory, and that of the grains below it.</summary>
    [OneWay]
    Task ReleaseAsync();
}

/// <summary>Merges the sites' replies. It never loads a slice.</summary>
internal interface INetworkGrain : IShardGrain;

/// <summary>Merges its contributors' replies, or holds the site's slice when it has no contributors.</summary>
internal interface ISiteGrain : IShardGrain;

/// <summary>Holds the slice of one contributor, or of several when there are many.</summary>
internal interface IContributorGrain : IShardGrain;

internal sealed class NetworkGrain(ShardTree tree, Parcels parcels, ClusterSettings settings)
    : ShardGrain(tree, parcels, settings), INetworkGrain
{
    protected override IShardGrain Child(IGrainFactory grains, string key) => grains.GetGrain<ISiteGrain>(key);
}

internal sealed class SiteGrain(ShardTree tree, Parcels parcels, ClusterSettings settings)
    : ShardGrain(tree, parcels, settings), ISiteGrain
{
    protected override IShardGrain Child(IGrainFactory grains, string key) => grains.GetGrain<IContributorGrain>(key);
}

internal sealed class ContributorGrain(ShardTree tree, Parcels parcels, ClusterSettings settings)
    : ShardGrain(tree, parcels, settings), IContributorGrain
{
    protected override IShardGrain Child(IGrainFactory grains, string key) =>
        throw new InvalidOperationException("A contributor has no parts.");
}

/// <summary>Re-entrant, because requests are independent and all their work happens off the grain's scheduler.</summary>
[Reentrant]
[RandomPlacement]
[CollectionAgeLimit(Minutes = 5)]
internal abstract class ShardGrain(ShardTree tree, Parcels parcels, ClusterSettings settings) : Grain, IShardGrain
{
    private readonly LongCalls calls = new(parcels, settings);
    private Task<IShard>? opening;

    public Task<Parcel?> AskAsync(Guid call, Parcel request)
    {
        string key = this.GetPrimaryKeyString();
        if (opening is null or { IsFaulted: true })
        {
            opening = Task.Run(() => tree.OpenAsync(key, Child));
        }

        var shard = opening;
        return calls.JoinAsync(call, key, AnswerAsync);

        async Task<byte[]> AnswerAsync(CancellationToken stop)
        {
            var question = ShardWire.ReadRequest(await parcels.OpenAsync(request, stop));
            return await question.AskForBytesAsync(await shard, stop);
        }
    }

    public async Task ReleaseAsync()
    {
        DeactivateOnIdle();
        if (opening is { IsCompletedSuccessfully: true } && await opening is GrainShard children)
        {
            await children.ReleaseAsync();
        }
    }

    public Task AbandonAsync(Guid call) => calls.AbandonAsync(call);

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken) =>
        calls.AbandonAllAsync();

    protected abstract IShardGrain Child(IGrainFactory grains, string key);
}
