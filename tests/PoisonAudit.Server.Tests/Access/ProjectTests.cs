using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Projects;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Server.Tests.Jobs;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Access;

public sealed class ProjectTests(TestServer server) : IClassFixture<TestServer>
{
    private const string Spec = $"data: {{{SiteTable.Roles}}}\naudit: {{budgets: [4], analyses: [exact]}}";

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task AViewerGetsRowsInTheDefaultProjectAlone(bool inDefault)
    {
        string project = inDefault ? "default" : await server.CreateProjectAsync();
        var analyst = await server.ClientAsync(Role.Analyst, project: project);
        var viewer = await server.ClientAsync(Role.Viewer, project: project);
        string table = SiteTable.Csv(200).Replace(",p0,", ",Mr-O'Neil,").Replace(",p1,", ",Mr-O'Neil,");
        string done = await AuditAsync(analyst, table, Spec.Replace("data: {", "data: {id: profile, "));
        string failed = await AuditAsync(analyst, table + "s0,c0,m0,p,50,A,1,Ms-Doe\n");
        string[] ages = [.. table.Split('\n')[1..^1].Select(row => row.Split(',')[4].TrimEnd('0'))];

        var seen = new StringBuilder($"{await viewer.GetAsync("/v1/jobs")} {await viewer.GetAsync($"/v1/jobs/{failed}")}");
        foreach (var file in (await analyst.GetAsync($"/v1/jobs/{done}"))["files"]!.AsArray())
        {
            var answer = await viewer.SendAsync("GET", $"/v1/jobs/{done}/files/{file}");
            Assert.Equal(inDefault || $"{file}" != "selected.csv", answer.Status == HttpStatusCode.OK);
            seen.Append(answer.Text);
        }

        Assert.Equal(inDefault, ages.Any($"{seen}".Contains));
        Assert.Equal(inDefault, $"{seen}".Contains("Ms-Doe"));
        Assert.Equal(inDefault, $"{seen}".Contains("Neil"));
        Assert.Contains("the standard error may be too small", $"{seen}");
        Assert.Equal(inDefault, $"{(await viewer.GetAsync($"/v1/jobs/{done}"))["files"]}".Contains("selected.csv"));
    }

    [Fact]
    public async Task NamesakesInTwoProjectsShareNothing()
    {
        string[] projects = ["default", await server.CreateProjectAsync()];
        foreach (var (index, project) in projects.Index())
        {
            var api = server.Client(TestServer.AdministratorToken).In(project);
            string data = await api.UploadAsync("reference.csv", SmallRegistry.Reference);
            string spec = SmallRegistry.Spec(SmallRegistry.Roomy);
            await api.PostAsync("/v1/registries", new { name = "trial", spec, data });
            var invited = await api.PostAsync("/v1/registries/trial/tokens", new { source = new { site = "s0" } });
            var (registry, contributor) = (new SmallRegistry(api, "trial"), server.Client((string?)invited["secret"]));

            await registry.AppendAsync("same", SmallRegistry.Rows(index, 0, 3 + index), contributor);
            var job = await api.SendAsync("POST", "/v1/audits", new { spec = Spec, data }, idempotencyKey: "same");

            Assert.Equal("trial", (string?)(await registry.StatusAsync())["name"]);
            Assert.Equal(3 + index, await registry.AppendedAsync());
            Assert.Equal(project, (string?)job.Success().Json["project"]);
        }
    }

    [Fact]
    public async Task ASiteGetsOnlyItsOwnProjectsQuestions()
    {
        string north = await server.CreateProjectAsync(), south = await server.CreateProjectAsync();
        var own = await server.ClientAsync(Role.Site, "a", north);
        var namesake = await server.ClientAsync(Role.Site, "a", south);
        var analyst = await server.ClientAsync(Role.Analyst, project: north);
        var job = await analyst.PostAsync("/v1/audits", new { spec = $"data: {{sites: [a], {SiteTable.Roles}}}" });

        await Eventually.TrueAsync("a question", () => HasQuestionAsync(own));
        Assert.False(await HasQuestionAsync(namesake));
        await analyst.PostAsync($"/v1/jobs/{job["id"]}/cancel");

        static async Task<bool> HasQuestionAsync(ApiClient site)
        {
            string[] none = [];
            var call = new { protocol = Exchange.Version, answers = none, working = none, wait = false };
            return (await site.PostAsync("/v1/sites/exchange", call))["questions"]!.AsArray().Count > 0;
        }
    }

    [Fact]
    public async Task AScheduledAuditLandsInItsRegistrysProject()
    {
        var analyst = await server.ClientAsync(Role.Analyst, project: await server.CreateProjectAsync());
        var registry = await SmallRegistry.CreateAsync(analyst, "audit: {analyses: [exact]}");

        (await analyst.SendAsync("PATCH", $"{registry.Path}/schedule", new { audit = "1s" })).Success();
        string job = await Eventually.GetAsync(
            "the audit", async () => (string?)(await analyst.GetAsync($"{registry.Path}/schedule"))["last_audit"]);
        (await analyst.SendAsync("PATCH", $"{registry.Path}/schedule", new { audit = "never" })).Success();

        Assert.Equal("succeeded", (string?)(await analyst.AwaitJobAsync(job))["state"]);
        (await server.Administrator.SendAsync("GET", $"/v1/jobs/{job}")).Problem(HttpStatusCode.NotFound);
    }

