namespace PoisonAudit.Cli.Tests.Cluster;

/// <summary>Storage, two silos and an API process. The first test that asks starts them, or is skipped.</summary>
public abstract class TwoSiloCluster(StorageKind kind) : IDisposable
{
    private readonly List<ServerProcess> processes = [];
    private Task? starting;

    internal SharedStorage? Storage { get; private set; }

    internal ServerProcess Front => processes[0];

    internal IReadOnlyList<ServerProcess> Silos => processes[1..];

    public void Dispose()
    {
        processes.ForEach(process => process.Dispose());
        Storage?.Dispose();
        GC.SuppressFinalize(this);
    }

    /// <summary>What jobs call this silo.</summary>
    internal static Task<string> NameOfAsync(ServerProcess silo) => silo.Process.AwaitOutputAsync(@"as silo (\S+)");

    internal Task StartAsync() => starting ??= LaunchAsync();

    /// <summary>All at once, as an orchestrator would: the API process must wait for a silo.</summary>
    private async Task LaunchAsync()
    {
        Storage = await SharedStorage.StartAsync(kind);
        string[] roles = ["api", "silo", "silo"];
        var launches = Array.ConvertAll(
            roles, role => ServerProcess.StartAsync("--role", role, Storage.Flag, Storage.ConnectionString));
        try
        {
            await Task.WhenAll(launches);
        }
        finally
        {
            processes.AddRange(launches.Where(launch => launch.IsCompletedSuccessfully).Select(launch => launch.Result));
        }

        await Eventually.TrueAsync("readiness", async () =>
            (await Task.WhenAll(processes.Select(process => process.Api.SendAsync("GET", "/health/ready"))))
            .All(answer => answer.Status == System.Net.HttpStatusCode.OK));
    }
}

public sealed class AzureCluster() : TwoSiloCluster(StorageKind.Azure);

public sealed class PostgresCluster() : TwoSiloCluster(StorageKind.Postgres);
