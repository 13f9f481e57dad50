using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>
/// Enumeration and one-record predictions on 20 samples of moderate overlap, and then one held-out sample.
/// </summary>
internal sealed class Validation(StudyPlan plan) : Experiment
{
    /// <summary>
    /// The candidates taken from each ranking, and at random. The paper does not say how it chose its 337.
    /// </summary>
    private const int EachKind = 8;

    private readonly int samples = plan.Replications ?? 20;

    public override long Count => samples + 1L;

    public override async Task<Replication> RunAsync(int index, CancellationToken cancellation)
    {
        bool heldOut = index == samples;
        var seed = new SampleSeed(
            plan.Seed, heldOut ? "held_out" : "validation", Simulation.ModerateOverlap, heldOut ? 1 : index + 1);
        var records = Simulation.Draw(Regime.BothCorrect, Simulation.PaperRows, seed);
        var shard = records.Shard();
        var reference = await Reference.FitAsync(shard, Simulation.Spec, [], cancellation);
        var influence = new TopQuery(reference.TotalInfluence(Direction.Down), Limits.None, EachKind);
        var strongest = await reference.TopAsync(
            influence, influence with { Values = reference.DirectGains(Direction.Down) });
        long[] ids = [.. strongest.SelectMany(sets => Edit.Of(sets.Set(EachKind)).Candidates).Distinct()];
        if (heldOut)
        {
            return new([]) { Predictions = await PredictAsync(reference, ids[..1], seed.Replication, adverse: true) };
        }

        var (random, catalog) = (seed.Choices(), shard.Catalog(reference.Preprocessing));
        var drawn = Enumerable.Range(0, EachKind)
            .Select(_ => catalog.Candidate(random.Below(reference.Rows), 0, random.Below(CatalogRule.SlotCount)).Id);
        return new([])
        {
            Predictions =
            [
                .. await PredictAsync(reference, ids, seed.Replication, adverse: true),
                .. await PredictAsync(reference, [.. drawn.Except(ids)], seed.Replication, adverse: false),
            ],
            Exact = await Enumeration.CheckAsync(reference, records, seed),
        };
    }

    public override StudyResult Summarise(StudyResult study, Replication[] replications)
    {
        Prediction[] predictions = [.. replications[..^1].SelectMany(replication => replication.Predictions!)];
        var checks = Array.ConvertAll(replications[..^1], replication => replication.Exact!);
        var heldOut = replications[^1].Predictions![0];
        var result = new ValidationResult(
            samples,
            new ExactChecks(
                checks.Sum(check => check.Catalogs),
                checks.Sum(check => check.FeasibleSets),
                checks.Max(check => check.LargestEnumerationGap),
                checks.Max(check => check.LargestRecomputationGap),
                checks.All(check => check.CrossedHierarchyRefused)),
            ChecksOf(predictions),
            ChecksOf(Array.FindAll(predictions, prediction => prediction.Adverse)),
            ChecksOf(Array.FindAll(predictions, prediction => !prediction.Adverse)),
            new HeldOutCheck(
                heldOut.TotalInfluence, heldOut.Refit, Math.Abs((heldOut.TotalInfluence / heldOut.Refit) - 1)));
        return study with { Validation = result, Predictions = predictions };
    }

    private static OneRecordChecks ChecksOf(Prediction[] predictions) => new(
        predictions.Length,
        AccuracyOf(predictions, prediction => prediction.FixedPipeline),
        AccuracyOf(predictions, prediction => prediction.TotalInfluence));

    private static Accuracy AccuracyOf(Prediction[] predictions, Func<Prediction, double> predicted)
    {
        double[] errors = Array.ConvertAll(predictions, prediction => predicted(prediction) - prediction.Refit);
        return new(
            Statistics.RootMeanSquare(errors),
            errors.Average(Math.Abs),
            Statistics.Correlation(
                [.. predictions.Select(predicted)], [.. predictions.Select(prediction => prediction.Refit)]));
    }

    private static async Task<Prediction[]> PredictAsync(Reference reference, long[] ids, int replication, bool adverse)
    {
        double[][] gains = await reference.ValuesAsync(
            new ValuesQuery(reference.DirectGains(Direction.Up), ids),
            new ValuesQuery(reference.TotalInfluence(Direction.Up), ids));
        var refits = (await reference.RefitAsync(Array.ConvertAll(ids, id => new Edit([id])))).Required();
        double rows = Edit.RowsAfter(reference.Rows, 1);
        return [.. refits.Select((refit, i) =>
            new Prediction(replication, adverse, gains[0][i] / rows, gains[1][i] / rows, refit.Change))];
    }
}
