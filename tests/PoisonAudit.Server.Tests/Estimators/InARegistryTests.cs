using System.Net;
using System.Text.Json.Nodes;
using PoisonAudit.Server.Tests.Federation;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Estimators;

/// <summary>Every estimator in a registry, against audits of the same rows in one table.</summary>
public sealed class InARegistryTests(TestServer server) : IClassFixture<TestServer>
{
    private const string Curves = "budgets: [3], directions: [down], analyses: [exact, first_order]";
    private const string Row = "north,coast,h9,p9,60,1,A,2,new,7,1\n";

    private static readonly string Batch = Survey.Rows("north", "coast", 20, 4) + Survey.Rows("west", "inland", 20, 5);

    private ApiClient Api => server.Administrator;

    [Theory]
    [MemberData(nameof(Survey.Names), MemberType = typeof(Survey))]
    public async Task TheStatusTheFullAuditTheExportAndARebaseAgreeWithThePooledTable(string name)
    {
        string spec = Survey.Spec(name, Curves, room: 60);
        var registry = await CreateAsync(spec);
        (await registry.SendAsync("a", Survey.Header + Batch)).Success();

        var status = await registry.StatusAsync();
        string records = (await Api.SendAsync("GET", $"{registry.Path}/records")).Text;
        string job = (string)(await Api.PostAsync($"{registry.Path}/audits"))["id"]!;
        await Api.AwaitJobAsync(job);
        var rebased = await Api.PostAsync($"{registry.Path}/rebase");

        var (pooled, _) = await TestNetwork.PooledAsync(spec, SurveyNetwork.Pooled + Batch);
        var (exported, _) = await TestNetwork.PooledAsync(spec, records);
        string[] ofTheFile = ["spec", "warnings", "data_sha256"];
        Close.Json(pooled, await Api.GetAsync($"/v1/jobs/{job}/files/result.json"), 1e-8, ofTheFile);
        Close.Json(pooled, exported, 1e-8, ofTheFile);
        Close.Json(rebased["directions"]!["down"]!["budgets"], pooled["directions"]!["down"]!["budgets"], 1e-8);
        foreach (string key in new[] { "estimate", "standard_error", "interval" })
        {
            // Without a penalty the frozen scales change nothing. With one, they change a little.
            Close.Json(pooled[key], status[key], name == "risk ratio" ? 1e-8 : 1e-3);
            Close.Json(pooled[key], rebased[key], 1e-8);
        }

        foreach (var level in status["levels"]!.AsArray())
        {
            Assert.All(["fixed", "first_order", "refitted"], measure => Close.To(
                (double)status["movement"]![measure]!,
                level!["sources"]!.AsArray().Sum(source => (double)source!["share"]![measure]!),
                1e-12));
        }

        Assert.InRange(Math.Abs((double)status["apportioned"]!), 0, 0.02 * (double)status["standard_error"]!);
    }

    [Fact]
    public async Task ABatchIsKnownByItsWeightsAndClustersToo()
    {
        var registry = await CreateAsync(Survey.Spec("treated", Curves, room: 60));
        (await registry.SendAsync("a", Survey.Header + Row)).Success();

        Assert.True((bool)(await registry.SendAsync("a", Survey.Header + Row.Replace("h9", "H9"))).Json["repeated"]!);
        (await registry.SendAsync("a", Survey.Header + Row.Replace("h9", "h8"))).Problem(HttpStatusCode.Conflict);
        (await registry.SendAsync("a", Survey.Header + Row.Replace("A,2", "A,3"))).Problem(HttpStatusCode.Conflict);
    }

    [Fact]
    public async Task AnUnusualWeightOrAThirdValueOfAnIndicatorIsFlaggedAndAnAbsurdWeightIsRefused()
    {
        var registry = await CreateAsync(Survey.Spec("treated", Curves, room: 60));
        string rows = Row.Replace("A,2", "A,50") + Row.Replace("60,1", "60,0.5").Replace("p9", "p8");

        var receipt = (await registry.SendAsync("a", Survey.Header + rows)).Success().Json;
        var absurd = await registry.SendAsync("b", Survey.Header + Row.Replace("A,2", "A,1e9"));

        Assert.Equal(2, (int)receipt["flagged_rows"]!);
        Assert.Contains(
            Texts(receipt["warnings"]), text => text.Contains("'smoker' has two values", StringComparison.Ordinal));
        Assert.Contains("column 'w' lies so far", absurd.Problem(HttpStatusCode.BadRequest));
    }

    [Fact]
    public async Task ALogisticRegistryTakesOnlyItsTwoOutcomesAndKeepsItsCautionsInView()
    {
        string spec = Survey.Spec("risk ratio", Curves, room: 60).Replace("weight_cap: 8", "outcome_range: [0, 1]");
        var registry = await CreateAsync(spec);

        var between = await registry.SendAsync("a", Survey.Header + Row.Replace("7,1", "7,0.5"));
        (await registry.SendAsync("a", Survey.Header + Row)).Success();
        var rule = new { condition = new { decision_changed = "significance" }, url = "http://127.0.0.1:9" };
        var alert = await Api.SendAsync("PUT", $"{registry.Path}/alerts/rule", rule);

        var status = await registry.StatusAsync();
        Assert.Contains("Write 0 or 1", between.Problem(HttpStatusCode.BadRequest));
        Assert.Contains("For significance, use interval", alert.Problem(HttpStatusCode.BadRequest));
        Assert.StartsWith("In the reference sample: There are only 2 clusters in 'region'", Texts(status["cautions"])[0]);
        Assert.Equal(Texts(status["cautions"])[0], Texts(status["warnings"])[0]);
        Assert.Equal(("ratio", 1), ((string?)status["scale"], (double)status["threshold"]!));
    }

    private static string[] Texts(JsonNode? list) => [.. list!.AsArray().GetValues<string>()];

    private async Task<SmallRegistry> CreateAsync(string spec)
    {
        var registry = new SmallRegistry(Api, $"r{Guid.NewGuid():N}");
        string data = await Api.UploadAsync("reference.csv", SurveyNetwork.Pooled);
        await Api.PostAsync("/v1/registries", new { name = registry.Name, spec, data });
        return registry;
    }
}
