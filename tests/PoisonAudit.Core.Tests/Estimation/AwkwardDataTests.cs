using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Estimation;

public sealed class AwkwardDataTests
{
    private static readonly NaiveRecord[] Rows =
    [
        .. SmallCase.Draw(1, rows: 200, budget: 1, CatalogKind.Observed, covariates: 2).Rows
            .Select((r, row) => r with { A = row % 3 == 0 ? 1 - r.A : r.A, Y = r.Y + r.X[1] }),
    ];

    [Fact]
    public async Task WithoutARidgeOnlyThePapersBoundIsLeftOut()
    {
        var model = new ModelSpec { Ridge = 0, WeightCap = 5 };
        var result = await AuditAsync(SmallCase.TableOf(Rows), model);
        Close.To(new NaivePipeline(Rows, model).Estimate, result.Estimate, 1e-10);
        Assert.DoesNotContain(result.Warnings, warning => warning.StartsWith("Not run", StringComparison.Ordinal));
        Assert.True(
            result.Directions[Direction.Down].Budgets[0] is { Search: > 0, LipschitzBound: null, Certificate: > 0 });

        var spec = Spec(model) with { Audit = new() { Analyses = [Analysis.Exact, Analysis.LipschitzBound] } };
        var asked =
            await Audit.RunAsync(SmallCase.TableOf(Rows), spec, cancellation: TestContext.Current.CancellationToken);
        Assert.Contains(
            asked.Warnings, warning => warning.StartsWith("Not run: lipschitz_bound.", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("copy", "is a combination of other features", "is constant or a combination")]
    [InlineData("separator", "separate the arms perfectly", "separates the treated rows from the controls")]
    public async Task ADegenerateCovariateIsAWarningWithARidgeAndAnErrorWithout(string column, string warning, string error)
    {
        double[] values =
            [.. Rows.Select((r, row) => column == "copy" ? r.X[0] - (2 * r.X[1]) : (10 * r.A) + (row % 7 / 7.0))];
        var table = SmallCase.TableOf(Rows).Add(column, values);
        var result = await AuditAsync(table, new() { Ridge = 0.01 }, column);
        var naive = new NaivePipeline([.. Rows.Select((r, row) => r with { X = [.. r.X, values[row]] })], new());
        Close.To(naive.Estimate, result.Estimate, 1e-9);
        Assert.Contains(result.Warnings, text => text.Contains(warning, StringComparison.Ordinal));

        var refusal = await Assert.ThrowsAsync<InputException>(() => AuditAsync(table, new() { Ridge = 0 }, column));
        Assert.Contains(error, refusal.Message, StringComparison.Ordinal);
        Assert.Contains("model.penalty: weak", refusal.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task AConstantColumnIsLeftOutWithAWarning()
    {
        var result = await AuditAsync(SmallCase.TableOf(Rows).Add("flat", [.. Rows.Select(_ => 0.1)]), new(), "flat");
        Assert.Equal(3, result.Features);
        Assert.Contains(result.Warnings, warning => warning.StartsWith("'flat' is constant", StringComparison.Ordinal));
    }

    [Fact]
    public async Task SuppliedPredictionsGiveTheUsersOwnEstimateUnclipped()
    {
        double[] e = [.. Rows.Select(r => 0.5 + (0.45 * Math.Sin(r.X[0])))];
        double[] control = [.. Rows.Select(r => 400 * r.X[1])], treated = [.. Rows.Select(r => 1 - (300 * r.X[0]))];
        double Score(int i, int a, double y) =>
            treated[i] - control[i] + (a == 1 ? (y - treated[i]) / e[i] : -(y - control[i]) / (1 - e[i]));
        double estimate = Rows.Select((r, i) => Score(i, r.A, r.Y)).Average();

        var table = SmallCase.TableOf(Rows).Add("e", e).Add("mu0", control).Add("mu1", treated);
        var spec = Spec(new() { Predictions = new("e", "mu0", "mu1") }) with
        {
            Catalog = new() { Kind = CatalogKind.File },
        };
        var result = await Audit.RunAsync(table, spec, table, cancellation: TestContext.Current.CancellationToken);

        Close.To(estimate, result.Estimate, 1e-12);
        var row = result.Directions[Direction.Up].Budgets[0];
        Close.To(
            Rows.Select((r, i) => Score(i, r.A, r.Y) - estimate).OrderDescending().Take(2).Sum() / 202, row.Exact, 1e-12);
        Assert.Equal(new BudgetResult { Records = 2, Exact = row.Exact }, row);
        Assert.Contains(result.Warnings, warning =>
            warning.Contains("Refit analyses do not apply", StringComparison.Ordinal));
    }

    [Fact]
    public async Task CapacitiesThatAdmitNothingGiveNoMovement()
    {
        var spec = Spec(new() { Ridge = 0.01, WeightCap = 4 }) with { Capacities = new() { Network = 0 } };
        var result = await Audit.RunAsync(
            SmallCase.TableOf(Rows), spec, cancellation: TestContext.Current.CancellationToken);
        var findings = result.Directions[Direction.Down];
        Assert.Equal([0], findings.Exact);
        Assert.True(findings.Budgets[0] is { Exact: 0, FirstOrder: 0, Refit: 0, Search: 0, LipschitzBound: 0 });
        Assert.Equal(0, findings.MostRecords);
    }

    [Fact]
    public async Task ACancelledAuditStops()
    {
        using var cancellation = new CancellationTokenSource();
        await Assert.ThrowsAnyAsync<OperationCanceledException>(() =>
            Audit.RunAsync(
                SmallCase.TableOf(Rows), Spec(new()), null, new CancelOnSearch(cancellation), cancellation.Token));
    }

    private static Spec Spec(ModelSpec model, params string[] extra) => new()
    {
        Data = new() { Treatment = "a", Outcome = "y", Covariates = ["x0", "x1", .. extra] },
        Model = model,
        Audit = new() { Budgets = [Budget.OfRecords(2)] },
    };

    private static Task<AuditResult> AuditAsync(Table table, ModelSpec model, params string[] extra) =>
        Audit.RunAsync(table, Spec(model, extra), cancellation: TestContext.Current.CancellationToken);

    private sealed class CancelOnSearch(CancellationTokenSource cancellation) : IProgress<AuditProgress>
    {
        public void Report(AuditProgress value)
        {
            if (value.Total > 0)
            {
                cancellation.Cancel();
            }
        }
    }
}
