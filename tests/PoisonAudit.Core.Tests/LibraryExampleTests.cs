using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests;

public sealed class LibraryExampleTests
{
    [Fact]
    public async Task TheExampleInTheDocsIsThisCodeAndItWorks()
    {
        var study = SmallCase.Draw(2, rows: 300, budget: 1, CatalogKind.Observed, covariates: 1);
        double[] age = [.. study.Rows.Select(r => r.X[0])];
        double[] drug = [.. study.Rows.Select(r => (double)r.A)];
        double[] change = [.. study.Rows.Select(r => r.Y)];
        string[] site = [.. study.Rows.Select(r => r.Sources["site"])];
        var cancellation = TestContext.Current.CancellationToken;

        var table = new Table().Add("age", age).Add("site", site).Add("drug", drug).Add("change", change);
        var spec = new Spec
        {
            Data = new() { Treatment = "drug", Outcome = "change" },
            Model = new() { WeightCap = 10 },
            Capacities = new() { Levels = [new Level("site", 4)] },
            Audit = new() { Budgets = [Budget.OfPercent(1), Budget.OfRecords(10)] },
        };
        var result = await Audit.RunAsync(table, spec, cancellation: cancellation);
        var atOnePercent = result.Directions[Direction.Down].Budgets[0];

        Close.To(new NaiveEstimator(study.With(spec.Model)).Estimate, result.Estimate, 1e-10);
        Assert.True(atOnePercent.Records == 3 && atOnePercent.Search <= atOnePercent.Certificate);
        string docs = await File.ReadAllTextAsync(Path.Combine(Prerequisites.Checkout, "docs", "library.md"), cancellation);
        string source = await File.ReadAllTextAsync(
            Path.Combine(Prerequisites.Checkout, "tests", "PoisonAudit.Core.Tests", nameof(LibraryExampleTests) + ".cs"),
            cancellation);
        string[] example = docs.Split("```csharp\n")[1].Split("```")[0].Split('\n');

        // This file lies inside that namespace, and a user's does not.
        Assert.Equal($"using {typeof(Audit).Namespace};", example[0]);
        Assert.All(example[1..], line => Assert.Contains(line, source, StringComparison.Ordinal));
    }
}
