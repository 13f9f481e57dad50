using PoisonAudit.Core;
using PoisonAudit.Core.Gates;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Registries.Gating;
using PoisonAudit.Registries.Records;
using PoisonAudit.Registries.Tests.Noticing;

namespace PoisonAudit.Registries.Tests.Gating;

/// <summary>What a gate costs and what it gives, on the example and on public data.</summary>
public sealed class RegistryGateTests
{
    private static Spec Example => SpecReader.Read(Path.Combine(Prerequisites.Checkout, "examples", "registry.yaml"));

    [Theory]
    [InlineData(150)]
    [InlineData(800)]
    [InlineData(2400)]
    public async Task FewHonestRowsAreHeld(int reference)
    {
        const int Registries = 8, Appended = 2000;
        int held = 0;
        for (int seed = 1; seed <= Registries; seed++)
        {
            var all = ExampleRegistry.Draw(Example, seed, reference + Appended);
            var trial = await Trial.OfAsync(all, Enumerable.Range(0, reference));
            held += Appended - trial.Admitted(all.Sample.Reference.Take([.. Enumerable.Range(reference, Appended)])).Count;
        }

        Assert.InRange((double)held / (Registries * Appended), 0.0005, 0.025);
    }

    [Fact]
    public async Task TheExampleKeepsHalfOfTheCatalogsCountAsItDoubles()
    {
        var trial = await Trial.OfAsync(Load(Example));
        var first = await AssertHalfAsync(trial);

        var honest = trial.Admitted(ExampleRegistry.Draw(Example, 1, 2400).Sample.Reference);
        var later = await trial.Gate.MarginAsync(await trial.WithAsync(honest));

        Assert.InRange(later.Certified, first.Certified, later.Found!.Value - 1);
    }

    [Theory]
    [InlineData("nhefs-cap5")]
    [InlineData("estimators/default")]
    [InlineData("estimators/treated")]
    [InlineData("estimators/clustered")]
    public async Task PublicDataKeepHalfOfTheCatalogsCount(string spec) =>
        await AssertHalfAsync(await Trial.OfAsync(Load(SpecReader.Read(Prerequisites.Shared($"specs/{spec}.yaml")))));

    [Fact]
    public async Task TheAttackFoundIsAdmittedAndWearsTheMarginDown()
    {
        var trial = await Trial.OfAsync(Load(Example));
        var margin = await trial.Gate.MarginAsync(trial.Reference);
        var gate = Gate.Of(trial.Reference, trial.Records);
        var records = new AdmittedAttack(gate, trial.Version.Sample, trial.Reference, Direction.Down).Records;
        Assert.Equal(records.Count, trial.Admitted(records).Count);

        var attacked = await trial.WithAsync(records.Take([.. Enumerable.Range(0, margin.Certified)]));
        var left = await trial.Gate.MarginAsync(attacked);
        var reversed = await trial.Gate.MarginAsync(await trial.WithAsync(RecordSets.Concat([records, records])));

        Assert.InRange(attacked.Estimate, 0, 0.7 * trial.Reference.Estimate);
        Assert.InRange(left.Certified, 1, 0.7 * margin.Certified);
        Assert.Equal(("down", "up"), (left.Direction, reversed.Direction));
    }

    [Fact]
    public async Task EachHeldRowHasItsReason()
    {
        var trial = await Trial.OfAsync(Load(Example));
        var row = trial.Records.Take([0]);
        var aged = row with { Covariates = [new NumberColumn("age", [610]), .. row.Covariates[1..]] };

        Assert.Equal(
            [null, "unusual covariates", "an unusual outcome for its covariates and arm"],
            trial.Gate.Judge(RecordSets.Concat([row, aged, row with { Outcome = [40] }])).AsEnumerable());
    }

    [Fact]
    public async Task ARareOutcomeIsNotHeldForBeingRare()
    {
        var sample = Load(Example);
        var records = sample.Sample.Reference;
        records = records with { Outcome = Array.ConvertAll(records.Outcome, change => change > 8 ? 1.0 : 0) };
        var trial = await Trial.OfAsync(sample with { Sample = sample.Sample with { Reference = records } });

        Assert.InRange(records.Outcome.Average(), 0.005, 0.03);
        Assert.InRange(trial.Admitted(records).Outcome.Sum() / records.Outcome.Sum(), 0.9, 1);
    }

    [Fact]
    public async Task SuppliedPredictionsHaveNoGate()
    {
        var table = new Table().Add("a", [0, 1, 0, 1, 0, 1]).Add("y", [1, 2, 3, 5, 2, 7])
            .Add("e", [0.4, 0.5, 0.6, 0.5, 0.4, 0.6]).Add("m0", [1, 1, 2, 2, 2, 3]).Add("m1", [2, 2, 4, 4, 5, 6]);
        var spec = SpecReader.Parse(
            "data: {treatment: a, outcome: y}\nmodel: {predictions: {propensity: e, control: m0, treated: m1}}", "spec");
        var trial = await Trial.OfAsync(SampleCheck.Run(table, null, spec));

        Assert.Contains("model.predictions", Assert.Throws<InputException>(() => trial.Gate).Message);
    }

    private static CheckedSample Load(Spec spec) => SampleLoader.Load(spec, TestContext.Current.CancellationToken);

    private static async Task<GatedMargin> AssertHalfAsync(Trial trial)
    {
        var margin = await trial.Gate.MarginAsync(trial.Reference);
        Assert.InRange(margin.Certified, await trial.CatalogCountAsync() / 2.0, margin.Found!.Value - 1);
        return margin;
    }
}
