using System.Net;
using System.Text.Json.Nodes;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.AccessLogs;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Access;

public sealed class AccessLogTests(TestServer server) : IClassFixture<TestServer>
{
    private const string Spec = $"data: {{{SiteTable.Roles}}}\naudit: {{budgets: [4], analyses: [exact]}}";

    [Fact]
    public async Task ItSaysWhoDidOrWasRefusedWhatAndHoldsNoValue()
    {
        string project = await server.CreateProjectAsync();
        var (analyst, viewer) = (await ClientAsync("ann", Role.Analyst), await ClientAsync("vic", Role.Viewer));
        var outsider = server.Client((await server.IssueAsync(new("out", Role.Analyst))).Secret).In(project);
        var expired = await server.IssueAsync(new("old", Role.Analyst, Expires: DateTimeOffset.UtcNow), project);

        string upload = await analyst.UploadAsync("Ms-Doe.csv", SiteTable.Csv(100).Replace(",A,", ",Ms-Doe,"));
        string job = (string)(await analyst.PostAsync("/v1/audits", new { spec = Spec, data = upload }))["id"]!;
        await analyst.AwaitJobAsync(job);
        string file = $"jobs/{job}/files/selected.csv";
        foreach (var client in new[] { analyst, analyst, viewer, outsider, server.Client(expired.Secret) })
        {
            await client.SendAsync("GET", $"/v1/{file}?note=Ms-Doe");
        }

        await analyst.SendAsync("POST", "/v1/audits", new { spec = Spec, data = "Ms-Doe" });
        await analyst.SendAsync("DELETE", $"/v1/uploads/{upload}");

        var administrator = await ClientAsync("adm", Role.Administrator);
        var entries = await EntriesAsync(administrator, "");
        Assert.Equal(
            [
                $"ann submit uploads/{upload}",
                $"ann submit uploads/{upload} jobs/{job}",
                $"ann export {file}",
                $"ann export {file}",
                $"vic export 403 {file}",
                $"out export 403 {file}",
                $"old export 401 {file}",
                "ann submit 400",
                $"ann change uploads/{upload}",
            ],
            entries.Where(entry => $"{entry["action"]}" != "read").Select(Describe).Reverse());
        Assert.Contains($"ann read jobs/{job}", entries.Select(Describe));
        Assert.DoesNotContain("Ms-Doe", string.Concat(entries));
        Assert.Empty(await EntriesAsync(server.Administrator, $"target={job}"));

        Assert.Equal(2, (await EntriesAsync(administrator, "who=ann&action=export")).Length);
        Assert.Equal(3, (await EntriesAsync(administrator, "refused=true&target=selected.csv")).Length);
        string time = Uri.EscapeDataString($"{entries.Single(entry => $"{entry["name"]}" == "vic")["time"]}");
        Assert.Equal("vic", $"{Assert.Single(await EntriesAsync(administrator, $"since={time}&until={time}"))["name"]}");

        async Task<ApiClient> ClientAsync(string name, Role role) =>
            server.Client((await server.IssueAsync(new(name, role), project)).Secret);
    }

    [Fact]
    public async Task PollingAndAStrangersGuessesAreRecordedOnceAMinute()
    {
        string project = await server.CreateProjectAsync();
        var viewer = await server.ClientAsync(Role.Viewer, project: project);
        var stranger = server.Client("guess").In(project);
        var start = DateTimeOffset.UtcNow;

        for (int round = 0; round < 20; round++)
        {
            await viewer.GetAsync("/v1/jobs");
            (await stranger.SendAsync("GET", $"/v1/jobs/{round}")).Problem(HttpStatusCode.Unauthorized);
        }

        int minutes = 1 + (int)(DateTimeOffset.UtcNow - start).TotalMinutes;
        var administrator = await server.ClientAsync(Role.Administrator, project: project);
        Assert.InRange((await EntriesAsync(administrator, "who=Viewer")).Length, 1, minutes);
        Assert.InRange((await EntriesAsync(administrator, "refused=true")).Length, 1, minutes);
    }

    [Fact]
    public async Task ASearchGoesOnWhereItStoppedAndMissesNothing()
    {
        string project = await server.CreateProjectAsync();
        var log = server.Service<AccessLog>();
        var written = Enumerable.Range(0, KeyPages.MostExamined + 100)
            .Select(index => AccessEntry.Now(project, index % 400 == 0 ? AccessAction.Export : AccessAction.Change))
            .ToList();
        await Task.WhenAll(written.Select(entry => log.WriteAsync(entry, TestContext.Current.CancellationToken)));
        var administrator = await server.ClientAsync(Role.Administrator, project: project);

        foreach (int limit in new[] { 1, 1000 })
        {
            List<string> found = [];
            for (string? after = ""; after is not null;)
            {
                var page = await administrator.GetAsync($"/v1/access-log?action=export&limit={limit}&after={after}");
                found.AddRange(page["entries"]!.AsArray().Select(entry => $"{entry!["id"]}"));
                after = (string?)page["next"];
            }

            Assert.Equal(
                written.Where(entry => entry.Action == AccessAction.Export).Select(entry => entry.Id).Reverse(), found);
        }
    }

    [Fact]
    public async Task NothingIsReadOrChangedThatCannotBeRecorded()
    {
        var store = new FaultyStore();
        await using var own = await TestServer.StartAsync(customise: store.AddTo);
        string upload = await own.Administrator.UploadAsync("a.csv", "a");

        store.Meddle = (key, change) =>
            key.StartsWith("access-log/", StringComparison.Ordinal) ? Task.FromException(FaultyStore.Failure()) : change();
        (await own.Administrator.SendAsync("GET", "/v1/uploads")).Problem(HttpStatusCode.ServiceUnavailable);
        (await own.Administrator.SendAsync("DELETE", $"/v1/uploads/{upload}")).Problem(HttpStatusCode.ServiceUnavailable);
        store.Meddle = null;

        Assert.Contains(upload, $"{await own.Administrator.GetAsync("/v1/uploads")}");
        Assert.Contains(
            "GET /v1/uploads", (await EntriesAsync(own.Administrator, "")).Select(entry => $"{entry["route"]}"));
    }

    private static async Task<JsonNode[]> EntriesAsync(ApiClient api, string query) =>
        [.. (await api.GetAsync($"/v1/access-log?{query}"))["entries"]!.AsArray().OfType<JsonNode>()];

    private static string Describe(JsonNode entry) => string.Join(
        ' ',
        new[] { entry["name"], entry["action"], entry["refused"] }.Concat(entry["targets"]!.AsArray()).OfType<JsonNode>());
}
