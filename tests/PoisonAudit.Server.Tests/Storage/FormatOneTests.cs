using System.IO.Hashing;
using System.Net;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Data.Sqlite;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Server.Tests.Promises;
using PoisonAudit.Site;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Storage;

/// <summary>State of format 1, spelt out without the product's types. Every later build must open it unedited.</summary>
public sealed class FormatOneTests
{
    private const string Done = "11111111111111111111111111111111";
    private const string Open = "22222222222222222222222222222222";
    private const string Upload = "33333333333333333333333333333333";
    private const string Created = "2026-01-01T00:00:00+00:00";

    [Fact]
    public async Task ItsTokenWorksItsResultIsServedAndItsOpenJobFinishes()
    {
        using var folder = new ScratchFolder();
        Write(
            folder["state.db"],
            Entries(SiteTable.Csv(60)).Select(entry => (entry.Key, Encoding.UTF8.GetBytes(entry.Value))));

        await using var server = await TestServer.StartAsync(options => options with { State = folder.Root });
        var viewer = server.Client("old-secret");

        Assert.Equal("kept", (await viewer.SendAsync("GET", $"/v1/jobs/{Done}/files/curves.csv")).Text);
        var resumed = await viewer.AwaitJobAsync(Open);
        Assert.Equal(("succeeded", 2), ($"{resumed["state"]}", (int)resumed["attempts"]!));
        var result = await viewer.GetAsync($"/v1/jobs/{Open}/files/result.json");
        Assert.Equal((60, 0.01), ((int)result["rows"]!, (double)result["spec"]!["model"]!["ridge"]!));
        Assert.Equal([Done, Open], (await viewer.GetAsync("/v1/jobs"))["jobs"]!.AsArray().Select(job => $"{job!["id"]}"));
    }

    /// <summary>Version 1 took 3 rows. Version 2 took 4, 2 of them from c0, whose capacity is 3.</summary>
    [Fact]
    public async Task ItsRegistryKeepsItsRowsCapacitiesBatchIdsAlertsAndSchedule()
    {
        using var folder = new ScratchFolder();
        Write(folder["state.db"], Dump("registry.txt"));
        await using var server = await TestServer.StartAsync(options => options with { State = folder.Root });
        var (analyst, contributor) = (server.Client("old-analyst"), server.Client("old-contributor"));
        var registry = new SmallRegistry(analyst, "old");
        const string Row = "s0,c0,m1,50,early,yes,3\n";

        var status = await registry.StatusAsync();
        Assert.Equal((2, 67, 3), ((int)status["version"]!, (int)status["rows"]!, (int)status["batches"]!));
        Assert.Equal(63, (int)(await analyst.GetAsync($"{registry.Path}?version=1"))["rows"]!);
        Assert.Equal(5, (await analyst.GetAsync($"{registry.Path}/history"))["points"]!.AsArray().Count);
        Assert.Equal("12mo", (string?)(await analyst.GetAsync($"{registry.Path}/schedule"))["renew"]!["every"]);
        var alerts = await analyst.GetAsync($"{registry.Path}/alerts");
        Assert.Equal(("far", "delivered"), ($"{alerts["rules"]![0]!["name"]}", $"{alerts["deliveries"]![0]!["state"]}"));
        var reminders = await server.Service<IReminderTable>().ReadRows(0, 0, TestContext.Current.CancellationToken);
        Assert.NotEmpty(reminders.Reminders);

        Assert.True((bool)(await registry.AppendAsync("first", Row + Row + Row, contributor))["repeated"]!);
        (await registry.SendAsync("more", SmallRegistry.Header + Row + Row, contributor))
            .Problem(HttpStatusCode.Conflict);
        await registry.AppendAsync("last", Row, contributor);
        string records = (await analyst.SendAsync("GET", $"{registry.Path}/records")).Success().Text;
        Assert.Equal(1 + 68, records.TrimEnd().Split('\n').Length);
        var grown = await registry.StatusAsync();
        Assert.Equal(68, (int)grown["rows"]!);
        Close.To((double)status["reference_estimate"]!, (double?)grown["reference_estimate"], 1e-9);

        // Its first batch lies in the reference of version 2, which says nothing of batches.
        var batches = (await analyst.GetAsync($"{registry.Path}/batches"))["batches"]!.AsArray();
        Assert.Equal(
            ["last 1", "third 2", "second 2", "first 3"], batches.Select(batch => $"{batch!["batch"]} {batch["rows"]}"));
        Assert.Equal(3, records.Split('\n').Count(line => line.Contains(",first,2026-12-20T03:19:09Z")));
        await analyst.PostAsync($"{registry.Path}/retract", new { batch = "first" });
        var first = await analyst.GetAsync($"{registry.Path}?version=1&bracket=false");
        Close.To((double)first["reference_estimate"]!, (double?)(await registry.StatusAsync())["reference_estimate"], 1e-9);
        Assert.Equal(65, (int)(await analyst.PostAsync($"{registry.Path}/rebase"))["reference_rows"]!);
    }

