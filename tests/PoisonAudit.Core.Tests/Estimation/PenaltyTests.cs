using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Estimation;

/// <summary>What each penalty does to a study whose treatment is uncommon and has no effect.</summary>
public sealed class PenaltyTests
{
    private const string RidgeWarning = "The ridge penalty moves the estimate";

    /// <summary>With 400 samples, a coverage of 95% is known to within about 1.1 points.</summary>
    [Theory]
    [InlineData(Penalty.Weak, Estimand.Ate, StandardErrorKind.Score, 2000, 0.89, 0.98)]
    [InlineData(Penalty.Weak, Estimand.Ate, StandardErrorKind.Sandwich, 2000, 0.89, 0.98)]
    [InlineData(Penalty.Weak, Estimand.Att, StandardErrorKind.Score, 2000, 0.92, 0.98)]
    [InlineData(Penalty.None, Estimand.Ate, StandardErrorKind.Score, 2000, 0.89, 0.98)]
    [InlineData(Penalty.Weak, Estimand.Ate, StandardErrorKind.Score, 20_000, 0.9, 0.98)]
    [InlineData(Penalty.Ridge, Estimand.Ate, StandardErrorKind.Score, 20_000, 0, 0.3)]
    public async Task TheIntervalCoversTheTruthUnlessTheRidgeIsUsed(
        Penalty penalty, Estimand estimand, StandardErrorKind error, int rows, double least, double most)
    {
        int samples = rows > 2000 ? 200 : 400, covered = 0;
        var random = new Random(rows);
        var spec = SpecOf(new() { Penalty = penalty, Estimand = estimand, StandardError = error });
        for (int sample = 0; sample < samples; sample++)
        {
            covered += (await EffectAsync(Study(random, rows), spec)).Interval() is [< 0, > 0] ? 1 : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine($"Covered: {covered} of {samples}.");
        Assert.InRange(covered / (double)samples, least, most);
    }

    [Theory]
    [InlineData(true, 0.91, 0.985)]
    [InlineData(false, 0, 0.7)]
    public async Task WhenWholeSitesAreTreatedOnlyAClusteredIntervalCovers(bool clustered, double least, double most)
    {
        const int Samples = 300, Sites = 40, Patients = 15;
        var random = new Random(1);
        var spec = SpecOf(new());
        spec = spec with { Data = spec.Data with { Cluster = clustered ? "site" : null } };
        int[] site = [.. Enumerable.Range(0, Sites * Patients).Select(row => row / Patients)];
        int covered = 0;
        for (int sample = 0; sample < Samples; sample++)
        {
            double[] effects = [.. Enumerable.Range(0, Sites).Select(_ => random.Normal())];
            double[] x = Array.ConvertAll(site, _ => random.Normal());
            var table = new Table().Add("x", x).Add("site", site.Select(s => $"s{s}"))
                .Add("a", Array.ConvertAll(site, s => (double)(s % 2)))
                .Add("y", [.. site.Zip(x, (s, value) => effects[s] + value + random.Normal())]);
            covered += (await EffectAsync(table, spec)).Interval() is [< 0, > 0] ? 1 : 0;
        }

        TestContext.Current.TestOutputHelper!.WriteLine($"Covered: {covered} of {Samples}.");
        Assert.InRange(covered / (double)Samples, least, most);
    }

    [Fact]
    public async Task TheRidgeInventsAnEffectAndIsWarnedOf()
    {
        var table = Study(new Random(1), 8000);
        var ridge = await AuditAsync(table, SpecOf(new() { Ridge = 0.01 }));
        var weak = await AuditAsync(table, SpecOf(new()));
        Assert.True(ridge.Interval is [> 0, _] && weak.Interval is [< 0, > 0]);
        Assert.Contains(ridge.Cautions!, text => text.StartsWith($"{RidgeWarning} up", StringComparison.Ordinal));
        Assert.DoesNotContain(weak.Warnings, text => text.StartsWith(RidgeWarning, StringComparison.Ordinal));
    }

    /// <summary>
    /// The bias is a product of two models' errors, which a first-order check overstates two or three times. So the
    /// warning is held to the real shift only well away from a quarter.
    /// </summary>
    [Fact]
    public async Task TheWarningComesWhenTheRidgeMovesTheEstimateByAQuarterOfAStandardError()
    {
        List<bool> warnings = [];
        for (int seed = 0; seed < 60; seed++)
        {
            var random = new Random(seed);
            var table = Study(random, 3000);
            var model = new ModelSpec { Estimand = (Estimand)(seed % 3), Scale = (EffectScale)(seed % 2) };
            var result = await AuditAsync(table, SpecOf(model with { Ridge = random.Size(1e-4, 0.03) }));
            var without = await EffectAsync(table, SpecOf(model with { Ridge = 0 }));
            double shift = (result.Estimate - without.Estimate) / result.StandardError;
            string? warning =
                result.Warnings.SingleOrDefault(text => text.StartsWith(RidgeWarning, StringComparison.Ordinal));
            if (Math.Abs(shift) is < 0.06 or > 0.4)
            {
                Assert.True(
                    Math.Abs(shift) > 0.25 == warning is not null, $"Seed {seed}: a shift of {shift}, and '{warning}'.");
                Assert.True(warning?.Contains(shift > 0 ? " up " : " down ", StringComparison.Ordinal) != false, warning);
                warnings.Add(warning is not null);
            }
        }

        Assert.InRange(warnings.Count(warned => warned), 10, warnings.Count - 10);
    }

    [Theory]
    [InlineData("separates the arms", "separates the treated rows from the controls")]
    [InlineData("has a level in one arm", "'culprit = rare'")]
    [InlineData("is a copy", "combination of other features")]
    [InlineData("is constant among the treated", "among the treated rows")]
    [InlineData("separates the outcomes", "separates the two outcomes")]
    public async Task AnUnpenalisedFitThatDoesNotExistNamesItsColumnAndTheWayOut(string fault, string cause)
    {
        var random = new Random(3);
        double[] x = [.. Enumerable.Range(0, 300).Select(_ => random.Normal())];
        double[] arm = Array.ConvertAll(x, value => random.AtLogit(2 * value) ? 1.0 : 0);
        double[] outcome = Array.ConvertAll(x, value => random.AtLogit(value) ? 1.0 : 0);
        var table = new Table().Add("a", arm).Add("y", outcome).Add("x", x)
            .Add("noise", Array.ConvertAll(x, _ => random.Normal()));
        table = fault switch
        {
            "separates the arms" => table.Add("culprit", Array.ConvertAll(arm, a => a + (0.9 * random.NextDouble()))),
            "has a level in one arm" =>
                table.Add("culprit", arm.Select((a, row) => a == 1 && row < 8 ? "rare" : $"c{row % 2}")),
            "is a copy" => table.Add("culprit", Array.ConvertAll(x, value => 3 - value)),
            "is constant among the treated" => table.Add("culprit", Array.ConvertAll(arm, a => (1 - a) * random.Normal())),
            _ => table.Add("culprit", Array.ConvertAll(outcome, y => y + (0.9 * random.NextDouble()))),
        };
        Spec Under(Penalty penalty) =>
            SpecOf(new() { Penalty = penalty, OutcomeModel = OutcomeModel.Logistic }, "noise", "culprit");

        var refusal = await Assert.ThrowsAsync<InputException>(() => AuditAsync(table, Under(Penalty.None)));
        Assert.All(
            [cause, "Remove 'culprit'", "model.penalty: weak"],
            words => Assert.Contains(words, refusal.Message, StringComparison.Ordinal));
        Assert.InRange((await AuditAsync(table, Under(Penalty.Weak))).Estimate, -1, 1);
    }

    [Theory]
    [InlineData(Penalty.Weak, 0)]
    [InlineData(Penalty.Weak, 1)]
    [InlineData(Penalty.None, 0)]
    [InlineData(Penalty.None, 1)]
    public async Task AnArmWithOneOutcomeHasNoLogisticModel(Penalty penalty, double outcome)
    {
        for (int seed = 0; seed < 30; seed++)
        {
            var study = EstimatorCases.Draw(seed, 60, 1, CatalogKind.Observed);
            var model =
                new ModelSpec { Penalty = penalty, OutcomeModel = OutcomeModel.Logistic, PropensityCovariates = ["x0"] };
            NaiveRecord[] rows = [.. study.Rows.Select((r, row) => r with { Y = r.A == 0 ? outcome : row / 2 % 2 })];
            var data = study.Spec.Data with { Covariates = ["x0"], Categorical = [], Interactions = [] };
            var spec = study.Spec with { Data = data };
            var refusal = await Assert.ThrowsAsync<InputException>(new SmallCase(rows, null, spec).With(model).FitAsync);
            Assert.Contains("takes only one value among the controls", refusal.Message, StringComparison.Ordinal);
        }
    }

    /// <summary>About 5% are treated, and both models are right.</summary>
    private static Table Study(Random random, int rows)
    {
        double[] x = [.. Enumerable.Range(0, rows).Select(_ => random.Normal())];
        return new Table().Add("x", x)
            .Add("a", Array.ConvertAll(x, value => random.AtLogit(-3.2 + (0.8 * value)) ? 1.0 : 0))
            .Add("y", Array.ConvertAll(x, value => 140 + (10 * value) + (5 * random.Normal())));
    }

    private static Spec SpecOf(ModelSpec model, params string[] extra) => new()
    {
        Data = new() { Treatment = "a", Outcome = "y", Covariates = ["x", .. extra] },
        Model = model,
        Audit = new() { Budgets = [Budget.OfRecords(1)], Analyses = [Analysis.FirstOrder] },
    };

    private static Task<AuditResult> AuditAsync(Table table, Spec spec) =>
        Audit.RunAsync(table, spec, cancellation: TestContext.Current.CancellationToken);

    private static async Task<Effect> EffectAsync(Table table, Spec spec)
    {
        var (sample, resolved, _, _) = SampleCheck.Run(table, null, spec);
        var estimator =
            await Estimator.FreezeAsync(new MemoryShard(sample), resolved, [], TestContext.Current.CancellationToken);
        return await estimator.EffectAsync(await estimator.Fitter.FitReferenceAsync());
    }
}
