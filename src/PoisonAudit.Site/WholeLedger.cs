using System.Security.Cryptography;
using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>
/// Unpacks a ledger's entries, which it must be given in order: an audit's masks come from its first lines.
/// </summary>
internal sealed class WholeLedger(string state)
{
    private readonly Lazy<SiteKey?> key = new(() => SiteKey.Exists(state) ? SiteKey.Open(state) : null);
    private readonly Dictionary<string, Proposal> proposals = [];
    private readonly Dictionary<string, Masks> masks = [];

    /// <exception cref="InputException">The line was changed, so that it cannot be read.</exception>
    public LedgerEntry Unpack(LedgerEntry entry, long number)
    {
        var (question, answered) = (entry.Question, entry.Answer.Reply is not null);
        try
        {
            if (answered && question.Step == Steps.Open)
            {
                proposals[question.Audit] = question.Body.Read<Proposal>();
            }
            else if (answered && question.Step == Steps.Join && proposals.TryGetValue(question.Audit, out var proposal)
                && key.Value is { } own)
            {
                masks[question.Audit] = Masks.For(own, question.Audit, proposal, question.Body);
            }

            return entry.Packed?.Unpack(entry, masks.GetValueOrDefault(question.Audit)) ?? entry;
        }
        catch (Exception error)
            when (error is JsonException or InvalidOperationException or InvalidDataException or CryptographicException)
        {
            throw new InputException(
                $"Line {number} of the ledger is damaged, and cannot be unpacked. Restore it from a backup.");
        }
    }
}
