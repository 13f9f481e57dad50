using System.Globalization;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>One two-site sample: the capacity scan step by step, and the estimate as its records are appended.</summary>
internal sealed class RunningExample(StudyPlan plan) : Experiment
{
    private const int Network = 5, Listed = 12;

    private static readonly CapacitySpec Capacities =
        new() { Levels = [new(Sources.Contributor, 2), new(Sources.Site, 3)], Network = Network };

    public override long Count => 1;

    public override async Task<Replication> RunAsync(int index, CancellationToken cancellation)
    {
        var records = TwoSites.Draw(new SampleSeed(plan.Seed, "example", 0, 1).Sample());
        var reference = await records.FitAsync(cancellation);
        var limits = reference.Limits(Capacities);
        var ranking = new RankingPlan(Direction.Down, limits, [Network]) { WithInfluence = false };
        var everyCandidate = new TopQuery(reference.DirectGains(Direction.Down), Limits.None, (int)reference.Candidates);
        var (rankings, unlimited) = await Rankings.AllAsync(reference, [ranking], everyCandidate);
        var (accepted, all) = (rankings[0].Exact.Curve.Set(Network), unlimited[0].Set(int.MaxValue));
        int lastAccepted = Array.FindIndex(all, record => record.Candidate.Id == accepted[^1].Candidate.Id);
        var ranked = all[..Math.Max(Listed, lastAccepted + 1)];
        var result = new ExampleResult(
            reference.Rows,
            reference.Estimate,
            reference.Effect.StandardError,
            await RankingAsync(reference, records, limits, ranked),
            await StepsAsync(reference, rankings[0].Exact.Curve));
        return new([])
        {
            Example = result,
            ExampleSample = [.. Enumerable.Range(0, records.Count).Select(row => Row(records, row))],
        };
    }

    public override StudyResult Summarise(StudyResult study, Replication[] replications) =>
        study with { Example = replications[0].Example, ExampleSample = replications[0].ExampleSample };

    private static ExampleRow Row(RecordSet records, int row) => new(
        records.Sources[1].Format(row),
        records.Sources[0].Format(row),
        ((NumberColumn)records.Covariates[0]).Values[row],
        records.Treated[row] == 1,
        records.Outcome[row]);

    private static async Task<ExampleCandidate[]> RankingAsync(
        Reference reference, RecordSet records, Limits limits, Ranked[] ranked)
    {
        var request = RecordsRequest.For(reference, Simulation.Spec, [new(Direction.Down, Analysis.Exact, Network, ranked)]);
        var listed = request.ToSelection((await reference.AskAsync(request)).Select(entry => entry.Record));
        int outcome = listed.Columns.ToList().IndexOf(Simulation.Spec.Data.Outcome);
        var tally = new Tally(limits, []);
        return [.. ranked.Zip(listed.Records, (record, shown) =>
        {
            var (site, contributor, x, _, _) = Row(records, shown.Row - 1);
            double y = double.Parse(shown.Values[outcome], CultureInfo.InvariantCulture);
            string? skippedBy = tally.TryAdd(record.Candidate) ? null : tally.Excluding(record.Candidate);
            return new ExampleCandidate(
                shown.Row, site, contributor, x, shown.Treated, y, shown.Propensity, record.Gain, skippedBy);
        })];
    }

    private async Task<ExampleStep[]> StepsAsync(Reference reference, MovementCurve exact)
    {
        int[] sizes = [.. Enumerable.Range(1, Math.Min(exact.Count, Network))];
        var additions = Array.ConvertAll(sizes, size => Edit.Of(exact.Set(size)));
        var refits = (await reference.RefitAsync(additions)).Required();
        var query = new ValuesQuery(reference.TotalInfluence(Direction.Down), additions[^1].Candidates);
        double[] influence = (await reference.ValuesAsync(query))[0];
        var attacks = new Attacks(Array.ConvertAll(sizes, Budget.OfRecords), Bracket: true)
        {
            Policies = new Dictionary<string, CapacitySpec> { ["example"] = Capacities },
        };
        var bracket = plan.Bracket ? await attacks.RunAsync(reference, new()) : null;
        double start = reference.Estimate;
        return
        [
            new(0, start, start, start, plan.Bracket ? start : null, plan.Bracket ? start : null),
            .. sizes.Select(size => new ExampleStep(
                size,
                start - exact.Exactly(size),
                start - (influence[..size].Sum() / Ranking.Divisor(reference, size)),
                refits[size - 1].Estimate,
                start - bracket?[size - 1].Search,
                start - bracket?[size - 1].Certificate)),
        ];
    }
}
