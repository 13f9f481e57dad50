using System.Net;
using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Monitoring;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Tests.SmallRegistry;

namespace PoisonAudit.Server.Tests.Registries;

public sealed class RecoveryTests : IAsyncLifetime
{
    private const string Tight = """
        capacities: {levels: [{column: contributor, capacity: 4}, {column: site, capacity: 40}]}
        audit: {analyses: [exact]}
        """;

    private readonly FaultyStore store = new();
    private TestServer server = null!;
    private SmallRegistry registry = null!;

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    public async ValueTask InitializeAsync()
    {
        server = await TestServer.StartAsync(customise: store.AddTo);
        registry = await CreateAsync(server.Administrator, Tight);
    }

    public ValueTask DisposeAsync() => server.DisposeAsync();

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task AFailedCommitIsNotAcknowledgedAndItsRetryCountsOnce(bool written)
    {
        store.FailOnce("/log/", written);

        (await registry.SendAsync("a", Header + Rows(1, 0, 4))).Problem(HttpStatusCode.ServiceUnavailable);
        var retry = await registry.AppendAsync("a", Rows(1, 0, 4));

        Assert.Equal((written, 0), ((bool)retry["repeated"]!, (int)retry["remaining_capacity"]!));
        Assert.Equal(4, await registry.AppendedAsync());
    }

    [Theory]
    [InlineData("/records/", false)]
    [InlineData("/log/", false)]
    [InlineData("/log/", true)]
    [InlineData("/start", false)]
    [InlineData("/shortcut", false)]
    public async Task ARebaseThatFailsAtAnyWriteIsFinishedByItsRetry(string key, bool written)
    {
        await registry.AppendAsync("a", Rows(1, 0, 4));
        store.FailOnce(key, written);

        (await server.Administrator.SendAsync("POST", $"{registry.Path}/rebase", null, "key"))
            .Problem(HttpStatusCode.ServiceUnavailable);
        (await server.Administrator.SendAsync("POST", $"{registry.Path}/rebase", null, "key")).Success();

        var status = await server.Administrator.GetAsync($"{registry.Path}?version=2");
        Assert.Equal((2, 244), ((int)(await registry.StatusAsync())["version"]!, (int)status["reference_rows"]!));
    }

    [Fact]
    public async Task AKeyMakesOneVersionWhateverCameBetween()
    {
        string data = await server.Administrator.UploadAsync("reference.csv", Reference);
        Task<ApiAnswer> CreateAsync(string rest) => server.Administrator.SendAsync(
            "POST", "/v1/registries", new { name = "keyed", spec = Spec(rest), data }, "first");
        async Task<int> RebaseAsync(string key) =>
            (int)(await server.Administrator.SendAsync("POST", "/v1/registries/keyed/rebase", null, key))
                .Success().Json["version"]!;
        (await CreateAsync(Tight)).Success();

        int[] versions = [await RebaseAsync("first"), await RebaseAsync("second"), await RebaseAsync("first")];

        Assert.Equal([2, 3, 3], versions);
        (await CreateAsync(Tight)).Success();
        (await CreateAsync(Roomy)).Problem(HttpStatusCode.Conflict);
    }

    /// <summary>Without one, Orleans would collect the idle scheduler, and its schedule would stop.</summary>
    [Fact]
    public async Task ARegistryRestoredWithoutItsReminderGetsOne()
    {
        await store.DeleteAllAsync("reminders/", Token);

        await server.RestartAsync();

        await Eventually.TrueAsync("the scheduler's reminder", async () =>
            await store.ListAsync("reminders/", Token).AnyAsync(key => key.Contains(registry.Name), Token));
    }

    [Fact]
    public async Task ASecondWriterCannotSpendTheSameCapacity()
    {
        // Another activation of the registry's grain is played by copying an entry from a twin's log.
        var twin = await CreateAsync(server.Administrator, Tight);
        await twin.AppendAsync("theirs", Rows(1, 0, 4));
        await store.WriteAsync(
            RegistryKeys.Entry(registry.Name, 2),
            (await store.ReadAsync(RegistryKeys.Entry(twin.Name, 2), Token))!.Bytes,
            Token);

        (await registry.SendAsync("ours", Header + Rows(2, 0, 1))).Problem(HttpStatusCode.ServiceUnavailable);
        (await registry.SendAsync("ours", Header + Rows(2, 0, 1))).Problem(HttpStatusCode.Conflict);

        Assert.Equal(4, await registry.AppendedAsync());
    }