    [Fact]
    public async Task ItsSiteGivesTheSameAnswersRemembersWhatWasSpentAndContinuesItsLedger()
    {
        using var folder = new ScratchFolder();
        Write(folder["state.db"], Dump("site.txt"));
        File.Copy(Kept("ledger.jsonl"), folder["ledger.jsonl"]);
        var sent = Ledger.Read(folder.Root).Select(line => line.Entry!).ToList();
        var again = sent.FindAll(entry => entry.Question.Step is Steps.Open or Steps.Ask);
        var asked = again.First(entry => entry.Question.Body.Read<JsonNode>()["preprocessing"] is not null).Question;
        var other = asked.Body.Read<JsonNode>();
        other["preprocessing"]!["outcome_centre"] = 99;
        var policy = new SitePolicy();

        // Alone and first, so that only the stored allowance can refuse it.
        var (refused, _) = await PlayedCoordinator.AskAsync(
            Kept("site.csv"), folder.Root, policy, [asked with { Body = RawJson.Of(other) }]);
        var (answers, _) = await PlayedCoordinator.AskAsync(
            Kept("site.csv"), folder.Root, policy, [.. again.Select(entry => entry.Question)]);

        Assert.Contains("at most 1 preprocessing", refused[0].Refusal![0].Message);
        Assert.All(again.Zip(answers), pair =>
            Close.Json(pair.First.Answer.Reply!.Read<JsonNode>(), pair.Second.Reply?.Read<JsonNode>(), 1e-9));
        Assert.Equal(
            sent.Count + 1 + again.Count,
            Ledger.Read(folder.Root).Count(line => line is { Entry: not null, Follows: true }));
    }

    private static string Kept(string name) =>
        Path.Combine(Prerequisites.Checkout, "tests", "PoisonAudit.Server.Tests", "Storage", "FormatOne", name);

    /// <summary>Each line is a key, a space, and a value: JSON as it is, and anything else in base 64.</summary>
    private static IEnumerable<(string Key, byte[] Value)> Dump(string name) =>
        File.ReadLines(Kept(name)).Select(line => line.Split(' ', 2)).Select(parts => (parts[0], parts switch
        {
            [_, ['{', ..] json] => Encoding.UTF8.GetBytes(json),
            [_, var encoded] => Convert.FromBase64String(encoded),
            _ => [],
        }));

    private static Dictionary<string, string> Entries(string table) => new()
    {
        [$"tokens/{Sha256("old-secret")}"] = Record(
            $$"""{"id":"a1","name":"old","role":"viewer","created":"{{Created}}"}"""),
        [$"uploads/{Upload}"] = Record($$"""
            {"id":"{{Upload}}","name":"t.csv","owner":"a1","created":"{{Created}}",
             "bytes":{{table.Length}},"sha256":"{{Sha256(table)}}"}
            """),
        [$"upload-parts/{Upload}/000000"] = table,
        [$"job-index/8584343812854775807/{Done}"] = "",
        [$"job-index/8584343812854775807/{Open}"] = "",
        [$"jobs/{Done}/files/curves_2ecsv"] = "kept",
        [$"grains/job/{Done}/job"] = Record($$"""
            {"status":{"id":"{{Done}}","kind":"audit","title":"t","owner":"a1","created":"{{Created}}",
                       "state":"succeeded","attempts":1,"files":["curves.csv"]},
             "request_digest":"0"}
            """),
        [$"grains/job/{Open}/job"] = Record($$"""
            {"request":{"kind":"audit","title":"t","owner":"a1","uploads":{"data":"{{Upload}}"},
                        "text":"data: { {{SiteTable.Roles}} }\naudit: {analyses: [exact]}"},
             "status":{"id":"{{Open}}","kind":"audit","title":"t","owner":"a1","created":"{{Created}}",
                       "state":"running","attempts":1,"files":[]},
             "request_digest":"0"}
            """),
        ["grains/jobqueue/jobs/queue"] = Record($$"""{"jobs":[{"id":"{{Open}}","uploads":["{{Upload}}"]}]}"""),
    };

    private static string Record(string value) => $$"""{"format":1,"value":{{value}}}""";

    private static string Sha256(string text) => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(text)));

    private static void Write(string file, IEnumerable<(string Key, byte[] Value)> entries)
    {
        using var connection = new SqliteConnection($"Data Source={file};Pooling=False");
        connection.Open();
        connection.Scalar("""
            PRAGMA application_id = 1346467172;
            PRAGMA user_version = 1;
            CREATE TABLE entries (key TEXT PRIMARY KEY, version TEXT NOT NULL, checksum INTEGER NOT NULL, value BLOB NOT NULL);
            """);
        foreach (var (key, value) in entries)
        {
            using var insert = connection.Command(
                "INSERT INTO entries VALUES ($1, 'v', $2, $3)", key, (long)XxHash3.HashToUInt64(value), value);
            insert.ExecuteNonQuery();
        }
    }
}
