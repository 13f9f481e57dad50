using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Core;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Server.Tests.Jobs.ScriptedJobs;

namespace PoisonAudit.Server.Tests.Jobs;

public sealed class JobTests : IAsyncLifetime
{
    private readonly ScriptedJobs script = new();
    private readonly FaultyStore store = new();
    private TestServer server = null!;

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    private ApiClient Api => server.Administrator;

    public async ValueTask InitializeAsync()
    {
        var settings = new ClusterSettings
        {
            Workers = 3,
            MaxRunningJobs = 1,
            MaxOpenJobs = 3,
            CallPatience = TimeSpan.FromMilliseconds(20),
            MaxParcelBytes = 1,
        };
        server = await TestServer.StartAsync(options => options with { Cluster = settings }, builder =>
        {
            script.AddTo(builder);
            store.AddTo(builder);
        });
    }

    public ValueTask DisposeAsync() => server.DisposeAsync();

    [Fact]
    public async Task AJobRunsOnceForOneKeyAndLeavesNothingWhenDeleted()
    {
        string[] ids = await Task.WhenAll(Enumerable.Range(0, 8).Select(_ => SubmitAsync(server, "hello", key: "k")));
        var job = await Api.AwaitJobAsync(Assert.Single(ids.Distinct()));

        Assert.Equal(("succeeded", 1), ((string?)job["state"], (int)job["attempts"]!));
        Assert.Equal("hello", await ResultAsync(ids[0]));
        Assert.Equal(ids[0], await SubmitAsync(server, "hello", key: "k"));
        var conflict = await Assert.ThrowsAsync<RefusedException>(() => SubmitAsync(server, "other", key: "k"));
        Assert.Equal(Refusal.Conflict, conflict.Reason);
        (await Api.SendAsync("GET", $"/v1/jobs/{ids[0]}/files/other.txt")).Problem(HttpStatusCode.NotFound);

        (await Api.SendAsync("DELETE", $"/v1/jobs/{ids[0]}")).Success();
        (await Api.SendAsync("GET", $"/v1/jobs/{ids[0]}")).Problem(HttpStatusCode.NotFound);
        Assert.DoesNotContain(await KeysAsync(""), key => key.Contains(ids[0]));

        await Api.AwaitJobAsync(await SubmitAsync(server, "again", key: "k"));
        Assert.Equal("again", await ResultAsync(ids[0]));
        Assert.NotEqual(ids[0], await SubmitAsync(server, "again", key: "k", owner: "another"));
    }

    [Fact]
    public async Task JobsWaitTheirTurnAndAFullQueueRefuses()
    {
        script.Job = (run, token) => run.Request.Text == "long" ? ForeverAsync(token) : Task.FromResult("");
        string upload = await Api.UploadAsync("a.csv", "x");
        string first = await SubmitAsync(server, "long", upload: upload);
        string second = await SubmitAsync(server, "dropped"), third = await SubmitAsync(server, "short");
        await Api.AwaitJobAsync(first, job => (string?)job["state"] == "running");

        Assert.Equal(Refusal.TooMany, (await Assert.ThrowsAsync<RefusedException>(() => SubmitAsync(server))).Reason);
        Assert.Equal("queued", (string?)(await Api.GetAsync($"/v1/jobs/{third}"))["state"]);
        (await Api.SendAsync("DELETE", $"/v1/jobs/{first}")).Problem(HttpStatusCode.Conflict);
        (await Api.SendAsync("DELETE", $"/v1/uploads/{upload}")).Problem(HttpStatusCode.Conflict);
        var stranger = await server.ClientAsync(Role.Analyst);
        (await stranger.SendAsync("POST", $"/v1/jobs/{first}/cancel")).Problem(HttpStatusCode.Forbidden);

        await Api.PostAsync($"/v1/jobs/{second}/cancel");
        await Api.PostAsync($"/v1/jobs/{first}/cancel");
        await Api.AwaitJobAsync(third);
        await Api.PostAsync($"/v1/jobs/{third}/cancel");

        var page = await Api.GetAsync("/v1/jobs?limit=2");
        var rest = await Api.GetAsync($"/v1/jobs?limit=2&after={Uri.EscapeDataString((string)page["next"]!)}");
        Assert.Equal(["short succeeded 1", "dropped cancelled 0", "long cancelled 1"], Lines(page).Concat(Lines(rest)));
        Assert.Null(rest["next"]);
        (await stranger.SendAsync("DELETE", $"/v1/jobs/{first}")).Problem(HttpStatusCode.Forbidden);
        (await Api.SendAsync("DELETE", $"/v1/uploads/{upload}")).Success();

        static IEnumerable<string> Lines(JsonNode page) =>
            page["jobs"]!.AsArray().Select(job => $"{job!["title"]} {job["state"]} {job["attempts"]}");
    }

