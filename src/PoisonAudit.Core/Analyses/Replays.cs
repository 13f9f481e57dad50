using System.Globalization;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>
/// Every analysis keeps the preprocessing frozen, but a user's pipeline would standardise, centre and clip afresh. So
/// each headline attack is made as it is listed, and the table is analysed again from the start. That needs the
/// records in one place, which rules out sites.
/// </summary>
internal static class Replays
{
    public static async Task<DirectionFindings> AddAsync(AuditContext audit, DirectionFindings findings)
    {
        if (audit.Spec.Data.Sites is not null)
        {
            return findings;
        }

        var critical = findings.Result.Critical;
        var threshold = critical.Threshold with { Replay = await OfAsync(critical.Threshold.Search, null) };
        if (threshold.AnyOutcome is { } any)
        {
            var replay = audit.Reference.Catalog.TwoValued
                ? threshold.Replay
                : await OfAsync(any.Search, CrossingKind.AnyOutcome);
            threshold = threshold with { AnyOutcome = any with { Replay = replay } };
        }

        var significance = critical.Significance is { } own
            ? own with { Replay = await OfAsync(own.Search, CrossingKind.Significance) }
            : null;
        return findings with
        {
            Result =
            findings.Result with { Critical = critical with { Threshold = threshold, Significance = significance } }
        };

        async Task<Replay?> OfAsync(Crossing crossing, CrossingKind? kind) =>
            Array.Find(findings.Attacks, attack =>
                (attack.Analysis, attack.Budget, attack.Crossing) == (Analysis.Search, crossing.Records, kind))
                is { } listed
                ? await RunAsync(audit, listed)
                : null;
    }

    /// <summary>The spec's analysis of some records from the start, or null if they give no estimate.</summary>
    public static Task<Effect?> AnalyseAsync(AuditContext audit, IShard records) =>
        EffectAsync(() => Estimator.FreezeAsync(records, audit.Spec, [], audit.Reference.Fitter.Cancellation));

    /// <summary>
    /// An estimator's effect, or null if there is none. A ridge could fit an arm without rows, and that is none.
    /// </summary>
    public static async Task<Effect?> EffectAsync(Func<ValueTask<Estimator>> freeze)
    {
        try
        {
            var estimator = await freeze();
            var fit = await estimator.Fitter.FitReferenceAsync();
            return fit.Arms.Gram(Model.Control)[0] > 0 && fit.Arms.Gram(Model.Treated)[0] > 0
                ? await estimator.EffectAsync(fit)
                : null;
        }
        catch (InputException)
        {
            return null;
        }
    }

    private static async Task<Replay?> RunAsync(AuditContext audit, Attack attack)
    {
        var (spec, reference, _, host) = audit;
        var request = RecordsRequest.For(reference, spec, [attack]);
        var listed = await reference.AskAsync(request);
        var kind = reference.Catalog.Kind;
        List<IShard> parts = [kind.TakesRow ? Without(host.Sample!, listed) : reference.Fitter.Shard];
        if (kind.WritesRow)
        {
            parts.Add(new MemoryShard(new(RecordsOf(listed, request.Columns, reference.Summary, spec), null, new("0", "1"))));
        }

        var decision = attack.Crossing == CrossingKind.Significance ? Decision.Significance : Decision.Threshold;
        return await AnalyseAsync(audit, new CompositeShard(parts)) is { } effect
            ? new(effect.Estimate, effect.StandardError, effect.Distance(attack.Direction, audit.Threshold, decision) == 0)
            : null;
    }

    private static MemoryShard Without(Sample sample, ListedRecord[] listed)
    {
        HashSet<int> taken = [.. listed.Select(entry => entry.Record.Row)];
        int[] kept = [.. Enumerable.Range(0, sample.Reference.Count)
            .Where(row => !taken.Contains(sample.Reference.Rows[row]))];
        return new(sample with { Reference = sample.Reference.Take(kept) });
    }

    private static RecordSet RecordsOf(ListedRecord[] listed, string[] columns, Summary summary, Spec spec)
    {
        TextColumn Text(string name) =>
            TextColumn.Of(name, listed.Select(entry => entry.Record.Values[Array.IndexOf(columns, name)]));
        NumberColumn Numbers(string name) =>
            Text(name)
                .ToNumbers(Array.ConvertAll(Text(name).Labels, label => double.Parse(label, CultureInfo.InvariantCulture)));

        return new RecordSet(
            [.. Enumerable.Range(1, listed.Length)],
            [.. summary.Covariates.Select(
                covariate => covariate.Levels is null ? Numbers(covariate.Name) : (Column)Text(covariate.Name))],
            Array.ConvertAll(listed, entry => entry.Record.Treated ? 1.0 : 0),
            Array.ConvertAll(listed, entry => entry.Outcome),
            Sources: [])
        {
            Weights = spec.Data.Weights is { } weights ? Numbers(weights).Values : null,
            Clusters = spec.Data.Cluster is { } cluster ? Text(cluster) : null,
        };
    }
}
