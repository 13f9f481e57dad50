using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text.RegularExpressions;
using Azure.Storage.Blobs.Specialized;
using Orleans.Storage;
using PoisonAudit.Core;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Storage;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Storage;

public sealed class StoreTests
{
    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public async Task SqliteKeepsTheContract()
    {
        using var folder = new ScratchFolder();
        using var store = new SqliteStore(folder.Root);
        await CheckContractAsync(store, keys: 2100);
    }

    [Fact]
    public async Task BlobsKeepTheContract()
    {
        using var azurite = await Azurite.StartAsync();
        var account = new AzureAccount(azurite.ConnectionString, "test");
        var store = await account.OpenStoreAsync(TimeSpan.Zero, null, Token);

        await CheckContractAsync(store, keys: 270);

        var blob = account.Blobs.GetBlobContainerClient("test-data").GetBlockBlobClient("large");
        var blocks = (await blob.GetBlockListAsync(cancellationToken: Token)).Value.CommittedBlocks;
        Assert.Equal([2 << 20, 2 << 20, 1 << 20], blocks.Select(block => block.SizeLong));
        await blob.CreateSnapshotAsync(cancellationToken: Token);
        Assert.True(await store.DeleteAsync("large", null, Token));

        await store.WriteAsync("format", """{"format":99}"""u8.ToArray(), Token);
        Assert.Contains("newer version", await RefusalAsync(account));
        string wrongKey = Regex.Replace(azurite.ConnectionString, "AccountKey=[^;]+", "AccountKey=c2VjcmV0");
        Assert.Contains("403 (Auth", await RefusalAsync(new AzureAccount(wrongKey, "test")));

        // Blobs answer, and tables do not yet.
        using var closed = new Socket(SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        string noTables = Regex.Replace(
            azurite.ConnectionString, @"[0-9]+(?=/audit$)", $"{((IPEndPoint)closed.LocalEndPoint!).Port}");
        string? reason = null;
        await Assert.ThrowsAsync<InputException>(
            () => new AzureAccount(noTables, "other").OpenStoreAsync(TimeSpan.Zero, why => reason = why, Token));
        Assert.Contains("did not answer", reason);
    }

    [Fact]
    public async Task PostgresKeepsTheContract()
    {
        using var postgres = await Postgres.StartAsync();
        PostgresDatabase Database(string cluster = "a-1") => new(postgres.ConnectionString, cluster);

        // Processes that start together make the schema once, and wait for a database that is not up yet.
        postgres.Crash();
        TaskCompletionSource waited = new();
        var opening = Task.WhenAll(Enumerable.Range(0, 3).Select(_ =>
            Database().OpenStoreAsync(TimeSpan.FromMinutes(3), _ => waited.TrySetResult(), Token)));
        await waited.Task;
        await postgres.ResumeAsync();
        var stores = await opening;

        await CheckContractAsync(stores[0], keys: 1100);

        Assert.NotNull(await stores[1].ReadAsync("p", Token));
        Assert.Null(await (await Database("a").OpenStoreAsync(TimeSpan.Zero, null, Token)).ReadAsync("p", Token));
        await postgres.SqlAsync("UPDATE a.format SET version = 2");
        Assert.Contains("newer version", await RefusalAsync(Database("a")));
        string wrong = await RefusalAsync(new PostgresDatabase($"{postgres.ConnectionString}hunter2", "a"));
        Assert.Contains("28P01", wrong);
        Assert.DoesNotContain("hunter2", wrong);
        await postgres.SqlAsync($"ALTER ROLE {Postgres.Name} SET synchronous_commit = off");
        Assert.Contains("synchronous_commit", await RefusalAsync(Database()));
    }

    [Fact]
    public async Task WhatSqliteDeletesLeavesItsFilesWhileItRuns()
    {
        using var folder = new ScratchFolder();
        using var store = new SqliteStore(folder.Root);
        byte[] mark = [.. "patient 4711"u8];
        await store.WriteAsync("small", mark, Token);
        await store.WriteAsync("large", [.. Enumerable.Repeat(mark, 50_000).SelectMany(bytes => bytes)], Token);
        await store.WriteAsync("kept", [1], Token);
        Assert.True(await IsOnDiskAsync());

        await store.DeleteAsync("small", null, Token);
        await store.DeleteAsync("large", null, Token);

        await Eventually.TrueAsync("the data to leave the disk", async () => !await IsOnDiskAsync());
        Assert.Equal([1], (await store.ReadAsync("kept", Token))!.Bytes);

        // Another process reads, because closing a file here would drop SQLite's locks on it.
        async Task<bool> IsOnDiskAsync()
        {
            using var search = new ChildProcess(Prerequisites.Program("grep"), ["-rq", "patient 4711", folder.Root]);
            return await search.ExitCodeAsync() == 0;
        }
    }

    [Fact]
    public void DifferentTextsMakeDifferentValidSegments()
    {
        string[] texts = ["", "_", "_5f", "a", "A", "a/b", "a_2fb", "..", "a\\b", "a.", "é", "%", " ", "a?b#c"];
        Assert.Distinct(texts.Select(text => StoreKey.Checked(StoreKey.Segment(text))));
        Assert.All(["", "a/", "/a", "a//b", "a/../b", "a\n", new string('a', 1025)], key =>
            Assert.Throws<ArgumentException>(() => StoreKey.Checked(key)));
    }

    [Fact]
    public async Task TheEmbeddedProvidersKeepOrleanssContracts()
    {
        await using var server = await TestServer.StartAsync();
        await CheckProvidersAsync(server);
    }

    [Fact]
    public async Task SoDoesOurSchemaUnderTheAdoNetProviders()
    {
        using var postgres = await Postgres.StartAsync();
        await using var server = await TestServer.StartAsync(
            options => options with { Postgres = postgres.ConnectionString });
        await CheckProvidersAsync(server);

        var members = server.Service<IMembershipTable>();
        var before = await members.ReadAllAsync(Token);
        var past = DateTime.UtcNow.AddDays(-30);
        var entry = new MembershipEntry
        {
            SiloAddress = SiloAddress.New(IPAddress.Loopback, 1, 1),
            SiloName = "gone",
            HostName = "gone",
            Status = SiloStatus.Dead,
            StartTime = past,
            IAmAliveTime = past,
        };
        Assert.False(await members.UpdateRowAsync(entry, before.Version.VersionEtag, before.Version.Next(), Token));
        Assert.True(await members.InsertRowAsync(entry, before.Version.Next(), Token));
        Assert.False(await members.UpdateRowAsync(entry, before.Version.VersionEtag, before.Version.Next(), Token));
        var after = await members.ReadAllAsync(Token);
        Assert.Equal(before.Version.Version + 1, after.Version.Version);
        Assert.False(await members.InsertRowAsync(entry, after.Version.Next(), Token));
        await members.CleanupDefunctSiloEntriesAsync(past.AddDays(1), Token);
        Assert.Empty((await members.ReadRowAsync(entry.SiloAddress, Token)).Members);
        Assert.Contains((await members.ReadAllAsync(Token)).Members, member => member.Item1.Status == SiloStatus.Active);
    }

    /// <summary>It would wait an hour for an outage, and must not wait at all for a refusal.</summary>
    private static async Task<string> RefusalAsync(ClusterStorage storage) =>
        (await Assert.ThrowsAsync<InputException>(
            () => storage.OpenStoreAsync(TimeSpan.FromHours(1), Assert.Fail, Token))).Message;

    private static async Task CheckProvidersAsync(TestServer server)
    {
        await CheckRemindersAsync(server);
        await CheckGrainStateAsync(server.Service<IGrainStorage>());
    }

    private static async Task CheckRemindersAsync(TestServer server)
    {
        var grain = GrainId.Create("registry", "north/1");
        var start = new DateTime(2900, 1, 2, 3, 4, 5, DateTimeKind.Utc);
        var entry =
            new ReminderEntry { GrainId = grain, ReminderName = "a b", StartAt = start, Period = TimeSpan.FromDays(1) };
        string? stale = await server.Service<IReminderTable>().UpsertRow(entry, Token);
        string? current = await server.Service<IReminderTable>().UpsertRow(entry, Token);

        await server.RestartAsync();
        var table = server.Service<IReminderTable>();
        uint hash = grain.GetUniformHashCode();
        var read = Assert.Single((await table.ReadRows(grain, Token)).Reminders);
        Assert.Equal((grain, "a b", entry.Period), (read.GrainId, read.ReminderName, read.Period));
        Assert.Equal((start, DateTimeKind.Utc), (read.StartAt, read.StartAt.Kind));
        (uint Begin, uint End, int Found)[] ranges =
            [(hash - 1, hash, 1), (hash, hash + 1, 0), (0, 0, 1), (hash + 1, hash, 1), (hash, hash - 1, 0)];
        foreach (var (begin, end, found) in ranges)
        {
            Assert.Equal(found, (await table.ReadRows(begin, end, Token)).Reminders.Count);
        }

        Assert.False(await table.RemoveRow(grain, "a b", stale!, Token));
        Assert.True(await table.RemoveRow(grain, "a b", current!, Token));
        Assert.Null(await table.ReadRow(grain, "a b", Token));
    }

    /// <summary>A second activation can neither overwrite nor clear the first one's state.</summary>
    private static async Task CheckGrainStateAsync(IGrainStorage storage)
    {
        var grain = GrainId.Create("test", "a1");
        GrainState<List<int>> first = new([1]), second = new([2]);

        await storage.WriteStateAsync("s", grain, first);
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.WriteStateAsync("s", grain, second));
        await storage.ReadStateAsync("s", grain, second);
        await storage.WriteStateAsync("s", grain, first);
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.WriteStateAsync("s", grain, second));
        await Assert.ThrowsAsync<InconsistentStateException>(() => storage.ClearStateAsync("s", grain, second));
        Assert.Equal([1], second.State);

