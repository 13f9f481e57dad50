using Microsoft.Data.Sqlite;
using PoisonAudit.Core;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Tests.Storage;

public sealed class StateFolderTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    private string Database => folder["state.db"];

    public void Dispose() => folder.Dispose();

    [Fact]
    public void ASecondServerIsRefusedUntilTheFirstStops()
    {
        using (new SqliteStore(folder.Root))
        {
            Assert.Contains("Another server", Assert.Throws<InputException>(() => new SqliteStore(folder.Root)).Message);
        }

        new SqliteStore(folder.Root).Dispose();
    }

    [Fact]
    public void AFileInPlaceOfTheFolderIsRefused() =>
        Assert.Contains("--state", Assert.Throws<InputException>(() => new SqliteStore(folder.Write("file", ""))).Message);

    [Theory]
    [InlineData("text", "damaged")]
    [InlineData("empty", "not a PoisonAudit state file")]
    [InlineData("truncated", "damaged")]
    [InlineData("zeroed page", "damaged")]
    [InlineData("PRAGMA user_version = 2", "newer version")]
    [InlineData("PRAGMA application_id = 7", "not a PoisonAudit state file")]
    public async Task AnUnreadableFileIsRefusedAndLeftAsItWas(string harm, string message)
    {
        await FillAsync();
        byte[] whole = File.ReadAllBytes(Database);
        if (harm.StartsWith("PRAGMA", StringComparison.Ordinal))
        {
            Execute(harm);
        }
        else
        {
            File.WriteAllBytes(Database, harm switch
            {
                "text" => [.. Enumerable.Repeat((byte)'x', 5000)],
                "empty" => [],
                "truncated" => whole[..(whole.Length / 2)],
                _ => [.. whole[..4096], .. new byte[4096], .. whole[8192..]],
            });
        }

        byte[] harmed = File.ReadAllBytes(Database);

        string refusal = Assert.Throws<InputException>(() => new SqliteStore(folder.Root)).Message;

        Assert.Contains(message, refusal);
        Assert.Contains(Database, refusal);
        Assert.Equal(harmed, File.ReadAllBytes(Database));
    }

    [Fact]
    public async Task AChangedByteInAValueIsNeverServed()
    {
        await FillAsync();
        Execute("UPDATE entries SET value = zeroblob(1000) WHERE key = 'k3'");

        using var store = new SqliteStore(folder.Root);

        Assert.NotNull(await store.ReadAsync("k2", Token));
        await Assert.ThrowsAsync<DamagedStateException>(() => store.ReadAsync("k3", Token));
    }

    [Fact]
    public async Task AStatementThatFailsDoesNotFailThoseCommittedWithIt()
    {
        await FillAsync();
        Execute("CREATE TRIGGER full BEFORE INSERT ON entries WHEN NEW.key = 'n25' BEGIN SELECT RAISE(ROLLBACK, 'full'); END");
        using var store = new SqliteStore(folder.Root);

        var writes = Enumerable.Range(0, 50).Select(index => store.WriteAsync($"n{index}", [1], Token)).ToList();

        await Assert.ThrowsAsync<StoreUnavailableException>(() => Task.WhenAll(writes));
        Assert.Equal(49, writes.Count(write => write.IsCompletedSuccessfully));
        Assert.Equal(49, await store.ListAsync("n", Token).CountAsync(Token));
    }

    private async Task FillAsync()
    {
        using var store = new SqliteStore(folder.Root);
        byte[] value = [.. Enumerable.Repeat((byte)1, 1000)];
        await Task.WhenAll(Enumerable.Range(0, 100).Select(index => store.WriteAsync($"k{index}", value, Token)));
    }

    private void Execute(string sql)
    {
        using var connection = new SqliteConnection(
            StateFolder.ConnectionString(Database, SqliteOpenMode.ReadWrite, false));
        connection.Open();
        connection.Scalar(sql);
    }
}
