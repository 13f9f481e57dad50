using System.Net;
using System.Text.Json.Nodes;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Tests.PatientRegistry;

namespace PoisonAudit.Server.Tests.Registries;

public sealed class HeldRowTests : IAsyncLifetime
{
    private const string Usual = "u1,s0,c0,m1,50,early,yes,4";
    private const string Low = "x1,s0,c0,m1,50,early,yes,-40";
    private const string Old = "x2,s0,c0,m1,500,late,no,2";

    private readonly FaultyStore store = new();
    private TestServer server = null!;
    private PatientRegistry registry = null!;

    private ApiClient Api => server.Administrator;

    public async ValueTask InitializeAsync()
    {
        server = await TestServer.StartAsync(customise: store.AddTo);
        registry = await CreateAsync(Api, gate: true);
    }

    public ValueTask DisposeAsync() => server.DisposeAsync();

    [Fact]
    public async Task HeldRowsCountOnlyInTheirOwnEstimateUntilReleasedAndOutliveARebaseAndARestart()
    {
        var receipt = await registry.AppendAsync("a", [Usual, Low, Old]);
        var ungated = await CreateAsync(Api);
        await ungated.AppendAsync("a", [Usual, Low, Old]);
        var status = await registry.StatusAsync();

        Assert.Equal((3, 2, 497), ((int)receipt["rows"]!, (int)receipt["held_rows"]!, (int)receipt["remaining_capacity"]!));
        Assert.Equal((121, 2), ((int)status["rows"]!, (int)status["held_rows"]!));
        Assert.InRange((int)status["certified"]!, 1, (int)status["found"]! - 1);
        Close.Json(status["with_held"], await ungated.StatusAsync(), 1e-9);

        await registry.DoAsync("rebase");
        await server.RestartAsync();
        var held = (await Api.GetAsync($"{registry.Path}/held"))["rows"]!.AsArray();
        Assert.Equal(
            ["a 3 x1 -40", "a 4 x2 2"],
            held.Select(row => $"{row!["batch"]} {row["row"]} {row["values"]!["patient"]} {row["values"]!["change"]}"));

        var first = new { batch = "a", rows = new[] { 3 } };
        JsonNode[] answers =
        [
            await registry.DoAsync("release", first), await registry.DoAsync("release", first),
            await registry.DoAsync("reject", new { batch = "a" }), await registry.DoAsync("reject", new { batch = "a" }),
        ];
        Assert.Equal([1, 0, 1, 0], answers.Select(answer => (int)answer["changed_rows"]!));
        (await registry.AskAsync("release", new { batch = "a", rows = new[] { 4 } })).Problem(HttpStatusCode.Conflict);
        await server.RestartAsync();
        var fresh = await CreateAsync(Api, [.. Reference, Usual]);
        await fresh.AppendAsync("a", [Low]);
        Close.Json((await fresh.StatusAsync())["movement"], (await registry.StatusAsync())["movement"], 1e-9);
        Assert.Equal(await fresh.ExportAsync("?plain=true"), await registry.ExportAsync("?plain=true"));
    }

    [Fact]
    public async Task AContributorsReplacementAndANewCategoryWaitForReview()
    {
        var contributor = await server.ClientAsync(Role.Contributor, $"{registry.Name}/contributor=c0/site=s0");
        string[] lines = [Usual.Replace("u1", "p0"), Usual.Replace("early", "mid")];

        var receipt = await registry.AppendAsync("a", lines, "&replace=true", contributor);
        var waiting = await registry.StatusAsync();
        (await registry.AskAsync("release", new { batch = "a" }, contributor)).Problem(HttpStatusCode.Forbidden);
        await registry.DoAsync("release", new { batch = "a" });

        Assert.Equal((2, 0), ((int)receipt["held_rows"]!, (int)receipt["replaced_rows"]!));
        Assert.Equal((120, 0.0), ((int)waiting["rows"]!, (double)waiting["movement"]!["refitted"]!));
        await registry.AssertFreshAsync(Reference[1..], lines);

        // The release also takes a row out of the preprocessing, which the estimate beforehand keeps as it is.
        Close.To((double)(await registry.StatusAsync())["estimate"]!, (double?)waiting["with_held"]!["estimate"], 1e-3);
    }

    [Fact]
    public async Task AStatusThatLagsTheLogSpendsItsCertifiedMarginOrWithdrawsIt()
    {
        int certified = (int)(await registry.StatusAsync())["certified"]!;
        var resume = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        store.Once("/history/", async change =>
        {
            await resume.Task;
            await change();
        });

        await registry.AppendAsync("a", [Usual, Usual.Replace("u1", "u2"), Low]);
        var behind = await Api.GetAsync($"{registry.Path}?wait=0");
        await registry.DoAsync("release", new { batch = "a" });
        var corrected = await Api.GetAsync($"{registry.Path}?wait=0");
        resume.SetResult();

        Assert.Equal(
            (false, certified - 2, null), ((bool)behind["up_to_date"]!, (int)behind["certified"]!, behind["found"]));
        Assert.Null(corrected["certified"]);
        Assert.NotNull((await registry.StatusAsync())["certified"]);
    }
}
