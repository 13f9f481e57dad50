using System.Text.Json.Nodes;
using PoisonAudit.Server.Tests.Federation;

namespace PoisonAudit.Server.Tests.Estimators;

/// <summary>Every analysis of every estimator, on a cluster and across sites that allow refits.</summary>
public sealed class WithRefitsTests(TrustingSurveyNetwork survey) : IClassFixture<TrustingSurveyNetwork>
{
    private const string Everything = "budgets: [2], directions: [down]";

    private TestNetwork Network => survey.Network;

    [Theory]
    [MemberData(nameof(Survey.Names), MemberType = typeof(Survey))]
    public async Task AClusterGivesTheLocalResult(string name)
    {
        var api = Network.Coordinator.Administrator;
        string spec = Survey.Spec(name, Everything);

        var submitted = await api.PostAsync(
            "/v1/audits", new { spec, data = await api.UploadAsync("t.csv", SurveyNetwork.Pooled) });

        string job = (string)submitted["id"]!;
        var (result, (local, _)) = (await Network.ResultAsync(job), await TestNetwork.PooledAsync(spec, SurveyNetwork.Pooled));
        Close.Json(local, result, 1e-8);
        var down = result["directions"]!["down"]!;
        var budget = down["budgets"]![0]!;
        Assert.InRange((double)budget["search"]!, (double)budget["refit"]!, (double)budget["certificate"]!);
        Assert.NotNull(down["critical"]!["significance"]);
        Assert.NotNull((await api.AwaitJobAsync(job))["replications"]);
    }

    [Theory]
    [MemberData(nameof(Survey.Names), MemberType = typeof(Survey))]
    public async Task SitesGiveThePooledResult(string name)
    {
        var budget = await AssertPooledAsync(
            Survey.Spec(name, Everything + ", analyses: [exact, refit, baselines, certificate]", SurveyNetwork.Sites));

        Assert.InRange((double)budget["refit"]!, 0, (double)budget["certificate"]!);
    }

    /// <summary>A search takes a round trip for each step of each refit, so it has room for one record.</summary>
    [Fact]
    public async Task ASearchForSignificanceAcrossSitesFindsThePooledRecord()
    {
        string spec = Survey.Spec("treated", "budgets: [1], directions: [down], analyses: [search]", SurveyNetwork.Sites);

        var budget = await AssertPooledAsync(spec.Replace("network: 2", "network: 1", StringComparison.Ordinal));

        Assert.True((double)budget["search"]! > 0);
        Assert.Contains(Network.Sites[0].Sent, entry => TestSite.KindOf(entry.Question) == "cluster_totals"
            && entry.Question["body"]!["queries"]!.AsArray().Any(query => query!["candidates"]!.AsArray().Count > 0));
    }

    /// <returns>The sites' figures at the first budget.</returns>
    private async Task<JsonNode> AssertPooledAsync(string spec)
    {
        var (result, (pooled, _)) = (await Network.AuditAsync(spec), await TestNetwork.PooledAsync(spec, SurveyNetwork.Pooled));

        // The random baseline draws by the outermost level, which is the region in the pooled table.
        Close.Json(pooled, result, 1e-8, "spec", "warnings", "cautions", "data_sha256", "histogram", "replay", "random");
        return result["directions"]!["down"]!["budgets"]![0]!;
    }
}
