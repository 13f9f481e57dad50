using PoisonAudit.Server.Tests.Federation;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Estimators;

/// <summary>Without masking, each site draws its own slice of a synthetic catalog.</summary>
public sealed class TwinsAtSitesTests
{
    private const string Synthetic = """
        catalog: {kind: synthetic, ranges: {marker: [2, 6]}}
        model: {ridge: 0.01, weight_cap: 5}
        audit: {budgets: [6], analyses: [exact, first_order, refit, baselines, lipschitz_bound]}

        """;

    [Fact]
    public async Task TheirCatalogIsThePooledOneWithOrWithoutLevels()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = await network.AddPatientsAsync(["north", "east"], 150, new SitePolicy { AllowRefit = true });
        const string Clinics = "capacities: {levels: [{column: clinic, capacity: 1, within: site}]}";

        foreach (string spec in new[] { network.Spec(Synthetic), network.Spec(Synthetic + Clinics) })
        {
            var (result, (pooled, _)) = (await network.AuditAsync(spec), await TestNetwork.PooledAsync(spec, patients.Csv()));
            Close.Json(pooled, result, 1e-8, "spec", "warnings", "data_sha256", "histogram", "sources");
            Assert.NotNull(result["directions"]!["down"]!["budgets"]![0]!["random"]);
        }

        string refusal = await network.RefusalAsync(
            network.Spec(Synthetic + Clinics, "treatment: drug, outcome: change, covariates: [marker, clinic]"));
        Assert.Contains("its labels stay inside the sites", refusal);
    }
}