    [Fact]
    public async Task BadInputReachesTheUserAndAFaultOnlyTheLog()
    {
        script.SweepOver(server, 4);
        script.Replication = (_, _) => throw new InputException("Row 3 is bad.", "So is row 4.");
        var bad = await Api.AwaitJobAsync(await SubmitAsync(server));
        script.Replication = (_, _) => throw new InvalidOperationException("inner detail");
        var fault = await Api.AwaitJobAsync(await SubmitAsync(server));

        Assert.Equal("""{"bad_input":true,"problems":["Row 3 is bad.","So is row 4."]}""", bad["error"]!.ToJsonString());
        Assert.Equal(("failed", false), ((string?)fault["state"], (bool)fault["error"]!["bad_input"]!));
        Assert.DoesNotContain("inner detail", fault.ToJsonString());
        Assert.Contains(server.Log, line => line.Contains("inner detail") && line.Contains($"{fault["id"]}"));
    }

    [Fact]
    public async Task ReplicationsThatOutlastACallRunOnceEachAndWithinTheBound()
    {
        int running = 0, most = 0;
        script.SweepOver(server, 9);
        script.Replication = async (index, token) =>
        {
            int now = Interlocked.Increment(ref running);
            lock (script)
            {
                most = Math.Max(most, now);
            }

            await Eventually.TrueAsync("all workers", () => most >= 3);
            await Task.Delay(200 - (10 * index), token);
            Interlocked.Decrement(ref running);
        };

        string id = await SubmitAsync(server);
        await Api.AwaitJobAsync(id);

        Assert.Equal("0 1 4 9 16 25 36 49 64", await ResultAsync(id));
        Assert.Equal(Enumerable.Range(0, 9), script.Started.Order());
        Assert.Equal(3, most);
        await Eventually.TrueAsync("scratch to go", async () => (await KeysAsync("jobs/")).Count == 1);
    }

    [Fact]
    public async Task ARestartResumesASweepWithoutRedoingWhatWasFinished()
    {
        script.SweepOver(server, 10);
        script.Replication = (index, token) => index < 6 ? Task.CompletedTask : ForeverAsync(token);
        string id = await SubmitAsync(server);
        await Api.AwaitJobAsync(id, job => (int?)job["progress"]?["done"] == 6 && script.Started.Count == 9);

        await server.StopAsync();
        script.Started.Clear();
        script.Replication = (_, _) => Task.CompletedTask;
        await server.InitializeAsync();
        var job = await Api.AwaitJobAsync(id);

        Assert.Equal("0 1 4 9 16 25 36 49 64 81", await ResultAsync(id));
        Assert.Equal([6, 7, 8, 9], script.Started.Order());
        Assert.Equal((2, 6), ((int)job["attempts"]!, (int)job["replications"]!["reused"]!));
    }

    [Fact]
    public async Task AnOutageDelaysAJobAndDoesNotFailIt()
    {
        int failures = 2;
        script.SweepOver(server, 3);
        var sweep = script.Job;
        script.Job = (run, token) => --failures == 1 ? throw new StoreUnavailableException("disk full") : sweep(run, token);
        script.Replication = (_, _) =>
            Interlocked.Decrement(ref failures) == -1 ? throw new TimeoutException() : Task.CompletedTask;

        var job = await Api.AwaitJobAsync(await SubmitAsync(server));

        Assert.Equal(2, (int)job["attempts"]!);
        Assert.Equal(4, script.Started.Count);
        Assert.Equal("0 1 4", await ResultAsync((string)job["id"]!));
    }

