using System.Security.Cryptography;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;
using PoisonAudit.Site.Totals;

namespace PoisonAudit.Site.Masking;

/// <summary>
/// All that stands between a masked audit and the site's records. Beside the sizes of its sources, it lets out only
/// what <see cref="Masks.Apply"/> returns.
/// </summary>
/// <param name="audit">The audit's id.</param>
/// <param name="seat">The site's place in it.</param>
/// <param name="agreement">Its terms.</param>
/// <param name="sample">The records as the policy admitted them.</param>
/// <param name="planted">The same records as the grains hold them, with pseudonyms for their sources.</param>
/// <param name="shard">Those, for sums.</param>
/// <param name="site">The site.</param>
/// <param name="key">Its key.</param>
internal sealed class MaskedGuard(
    string audit,
    Seat seat,
    Agreement agreement,
    CheckedSample sample,
    RecordSet planted,
    IShard shard,
    SiteContext site,
    SiteKey key) : IGuard
{
    private readonly RequestCheck check = new(sample);
    private readonly SumBudget budget = new(site.Store, $"audits/{audit}/sums/", site.Policy.MaxMaskedSums);
    private readonly string rosterKey = $"audits/{audit}/roster";
    private volatile Joined? joined;

    public async Task<Reply> AnswerAsync(string step, RawJson body, CancellationToken token) => step switch
    {
        Steps.Join => new(RawJson.Of(await JoinAsync(body, token))),
        Steps.Total => await TotalAsync(body, token),
        _ => throw RequestCheck.Malformed(),
    };

    public void Dispose() => budget.Dispose();

    /// <summary>An audit has one roster. Totals under two would differ by the sites that only one has.</summary>
    private async Task<SourceSize[]> JoinAsync(RawJson roster, CancellationToken token)
    {
        var proposed = Join(roster);
        if (!site.Policy.AllowRefit)
        {
            await site.History.CheckAsync(sample, releasing: true, token);
        }

        await site.Store.TryWriteAsync(rosterKey, StoredFormat.Write(new StoredRoster(roster)), null, token);
        if (!(await StoredAsync(token)).Bytes.SequenceEqual(roster.Bytes))
        {
            throw new SiteRefusalException(
                Rules.Changed,
                    "a peer's key or data changed during the audit, so there is no result. Submit the audit again.");
        }

        joined = proposed;
        return seat.Spec.Catalog.Kind == CatalogKind.Synthetic ? SourceSize.Of(planted) : [];
    }

    private async Task<Reply> TotalAsync(RawJson body, CancellationToken token)
    {
        var (roster, masks) = joined ??= Join(await StoredAsync(token));
        var question = body.Read<TotalQuestion>();
        var holding = new Holding(sample, shard, check, roster.SharedClusters());
        if (!question.IsAdmittedBy(holding) || !question.FitsInAMessage())
        {
            throw RequestCheck.Malformed();
        }

        await budget.SpendAsync(question.Subjects(), token);
        var share = await question.ShareAsync(holding, token);
        return new(RawJson.Of(masks.Apply(share.Words, question.WordBytes, body.Bytes)), RawJson.Of(share.Plain));
    }

    private async Task<RawJson> StoredAsync(CancellationToken token) =>
        (await site.Store.ReadRecordAsync<StoredRoster>(rosterKey, token))?.Roster ?? throw RequestCheck.Malformed();

    private Joined Join(RawJson json)
    {
        var roster = json.Read<Roster>();
        roster.Check(seat, agreement.Offer, site.Policy);
        try
        {
            return new(roster, Masks.For(key, audit, agreement.Proposal.Read<Proposal>(), json));
        }
        catch (CryptographicException)
        {
            throw RequestCheck.Malformed();
        }
    }

    private sealed record Joined(Roster Roster, Masks Masks);

    private sealed record StoredRoster(RawJson Roster);
}
