using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Registries.Noticing;
using PoisonAudit.Registries.Records;
using PoisonAudit.Registries.Tests.Gating;

namespace PoisonAudit.Registries.Tests.Noticing;

public sealed class SourceWatchTests
{
    private static readonly Spec Example = SpecReader.Read(Path.Combine(Prerequisites.Checkout, "examples", "registry.yaml"));

    [Theory]
    [InlineData(150)]
    [InlineData(1000)]
    public async Task FewHonestRegistriesEverAlarm(int reference)
    {
        const int Registries = 40;
        int alarms = 0;
        for (int seed = 1; seed <= Registries; seed++)
        {
            var all = ExampleRegistry.Draw(Example, seed, reference + 1500);
            alarms += await ExampleRegistry.AlarmsAsync(all, [.. Enumerable.Range(0, reference)]) ? 1 : 0;
        }

        Assert.True(alarms < 0.05 * Registries, $"{alarms} of {Registries} alarmed.");
    }

    /// <summary>What Ville's inequality needs: on new honest rows, no bet pays more than one on average.</summary>
    [Fact]
    public void NoBetGainsOnHonestRows()
    {
        var random = new Random(1);
        double[] Skewed(int count) => [.. Enumerable.Range(0, count).Select(_ => -Math.Log(random.NextDouble()) - 1)];
        double[] reference = Skewed(2000), fresh = Skewed(100_000);
        double mean = reference.Average();
        var bets = new Bets(Array.ConvertAll(reference, value => value - mean), overfit: 0);

        Assert.All(Enumerable.Range(0, Bets.Tilts.Length), bet =>
            Assert.InRange(fresh.Average(value => Math.Exp(bets.LogPayoff(bet, bets.Score(value - mean)))), 0.5, 1));
    }

    [Theory]
    [InlineData(0, 0, false)]
    [InlineData(0, 0, true)]
    [InlineData(0, 20, true)]
    [InlineData(2400, 20, true)]
    public async Task TheExamplesAttackIsNoticedBeforeAQuarterOfTheEffectIsGone(int before, int between, bool weakestFirst)
    {
        var trial = await ExampleAsync();
        var attack = await ExampleRegistry.AttackAsync(trial);
        var honest = ExampleRegistry.Draw(Example, 1, 3000).Sample.Reference;
        Assert.InRange((await trial.WithAsync(RecordSets.Concat(attack))).Estimate / trial.Reference.Estimate, -0.1, 0.15);

        var (_, lost, notice) = await ExampleRegistry.NoticeAsync(
            trial, weakestFirst ? [.. attack.Reverse()] : attack, honest, before, between);

        Assert.InRange(lost, 0, 0.25);
        Assert.Equal("down", notice.Unusual[0].Direction);
        Assert.StartsWith("attack-", notice.Unusual[0].Batches[0], StringComparison.Ordinal);
    }

    [Fact]
    public async Task OneSourceIsNamedAmongHonestOnesHoweverTheRowsAreBatched()
    {
        var trial = await ExampleAsync();
        var rows = ExampleRegistry.Draw(Example, 2, 3000).Sample.Reference;
        var sites = rows.Sources.Single(column => column.Name == "site");
        rows = rows with
        {
            Outcome = [.. rows.Outcome.Select((change, row) =>
                sites.Format(row) == "coast" ? change + (5 * rows.Treated[row]) : change)],
        };
        SourceWatch whole = new(trial.Version, trial.Reference), parts = new(trial.Version, trial.Reference);

        whole.Add("all", rows);
        foreach (int[] batch in Enumerable.Range(0, rows.Count).Chunk(7))
        {
            parts.Add($"b{batch[0]}", rows.Take(batch));
        }

        var site = Assert.Single(whole.Report().Unusual, unusual => unusual.Column == "site");
        Assert.Equal(("coast", "up"), (site.Source, site.Direction));
        Assert.All(site.Sources, source => Assert.Contains("coast", source, StringComparison.Ordinal));
        Assert.Contains("from site 'coast' pulls the estimate up", NoticeWords.Describe(site), StringComparison.Ordinal);
        Assert.Equal(whole.Report().Evidence, parts.Report().Evidence);
    }

    [Fact]
    public async Task OneMistypedRowIsNotEnough()
    {
        var trial = await ExampleAsync();
        var watch = new SourceWatch(trial.Version, trial.Reference);

        watch.Add("typo", trial.Records.Take([0]) with { Outcome = [1e300] });

        Assert.InRange(watch.Report().Evidence, 0, 1);
    }

    private static Task<Trial> ExampleAsync() =>
        Trial.OfAsync(SampleLoader.Load(Example, TestContext.Current.CancellationToken));
}
