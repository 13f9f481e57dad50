using System.Text.Json.Nodes;
using PoisonAudit.Server.Tests.Federation;

namespace PoisonAudit.Server.Tests.Estimators;

/// <summary>Removed and altered records, on a cluster and across sites that allow refits.</summary>
public sealed class EditedRecordsTests(TrustingSurveyNetwork survey) : IClassFixture<TrustingSurveyNetwork>
{
    private TestNetwork Network => survey.Network;

    [Theory]
    [InlineData("removed", "treated")]
    [InlineData("altered", "risk ratio")]
    public async Task AClusterGivesTheLocalResult(string kind, string estimator)
    {
        var api = Network.Coordinator.Administrator;
        string spec = Spec(kind, estimator, "");

        var submitted = await api.PostAsync(
            "/v1/audits", new { spec, data = await api.UploadAsync("t.csv", SurveyNetwork.Pooled) });

        var result = await Network.ResultAsync((string)submitted["id"]!);
        Close.Json((await TestNetwork.PooledAsync(spec, SurveyNetwork.Pooled)).Result, result, 1e-8);
        Assert.InRange((double)Budget(result)["search"]!, 1e-3, (double)Budget(result)["certificate"]!);
    }

    /// <summary>Without a penalty, a site left out gives the same estimate under any preprocessing.</summary>
    [Theory]
    [InlineData("removed", "risk ratio")]
    [InlineData("altered", "treated")]
    public async Task SitesGiveThePooledCurvesAndKeepTheirRows(string kind, string estimator)
    {
        string spec = Spec(kind, estimator, SurveyNetwork.Sites);

        var (result, (pooled, _)) =
            (await Network.AuditAsync(spec), await TestNetwork.PooledAsync(spec, SurveyNetwork.Pooled));

        foreach (string measure in new[] { "exact", "first_order", "refit", "search" })
        {
            Close.Json(Budget(pooled)[measure], Budget(result)[measure], 1e-7);
        }

        Assert.InRange((double)Budget(result)["certificate"]!, (double)Budget(result)["search"]!, double.MaxValue);
        Assert.DoesNotContain(Network.Sites[0].Sent, entry => TestSite.KindOf(entry.Question) == "rows");
        Assert.Equal(kind == "removed" ? 3 : 0, Sites(result).Count);
        Close.Json(Sites(pooled), Sites(result), 1e-6);
    }

    private static string Spec(string kind, string estimator, string source) =>
        Survey.Spec(estimator, "budgets: [2], directions: [down]", source) + $"\ncatalog: {{kind: {kind}}}";

    private static JsonNode Budget(JsonNode result) => result["directions"]!["down"]!["budgets"]![0]!;

    private static JsonArray Sites(JsonNode result) =>
    [
        .. (result["left_out"]?.AsArray() ?? []).Where(row => (string)row!["level"]! == "site")
            .OrderBy(row => (string)row!["source"]!, StringComparer.Ordinal).Select(row => row!.DeepClone()),
    ];
}
