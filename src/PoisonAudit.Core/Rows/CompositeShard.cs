namespace PoisonAudit.Core.Rows;

/// <summary>
/// Several shards as one. They are asked together and merged in their given order, however they are split.
/// </summary>
internal sealed class CompositeShard(IReadOnlyList<IShard> parts) : IShard
{
    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation) =>
        request.Merge(await Task.WhenAll(parts.Select(part => part.AskAsync(request, cancellation).AsTask())));
}
