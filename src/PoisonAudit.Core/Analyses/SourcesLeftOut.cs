using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>
/// The analysis without one source at a time: each site of a network, or each source of each level of a pooled table.
/// The capacities play no part. A table is analysed from the start. Sites allow one preprocessing, so there it is kept.
/// </summary>
internal static class SourcesLeftOut
{
    /// <summary>The rows, times the squared features, that one level's analyses may take in all.</summary>
    private const double MostWork = 4e9;

    private const int FewestSources = 20;
    private const int MostSources = 1000;

    /// <summary>Null unless the audit refits with records removed, and has sources.</summary>
    public static async Task<LeftOutEstimate[]?> OfAsync(AuditContext audit, List<string> warnings)
    {
        if (audit.Reference.Catalog.Kind != EditKind.Remove || !audit.Plan.Runs(Analysis.Refit))
        {
            return null;
        }

        List<LeftOutEstimate> estimates = [.. await OfSitesAsync(audit)];
        foreach (var level in Enumerable.Reverse(audit.Host.Sample?.Reference.Sources ?? []))
        {
            estimates.AddRange(await OfLevelAsync(audit, level, warnings));
        }

        return estimates.Count == 0 ? null : [.. estimates];
    }

    private static Task<LeftOutEstimate[]> OfSitesAsync(AuditContext audit)
    {
        var (sites, whole) = (audit.Host.Sites, audit.Reference.Estimator);
        return Task.WhenAll(sites.Where(_ => sites.Count > 1).Select(async (site, index) =>
        {
            int rows = (await site.AskAsync(SummaryRequest.For(audit.Spec), whole.Fitter.Cancellation)).Rows;
            var others = new CompositeShard([.. sites.Where(other => other != site)]);
            var estimator = whole with { Fitter = whole.Fitter with { Shard = others, Rows = whole.Fitter.Rows - rows } };
            return Row(new("site", audit.Spec.Data.Sites![index], rows), await Replays.EffectAsync(() => new(estimator)));
        }));
    }

    private static async Task<List<LeftOutEstimate>> OfLevelAsync(AuditContext audit, TextColumn level, List<string> warnings)
    {
        var (sample, sources) = (audit.Host.Sample!, level.Used());
        double each = audit.Reference.Rows * Math.Pow(audit.Reference.Preprocessing.Width + 10, 2);
        int most = (int)Math.Clamp(MostWork / each, FewestSources, MostSources);
        if (sources.Length > most)
        {
            warnings.Add($"Only the {Wording.Number(most)} largest of the {Wording.Number(sources.Length)} sources in "
                + $"{Wording.Quote(level.Name)} were left out in turn. A smaller one may matter more.");
        }

        List<LeftOutEstimate> estimates = [];
        var largest = sources.OrderByDescending(source => source.Rows).ThenBy(source => source.Text, StringComparer.Ordinal);
        foreach (var source in largest.Take(sources.Length > 1 ? most : 0))
        {
            audit.Host.Report("Leaving out each source", estimates.Count, Math.Min(most, sources.Length));
            int[] kept = [.. Enumerable.Range(0, level.Count).Where(row => level.Codes[row] != source.Code)];
            var others = new MemoryShard(sample with { Reference = sample.Reference.Take(kept) });
            estimates.Add(
                Row(new(level.Name, SourceLabel.Display(source.Text), source.Rows), await Replays.AnalyseAsync(
                    audit, others)));
        }

        return estimates;
    }

    private static LeftOutEstimate Row(LeftOutEstimate source, Effect? effect) =>
        source with { Estimate = effect?.Estimate, StandardError = effect?.StandardError, Interval = effect?.Interval() };
}
