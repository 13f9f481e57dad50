using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation.Masked;

/// <summary>The audit of sites that have agreed to mask their sums.</summary>
internal static class MaskedAudit
{
    /// <param name="spec">The spec, with its covariates agreed.</param>
    /// <param name="lines">The sites.</param>
    /// <param name="offers">Their offers.</param>
    /// <param name="file">The catalog's table, unless the catalog is synthetic.</param>
    /// <param name="watch">Progress, and the token that stops the audit.</param>
    public static async Task<AuditResult> RunAsync(Spec spec, SiteLine[] lines, Offer[] offers, Table? file, SiteWatch watch)
    {
        watch.Report(new AuditProgress("Agreeing on the masks"));
        var sites = new MaskedSites(spec, lines, offers);
        var sizes = await sites.JoinAsync(watch.Token);
        var census = await NetworkCensus.TakeAsync(sites, spec, watch.Token);
        var summary = census.ToSummary(sites.SmallestGroup);
        var catalog = file is null
            ? new CheckedSample(HeldCatalog.OfTwins(spec, summary, census.Coding, sizes), spec, [], null)
            : HeldCatalog.OfFile(file, spec, summary, census.Coding);
        summary = summary with { CatalogRows = catalog.Sample.Candidates?.Count ?? 0 };

        var shard = new MaskedShard(sites, summary, new MemoryShard(catalog.Sample));
        var result = await Audit.RunAsync(shard, catalog, new AuditHost { Progress = watch }, watch.Token);
        return Reconciliation.WithNotes(
            result,
            Reconciliation.Cautions(spec, arms: null, census.HasNegativeOutcomes, result.Clusters),
            [.. Unpinned(lines, offers), .. census.Warnings(), .. Reconciliation.Unadjusted(spec)]);
    }

    private static IEnumerable<string> Unpinned(SiteLine[] lines, Offer[] offers)
    {
        string[] trusting =
            [.. lines.Where((_, seat) => !offers[seat].Masking!.PinsPeers).Select(line => Wording.Quote(line.Site))];
        if (trusting.Length > 0)
        {
            yield return "These sites trusted the coordinator to pass on their peers' true keys, since their policies have no "
                + $"peers: {Wording.List(trusting)}.";
        }
    }
}
