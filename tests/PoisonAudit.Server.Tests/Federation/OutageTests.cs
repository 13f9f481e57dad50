using System.Net;
using System.Text.Json.Nodes;
using PoisonAudit.Server.Access;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>Sites that are slow, restarted, changed or wrong.</summary>
public sealed class OutageTests
{
    private const string Route = "/v1/sites/exchange";

    private static readonly string[] Two = ["north", "south"];

    [Fact]
    public async Task ARestartedSiteIsWaitedForByNameAndARestartedCoordinatorBeginsAgain()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(Two, 150);
        var (south, undisturbed) = (network.Sites[1], await network.AuditAsync(network.Spec()));

        var stalled = south.StallAt("top");
        string job = await network.SubmitAsync(network.Spec());
        await stalled;
        await south.StopAsync();
        await network.Coordinator.Administrator.AwaitJobAsync(
            job, status => (string?)status["progress"]?["stage"] == "Waiting for site 'south'");
        stalled = south.StallAt("records");
        await south.StartAsync();
        await stalled;
        await south.StopAsync();
        await network.Coordinator.RestartAsync();
        await south.StartAsync();

        Assert.Equal(undisturbed.ToJsonString(), (await network.ResultAsync(job)).ToJsonString());
        Assert.Equal(2, (int)(await network.Coordinator.Administrator.AwaitJobAsync(job))["attempts"]!);
    }

    [Fact]
    public async Task AfterTheDeadlineTheJobFailsAndNoOtherSiteCanAnswerInstead()
    {
        await using var network = await TestNetwork.StartAsync(siteWait: 3);
        var (north, south) = (await network.Coordinator.ClientAsync(Role.Site, "north"),
            await network.Coordinator.ClientAsync(Role.Site, "south"));
        string job = await network.SubmitAsync($"data: {{sites: [north], {Patients.Columns}}}");
        var question = await Eventually.GetAsync("north's question", async () =>
            (await north.PostAsync(Route, Call()))["questions"]!.AsArray().FirstOrDefault());

        var forged = await south.PostAsync(Route,
            Call(new { id = (string?)question["id"], refusal = new[] { new { rule = "data", message = "forged" } } }));

        Assert.Equal("""{"site":"south","questions":[]}""", forged.ToJsonString());
        Assert.StartsWith(
            "No answer came from site 'north' in 3 seconds", await network.FailureAsync(job, badInput: false));
    }

    [Theory]
    [InlineData("data", false)]
    [InlineData("data", true)]
    [InlineData("policy", true)]
    [InlineData("state folder", true)]
    public async Task AChangeInMidAuditIsDetected(string what, bool restart)
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        var site = network.Sites[0];
        var stalled = restart ? site.StallAt("overlap") : Task.CompletedTask;
        site.Meddle ??= (question, _, _) => TestSite.KindOf(question) == "overlap" ? ChangeAsync() : Task.CompletedTask;

        string job = await network.SubmitAsync(network.Spec());
        if (restart)
        {
            await stalled;
            await site.StopAsync();
            await ChangeAsync();
            await site.StartAsync();
        }

        Assert.Contains(
            $"Site 'north' refuses (changed): its {what} changed", await network.FailureAsync(job, badInput: false));

        Task ChangeAsync()
        {
            site.Policy = new SitePolicy { AllowRefit = what == "policy" };
            if (what == "state folder")
            {
                Directory.Move(site.State, site.State + "-lost");
            }

            string edited = File.ReadAllText(site.Data).Replace(",1,mid", ",0,mid");
            return what == "data" ? File.WriteAllTextAsync(site.Data, edited) : Task.CompletedTask;
        }
    }

    [Fact]
    public async Task NoAnswerLeavesWhileTheLedgerCannotBeWritten()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        var site = network.Sites[0];
        string ledger = Path.Combine(site.State, "ledger.jsonl");
        File.Delete(ledger);
        Directory.CreateDirectory(ledger);

        string job = await network.SubmitAsync(network.Spec("audit: {directions: [down]}"));
        await Eventually.TrueAsync("a failed write", () => site.Log.Contains("ledger.jsonl cannot be written"));
        Assert.Empty(site.Sent);
        Directory.Delete(ledger);

        Assert.Equal(150, (int)(await network.ResultAsync(job))["rows"]!);
    }

    [Fact]
    public async Task AFileThatIsOnlyTouchedIsTheSameData()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        network.Sites[0].Meddle = (_, _, token) =>
            File.WriteAllBytesAsync(network.Sites[0].Data, File.ReadAllBytes(network.Sites[0].Data), token);

        var result = await network.AuditAsync(network.Spec("audit: {directions: [down]}"));

        Assert.Equal(150, (int)result["rows"]!);
    }

    [Fact]
    public async Task AReplyOfTheWrongShapeSizeOrOwnerFailsTheJobAndNamesItsSite()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(Two, 150);
        (string Kind, Action<JsonNode> Spoil)[] cases =
        [
            ("describe", reply => reply["covariates"]![0] = null),
            ("open", reply => reply["labels"]![0]![0] = "north"),
            ("summary", reply => reply["treated"] = 151),
            ("summary", reply => reply["covariates"]!.AsArray().RemoveAt(0)),
            ("summary", reply => reply["refusing_refits"]![0] = "north"),
            ("sums", reply => reply[0]![3] = "NaN"),
            ("sums", reply => reply[0]!.AsArray().Add(0)),
            ("sums", reply => reply[0] = null),
            ("residual_counts", reply => reply[0]![0] = -1),
            ("overlap", reply => reply[0]!["weights"] = "Infinity"),
            ("top", reply => reply[0]![0]!["gain"] = "Infinity"),
            ("top", reply =>
                reply[0]![0]!["candidate"] = JsonNode.Parse("""{"id": 0, "profile": -1, "sources": ["south"]}""")),
            ("top", reply => reply[0]![0]!["candidate"]!["sources"]![0] = "north"),
            ("top", reply => reply[0]![1] = reply[0]![0]!.DeepClone()),
            ("records", reply => reply.AsArray().Add(JsonNode.Parse("""{"position": 0, "record": {}}"""))),
        ];

        foreach (var (kind, spoil) in cases)
        {
            network.Sites[1].Meddle = (question, answer, _) =>
            {
                (TestSite.KindOf(question) == kind ? spoil : null)?.Invoke(answer["reply"]!);
                return Task.CompletedTask;
            };
            string job = await network.SubmitAsync(
                network.Spec("capacities: {levels: [{column: site, capacity: 5}]}\naudit: {directions: [up]}"));
            Assert.StartsWith(
                "Site 'south' sent a reply of the wrong shape", await network.FailureAsync(job, badInput: false));
        }
    }

    [Fact]
    public async Task AnotherProtocolOrReleaseIsNamed()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        var caller = await network.Coordinator.ClientAsync(Role.Site, "south");
        network.Sites[0].Meddle = (_, answer, _) => Task.FromResult(answer["reply"]!["release"] = "99.0");

        var answer = await caller.SendAsync("POST", Route,
            new { protocol = 2, answers = Array.Empty<int>(), working = Array.Empty<int>(), wait = false });

        Assert.Contains("speaks protocol 2", answer.Problem(HttpStatusCode.BadRequest));
        Assert.Contains("Site 'north' runs PoisonAudit '99.0'", await network.RefusalAsync(network.Spec()));
        Assert.Equal(
            """{"sites":[{"name":"north","connected":true},{"name":"south","connected":false}]}""",
            (await network.Coordinator.Administrator.GetAsync("/v1/sites")).ToJsonString());
    }

    private static object Call(params object[] answers) =>
        new { protocol = 1, answers, working = Array.Empty<string>(), wait = false };
}
