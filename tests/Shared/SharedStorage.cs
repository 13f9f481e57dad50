namespace PoisonAudit.Tests;

public enum StorageKind
{
    Azure,
    Postgres,
}

/// <summary>A cluster's storage, started for one test on free loopback ports.</summary>
internal abstract class SharedStorage : IDisposable
{
    /// <summary>The flag of <c>serve</c> that takes its connection string.</summary>
    public abstract string Flag { get; }

    public string ConnectionString { get; protected set; } = "";

    /// <summary>Starts it, or skips the test when it is not installed.</summary>
    public static async Task<SharedStorage> StartAsync(StorageKind kind) =>
        kind == StorageKind.Azure ? await Azurite.StartAsync() : await Postgres.StartAsync();

    public abstract void Dispose();
}
