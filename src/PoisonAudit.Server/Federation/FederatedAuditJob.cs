using PoisonAudit.Core;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Audits;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Reports;
using PoisonAudit.Reports.Csv;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>The audit of a spec with <c>data.sites</c>. It stores its result, and none of the sites' replies.</summary>
internal sealed class FederatedAuditJob(IGrainFactory grains, SitePatience patience) : IJobKind
{
    public const string Kind = "federated_audit";
    public const string SitesFile = "sites.csv";

    public async Task<IReadOnlyList<OutputFile>> RunAsync(JobRun run, CancellationToken token)
    {
        var spec = AuditJob.SpecOf(run.Request);
        using var watch = new SiteWatch(run, token);
        SiteLine[] lines =
        [
            .. spec.Data.Sites!.Select(site =>
                new SiteLine(site, run.Id, grains.SiteLink(run.Request.Project, site), watch, patience)),
        ];
        try
        {
            return await AuditAsync(spec, lines, watch);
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

    private static async Task<IReadOnlyList<OutputFile>> AuditAsync(Spec spec, SiteLine[] lines, SiteWatch watch)
    {
        watch.Report(new AuditProgress("Agreeing on the columns"));
        string advice = Reconciliation.UpgradeAdvice(spec);
        Array.ForEach(lines, line => line.UpgradeAdvice = advice);
        spec = Reconciliation.OfColumns(spec, await ProposeAsync<Description>(Steps.Describe, Fits));
        var offers = await ProposeAsync<Offer>(Steps.Open, Fits);
        spec = Reconciliation.OfLabels(spec, offers);

        SiteShard[] sites = [.. lines.Select((line, seat) => new SiteShard(line, new Seat(spec, seat), offers[seat]))];
        var result = await Audit.RunAsync(
            new CompositeShard(sites), spec, new AuditHost { Progress = watch }, watch.Token);
        string[] cautions = [.. Reconciliation.Cautions(spec, sites, result.Clusters)];
        result = result with
        {
            Balance = Array.Exists(sites, site => site.WithheldBalance) ? null : result.Balance,
            Warnings = [.. cautions, .. Reconciliation.Warnings(spec, sites), .. result.Warnings],
            Cautions = cautions.Length == 0 ? result.Cautions : [.. cautions, .. result.Cautions ?? []],
        };
        return [.. ResultFiles.Of(result), new OutputFile(SitesFile, Tabulate(sites))];

        Task<T[]> ProposeAsync<T>(string step, Func<Seat, T, bool> fits) =>
            Task.WhenAll(lines.Select((line, seat) => line.AskAsync<T>(
                step,
                RawJson.Of(Proposal.Of(spec, seat)),
                edition: null,
                reply => fits(new Seat(spec, seat), reply),
                watch.Token)));
    }

    private static bool Fits(Seat seat, Description description) =>
        description.Covariates.Length <= InputLimits.Columns
        && !description.Covariates.Contains(null)
        && description.Covariates.Select(covariate => covariate.Name).ToList() is var names
        && seat.Spec.Data.Covariates?.SequenceEqual(names) != false
        && ColumnRole.Of(seat.Spec).Where(role => role.Kind == RoleKind.Covariate)
            .All(role => names.Exists(name => Spelling.Fold(name) == Spelling.Fold(role.Column)));

    private static bool Fits(Seat seat, Offer offer) =>
        offer.Labels.Length == seat.Spec.SourceLevels().Count
        && offer.Labels.Zip(seat.Spec.SourceLevels(), (labels, level) =>
            SiteLevels.IsShared(seat.Spec, level.Column)
                ? labels is [{ } label]
                    && (!SourceCheck.IsSite(level.Column) || SourceLabel.Inner(label) == Spelling.Tidy(seat.Name))
                : labels?.Contains(null) == false).All(fits => fits);

    private static byte[] Tabulate(SiteShard[] sites)
    {
        var csv = new CsvWriter(
            "site", "rows", "allow_refit", "chosen_records", "round_trips", "bytes_to_site", "bytes_from_site");
        foreach (var site in sites)
        {
            var (roundTrips, toSite, fromSite) = site.Line.Traffic;
            csv.Add(site.Line.Site).Add(site.Summary!.Rows).Add(site.Offer.AllowRefit ? "true" : "false");
            csv.Add(site.ChosenRecords).Add(roundTrips).Add(toSite).Add(fromSite).EndRow();
        }

        return csv.ToBytes();
    }
}
