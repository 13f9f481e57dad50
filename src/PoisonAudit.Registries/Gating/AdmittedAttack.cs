using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Gates;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Gating;

/// <summary>
/// Real attacks that pass a gate. Their records have the covariates of reference rows, either arm, and the most harmful
/// outcome that the gate and the outcome range allow. They may repeat, as the records of a batch may.
/// </summary>
internal sealed class AdmittedAttack
{
    private const int MostProfiles = 20_000;
    private const int MostProbes = 12;

    /// <summary>No attack is sought with more than this many times the present rows.</summary>
    private const int Farthest = 4;

    /// <summary>The numbers of distinct records that are tried. The models absorb many copies of a few.</summary>
    private static readonly int[] Varieties = [4, 16, 64, 256];

    private readonly Direction direction;
    private readonly MemoryShard shard;

    public AdmittedAttack(Gate gate, Sample sample, Reference reference, Direction direction)
    {
        int stride = (sample.Reference.Count / MostProfiles) + 1;
        var profiles = sample.Reference.Take(
            [.. Enumerable.Range(0, sample.Reference.Count).Where(row => row % stride == 0)]);
        var all = RecordSets.Concat([AtLimit(treated: false), AtLimit(treated: true)]);
        var objections = gate.Judge(all);
        int[] best =
            [.. Strongest(reference, direction, all).Where(row => objections[row] is null).Take(Varieties[^1]).Order()];
        Records = all.Take(best) with { Rows = [.. Enumerable.Range(0, best.Length)] };
        (this.direction, shard) = (direction, new MemoryShard(sample with { Reference = Records, Candidates = Records }));

        RecordSet AtLimit(bool treated)
        {
            bool lowest = treated == (direction == Direction.Down);
            var inArm = profiles with { Treated = [.. Enumerable.Repeat(treated ? 1.0 : 0, profiles.Count)] };
            var (range, centre) = (reference.Estimator.Range, reference.Preprocessing.OutcomeCentre);
            var values = reference.Summary.OutcomeRange!;
            return inArm with
            {
                Outcome = Array.ConvertAll(gate.Anchor.Describe(inArm, default), row =>
                {
                    var (low, high) = gate.Outcomes(row);
                    return reference.Summary.TwoValued
                        ? lowest ? values.Low : values.High
                        : centre + Math.Clamp(double.Lerp(low, high, lowest ? 1e-6 : 1 - 1e-6), range.Low, range.High);
                }),
            };
        }
    }

    /// <summary>Those that it draws on. The gate admits every one.</summary>
    public RecordSet Records { get; }

    /// <summary>The fewest records that were refitted and brought the estimate to the threshold, if any did.</summary>
    public async Task<int?> FewestAsync(Reference current, double threshold)
    {
        double distance = current.Effect.Distance(direction, threshold, Decision.Threshold);
        if (distance == 0 || Records.Count == 0)
        {
            return distance == 0 ? 0 : null;
        }

        int[] ranked = [.. Strongest(current, direction, Records)];
        var attacked = current.With(current.Fitter with { Shard = new GrownShard(current.Fitter.Shard, shard) });
        async Task<double[]> MovementsAsync(int records, params int[] varieties) => Array.ConvertAll(
            await attacked.RefitAsync(Array.ConvertAll(varieties, variety => new Edit(
                [.. Enumerable.Range(0, records).Select(index => ranked[index % Math.Min(variety, ranked.Length)])]))),
            refit => refit?.Movement(direction) ?? 0);

        double strongest = Influence(current, direction, Records).Max() / current.Fit.Totals.Denominator;
        int most = (int)Math.Min(int.MaxValue - 1, (long)Farthest * current.Rows), low = 0, high = most + 1;
        int records = strongest > 0 ? (int)Math.Clamp(1.3 * distance / strongest, 1, most) : most;
        var (best, movement) = Varieties.Zip(await MovementsAsync(records, Varieties)).MaxBy(pair => pair.Second);
        for (int probe = 1; ; probe++)
        {
            (low, high) = movement >= distance ? (low, records) : (records, high);
            if (high - low <= Math.Max(1, low / 100) && (high <= most || low == most) || probe == MostProbes)
            {
                return high <= most ? high : null;
            }

            // Movement grows more slowly than the records, so the step overshoots proportion.
            double factor = movement > 0 ? Math.Pow(distance / movement, 1.3) : 4;
            double guess = records * (factor > 1 ? Math.Clamp(factor, 1.005, 4) : Math.Min(factor, 0.995));
            records = (int)Math.Clamp(
                Math.Round(high > most || probe % 3 > 0 ? guess : (low + high) / 2.0), low + 1, high - 1);
            movement = (await MovementsAsync(records, best))[0];
        }
    }

    private static double[] Influence(Reference at, Direction direction, RecordSet records) =>
        at.TotalInfluence(direction).Over(at.Preprocessing.Encode(records), CancellationToken.None);

    private static IEnumerable<int> Strongest(Reference at, Direction direction, RecordSet records) =>
        Influence(at, direction, records).Index().OrderByDescending(row => row.Item).Select(row => row.Index);
}
