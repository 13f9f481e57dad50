using System.Collections.Concurrent;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Rows;

/// <summary>
/// Records in this process. It answers on the caller's thread, and any number of callers may ask at once.
/// </summary>
internal sealed class MemoryShard(Sample sample) : IShard
{
    private readonly ConcurrentDictionary<Type, Latest> derived = new();

    public Sample Sample => sample;

    public ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        cancellation.ThrowIfCancellationRequested();
        return new(request.Answer(this, cancellation));
    }

    /// <summary>The reference rows.</summary>
    public Design Design(Preprocessing preprocessing) =>
        Derive(preprocessing, static (key, shard) => key.Encode(shard.Sample.Reference));

    /// <summary>
    /// Something made from the records. The last one of each type is kept, since an audit sends the same key with
    /// every request.
    /// </summary>
    public TValue Derive<TKey, TValue>(TKey key, Func<TKey, MemoryShard, TValue> make)
        where TKey : class
        where TValue : class
    {
        var latest = derived.GetOrAdd(typeof(TValue), static _ => new Latest());
        if (latest.Entry is { } known && key.Equals(known.Key))
        {
            return (TValue)known.Value;
        }

        lock (latest.Gate)
        {
            if (!key.Equals(latest.Entry?.Key))
            {
                latest.Entry = new Entry(key, make(key, this));
            }

            return (TValue)latest.Entry!.Value;
        }
    }

    private sealed record Entry(object Key, object Value);

    private sealed class Latest
    {
        public readonly Lock Gate = new();
        public volatile Entry? Entry;
    }
}
