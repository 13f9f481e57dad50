using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Shards;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>
/// From a proposal to an open audit: reads the file, applies the policy, and hands the records to the grains.
/// </summary>
internal sealed partial class AuditLoader(
    SiteFile file, SiteContext site, SiteKey siteKey, Approvals approvals, ShardTree tree, ILogger<AuditLoader> logger)
{
    public const string AllSlices = "slices/";

    public static SiteRefusalException Changed(string what) =>
        new(Rules.Changed, $"its {what} changed during the audit, so there is no result. Submit the audit again.");

    /// <summary>Deletes slices. Any that a full disk keeps are deleted when the site next starts.</summary>
    public static async Task DiscardAsync(IStore store, string prefix) =>
        await store.DeleteAllAsync(prefix, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    public Description Describe(string audit, RawJson proposal, CancellationToken token)
    {
        var seat = SeatOf(proposal);
        if (site.Policy.RequireApproval)
        {
            if (approvals.Note(audit, proposal))
            {
                LogAwaiting(audit);
            }

            approvals.Require(audit);
        }

        return new(Description.OwnRelease, CovariatesOf(file.Read(seat, token).Spec));
    }

    /// <summary>Opens a new audit, or one that was agreed before. Only a new one needs its proposal.</summary>
    public async Task<OpenAudit> LoadAsync(string audit, RawJson? proposal, CancellationToken token)
    {
        string key = $"audits/{audit}/agreement";
        var earlier = await site.Store.ReadRecordAsync<Agreement>(key, token);
        proposal = earlier?.Proposal ?? proposal ?? throw Changed("state folder");
        var stamp = file.Stamp();
        if (earlier is not null
            && (earlier.Offer.AllowRefit != site.Policy.AllowRefit || earlier.Sha256 != file.Digest()))
        {
            throw Changed(earlier.Offer.AllowRefit != site.Policy.AllowRefit ? "policy" : "data");
        }

        if (earlier?.Offer.Masking is { } masking && masking != MaskingOffer())
        {
            throw Changed(masking.Key == siteKey.Public ? "policy" : "key");
        }

        var seat = SeatOf(proposal);
        RequireApproval(audit, proposal, token);
        var sample = file.Read(seat, token);
        await AdmitAsync(audit, sample, token);
        var (planted, labels) = Pseudonyms.Apply(Pseudonyms.Seated(sample.Sample, seat), seat);
        planted = seat.Spec.Data.Masked ? Pseudonyms.InClusters(planted, seat) : planted;
        bool dropped = sample.DroppedIncomplete && !seat.IsMasked;
        var offer = new Offer(Guid.NewGuid().ToString("N"), site.Policy.AllowRefit, dropped, labels)
        {
            Revision = Exchange.Revision,
            Masking = seat.IsMasked ? MaskingOffer() : null,
        };
        var agreement = earlier ?? new Agreement(proposal, sample.Sha256!, offer);
        if (agreement.Sha256 != sample.Sha256)
        {
            throw Changed("data");
        }

        await site.Store.WriteRecordAsync(key, agreement, token);
        string slices = $"{AllSlices}{Guid.NewGuid():N}";
        try
        {
            await tree.PlantAsync(slices, planted, Layout(seat.Spec), token);
            var grains = tree.Network(slices);
            var nearest = site.Policy.AllowRefit || seat.IsMasked ? await tree.NearestAsync(slices, token) : grains;
            IGuard guard = seat.IsMasked
                ? new MaskedGuard(audit, seat, agreement, sample, planted.Reference, nearest, site, siteKey)
                : new UnmaskedGuard(new Guard(audit, seat, sample, grains, nearest, site));
            return new OpenAudit(agreement, guard, grains, slices) { Stamp = stamp };
        }
        catch
        {
            await DiscardAsync(site.Store, $"{slices}/");
            throw;
        }
    }

    public async Task UnloadAsync(OpenAudit audit)
    {
        audit.Guard.Dispose();
        await audit.Grains.ReleaseAsync();
        await DiscardAsync(site.Store, $"{audit.Slices}/");
    }

    private static Covariate[] CovariatesOf(Spec spec) =>
        [.. spec.Data.Covariates!.Select(name => new Covariate(name, spec.Data.Categorical.Contains(name)))];

    private static Spec SpecOf(Proposal proposal)
    {
        try
        {
            var spec = proposal.ReadSpec();
            return spec.Data.Sites?.ElementAtOrDefault(proposal.Seat) is null || SiteLevels.Problems(spec).Any()
                ? throw RequestCheck.Malformed()
                : spec;
        }
        catch (InputException error)
        {
            throw new SiteRefusalException(new Breach(Rules.Protocol, Objection.UnreadableSpec, error.Message));
        }
    }

    /// <summary>One site grain, over contributor grains when the spec has a level inside the site.</summary>
    private static CapacitySpec Layout(Spec spec) => new()
    {
        Levels =
        [
            .. spec.Capacities.Levels.Take(1).Where(level => !SiteLevels.IsShared(spec, level.Column)),
            new Level("site", 0),
        ],
    };

    private Seat SeatOf(RawJson json)
    {
        var proposal = json.Read<Proposal>();
        var seat = Seat.Of(SpecOf(proposal), proposal.Seat);
        SiteRefusalException.ThrowIfAny(Admission.Breaches(seat, site.Policy));
        return seat;
    }

    private MaskingOffer MaskingOffer() =>
        new(siteKey.Public, site.Policy.MinNetworkCell ?? site.Policy.MinCell, site.Policy.Peers is not null);

    /// <summary>An audit is opened under the spec that was approved, with the covariates that the site found in it.</summary>
    private void RequireApproval(string audit, RawJson json, CancellationToken token)
    {
        if (!site.Policy.RequireApproval)
        {
            return;
        }

        var request = approvals.RequestOf(audit)?.Proposal ?? throw Changed("policy");
        approvals.Require(audit);
        var (approved, opened) = (request.Read<Proposal>(), json.Read<Proposal>());
        var spec = SpecOf(opened);
        bool isSame = spec.Data.Covariates is { } covariates
            && Folded(spec).SetEquals(Folded(file.Read(SeatOf(request), token).Spec))
            && RawJson.Of(Proposal.Of(SpecOf(approved).WithCovariates(covariates, spec.Data.Categorical), approved.Seat))
                .Bytes.SequenceEqual(RawJson.Of(Proposal.Of(spec, opened.Seat)).Bytes);
        if (!isSame)
        {
            throw new SiteRefusalException(Rules.RequireApproval, "the spec is not the one that its operator approved.");
        }

        static HashSet<Covariate> Folded(Spec spec) =>
            [.. CovariatesOf(spec).Select(covariate => covariate with { Name = Spelling.Fold(covariate.Name) })];
    }

    private async Task AdmitAsync(string audit, CheckedSample sample, CancellationToken token)
    {
        foreach (string warning in sample.Warnings)
        {
            LogWarning(audit, warning);
        }

        SiteRefusalException.ThrowIfAny(await CellRules.BreachesAsync(sample, site.Policy, token));
        if (!site.Policy.AllowRefit)
        {
            await site.History.CheckAsync(sample, releasing: false, token);
        }
    }

    [LoggerMessage(LogLevel.Warning,
        "Audit {Audit} awaits approval. Read it with `poisonaudit site requests`, then `site approve` or `site decline` it")]
    private partial void LogAwaiting(string audit);

    [LoggerMessage(LogLevel.Warning, "Audit {Audit}: {Warning}")]
    private partial void LogWarning(string audit, string warning);
}