        foreach (string namesake in new[] { "A1", "0a1" })
        {
            await storage.ReadStateAsync("s", GrainId.Create("test", namesake), second);
            Assert.False(second.RecordExists);
        }

        await storage.ClearStateAsync("s", grain, first);
        await storage.ReadStateAsync("s", grain, second);
        Assert.False(second.RecordExists);
        await storage.WriteStateAsync("s", grain, first);
    }

    private static async Task CheckContractAsync(IStore store, int keys)
    {
        Assert.Null(await store.ReadAsync("a", Token));
        Assert.False(await store.DeleteAsync("a", null, Token));

        var racers = await Task.WhenAll(
            Enumerable.Range(0, 8).Select(racer => store.TryWriteAsync("a", [(byte)racer], null, Token)));
        string first = Assert.Single(racers.OfType<string>());
        var read = await store.ReadAsync("a", Token);
        Assert.Equal((first, Array.IndexOf(racers, first)), (read!.Version, read.Bytes.Single()));

        string? second = await store.TryWriteAsync("a", [], first, Token);
        Assert.NotNull(second);
        Assert.Empty((await store.ReadAsync("a", Token))!.Bytes);
        Assert.Null(await store.TryWriteAsync("a", [9], first, Token));
        Assert.False(await store.DeleteAsync("a", first, Token));
        Assert.True(await store.DeleteAsync("a", second, Token));
        Assert.Null(await store.TryWriteAsync("a", [9], second, Token));

        byte[] large = RandomNumberGenerator.GetBytes(5 << 20);
        Assert.NotNull(await store.TryWriteAsync("large", large, null, Token));
        Assert.Null(await store.TryWriteAsync("large", new byte[3 << 20], null, Token));
        Assert.Null(await store.TryWriteAsync("large", new byte[3 << 20], first, Token));
        Assert.Equal(SHA256.HashData(large), SHA256.HashData((await store.ReadAsync("large", Token))!.Bytes));

        string[] inside =
            ["p/-", "p/A", "p/_", "p/a", "p/a/b", "p/z", .. Enumerable.Range(0, keys).Select(index => $"p/{index}")];
        await Task.WhenAll(inside.Concat(["p", "p-1", "p0", "P/a"]).Select(key => store.WriteAsync(key, [1], Token)));
        Assert.Equal(inside.Order(StringComparer.Ordinal), await store.ListAsync("p/", Token).ToListAsync(Token));
        Assert.Equal(["p/a/b", "p/z"], await store.ListAsync("p/", "p/a", Token).ToListAsync(Token));
        Assert.Equal(["p/z"], await store.ListAsync("p/", "p/b", Token).ToListAsync(Token));
        await store.DeleteAllAsync("p/", Token);
        Assert.Equal(["p", "p-1", "p0"], await store.ListAsync("p", Token).ToListAsync(Token));
    }
}
