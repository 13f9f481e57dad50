using System.Net;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Registries;

/// <summary>Real processes are killed while six contributors append, each offering twice its capacity.</summary>
[Collection("Processes")]
public sealed class KillTests
{
    private const int Capacity = 30;

    [Fact]
    public async Task TheEmbeddedServerLosesAndRepeatsNoBatch()
    {
        using var folder = new ScratchFolder();
        using var server = await ServerProcess.StartAsync("--state", folder["state"]);

        await AppendThroughAsync(server.Api, server.RestartAsync);
    }

    [Fact]
    public async Task KillsDuringRetractionsAndErasuresLoseNothingElse()
    {
        using var folder = new ScratchFolder();
        using var server = await ServerProcess.StartAsync("--state", folder["state"]);

        await CorrectThroughAsync(server.Api, server.RestartAsync);
    }

    [Theory]
    [InlineData(StorageKind.Azure)]
    [InlineData(StorageKind.Postgres)]
    public async Task NorDoesAClusterThatLosesTheRegistrysSilo(StorageKind kind)
    {
        using var storage = await SharedStorage.StartAsync(kind);
        string[] flags = [storage.Flag, storage.ConnectionString];
        using var first = await ServerProcess.StartAsync([.. flags, "--role", "silo"]);
        using var api = await ServerProcess.StartAsync([.. flags, "--role", "api"]);
        ServerProcess? second = null;
        try
        {
            // The second silo joins late, so that the first has the registry's writer, monitor and outbox.
            await AppendThroughAsync(
                api.Api,
                () => Task.Run(first.Process.Kill),
                async () => second = await ServerProcess.StartAsync([.. flags, "--role", "silo"]));
            await CorrectThroughAsync(api.Api, () => Task.CompletedTask);
        }
        finally
        {
            second?.Dispose();
        }
    }

    /// <summary>
    /// In each round a retraction, two erasures and an append are sent together. The kill comes when the first is
    /// answered, so the others are under way. They are then repeated until they are answered too.
    /// </summary>
    private static async Task CorrectThroughAsync(ApiClient api, Func<Task> kill)
    {
        const int Rounds = 2;
        string[] Batch(int number) => PatientRegistry.Lines("n", 4 * number, number % 6, 4);
        var registry = await PatientRegistry.CreateAsync(api);
        for (int batch = 0; batch < 2 * Rounds; batch++)
        {
            await registry.AppendAsync($"{batch}", Batch(batch));
            await (batch == Rounds ? registry.DoAsync("rebase") : Task.CompletedTask);
        }

        for (int round = 0; round < Rounds; round++)
        {
            int now = round;
            Func<Task<ApiAnswer>>[] changes =
            [
                () => registry.AskAsync("erase", new { id = $"p{now}" }),
                () => registry.AskAsync("retract", new { batch = $"{now}" }),
                () => registry.AskAsync("erase", new { id = $"n{4 * (Rounds + now)}" }),
                () => registry.SendAsync($"late{now}", Batch(10 + now)),
            ];
            var answers = Array.ConvertAll(changes, change => Eventually.GetAsync("an answer", () => TryAsync(change)));
            await Task.WhenAny(answers);
            await kill();
            Assert.All(await Task.WhenAll(answers), answer => answer.Success());
        }

        await registry.AssertFreshAsync(
            [.. PatientRegistry.Reference[Rounds..], .. Batch(2)[1..]], [.. Batch(3)[1..], .. Batch(10), .. Batch(11)]);
        Assert.Equal(2 * Rounds, (int)(await registry.StatusAsync())["erasures"]!);
        (await api.SendAsync("DELETE", registry.Path)).Success();
        await PatientRegistry.CreateAsync(api, name: registry.Name);
        await registry.AssertFreshAsync(PatientRegistry.Reference, []);
    }

    private static async Task<ApiAnswer?> TryAsync(Func<Task<ApiAnswer>> request)
    {
        try
        {
            var answer = await request();
            return answer.Status == HttpStatusCode.ServiceUnavailable ? null : answer;
        }
        catch (HttpRequestException)
        {
            return null;
        }
    }

    private static async Task AppendThroughAsync(ApiClient api, Func<Task> kill, Func<Task>? prepare = null)
    {
        using var receiver = new WebhookReceiver();
        var registry = await SmallRegistry.CreateAsync(
            api,
            $"capacities: {{levels: [{{column: contributor, capacity: {Capacity}}}, {{column: site, capacity: 1000}}]}}");
        await registry.AlertAsync("moved", new { movement_above = 1 }, receiver.Url);
        await (prepare?.Invoke() ?? Task.CompletedTask);
        var underWay = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);

        var senders = Task.WhenAll(Enumerable.Range(0, 6).Select(SendAsync));
        await Task.WhenAny(underWay.Task, senders);
        await kill();
        string[] accepted = await senders;

        Assert.Equal(6 * Capacity, await registry.AppendedAsync());
        var twin = await SmallRegistry.CreateAsync(api);
        await twin.AppendAsync("all", string.Concat(accepted));
        Close.To(
            (double)(await twin.StatusAsync())["estimate"]!, (double)(await registry.StatusAsync())["estimate"]!, 1e-10);
        Assert.Single(await registry.SettledAlertsAsync());
        Assert.Single(receiver.Accepted.DistinctBy(hook => hook.Id));

        async Task<string> SendAsync(int contributor)
        {
            string taken = "";
            for (int batch = 0; batch < Capacity; batch++)
            {
                string rows = SmallRegistry.Rows((100 * contributor) + batch, contributor, 2, effect: 9);
                var answer = await Eventually.GetAsync(
                    "an answer",
                    () => TryAsync(() => registry.SendAsync($"{contributor}-{batch}", SmallRegistry.Header + rows)));
                Assert.Equal(batch < Capacity / 2 ? HttpStatusCode.OK : HttpStatusCode.Conflict, answer.Status);
                taken += answer.Status == HttpStatusCode.OK ? rows : "";
                _ = batch == 3 && underWay.TrySetResult();
            }

            return taken;
        }
    }
}
