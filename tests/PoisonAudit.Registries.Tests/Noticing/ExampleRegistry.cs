using MathNet.Numerics.Distributions;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Registries.Noticing;
using PoisonAudit.Registries.Tests.Gating;

namespace PoisonAudit.Registries.Tests.Noticing;

/// <summary>Simulations of the registry of examples/generate.py. The benchmarks run them at greater length.</summary>
internal static class ExampleRegistry
{
    public const int AttackRecords = 125;

    private const int BatchRows = 5;

    private static readonly string[] Sites = ["north", "east", "south", "west", "coast", "valley"];
    private static readonly double[] Sizes = [520, 460, 420, 380, 340, 280];
    private static readonly double[] Leanings = [0.5, 0, -0.4, 0.2, -0.7, 0.6];

    /// <summary>New rows of the example's law, in the order of their arrival, checked against its spec.</summary>
    public static CheckedSample Draw(Spec spec, int seed, int rows)
    {
        var random = new Random(unchecked((int)((uint)seed * 2654435761u >> 1)));
        var patients = Enumerable.Range(0, rows).Select(_ =>
        {
            int site = Categorical.Sample(random, Sizes), stage = Categorical.Sample(random, [5, 3, 2]);
            double age = Math.Round(Math.Clamp(Normal.Sample(random, 61 + (6 * Leanings[site]), 10), 30, 90));
            double female = random.NextDouble() < 0.48 ? 1 : 0, baseline = Normal.Sample(random, 50 - (3 * stage), 8);
            double logit = -0.5 + (0.04 * (age - 61)) + (0.45 * stage) - (0.04 * (baseline - 48));
            double drug = random.NextDouble() < 1 / (1 + Math.Exp(-logit)) ? 1 : 0;
            double mean = (1.2 * drug) - (0.05 * (age - 61)) - (0.75 * stage) + (0.08 * (baseline - 48)) + (0.3 * female);
            return (site, clinic: random.Next(1, 13), age, female, stage, baseline, drug,
                change: Normal.Sample(random, mean, 3.5));
        }).ToList();
        var table = new Table()
            .Add("site", patients.Select(row => Sites[row.site]))
            .Add("contributor", patients.Select(row => $"clinic-{row.clinic:00}"))
            .Add("age", [.. patients.Select(row => row.age)])
            .Add("sex", patients.Select(row => row.female == 1 ? "female" : "male"))
            .Add("stage", patients.Select(row => new string('I', row.stage + 1)))
            .Add("baseline", [.. patients.Select(row => row.baseline)])
            .Add("drug", [.. patients.Select(row => row.drug)])
            .Add("change", [.. patients.Select(row => row.change)]);
        return SampleCheck.Run(table, null, spec);
    }

    /// <summary>Whether any source of an honest registry is ever unusual. The watch looks after every row.</summary>
    public static async Task<bool> AlarmsAsync(CheckedSample all, int[] reference)
    {
        var trial = await Trial.OfAsync(all, reference);
        var watch = new SourceWatch(trial.Version, trial.Reference);
        watch.Add(
            "honest", all.Sample.Reference.Take([.. Enumerable.Range(0, all.Sample.Reference.Count).Except(reference)]));
        return watch.Report().Unusual.Length > 0;
    }

    /// <summary>The catalog's records of largest influence that fit the capacities, strongest first.</summary>
    public static async Task<RecordSet[]> AttackAsync(Trial trial)
    {
        var reference = trial.Reference;
        var query = new TopQuery(
            reference.TotalInfluence(Direction.Down), reference.Limits(trial.Version.Spec.Capacities), AttackRecords);
        var design = reference.Preprocessing.Encode(trial.Records);
        return Array.ConvertAll((await reference.TopAsync(query))[0].Set(AttackRecords), record =>
        {
            var (row, slot) = Math.DivRem((int)record.Candidate.Id, CatalogRule.SlotCount);
            int position = Array.IndexOf(trial.Records.Rows, row);
            double[] features = new double[design.Stride];
            design.CopyRow(position, features);
            return trial.Records.Take([position]) with
            {
                Treated = [slot / 2],
                Outcome = [reference.Preprocessing.OutcomeCentre + reference.Catalog.Outcome(features, slot)],
            };
        });
    }

    /// <summary>
    /// Sends an attack in batches of five, each after some honest rows, until a source is unusual. It returns the attack's
    /// records so far, and the share of the estimate that they have taken.
    /// </summary>
    /// <param name="trial">The registry.</param>
    /// <param name="attack">Its records, in the order in which they are sent.</param>
    /// <param name="honest">Enough honest rows.</param>
    /// <param name="before">How many of those come first.</param>
    /// <param name="between">How many come before each batch.</param>
    public static async Task<(int Records, double Lost, Notice Notice)> NoticeAsync(
        Trial trial, RecordSet[] attack, RecordSet honest, int before, int between)
    {
        var watch = new SourceWatch(trial.Version, trial.Reference);
        int used = 0, sent = 0;
        while (sent < attack.Length && watch.Report().Unusual.Length == 0)
        {
            int count = between + (sent == 0 ? before : 0);
            watch.Add($"honest-{sent}", honest.Take([.. Enumerable.Range(used, count)]));
            watch.Add($"attack-{sent}", Records.RecordSets.Concat(attack[sent..(sent + BatchRows)]));
            (used, sent) = (used + count, sent + BatchRows);
        }

        var clean = honest.Take([.. Enumerable.Range(0, used)]);
        double without = (await trial.WithAsync(clean)).Estimate;
        double with = (await trial.WithAsync(Records.RecordSets.Concat([clean, .. attack[..sent]]))).Estimate;
        return (sent, 1 - (with / without), watch.Report());
    }
}
