using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Data;
using PoisonAudit.Grains.Shards;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Reports;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Audits;

public sealed class AuditTests(TestServer server) : IClassFixture<TestServer>
{
    private const string Data = $"data: {{{SiteTable.Roles}}}\n";
    private const string Curves = "audit: {budgets: [2, 9], analyses: [exact, first_order, refit, baselines]}\n";
    private const string Sites = "capacities: {levels: [{column: site, capacity: 3}]}";
    private const string Caps = "safeguards: {caps: {candidates: [9, 2], budget: 2}}";
    private const string Nested = "levels: [{column: contributor, capacity: 1, within: site}, {column: site, capacity: 2}]";

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [InlineData("audit: {budgets: [3]}\nmodel: {weight_cap: 5}\ncapacities: {" + Nested + ", network: 5}", 3, 4)]
    [InlineData("audit: {budgets: [2], directions: [down]}\ncapacities: {network: 3}\n" + Caps, 1, 1)]
    [InlineData(Curves + "capacities: {" + Nested + "}", 40, 30)]
    [InlineData(Curves + "capacities: {" + Nested + ", crossed: [{column: month, capacity: 1}]}", 3, 4)]
    [InlineData(Curves + "catalog: {kind: perturbed, perturb: {age: 2}}\n" + Sites, 5, 1)]
    [InlineData(Curves + "catalog: {kind: file, file: catalog.csv, profile: profile}\ncapacities: {" + Nested + "}", 3, 4)]
    public async Task AnAuditOnGrainsEqualsTheLocalOne(string spec, int sites, int contributors)
    {
        string? catalog = spec.Contains("kind: file") ? SiteTable.Csv(60, sites, contributors, seed: 2) : null;
        await AssertEqualsLocalAsync(server, Data + spec, SiteTable.Csv(400, sites, contributors), catalog);
    }

    /// <summary>Every request and reply is too large for a message here, and every call runs out of patience.</summary>
    [Fact]
    public async Task TinyMessagesAndImpatientCallsChangeNothingAndNoRecordIsLogged()
    {
        await using var strained = await TestServer.StartAsync(options => options with
        {
            LogLevel = LogLevel.Debug,
            Cluster = new() { MaxParcelBytes = 1, CallPatience = TimeSpan.FromMilliseconds(1) },
        });
        string table = SiteTable.Csv(200, sites: 2, contributors: 2);

        await AssertEqualsLocalAsync(strained, Data + Curves + "capacities: {" + Nested + "}", table);
        await RunAsync(strained, Data + "model: {outcome_range: [0, 1]}", table);

        Assert.Contains(strained.Log, line => line.Contains("Failed"));
        Assert.DoesNotContain(strained.Log, line => table.Split('\n')[1..^1].Any(row => line.Contains(row.Split(',')[^1])));
    }

    [Fact]
    public async Task ASampleOfManyBlocksEqualsTheLocalOneAndIsNotCopied()
    {
        var sample = Check(
            Data + Curves + "capacities: {levels: [{column: site, capacity: 9}]}", SiteTable.Csv(180_000, sites: 1));
        var tree = server.Service<ShardTree>();

        await tree.PlantAsync("large", sample.Sample, sample.Spec.Capacities, Token);

        Assert.Equal(2, await server.Service<IStore>().ListAsync("large/0/block-", Token).CountAsync(Token));
        var shard = Assert.IsType<GrainShard>(await tree.NearestAsync("large", Token));
        Close.Json(await ResultAsync(new MemoryShard(sample.Sample), sample), await ResultAsync(shard, sample), 1e-9);
    }

    [Fact]
    public async Task ThousandsOfContributorsShareFewGrainsAndTheNetworkHoldsNoRecord()
    {
        var sample = Check(
            Data + Curves + "capacities: {" + Nested + "}", SiteTable.Csv(5000, sites: 50, contributors: 100));
        var tree = server.Service<ShardTree>();
        await tree.PlantAsync("many", sample.Sample, sample.Spec.Capacities, Token);

        await ResultAsync(tree.Network("many"), sample);

        var active = await server.Service<IGrainFactory>().GetGrain<IManagementGrain>(0).GetDetailedGrainStatistics(
            null, null, Token);
        var kinds = active.Where(grain => $"{grain.GrainId.Key}".StartsWith("many", StringComparison.Ordinal))
            .CountBy(grain => $"{grain.GrainId.Type}");
        Assert.Equal(
            new Dictionary<string, int> { ["network"] = 1, ["site"] = 16, ["contributor"] = 48 }, kinds.ToDictionary());
        Assert.Empty(await server.Service<IStore>().ListAsync("many/block-", Token).ToListAsync(Token));
    }

