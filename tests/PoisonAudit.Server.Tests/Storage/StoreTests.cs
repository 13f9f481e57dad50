using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Storage;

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
        var account = new AzureAccount(azurite.ConnectionString);
        var store = await account.OpenStoreAsync("test", TimeSpan.Zero, Token);
        await CheckContractAsync(store, keys: 270);

        await store.WriteAsync("format", """{"format":2}"""u8.ToArray(), Token);
        var refusal = await Assert.ThrowsAsync<Core.InputException>(
            () => account.OpenStoreAsync("test", TimeSpan.Zero, Token));
        Assert.Contains("newer version", refusal.Message);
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
    public async Task RemindersSurviveReopeningAndAreFoundOnTheRing()
    {
        using var folder = new ScratchFolder();
        var grain = GrainId.Create("registry", "north/1");
        var start = new DateTime(2030, 1, 2, 3, 4, 5, DateTimeKind.Utc);
        var entry =
            new ReminderEntry { GrainId = grain, ReminderName = "a b", StartAt = start, Period = TimeSpan.FromDays(1) };
        string? stale, current;
        using (var first = new SqliteStore(folder.Root))
        {
            stale = await new StoreReminderTable(first).UpsertRow(entry);
            current = await new StoreReminderTable(first).UpsertRow(entry);
        }

        using var store = new SqliteStore(folder.Root);
        var table = new StoreReminderTable(store);
        uint hash = grain.GetUniformHashCode();

        var read = Assert.Single((await table.ReadRows(grain)).Reminders);
        Assert.Equal((grain, "a b", entry.Period), (read.GrainId, read.ReminderName, read.Period));
        Assert.Equal((start, DateTimeKind.Utc), (read.StartAt, read.StartAt.Kind));
        (uint Begin, uint End, int Found)[] ranges =
            [(hash - 1, hash, 1), (hash, hash + 1, 0), (0, 0, 1), (hash + 1, hash, 1), (hash, hash - 1, 0)];
        foreach (var (begin, end, found) in ranges)
        {
            Assert.Equal(found, (await table.ReadRows(begin, end)).Reminders.Count);
        }

        Assert.False(await table.RemoveRow(grain, "a b", stale!));
        Assert.True(await table.RemoveRow(grain, "a b", current!));
        Assert.Null(await table.ReadRow(grain, "a b"));
    }

    [Fact]
    public async Task ASecondActivationCannotOverwriteOrClearTheFirsts()
    {
        await using var server = await Fixtures.TestServer.StartAsync();
        var storage = server.Service<IServiceProvider>().GetRequiredService<Orleans.Storage.IGrainStorage>();
        var grain = GrainId.Create("test", "1");
        GrainState<List<int>> first = new([1]), second = new([2]);
        await storage.WriteStateAsync("s", grain, first);

        await Assert.ThrowsAsync<Orleans.Storage.InconsistentStateException>(
            () => storage.WriteStateAsync("s", grain, second));
        await storage.ReadStateAsync("s", grain, second);
        await storage.WriteStateAsync("s", grain, first);
        await Assert.ThrowsAsync<Orleans.Storage.InconsistentStateException>(
            () => storage.ClearStateAsync("s", grain, second));
        Assert.Equal([1], second.State);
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
