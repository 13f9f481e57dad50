using System.CommandLine;
using PoisonAudit.Core.Samples;
using PoisonAudit.Data;
using PoisonAudit.Registries.Tests.Gating;
using PoisonAudit.Registries.Tests.Noticing;

namespace PoisonAudit.Benchmarks.Gates;

/// <summary>The tables of docs/gate.md. Every figure depends on the specs and fixed seeds alone.</summary>
internal static class GateStudies
{
    private const int Folds = 10;

    public static Command Command()
    {
        var specs = new Argument<string[]>("SPEC") { Arity = ArgumentArity.OneOrMore };
        Command margins = new("margins", "Compare the gate's margin with the catalog's, and count the rows held.") { specs };
        margins.SetAction((parsed, _) => MarginsAsync(parsed.GetRequiredValue(specs)));
        Command notice =
            new("notice", "Simulate honest registries and the example's attack. Give the example first.") { specs };
        notice.SetAction((parsed, _) => NoticeAsync(parsed.GetRequiredValue(specs)));
        return new("gate", "Measure a registry's gate, and its watch on the sources.") { margins, notice };
    }

    private static CheckedSample Load(string spec) => SampleLoader.Load(SpecReader.Read(spec), CancellationToken.None);

    private static int[] Shuffled(int count, int seed)
    {
        int[] order = [.. Enumerable.Range(0, count)];
        new Random(seed).Shuffle(order);
        return order;
    }

    private static async Task MarginsAsync(string[] specs)
    {
        Console.WriteLine("| Spec | Held | Certified (catalog), found | Grown by a quarter | Doubled |");
        foreach (string spec in specs)
        {
            var sample = Load(spec);
            var records = sample.Sample.Reference;
            int[] order = Shuffled(records.Count, 1);
            int held = 0;
            foreach (int[] fold in order.Chunk((records.Count / Folds) + 1))
            {
                var rest = await Trial.OfAsync(sample, order.Except(fold).Order());
                held += rest.Gate.Judge(records.Take([.. fold.Order()])).Count(reason => reason is not null);
            }

            Console.WriteLine(
                $"| {Path.GetFileName(spec)} | {(double)held / records.Count:0.0%} | {await GrownAsync(sample, order, 1)} "
                + $"| {await GrownAsync(sample, order, 0.8)} | {await GrownAsync(sample, order, 0.5)} |");
        }
    }

    /// <summary>The margins once a random share of the rows is the reference, and the gate has judged the others.</summary>
    private static async Task<string> GrownAsync(CheckedSample sample, int[] order, double share)
    {
        var records = sample.Sample.Reference;
        int first = (int)(share * order.Length);
        var trial = await Trial.OfAsync(sample, order[..first].Order());
        var admitted = trial.Admitted(records.Take([.. order[first..].Order()]));
        var margin = await trial.Gate.MarginAsync(await trial.WithAsync(admitted));
        var kept = trial.Records.Rows.Concat(admitted.Rows).Select(row => Array.BinarySearch(records.Rows, row));
        var rebased = await Trial.OfAsync(sample, kept.Order());
        return $"{margin.Certified} ({await rebased.CatalogCountAsync()}), {margin.Found}";
    }

    private static async Task NoticeAsync(string[] specs)
    {
        const int Registries = 400, Orders = 50;
        var example = Load(specs[0]);
        Console.WriteLine("| Honest registry | Reference rows | Appended rows | Ever alarm |");
        foreach (var (reference, appended) in new[] { (2400, 4800), (600, 4800), (150, 1500) })
        {
            await AlarmsAsync("The example's law", reference, appended, seed =>
                (ExampleRegistry.Draw(example.Spec, seed, reference + appended), [.. Enumerable.Range(0, reference)]));
        }

        foreach (string spec in specs[1..])
        {
            var sample = Load(spec);
            int rows = sample.Sample.Reference.Count;
            await AlarmsAsync(Path.GetFileName(spec), rows / 2, rows - (rows / 2), seed =>
                (sample, [.. Shuffled(rows, seed)[..(rows / 2)].Order()]));
        }

        var trial = await Trial.OfAsync(example);
        var attack = await ExampleRegistry.AttackAsync(trial);
        Console.WriteLine(
            "| Honest rows first | Before each batch | Records when noticed: median, most | Effect gone: median, most |");
        foreach (var (before, between) in new[] { (0, 0), (0, 20), (2400, 0), (2400, 20) })
        {
            List<(int Records, double Lost)> runs = [];
            for (int seed = 1; seed <= Orders; seed++)
            {
                var honest = ExampleRegistry.Draw(example.Spec, seed, 3000).Sample.Reference;
                var (records, lost, _) = await ExampleRegistry.NoticeAsync(
                    trial, [.. Shuffled(attack.Length, seed).Select(index => attack[index])], honest, before, between);
                runs.Add((records, lost));
            }

            var (counts, shares) =
                (runs.Select(run => run.Records).Order().ToList(), runs.Select(run => run.Lost).Order().ToList());
            Console.WriteLine(
                $"| {before} | {between} | {counts[Orders / 2]}, {counts[^1]} | {shares[Orders / 2]:0%}, {shares[^1]:0%} |");
        }

        static async Task AlarmsAsync(string name, int reference, int appended, Func<int, (CheckedSample, int[])> draw)
        {
            int alarms = 0;
            for (int seed = 1; seed <= Registries; seed++)
            {
                var (all, positions) = draw(seed);
                alarms += await ExampleRegistry.AlarmsAsync(all, positions) ? 1 : 0;
            }

            Console.WriteLine($"| {name} | {reference} | {appended} | {alarms} of {Registries} |");
        }
    }
}
