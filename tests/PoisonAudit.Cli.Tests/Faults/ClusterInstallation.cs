using System.Net;
using System.Net.Sockets;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Faults;

/// <summary>Two silos and an API process, with a proxy before their storage. A long run adds two sites.</summary>
internal sealed class ClusterInstallation(SharedStorage shared) : Installation
{
    private readonly StorageProxy storage = new(shared);

    /// <summary>The first keeps its ports over a restart, and the second comes back as a stranger.</summary>
    private ServerProcess[] silos = [];

    public override IEnumerable<Fault> Faults =>
    [
        Killing("Silo killed, and back at its address", 2, silos[0]) with { IsSlow = true },
        Killing("Silo killed, and replaced at another", 1, silos[1]) with { IsSlow = true },
        Killing("Both silos killed", 1, silos) with { IsSlow = true },
        Killing("API killed", 3, Front),
        Sites.Killing(1) with { IsSlow = true },
        new("Storage acts, and its answer is lost", 2, storage.TimeOut, () => RestoreStorageAsync(1, 2))
        {
            WasFelt = () => storage.Spoiled > 0,
        },
        new("Storage stalls", 1, storage.Stall, () => RestoreStorageAsync(22, 40))
        {
            WasFelt = () => storage.Spoiled > 0,
            IsSlow = true,
        },
        .. shared is Postgres database
            ? [new Fault("Database crashes", 2, database.Crash, database.ResumeAsync)]
            : (Fault[])[],
    ];

    public override async Task StartAsync()
    {
        string[] flags = [shared.Flag, storage.ConnectionString, "--role"];
        var servers = await Task.WhenAll(
            ServeAsync([.. flags, "api"]),
            ServeAsync([.. flags, "silo", "--silo-port", FreePort(), "--gateway-port", FreePort()]),
            ServeAsync([.. flags, "silo"]));
        (Front, silos) = (servers[0], servers[1..]);
        if (RunSize.IsLong)
        {
            await Sites.StartAsync(Front);
        }
    }

    /// <summary>A silo that was taken for dead, as on a starved machine, stops and needs a restart.</summary>
    public override async Task SuperviseAsync()
    {
        foreach (var silo in silos.Where(silo => HasEnded(silo.Process)))
        {
            Assert.Contains("I have been told I am dead", silo.Process.Errors);
            TestContext.Current.TestOutputHelper?.WriteLine("A silo was voted out, and is restarted.");
            await silo.RestartAsync();
        }

        await base.SuperviseAsync();
    }

    public override void Dispose()
    {
        base.Dispose();
        storage.Dispose();
    }

    private static string FreePort()
    {
        using var probe = new TcpListener(IPAddress.Loopback, 0);
        probe.Start();
        return $"{((IPEndPoint)probe.LocalEndpoint).Port}";
    }

    private async Task RestoreStorageAsync(double leastSeconds, double mostSeconds)
    {
        await Dice.PauseAsync(leastSeconds, mostSeconds);
        storage.Restore();
    }
}
