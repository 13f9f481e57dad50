using System.Text;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Grains.Shards;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>
/// From a proposal to an open audit: reads the file, applies the policy, and hands the records to the grains.
/// </summary>
internal sealed partial class AuditLoader(SiteFile file, SiteContext site, ShardTree tree, ILogger<AuditLoader> logger)
{
    public const string AllSlices = "slices/";

    public static SiteRefusalException Changed(string what) =>
        new(Rules.Changed, $"its {what} changed during the audit, so there is no result. Submit the audit again.");

    /// <summary>Deletes slices. Any that a full disk keeps are deleted when the site next starts.</summary>
    public static async Task DiscardAsync(IStore store, string prefix) =>
        await store.DeleteAllAsync(prefix, CancellationToken.None).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);

    public Description Describe(RawJson proposal, CancellationToken token)
    {
        var data = file.Read(SeatOf(proposal), token).Spec.Data;
        return new(Description.OwnRelease,
            [.. data.Covariates!.Select(name => new Covariate(name, data.Categorical.Contains(name)))]);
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

        var seat = SeatOf(proposal);
        var sample = file.Read(seat, token);
        await AdmitAsync(audit, sample, token);
        var (planted, labels) = Pseudonyms.Apply(Pseudonyms.Seated(sample.Sample, seat), seat);
        var offer = new Offer(Guid.NewGuid().ToString("N"), site.Policy.AllowRefit, sample.DroppedIncomplete, labels)
        {
            Revision = Exchange.Revision,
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
            var nearest = site.Policy.AllowRefit ? await tree.NearestAsync(slices, token) : grains;
            var guard = new Guard(audit, seat, sample, grains, nearest, site);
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

    private static Seat SeatOf(RawJson json)
    {
        var proposal = json.Read<Proposal>();
        try
        {
            var spec = SpecReader.Parse(Encoding.UTF8.GetString(proposal.Spec.Bytes), "spec");
            return spec.Data.Sites?.ElementAtOrDefault(proposal.Seat) is null || SiteLevels.Problems(spec).Any()
                ? throw RequestCheck.Malformed()
                : new Seat(spec, proposal.Seat);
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

    [LoggerMessage(LogLevel.Warning, "Audit {Audit}: {Warning}")]
    private partial void LogWarning(string audit, string warning);
}
