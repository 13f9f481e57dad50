using System.Text;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Reports.Tests;

public class ResultFilesTests
{
    [Fact]
    public async Task AResultThatIsReadBackIsWrittenTheSameWay()
    {
        var real = await Audits.Full;
        Level site = new("site", 3) { Within = "region", Overrides = new Dictionary<string, int> { ["North \"1\""] = 0 } };
        var spec = real.Spec with
        {
            Data = real.Spec.Data with { File = "a\\b.csv", HeaderRow = 2, Missing = MissingRows.Error, MissingValues = ["-9"] },
            Model = new() { OutcomeRange = [-1e-300, 1e21], Predictions = new("e", "mu0", "mu1") },
            Catalog = new() { Kind = CatalogKind.Perturbed, Perturb = new Dictionary<string, double> { ["ageYears"] = 0.1 } },
            Audit = new() { Budgets = [Budget.OfPercent(0.50m), Budget.OfRecords(7)], Seed = long.MinValue },
            Safeguards = new()
            {
                Caps = new() { Decision = Decision.Interval },
                Policies = new Dictionary<string, CapacitySpec> { ["TightOne"] = new() { Crossed = [site] } },
                Quota = new("site"),
            },
        };
        var exactAlone = await Audits.RunAsync(
            Audits.Spec with { Audit = new() { Analyses = [Analysis.Exact], Threshold = 1e6 } });
        AuditResult[] results =
            [real, exactAlone, real.WithSafeguards() with { Spec = spec }, real.WithSafeguards(cap: null, quota: null)];

        Assert.All(results.Select(ResultFiles.Json), json => Assert.Equal(
            Encoding.UTF8.GetString(json), Encoding.UTF8.GetString(ResultFiles.Json(ResultFiles.Read(json)))));
    }

    [Fact]
    public async Task ANumberThatIsNotFiniteIsRefused()
    {
        var result = await Audits.Full with { Estimate = double.NaN };
        Assert.ThrowsAny<ArgumentException>(() => ResultFiles.Json(result));
    }
}
