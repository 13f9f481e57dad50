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
        }
        finally
        {
            second?.Dispose();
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
                var answer = await Eventually.GetAsync("an answer", () => TryAsync($"{contributor}-{batch}", rows));
                Assert.Equal(batch < Capacity / 2 ? HttpStatusCode.OK : HttpStatusCode.Conflict, answer.Status);
                taken += answer.Status == HttpStatusCode.OK ? rows : "";
                _ = batch == 3 && underWay.TrySetResult();
            }

            return taken;
        }

        async Task<ApiAnswer?> TryAsync(string id, string rows)
        {
            try
            {
                var answer = await registry.SendAsync(id, SmallRegistry.Header + rows);
                return answer.Status == HttpStatusCode.ServiceUnavailable ? null : answer;
            }
            catch (HttpRequestException)
            {
                return null;
            }
        }
    }
}