    [Fact]
    public async Task LostHoldersRestartsAndFailedRefreshesLeaveTheSameFigures()
    {
        var twin = await CreateAsync(server.Administrator, Tight);
        Func<Task>[] mishaps =
        [
            () => Task.CompletedTask,
            LoseHoldersAsync,
            () => Task.Run(() => store.FailOnce("/history/", written: false)),
            server.RestartAsync,
            () => Task.Run(() => store.FailOnce("/status", written: true)),
        ];
        for (int batch = 0; batch < mishaps.Length; batch++)
        {
            await mishaps[batch]();
            await registry.AppendAsync($"{batch}", Rows(batch, batch, 3));
            Assert.Equal(3 * (batch + 1), await registry.AppendedAsync());
        }

        await twin.AppendAsync(
            "all", string.Concat(Enumerable.Range(0, mishaps.Length).Select(batch => Rows(batch, batch, 3))));

        var (expected, actual) = (await twin.StatusAsync(), await registry.StatusAsync());
        Assert.All(["estimate", "levels", "directions"], key =>
            Assert.True(JsonNode.DeepEquals(expected[key], actual[key]), key));

        async Task LoseHoldersAsync()
        {
            var grains = server.Service<IGrainFactory>();
            var holders = (await grains.GetGrain<IManagementGrain>(0).GetDetailedGrainStatistics())
                .Where(grain => grain.GrainType.Contains(nameof(RegistryContributorGrain), StringComparison.Ordinal));
            await grains.GetGrain<IRegistryContributorGrain>(Assert.Single(holders).GrainId).ReleaseAsync();
        }
    }

    [Theory]
    [InlineData("\"format\":1", "\"format\":99", "has format 99")]
    [InlineData("\"records\":\"AQAA", "\"records\":\"AQAB", "is damaged")]
    public async Task ANewerOrDamagedEntryIsReportedAndNeverOverwritten(string good, string bad, string expected)
    {
        await registry.AppendAsync("a", Rows(1, 0, 1));
        await registry.StatusAsync();
        string key = RegistryKeys.Entry(registry.Name, 2);
        byte[] changed = Encoding.UTF8.GetBytes(
            Encoding.UTF8.GetString((await store.ReadAsync(key, Token))!.Bytes).Replace(good, bad));
        await store.WriteAsync(key, changed, Token);
        await server.RestartAsync();

        Assert.Contains(
            expected,
            (await registry.SendAsync("b", Header + Rows(2, 0, 1))).Problem(HttpStatusCode.InternalServerError));
        Assert.Equal(changed, (await store.ReadAsync(key, Token))!.Bytes);
    }

    [Fact]
    public async Task RenewalsAndAuditsThatFellDueDuringAnOutageHappenOnceAfterIt()
    {
        await registry.AppendAsync("a", Rows(1, 0, 4));
        DateTimeOffset due = default;
        await Eventually.TrueAsync("a schedule that starts after it is set", async () =>
        {
            due = DateTimeOffset.UtcNow.AddSeconds(1);
            var set = await server.Administrator.SendAsync(
                "PATCH", $"{registry.Path}/schedule", new { renew = "1mo", audit = "7d", start = due });
            return (DateTimeOffset)set.Success().Json["renew"]!["next"]! == due;
        });
        await server.StopAsync();
        await Eventually.TrueAsync("the due time", () => DateTimeOffset.UtcNow > due);

        await server.InitializeAsync();

        string job = await Eventually.GetAsync("an audit", async () =>
            (string?)(await server.Administrator.GetAsync("/v1/jobs"))["jobs"]!.AsArray().SingleOrDefault()?["id"]);
        await server.Administrator.AwaitJobAsync(job);
        Assert.Equal(244, (int)(await server.Administrator.GetAsync($"/v1/jobs/{job}/files/result.json"))["rows"]!);
        await registry.AppendAsync("b", Rows(2, 0, 4));
        await server.Service<IGrainFactory>().Registry(registry.Name).RenewAsync(due);
        await server.RestartAsync();
        (await registry.SendAsync("c", Header + Rows(3, 0, 1))).Problem(HttpStatusCode.Conflict);
        var schedule = await server.Administrator.GetAsync($"{registry.Path}/schedule");
        Assert.Equal(
            (due.AddMonths(1), due.AddDays(7)),
            ((DateTimeOffset)schedule["renew"]!["next"]!, (DateTimeOffset)schedule["audit"]!["next"]!));
        Assert.Equal((job, 8), ((string)schedule["last_audit"]!, await registry.AppendedAsync()));
    }
}
