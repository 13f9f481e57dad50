using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Learners;

/// <summary>
/// The audit's own catalog and capacities, ranked at a learner's predictions. The records stay the ones that the rest
/// of the audit speaks of: a learner changes their order, and never their outcomes.
/// </summary>
internal sealed class LearnerCatalog(CheckedSample sample, Reference reference, CancellationToken cancellation)
{
    private readonly Limits limits = reference.Limits(sample.Spec.Capacities);

    public Spec Spec => sample.Spec;

    public int Rows => reference.Rows;

    /// <summary>More records than rows are another study. Removals leave the learner half of each arm to fit.</summary>
    public int MostRecords => reference.Catalog.Kind == EditKind.Remove
        ? Math.Min(reference.Summary.Treated, Rows - reference.Summary.Treated) / 2
        : Rows;

    public static async Task<LearnerCatalog> BuildAsync(CheckedSample sample, CancellationToken cancellation) =>
        new(sample, await Reference.FitAsync(new MemoryShard(sample.Sample), sample.Spec, [], cancellation), cancellation);

    /// <summary>
    /// The records of largest fixed-pipeline gain at the predictions, of those that fit beside the held.
    /// </summary>
    public async Task<Candidate[]> BestAsync(NumberColumn[] predictions, Direction direction, Candidate[] held, int count)
    {
        var (supplied, shard) = await SuppliedModels.FitAsync(sample, predictions, cancellation);
        var gains = new GainsAt(
            supplied.DirectGains(direction),
            shard.Design(supplied.Preprocessing),
            reference.Preprocessing.OutcomeCentre - supplied.Preprocessing.OutcomeCentre);
        var best = await reference.TopAsync(new TopQuery(gains, limits, count) { Held = held });
        return Array.ConvertAll(best[0].Set(count), record => record.Candidate);
    }

    /// <summary>
    /// The fewest records found to bring the built-in models to the threshold, strongest first. None if there are no
    /// such models, or no such records.
    /// </summary>
    public async Task<Candidate[]> BuiltInAttackAsync(Direction direction)
    {
        if (Spec.Model.Predictions is not null)
        {
            return [];
        }

        double distance = reference.Effect.Distance(direction, Spec.Audit.Threshold, Decision.Threshold);
        var search = new Search(reference, new Goal(direction), Search.RunOnThreads);
        await search.SeekAsync(limits, distance);
        var records = search.Fewest(limits, distance)?.Records ?? [];
        double[][] gains = await reference.ValuesAsync(
            new ValuesQuery(reference.TotalInfluence(direction), Edit.Of(records).Candidates));
        var ranked = records.Zip(gains[0], (record, gain) => new Ranked(record, gain));
        return [.. ranked.Order().Select(best => best.Candidate)];
    }

    /// <summary>The records' values, in the order given.</summary>
    public async Task<Selection> ListAsync(Candidate[] records)
    {
        Ranked[] ranked = Array.ConvertAll(records, record => new Ranked(record, 0));
        var request = RecordsRequest.For(reference, Spec, [new(Direction.Down, Analysis.Search, records.Length, ranked)]);
        return request.ToSelection((await reference.AskAsync(request)).Select(listed => listed.Record));
    }

    /// <summary>
    /// The gains of the catalog's arms and outcomes, with each row's features replaced by predictions.
    /// </summary>
    private sealed record GainsAt(Gains Gains, Design Predictions, double OutcomeShift) : CandidateValues
    {
        public override bool Fits(int width) => Gains.Fits(Predictions.Width);

        public override void Fill(in CandidateTile candidates, Span<double> values)
        {
            double[] scratch = new double[(Tile.Size * Predictions.Stride) + Lanes.Line];
            var tile = Predictions.TileAt(candidates.Tile.Start / Tile.Size, scratch);
            List<double> arms = [];
            List<double> outcomes = [];
            for (int slot = 0; slot < candidates.Slots; slot++)
            {
                arms.AddRange(candidates.Treated(slot));
                outcomes.AddRange(candidates.Outcome(slot));
            }

            double[] shifted = [.. outcomes.Select(outcome => outcome + OutcomeShift)];
            Gains.Fill(new CandidateTile(tile, 0, arms.ToArray(), shifted) { Kind = candidates.Kind }, values);
        }
    }
}
