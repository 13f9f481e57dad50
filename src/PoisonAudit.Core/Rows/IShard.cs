namespace PoisonAudit.Core.Rows;

/// <summary>
/// Some of the records, wherever they are. The audit is written once against this contract: it asks for sums over
/// rows and for capacity scans, and never touches a row itself.
/// </summary>
internal interface IShard
{
    ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation);
}
