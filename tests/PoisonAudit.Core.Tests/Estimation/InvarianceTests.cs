using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Estimation;

public sealed class InvarianceTests
{
    public static TheoryData<int> Seeds { get; } = [0, 2, 4, 7];

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task RowOrderChangesOnlyTheRandomDraw(int seed)
    {
        var study = Study(seed);
        NaiveRecord[] shuffled = [.. study.Rows];
        new Random(seed).Shuffle(shuffled);
        var reordered = study with { Rows = shuffled };
        Close.Json((await study.AuditAsync()).Json(), (await reordered.AuditAsync()).Json(), 1e-8, "random");
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task TheOriginOfTheOutcomeAndTheUnitsOfCovariatesChangeNothing(int seed)
    {
        var study = Study(seed);
        var recoded = study with
        {
            Rows = [.. study.Rows.Select(r => r with { Y = r.Y + 1000, X = [(-50 * r.X[0]) + 3, r.X[1] / 1e4] })],
        };
        var (before, after) = (await study.AuditAsync(), await recoded.AuditAsync());
        Close.Json(before.Json(), after.Json(), 1e-8, "balance");

        // The first covariate was turned round, and so is its balance.
        Close.To(before.Balance![0].After, -after.Balance![0].After, 1e-8);
        Close.To(before.Balance[1].After, after.Balance[1].After, 1e-8);
    }

    [Theory]
    [InlineData(1e-6)]
    [InlineData(-1)]
    [InlineData(2.5e7)]
    public async Task MovementsScaleWithTheOutcomesUnits(double factor)
    {
        var study = Study(2);
        var plain = await study.AuditAsync();
        var scaled = await (study with { Rows = [.. study.Rows.Select(r => r with { Y = factor * r.Y })] }).AuditAsync();
        Close.To(plain.Estimate, scaled.Estimate / factor, 1e-9);
        foreach (var (direction, before) in plain.Directions)
        {
            var after = scaled.Directions[(Direction)((int)direction * Math.Sign(factor))];
            static double?[] Movements(BudgetResult row) =>
                [row.Exact, row.FirstOrder, row.Refit, row.Repeated, row.Random, row.Search, row.Certificate];
            Assert.All(
                Movements(before.Budgets[0]).Zip(Movements(after.Budgets[0])),
                pair => Close.To(pair.First ?? 0, (pair.Second ?? 0) / Math.Abs(factor), 1e-7));
            Assert.Equal(
                (before.Critical.Threshold.Exact, before.Critical.Threshold.Search, before.Critical.Threshold.Certified),
                (after.Critical.Threshold.Exact, after.Critical.Threshold.Search, after.Critical.Threshold.Certified));
        }
    }

    [Fact]
    public async Task ACategoryIsItsIndicatorsWithoutTheFirstLevel()
    {
        var study = Study(1).With(Analysis.Exact, Analysis.Refit);
        int[] level = [.. study.Rows.Select((r, row) => (row + r.A) % 3)];
        Task<AuditResult> AuditWith(Func<Table, Table> add, string[] covariates, params string[] categorical) =>
            Audit.RunAsync(
                add(SmallCase.TableOf(study.Rows)),
                study.Spec with
                {
                    Data = study.Spec.Data with { Covariates = ["x0", .. covariates], Categorical = categorical },
                },
                cancellation: TestContext.Current.CancellationToken);

        double[] Indicator(int of) => [.. level.Select(value => value == of ? 1.0 : 0)];
        var indicators = await AuditWith(
            table => table.Add("second", Indicator(1)).Add("third", Indicator(2)), ["second", "third"]);
        var numbers = await AuditWith(
            table => table.Add("g", [.. level.Select(value => new[] { 9.0, 10, 100 }[value])]), ["g"], "g");
        var text = await AuditWith(
            table => table.Add("g", level.Select(value => new[] { "apple", " Berry", "cherry" }[value])), ["g"]);
        Close.Json(indicators.Json(), numbers.Json(), 1e-9, "spec", "feature");
        Close.Json(indicators.Json(), text.Json(), 1e-9, "spec", "feature");
    }

    private static SmallCase Study(int seed)
    {
        var study = SmallCase.Draw(seed, rows: 150, budget: 1, CatalogKind.Observed, covariates: 2);
        var model = study.Spec.Model with { CenterOutcome = true, OutcomeRange = null };
        return study with { Spec = study.Spec with { Model = model, Audit = new() { Budgets = [Budget.OfRecords(3)] } } };
    }
}
