using System.Security.Cryptography;

namespace PoisonAudit.Tests;

/// <summary>The Azure Storage emulator, in memory, on free loopback ports, with an account made for this test.</summary>
internal sealed class Azurite : SharedStorage
{
    private readonly string key = Convert.ToBase64String(RandomNumberGenerator.GetBytes(32));
    private readonly ChildProcess process;

    private Azurite(string program)
    {
        string[] ports = ["blob", "queue", "table"];
        process = new ChildProcess(
            program,
            [
                "--silent", "--inMemoryPersistence", "--disableTelemetry",
                .. ports.SelectMany(service => new[] { $"--{service}Host", "127.0.0.1", $"--{service}Port", "0" }),
            ],
            ("AZURITE_ACCOUNTS", $"audit:{key}"));
    }

    public override string Flag => "--azure-storage";

    /// <summary>Starts it, or skips the test when it is not installed.</summary>
    public static async Task<Azurite> StartAsync()
    {
        var azurite = new Azurite(Prerequisites.Program("azurite"));
        string blobs = await azurite.process.AwaitOutputAsync(@"Blob service is successfully listening at (\S+)");
        string tables = await azurite.process.AwaitOutputAsync(@"Table service is successfully listening at (\S+)");
        azurite.ConnectionString = $"DefaultEndpointsProtocol=http;AccountName=audit;AccountKey={azurite.key};"
            + $"BlobEndpoint={blobs}/audit;TableEndpoint={tables}/audit";
        return azurite;
    }

    public override void Dispose()
    {
        process.Dispose();
    }
}
