namespace PoisonAudit.Cli.Tests.Faults;

/// <summary>docs/faults.md says what is broken and what is checked, and how to run at length.</summary>
[Collection("Processes")]
public sealed class FaultTests(ITestOutputHelper output)
{
    [Fact]
    public async Task TheEmbeddedServerAndItsSitesKeepTheirPromises()
    {
        using var installation = new EmbeddedInstallation();

        await Campaign.RunAsync(installation, output);
    }

    [Fact]
    public Task AClusterOnAzureStorageKeepsItsPromises() => StrikeClusterAsync(StorageKind.Azure);

    [Fact]
    public Task AClusterOnPostgresKeepsItsPromises() => StrikeClusterAsync(StorageKind.Postgres);

    private async Task StrikeClusterAsync(StorageKind kind)
    {
        using var storage = await SharedStorage.StartAsync(kind);
        using var installation = new ClusterInstallation(storage);

        await Campaign.RunAsync(installation, output);
    }
}
