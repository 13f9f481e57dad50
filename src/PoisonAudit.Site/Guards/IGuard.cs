using PoisonAudit.Core.Wire;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>A reply.</summary>
/// <param name="Sent">What leaves the site.</param>
/// <param name="Unmasked">What a masked reply was made from. Only the site's ledger gets it.</param>
internal sealed record Reply(RawJson Sent, RawJson? Unmasked = null);

/// <summary>Makes every reply of one open audit.</summary>
internal interface IGuard : IDisposable
{
    Task<Reply> AnswerAsync(string step, RawJson body, CancellationToken token);
}

/// <summary>An audit that is not masked, whose questions are shard requests.</summary>
internal sealed class UnmaskedGuard(Guard guard) : IGuard
{
    public async Task<Reply> AnswerAsync(string step, RawJson body, CancellationToken token) =>
        step == Steps.Ask
            ? new(await guard.AnswerAsync(ShardWire.ReadRequest(body.Bytes), token))
            : throw RequestCheck.Malformed();

    public void Dispose() => guard.Dispose();
}
