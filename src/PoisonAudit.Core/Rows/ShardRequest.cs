namespace PoisonAudit.Core.Rows;

/// <summary>
/// A question that any shard can answer. It carries all that the answer depends on, so it can be repeated, reordered
/// or sent to a shard that has just restarted. Wire/ShardWire.cs lists every kind.
/// </summary>
internal abstract record ShardRequest
{
    /// <summary>Whether its vectors have the models' width, and its numbers are such as an audit sends.</summary>
    public abstract bool IsWellFormed();

    /// <summary>Asks the shard, for a caller that does not know the type of the reply.</summary>
    public abstract ValueTask<object> AskAsync(IShard shard, CancellationToken cancellation);
}

/// <summary>
/// A request, with the two halves of its meaning: the answer from rows, and the answer from parts' answers.
/// </summary>
internal abstract record ShardRequest<TReply> : ShardRequest
{
    public abstract TReply Answer(MemoryShard shard, CancellationToken cancellation);

    /// <summary>The reply of a shard that held the rows of all the parts. There is at least one part.</summary>
    public abstract TReply Merge(IReadOnlyList<TReply> parts);

    public override async ValueTask<object> AskAsync(IShard shard, CancellationToken cancellation) =>
        (await shard.AskAsync(this, cancellation))!;
}

/// <summary>A request about the rows of the models, which a preprocessing makes of the records.</summary>
internal interface IPreprocessed
{
    Preprocessing Preprocessing { get; }
}
