using System.Collections.Concurrent;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Tests.Support;

internal sealed class RecordingShard(IShard inner) : IShard
{
    public ConcurrentQueue<ShardRequest> Requests { get; } = [];

    public ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        Requests.Enqueue(request);
        return inner.AskAsync(request, cancellation);
    }
}
