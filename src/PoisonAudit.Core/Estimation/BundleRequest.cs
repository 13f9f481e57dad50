using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>The reply to each request of a <see cref="BundleRequest"/>.</summary>
internal sealed record BundleReply(double[][][] Sums, Ranked[][][] Tops, double[][][] Values, ClusterTotals[][] Clusters);

/// <summary>Requests of several kinds, or under several catalog rules, that share one round trip.</summary>
internal sealed record BundleRequest(
    SumsRequest[] Sums, TopRequest[] Tops, ValuesRequest[] Values,
    ClusterTotalsRequest[] Clusters) : ShardRequest<BundleReply>
{
    /// <summary>An audit has two catalog rules, and a large request is cut into a few.</summary>
    private const int MostRequests = 64;

    public IEnumerable<ShardRequest> Requests() => [.. Sums, .. Tops, .. Values, .. Clusters];

    public override bool IsWellFormed() =>
        Requests().Count() <= MostRequests && Requests().All(request => request?.IsWellFormed() == true);

    public override BundleReply Answer(MemoryShard shard, CancellationToken cancellation) => new(
        Array.ConvertAll(Sums, request => request.Answer(shard, cancellation)),
        Array.ConvertAll(Tops, request => request.Answer(shard, cancellation)),
        Array.ConvertAll(Values, request => request.Answer(shard, cancellation)),
        Array.ConvertAll(Clusters, request => request.Answer(shard, cancellation)));

    public override BundleReply Merge(IReadOnlyList<BundleReply> parts)
    {
        return new(
            Each(Sums, part => part.Sums),
            Each(Tops, part => part.Tops),
            Each(Values, part => part.Values),
            Each(Clusters, part => part.Clusters));

        T[] Each<T>(ShardRequest<T>[] requests, Func<BundleReply, T[]> replies) =>
            [.. requests.Select((request, index) => request.Merge([.. parts.Select(part => replies(part)[index])]))];
    }

    /// <summary>The same reply, from a shard that is asked each request apart.</summary>
    public async Task<BundleReply> AskApartAsync(IShard shard, CancellationToken cancellation)
    {
        var (sums, tops, values, clusters) = (Each(Sums), Each(Tops), Each(Values), Each(Clusters));
        await Task.WhenAll(sums, tops, values, clusters);
        return new(await sums, await tops, await values, await clusters);

        Task<T[]> Each<T>(ShardRequest<T>[] requests) =>
            Task.WhenAll(requests.Select(request => shard.AskAsync(request, cancellation).AsTask()));
    }
}
