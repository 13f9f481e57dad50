using System.Net;
using System.Text.Json.Nodes;
using PoisonAudit.Core;
using PoisonAudit.Grains;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Server.Tests.Jobs;
using PoisonAudit.Site;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;
using PoisonAudit.Studies.Plans;

namespace PoisonAudit.Server.Tests.Promises;

/// <summary>Damaged requests and files get an answer or a refusal.</summary>
public sealed class RequestFuzzTests
{
    private const string Grid = """
        {"regimes": ["network"], "sizes": [200], "overlaps": [1.5], "budgets": ["1%", 3], "caps": [null, 10],
         "policies": {"p": {"levels": [{"column": "site", "capacity": 2, "overrides": {"1": 3}}], "network": 5}},
         "replications": 2}
        """;

    [Fact]
    public async Task NoBodyBatchOrScopeMakesTheServerFail()
    {
        // The queue's one place is taken, so a sound submission gets 429 and nothing runs.
        var script = new ScriptedJobs { Job = (_, token) => ScriptedJobs.ForeverAsync(token) };
        await using var server = await TestServer.StartAsync(
            options => options with { Cluster = new ClusterSettings { MaxOpenJobs = 1 } }, script.AddTo);
        await ScriptedJobs.SubmitAsync(server);
        using var receiver = new WebhookReceiver();
        var (api, site) = (server.Administrator, await server.ClientAsync(Role.Site, "north"));
        var registry = await SmallRegistry.CreateAsync(api);
        string upload = await api.UploadAsync("t.csv", SmallRegistry.Reference);
        string spec = """{"data": {"treatment": "drug", "outcome": "change", "covariates": ["age"]}}""";

        await FuzzAsync(api, "POST", "/v1/tokens", """{"name": "a", "role": "site", "scope": "north"}""");
        await FuzzAsync(api, "POST", "/v1/audits", $$"""{"spec": {{spec}}, "data": "{{upload}}"}""");
        await FuzzAsync(api, "POST", "/v1/studies", $$"""{"sections": ["grid"], "seed": 1, "grid": {{Grid}} }""", 300);
        await FuzzAsync(api, "POST", $"{registry.Path}/tokens", """{"source": {"contributor": "c9", "site": "s0"}}""");
        await FuzzAsync(api, "PATCH", $"{registry.Path}/schedule",
            """{"renew": "3mo", "audit": "90d", "start": "2900-01-31T00:00Z"}""");
        await FuzzAsync(site, "POST", Exchange.Route, """
            {"protocol": 1, "working": ["a"], "answers": [{"id": "b", "refusal": [{"rule": "data", "message": "m"}]}]}
            """, fix: body => body["wait"] = false);

        // The URL is put back, so that no alert could go anywhere else.
        await FuzzAsync(api, "PUT", $"{registry.Path}/alerts/rule", """{"condition": {"movement_above": 99}}""",
            fix: body => body["url"] = receiver.Url);
        int names = 0;
        await FuzzAsync(api, "POST", "/v1/registries", $$"""
            {"spec": {{spec}}, "data": "{{upload}}", "ranges": {"age": [0, 120]} }
            """, fix: body => body["name"] = $"r{names++}");

        string batch = SmallRegistry.Header + SmallRegistry.Rows(1, 0, 2);
        await SendAllAsync(server, seed => registry.SendAsync($"{seed}", Damage.Text(batch, seed)), 200);
        await SendAllAsync(
            server,
            async seed => await registry.SendAsync("scoped", batch, await server.ClientAsync(
                Role.Contributor, registry.Name + Damage.Text("/contributor=c0/site=s0", seed))),
            60);
        await registry.AppendAsync("b", SmallRegistry.Rows(1, 0, 2));
        await FuzzAsync(api, "POST", $"{registry.Path}/release", """{"batch": "b", "number": 1, "rows": [2]}""");
        await FuzzAsync(api, "POST", $"{registry.Path}/retract", """{"batch": "b"}""", 30);
        Assert.NotNull((await registry.StatusAsync())["estimate"]);
        await api.GetAsync("/v1/sites");

        Task FuzzAsync(
            ApiClient client, string method, string path, string json, int runs = 80, Action<JsonNode>? fix = null) =>
            SendAllAsync(
                server,
                seed =>
                {
                    var body = Damage.Json(JsonNode.Parse(json), seed)!;
                    fix?.Invoke(body);
                    return client.SendAsync(method, path, body);
                },
                runs);
    }

    [Theory]
    [InlineData("grid", Grid)]
    [InlineData("policy", """{"min_cell": 5, "columns": ["a"], "allow_refit": true, "layout": {"header_row": 2}}""")]
    public void AGridOrAPolicyIsReadOrRefused(string kind, string json)
    {
        using var folder = new ScratchFolder();
        var errors = Damage.Seeds(400).Select(seed =>
        {
            string path = folder.Write(
                "file.yaml", seed % 2 == 0 ? Damage.Text(json, seed) : $"{Damage.Json(JsonNode.Parse(json), seed)}");
            return Record.Exception(() => kind == "grid" ? GridReader.Read(path) : (object)SitePolicy.Read(path));
        }).ToList();

        Assert.All(errors.OfType<Exception>(), error => Assert.True(error is InputException, $"{error}"));
        Assert.Contains(null, errors);
    }

    [Fact]
    public void ADamagedLedgerIsReadAndNeverPassesForWhole()
    {
        using var folder = new ScratchFolder();
        var exchange = new Answered(new Question("q", "a", Steps.Close, RawJson.Nothing), new Answer("q", RawJson.Nothing));
        new Ledger(folder.Root).Append([exchange, exchange]);

        string[] lines = File.ReadAllLines(folder["ledger.jsonl"]);
        foreach (string first in Damage.Seeds(300).Select(seed => Damage.Text(lines[0], seed)).Except([lines[0]]))
        {
            folder.Write("ledger.jsonl", $"{first}\n{lines[1]}\n");
            List<LedgerLine> read = [];
            var error = Record.Exception(() => read.AddRange(Ledger.Read(folder.Root)));
            Assert.True(error is InputException || read.Exists(line => line.Entry is null || !line.Follows), first);
        }
    }

    private static async Task SendAllAsync(TestServer server, Func<int, Task<ApiAnswer>> send, int runs)
    {
        HashSet<HttpStatusCode> statuses = [];
        foreach (int seed in Damage.Seeds(runs))
        {
            var answer = await send(seed);
            Assert.True((int)answer.Status < 500, $"Seed {seed}: {answer.Text} {string.Concat(server.Log.TakeLast(1))}");
            statuses.Add(answer.Status);
        }

        Assert.True(statuses.Count > 1, $"Every request got {statuses.First()}.");
    }
}
