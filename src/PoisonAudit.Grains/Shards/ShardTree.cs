using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Shards;

/// <summary>
/// A sample spread over a network grain, site grains and contributor grains. Slices travel through the store and not
/// in messages, so they may be of any size, and a grain that moves to another silo finds its own again.
/// </summary>
internal sealed class ShardTree(IStore store, IGrainFactory grains, Parcels parcels)
{
    /// <summary>Stores the slices under a key that no other sample will ever use, unless they are already there.</summary>
    public async Task PlantAsync(string key, Sample sample, CapacitySpec capacities, CancellationToken token)
    {
        if (await store.ReadAsync(NodeKey(key), token) is null)
        {
            if (ShardLayout.IsSmall(sample))
            {
                await WriteLeafAsync(CopyKey(key), sample, token);
            }

            await WriteParentAsync(key, ShardLayout.Sites(sample, capacities), WriteSiteAsync, token);
        }

        Task WriteSiteAsync(string site, Sample slice, CancellationToken stop) =>
            ShardLayout.Contributors(slice, capacities) is [_, ..] contributors
                ? WriteParentAsync(site, contributors, WriteLeafAsync, stop)
                : WriteLeafAsync(site, slice, stop);
    }

    /// <summary>The whole of a planted sample.</summary>
    public GrainShard Network(string key) => new([grains.GetGrain<INetworkGrain>(key)], parcels, key);

    /// <summary>
    /// The whole of a planted sample, for a worker that will ask thousands of small questions. A small sample is
    /// copied into the worker, since a round trip would cost far more than the answer.
    /// </summary>
    public async Task<IShard> NearestAsync(string key, CancellationToken token) =>
        await store.ReadRecordAsync<Node>(NodeKey(CopyKey(key)), token) is { } copy
            ? await LoadAsync(CopyKey(key), copy.Blocks)
            : Network(key);

    /// <summary>What the grain with this key answers from: the grains below it, or its slice.</summary>
    public async Task<IShard> OpenAsync(string key, Func<IGrainFactory, string, IShardGrain> child)
    {
        var node = await ReadAsync<Node>(NodeKey(key));
        var children = Enumerable.Range(0, node.Children).Select(index => child(grains, $"{key}/{index}"));
        return node.Children > 0 ? new GrainShard([.. children], parcels, key) : await LoadAsync(key, node.Blocks);
    }

    private static string CopyKey(string key) => $"{key}/copy";

    private static string NodeKey(string key) => $"{key}/node";

    private static string BlockKey(string key, int index) => $"{key}/block-{index}";

    /// <summary>A node is written after all that it refers to, so one that exists is complete.</summary>
    private async Task WriteParentAsync(
        string key, IReadOnlyList<Sample> parts, Func<string, Sample, CancellationToken, Task> write,
        CancellationToken token)
    {
        await Parallel.ForAsync(
            0, parts.Count, token, async (index, stop) => await write($"{key}/{index}", parts[index], stop));
        await store.WriteRecordAsync(NodeKey(key), new Node(parts.Count, 0), token);
    }

    private async Task WriteLeafAsync(string key, Sample slice, CancellationToken token)
    {
        var blocks = ShardLayout.Blocks(slice);
        for (int index = 0; index < blocks.Count; index++)
        {
            await store.WriteRecordAsync(BlockKey(key, index), blocks[index], token);
        }

        await store.WriteRecordAsync(NodeKey(key), new Node(0, blocks.Count), token);
    }

    private async Task<IShard> LoadAsync(string key, int count)
    {
        var blocks = new IShard[count];
        for (int index = 0; index < count; index++)
        {
            blocks[index] = new MemoryShard(await ReadAsync<Sample>(BlockKey(key, index)));
        }

        return blocks is [var only] ? only : new CompositeShard(blocks);
    }

    private async Task<T> ReadAsync<T>(string key)
        where T : class =>
        await store.ReadRecordAsync<T>(key, CancellationToken.None) ?? throw StoredFormat.Damaged(key);

    private sealed record Node(int Children, int Blocks);
}