    [Fact]
    public async Task TheMetricsNameNoOtherProjectsRegistry()
    {
        var analyst = await server.ClientAsync(Role.Analyst, project: await server.CreateProjectAsync());
        var hidden = await SmallRegistry.CreateAsync(analyst);
        await hidden.AppendAsync("a", SmallRegistry.Rows(1, 0, 1));
        var shown = await SmallRegistry.CreateAsync(server.Administrator);

        string scrape = await Eventually.GetAsync("a fresh scrape", async () =>
            (await server.Administrator.SendAsync("GET", "/metrics")).Text is var text && text.Contains(shown.Name)
                ? text
                : null);

        Assert.DoesNotContain(hidden.Name, scrape);
    }

    /// <summary>A release that reads only format 1 would take these for the default project's, or for lasting.</summary>
    [Fact]
    public async Task WhatTheFirstReleaseWouldMisreadStatesFormatTwo()
    {
        string project = await server.CreateProjectAsync();
        foreach (var (home, format) in new[] { ("default", 1), (project, 2) })
        {
            var issued = await server.IssueAsync(new("a", Role.Analyst), home);
            var api = server.Client(issued.Secret);

            Assert.Equal(format, await FormatAsync($"tokens/{TokenStore.Digest(issued.Secret)}"));
            Assert.Equal(format, await FormatAsync($"uploads/{await api.UploadAsync("a.csv", "a")}"));
            Assert.Equal(format, await FormatAsync($"grains/job/{await AuditAsync(api, "a")}/job"));
        }

        var brief = await server.IssueAsync(new("a", Role.Analyst, Expires: DateTimeOffset.MaxValue));
        Assert.Equal(2, await FormatAsync($"tokens/{TokenStore.Digest(brief.Secret)}"));

        async Task<int> FormatAsync(string key) =>
            (int)JsonNode.Parse((await server.Service<IStore>().ReadAsync(key, Token))!.Bytes)!["format"]!;
    }

    [Fact]
    public async Task OnlyALastingAdministratorOfTheServerLetsTheFirstOneLeave()
    {
        await using var own = await TestServer.StartAsync();
        await own.ClientAsync(Role.Administrator, project: await own.CreateProjectAsync());
        await own.Administrator.PostAsync(
            "/v1/tokens", new { name = "a", role = "administrator", expires = "2900-01-01T00:00Z" });

        var self = await own.Administrator.GetAsync("/v1/whoami");

        (await own.Administrator.SendAsync("DELETE", $"/v1/tokens/{self["id"]}")).Problem(HttpStatusCode.Conflict);
    }

    [Theory]
    [InlineData("POST", "/v1/projects", """{"name": "A/b"}""", 400, "lower-case")]
    [InlineData("POST", "/v1/projects", """{"name": "default"}""", 409, "already a project")]
    [InlineData("PATCH", "/v1/projects/absent/retention", "{}", 404, "project create")]
    [InlineData("PATCH", "/v1/projects/default/retention", """{"uploads": "0d"}""", 400, "uploads: '0d'")]
    [InlineData("PATCH", "/v1/projects/default/retention", """{"results": "30"}""", 400, "results: '30'")]
    [InlineData("POST", "/v1/tokens", """{"name": "a", "role": "viewer", "expires": "2001-01-01"}""", 400, "expires")]
    public async Task BadInputIsNamed(string method, string path, string body, int status, string words) =>
        Assert.Contains(
            words,
            (await server.Administrator.SendAsync(method, path, JsonNode.Parse(body))).Problem((HttpStatusCode)status));

    [Fact]
    public async Task RetentionDeletesWhatIsDueAndNothingThatIsInUseOrAnotherProjects()
    {
        var script = new ScriptedJobs { Job = (_, token) => ScriptedJobs.ForeverAsync(token) };
        await using var own = await TestServer.StartAsync(customise: script.AddTo);
        var api = own.Administrator;
        var other = await own.ClientAsync(Role.Analyst, project: await own.CreateProjectAsync());
        string done = await AuditAsync(api, SiteTable.Csv(100));
        await AuditAsync(other, SiteTable.Csv(100));
        string inUse = await api.UploadAsync("in-use.csv", "a");
        string open = await ScriptedJobs.SubmitAsync(own, upload: inUse);
        var periods = new { uploads = "2d", results = "4d", access_log = "6d" };
        (await api.SendAsync("PATCH", "/v1/projects/default/retention", periods)).Success();

        Assert.Equal((2, 2), await LeftAfterAsync(1));
        Assert.Equal((1, 2), await LeftAfterAsync(3));
        Assert.Equal((1, 1), await LeftAfterAsync(5));

        Assert.Contains(inUse, $"{await api.GetAsync("/v1/uploads")}");
        Assert.Contains(open, $"{await api.GetAsync("/v1/jobs")}");
        Assert.Empty(await own.Service<IStore>().ListAsync($"jobs/{done}/", Token).ToListAsync(Token));
        Assert.Equal(2, await CountAsync(api, "access-log?action=expire", "entries"));
        await LeftAfterAsync(7);
        Assert.Equal(0, await CountAsync(api, "access-log?action=expire", "entries"));
        Assert.Equal((1, 1), (await CountAsync(other, "uploads", "uploads"), await CountAsync(other, "jobs", "jobs")));

        async Task<(int Uploads, int Jobs)> LeftAfterAsync(int days)
        {
            await own.Service<Expiry>().DeleteDueAsync(DateTimeOffset.UtcNow.AddDays(days), Token);
            return (await CountAsync(api, "uploads", "uploads"), await CountAsync(api, "jobs", "jobs"));
        }

        static async Task<int> CountAsync(ApiClient client, string route, string list) =>
            (await client.GetAsync($"/v1/{route}"))[list]!.AsArray().Count;
    }

    private static async Task<string> AuditAsync(ApiClient api, string table, string spec = Spec)
    {
        var job = await api.PostAsync("/v1/audits", new { spec, data = await api.UploadAsync("t.csv", table) });
        return (string)(await api.AwaitJobAsync((string)job["id"]!))["id"]!;
    }
}