    [Fact]
    public async Task ASpecCannotNameAFileOnTheServer()
    {
        using var folder = new ScratchFolder();
        string secret = folder.Write("secret.csv", SiteTable.Csv(300));
        string upload = await server.Administrator.UploadAsync("a.csv", SiteTable.Csv(100));
        string named = $"data: {{file: '{secret}', {SiteTable.Roles}}}\n{Curves}";
        string catalog = $"{Data}catalog: {{kind: file, file: '{secret}'}}";

        Assert.Contains("opens no path", await RefusalAsync(new { spec = named }));
        Assert.Contains("opens no path", await RefusalAsync(new { spec = catalog, data = upload }));
        Assert.Contains("no complete upload", await RefusalAsync(new { spec = Data, data = secret }));
        var job = await RunAsync(server, named, SiteTable.Csv(100));
        Assert.Equal(100, (int)(await server.Administrator.GetAsync($"/v1/jobs/{job["id"]}/files/result.json"))["rows"]!);
    }

    [Fact]
    public async Task ABadSpecIsRefusedAtOnceAndABadTableFailsItsJob()
    {
        var answer = await server.Administrator.SendAsync(
            "POST", "/v1/audits", new { spec = new { data = new { outcom = "y" } }, data = "x" });
        var job = await RunAsync(server, Data, "drug,change,age\n1,2,3\n0,1,5\n");

        Assert.Contains("outcom", answer.Problem(HttpStatusCode.BadRequest));
        Assert.True(answer.Json["problems"]!.AsArray().Count > 1);
        Assert.True((bool)job["error"]!["bad_input"]!);
        Assert.Matches("table.csv.*'stage'", (string?)job["error"]!["problems"]![0]);
    }

    [Theory]
    [InlineData("null")]
    [InlineData("7")]
    [InlineData("[]")]
    [InlineData("\"\\ud800\"")]
    [InlineData("{\"data\": \"\\ud800\"}")]
    public async Task ASpecOfTheWrongShapeIsBadInput(string spec)
    {
        using var body = new StringContent($"{{\"spec\": {spec}, \"data\": \"x\"}}", Encoding.UTF8, "application/json");
        await RefusalAsync(body);
    }

    [Fact]
    public async Task ARepeatedSubmissionFindsItsJobAfterTheUploadHasGone()
    {
        var request =
            new { spec = Data + Curves, data = await server.Administrator.UploadAsync("a.csv", SiteTable.Csv(100)) };
        var first = (await server.Administrator.SendAsync("POST", "/v1/audits", request, "once")).Success();
        await server.Administrator.AwaitJobAsync((string)first.Json["id"]!);
        (await server.Administrator.SendAsync("DELETE", $"/v1/uploads/{request.data}")).Success();

        var again = await server.Administrator.SendAsync("POST", "/v1/audits", request, "once");

        Assert.Equal(HttpStatusCode.Accepted, again.Status);
        Assert.Equal(($"{first.Json["id"]}", "succeeded"), ($"{again.Json["id"]}", $"{again.Json["state"]}"));
        (await server.Administrator.SendAsync("POST", "/v1/audits", request with { spec = Data }, "once")).Problem(
            HttpStatusCode.Conflict);
    }

    private static CheckedSample Check(string text, string table, string? catalog = null)
    {
        var spec = SpecReader.Parse(text, "spec");
        using MemoryStream rows = new(Encoding.UTF8.GetBytes(table)), candidates = new(
            Encoding.UTF8.GetBytes(catalog ?? ""));
        return SampleCheck.Run(
            TableReader.Read(rows, "table.csv", spec, Token),
            catalog is null ? null : TableReader.ReadCatalog(candidates, "catalog.csv", spec, Token),
            spec);
    }

    private static async Task<JsonNode> ResultAsync(IShard shard, CheckedSample sample) =>
        JsonNode.Parse(ResultFiles.Json(await Audit.RunAsync(shard, sample, new AuditHost(), Token)))!;

    private static async Task<JsonNode> RunAsync(TestServer server, string spec, string table, string? catalog = null)
    {
        var api = server.Administrator;
        var job = await api.PostAsync("/v1/audits", new
        {
            spec,
            data = await api.UploadAsync("table.csv", table),
            catalog = catalog is null ? null : await api.UploadAsync("catalog.csv", catalog),
        });
        return await api.AwaitJobAsync((string)job["id"]!);
    }

    private static async Task AssertEqualsLocalAsync(TestServer server, string spec, string table, string? catalog = null)
    {
        var local = await Audit.RunAsync(Check(spec, table, catalog), new AuditHost(), Token);

        var job = await RunAsync(server, spec, table, catalog);

        Assert.True((string?)job["state"] == "succeeded", $"{job} {string.Join('\n', server.Log)}");
        Assert.Equal(ResultFiles.Of(local).Select(file => file.Name), job["files"]!.AsArray().GetValues<string>());
        var remote = await server.Administrator.GetAsync($"/v1/jobs/{job["id"]}/files/result.json");
        Close.Json(JsonNode.Parse(ResultFiles.Json(local)), remote, 1e-9);
        Assert.Equal(!spec.Contains("analyses"), job["replications"] is not null);
    }

    private async Task<string> RefusalAsync(object request) =>
        (await server.Administrator.SendAsync("POST", "/v1/audits", request)).Problem(HttpStatusCode.BadRequest);
}