    [Fact]
    public async Task CancellingStopsTheReplicationsAndClearsTheirResults()
    {
        int stopped = 0;
        script.SweepOver(server, 100);
        script.Replication = (index, token) =>
        {
            token.Register(() => Interlocked.Add(ref stopped, index < 2 ? 0 : 1));
            return index < 2 ? Task.CompletedTask : ForeverAsync(token);
        };
        string id = await SubmitAsync(server);
        await Eventually.TrueAsync("busy workers", () => script.Started.Count == 5);

        await Api.PostAsync($"/v1/jobs/{id}/cancel");

        await Eventually.TrueAsync("the workers to stop", () => stopped == 3);
        await Eventually.TrueAsync("scratch to go", async () => (await KeysAsync("jobs/")).Count == 0);
        Assert.Equal(5, script.Started.Count);
    }

    [Fact]
    public async Task AWorkerThatFinishesAsItsJobIsCancelledLeavesNoParcel()
    {
        TaskCompletionSource writing = new(), cleared = new(), written = new();
        script.SweepOver(server, 1);
        script.Replication = (_, _) =>
        {
            store.Once("/parcels/", async write =>
            {
                writing.SetResult();
                await cleared.Task;
                await write();
                written.SetResult();
            });
            return Task.CompletedTask;
        };
        string id = await SubmitAsync(server);
        await writing.Task.WaitAsync(Token);

        await Api.PostAsync($"/v1/jobs/{id}/cancel");
        (await Api.SendAsync("DELETE", $"/v1/jobs/{id}")).Success();
        cleared.SetResult();
        await written.Task.WaitAsync(Token);

        await Eventually.TrueAsync("the parcel to go", async () => (await KeysAsync("jobs/")).Count == 0);
    }

    [Fact]
    public async Task AJobThatWaitsForAnAbsentSiteLetsOthersRun()
    {
        await server.ClientAsync(Role.Site, "north");
        var waiting = await Api.PostAsync(
            "/v1/audits", new { spec = "data: {sites: [north], treatment: drug, outcome: change}" });

        var later = await Api.AwaitJobAsync(await SubmitAsync(server));

        Assert.Equal("succeeded", (string?)later["state"]);
        waiting = await Api.GetAsync($"/v1/jobs/{waiting["id"]}");
        Assert.Equal("Waiting for site 'north'", (string?)waiting["progress"]?["stage"]);
    }

    [Theory]
    [InlineData("""{"format":99,"value":[]}""", "newer version")]
    [InlineData("""{"format":1,"val""", "damaged")]
    public async Task AnUnreadableJobIsReportedAndLeftAloneWhileOthersRun(string record, string message)
    {
        script.Job = (_, token) => ForeverAsync(token);
        string id = await SubmitAsync(server);
        await Api.AwaitJobAsync(id, job => (string?)job["state"] == "running");
        string key = Assert.Single(await KeysAsync("grains/"), key => key.Contains(id));
        await server.Service<IStore>().WriteAsync(key, Encoding.UTF8.GetBytes(record), Token);
        script.Job = (_, _) => Task.FromResult("");

        await server.RestartAsync();

        Assert.Contains(
            message, (await Api.SendAsync("GET", $"/v1/jobs/{id}")).Problem(HttpStatusCode.InternalServerError));
        Assert.Equal("succeeded", (string?)(await Api.AwaitJobAsync(await SubmitAsync(server)))["state"]);
        Assert.Contains(message, (await Api.GetAsync("/v1/jobs"))["jobs"]![1]!["error"]!.ToJsonString());
        Assert.Equal(record, Encoding.UTF8.GetString((await server.Service<IStore>().ReadAsync(key, Token))!.Bytes));
    }

    private async Task<string> ResultAsync(string id) =>
        (await Api.SendAsync("GET", $"/v1/jobs/{id}/files/out.txt")).Success().Text;

    private ValueTask<List<string>> KeysAsync(string prefix) =>
        server.Service<IStore>().ListAsync(prefix, Token).ToListAsync(Token);
}
