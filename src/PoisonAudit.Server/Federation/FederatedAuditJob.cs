using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Audits;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Reports;
using PoisonAudit.Reports.Csv;
using PoisonAudit.Server.Federation.Masked;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>The audit of a spec with <c>data.sites</c>. It stores its result, and none of the sites' replies.</summary>
internal sealed class FederatedAuditJob(IGrainFactory grains, UploadStore uploads, SitePatience patience) : IJobKind
{
    public const string Kind = "federated_audit";
    public const string SitesFile = "sites.csv";

    public async Task<IReadOnlyList<OutputFile>> RunAsync(JobRun run, CancellationToken token)
    {
        var spec = AuditJob.SpecOf(run.Request);
        var catalog = run.Request.Uploads.GetValueOrDefault(AuditJob.Catalog) is { } id
            ? await uploads.ReadCatalogAsync(spec, run.Request.Project, id, token)
            : null;
        using var watch = new SiteWatch(run, token);
        SiteLine[] lines =
        [
            .. spec.Data.Sites!.Select(site =>
                new SiteLine(site, run.Id, grains.SiteLink(run.Request.Project, site), watch, patience)),
        ];
        try
        {
            return await AuditAsync(spec, catalog, lines, watch);
        }
        catch (Exception) when (watch.Failure is { } failure)
        {
            throw failure;
        }
        finally
        {
            Array.ForEach(lines, line => line.Close());
        }
    }

    private static async Task<IReadOnlyList<OutputFile>> AuditAsync(
        Spec spec, Table? catalog, SiteLine[] lines, SiteWatch watch)
    {
        watch.Report(new AuditProgress("Agreeing on the columns"));
        string advice = Reconciliation.UpgradeAdvice(spec);
        Array.ForEach(lines, line => line.UpgradeAdvice = advice);
        spec = Reconciliation.OfColumns(spec, await ProposeAsync<Description>(Steps.Describe, Fits));
        var offers = await ProposeAsync<Offer>(Steps.Open, Fits);
        spec = spec.Catalog.Kind == CatalogKind.File ? spec : Reconciliation.OfLabels(spec, offers);
        if (spec.Data.Masked)
        {
            var masked = await MaskedAudit.RunAsync(spec, lines, offers, catalog, watch);
            return [.. ResultFiles.Of(masked), Tabulate(lines, offers, sites: null)];
        }

        SiteShard[] sites = [.. lines.Select((line, seat) => new SiteShard(line, new Seat(spec, seat), offers[seat]))];
        return [.. ResultFiles.Of(await UnmaskedAsync(spec, sites, watch)), Tabulate(lines, offers, sites)];

        Task<T[]> ProposeAsync<T>(string step, Func<Seat, T, bool> fits) =>
            Task.WhenAll(lines.Select((line, seat) => line.AskAsync<T>(
                step,
                RawJson.Of(Proposal.Of(spec, seat)),
                edition: null,
                reply => fits(Seat.Of(spec, seat), reply),
                watch.Token)));
    }

    private static async Task<AuditResult> UnmaskedAsync(Spec spec, SiteShard[] sites, SiteWatch watch)
    {
        var result = await Audit.RunAsync(
            new CompositeShard(sites), spec, new AuditHost { Progress = watch, Sites = sites }, watch.Token);
        var arms = Array.ConvertAll(
            sites, site => new ArmCounts(site.Line.Site, site.Summary!.Rows - site.Summary.Treated, site.Summary.Treated));
        bool negative = Array.Exists(sites, site => site.Summary!.OutcomeRange!.Low < 0);
        return Reconciliation.WithNotes(
            Array.Exists(sites, site => site.WithheldBalance) ? result with { Balance = null } : result,
            Reconciliation.Cautions(spec, arms, negative, result.Clusters),
            [.. Reconciliation.Warnings(spec, sites), .. Reconciliation.Unadjusted(spec)]);
    }

    private static bool Fits(Seat seat, Description description) =>
        description.Covariates.Length <= InputLimits.Columns
        && !description.Covariates.Contains(null)
        && description.Covariates.Select(covariate => covariate.Name).ToList() is var names
        && seat.Spec.Data.Covariates?.SequenceEqual(names) != false
        && ColumnRole.Of(seat.Spec).Where(role => role.Kind == RoleKind.Covariate)
            .All(role => names.Exists(name => Spelling.Fold(name) == Spelling.Fold(role.Column)));

    private static bool Fits(Seat seat, Offer offer) =>
        offer.Masking is not null == seat.IsMasked
        && offer.Labels.Length == seat.Spec.SourceLevels().Count
        && offer.Labels.Zip(seat.Spec.SourceLevels(), (labels, level) =>
            SiteLevels.IsShared(seat.Spec, level.Column)
                ? labels is [{ } label]
                    && (!SourceCheck.IsSite(level.Column) || SourceLabel.Inner(label) == Spelling.Tidy(seat.Name))
                : labels?.Contains(null) == false).All(fits => fits);

    /// <summary>A masked audit has no shard for each site, and leaves their rows and chosen records blank.</summary>
    private static OutputFile Tabulate(SiteLine[] lines, Offer[] offers, SiteShard[]? sites)
    {
        var csv = new CsvWriter(
            "site", "rows", "allow_refit", "chosen_records", "round_trips", "bytes_to_site", "bytes_from_site");
        foreach (var (seat, line) in lines.Index())
        {
            var (roundTrips, toSite, fromSite) = line.Traffic;
            csv.Add(line.Site).Add(sites?[seat].Summary!.Rows).Add(offers[seat].AllowRefit ? "true" : "false");
            csv.Add(sites?[seat].ChosenRecords).Add(roundTrips).Add(toSite).Add(fromSite).EndRow();
        }

        return new OutputFile(SitesFile, csv.ToBytes());
    }
}
