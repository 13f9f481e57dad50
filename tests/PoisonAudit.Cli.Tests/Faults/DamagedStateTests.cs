using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Core;
using PoisonAudit.Grains.Embedded;

namespace PoisonAudit.Cli.Tests.Faults;

/// <summary>A state folder as a crash leaves it, with acknowledged writes that only the write-ahead log holds.</summary>
public sealed class DamagedStateTests : IDisposable
{
    private const int Writes = 12;

    private readonly ScratchFolder folder = new();

    /// <summary>The length of the log after each write.</summary>
    private readonly List<int> ends = [];

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    private string State => folder["crashed"];

    private string Database => Path.Combine(State, "state.db");

    private string Log => Database + "-wal";

    public void Dispose() => folder.Dispose();

    [Theory]
    [InlineData("serve", "state.db-wal")]
    [InlineData("site", "state.db-wal")]
    [InlineData("site", "state.db")]
    public async Task ACommandNamesTheDamagedFileAndLeavesIt(string command, string file)
    {
        await CrashAsync();
        using var coordinator = new WebhookReceiver();
        string path = Path.Combine(State, file);
        if (path == Log)
        {
            Flip(File.ReadAllBytes(Log), ends[Writes / 2] - 100);
        }
        else
        {
            File.Delete(Log);
            File.WriteAllBytes(Database, [.. File.ReadAllBytes(Database).Reverse()]);
        }

        byte[][] before = [File.ReadAllBytes(Database), File.ReadAllBytes(path)];
        string[] words = command == "serve"
            ? ["serve", "--urls", "http://127.0.0.1:0"]
            : ["site", "run", "--server", coordinator.Url, "--data", folder.Write("site.csv", SiteTable.Csv(50))];

        var (_, errors) = await ToolProcess.RunAsync(
            2, [.. words, "--state", State], ("POISONAUDIT_SITE_TOKEN", "unused"));

        Assert.Contains($"{path} is damaged", errors);
        Assert.Contains("left as it was", errors);
        Assert.Equal(before, [File.ReadAllBytes(Database), File.ReadAllBytes(path)]);
        Assert.Empty(coordinator.Requests);
    }

    [Fact]
    public async Task AChangedByteBeforeTheLastTwoCommitsIsRefused()
    {
        await CrashAsync();
        byte[] log = File.ReadAllBytes(Log);
        var dice = new Dice("bytes");

        // The log's header and the first frame's, byte by byte, and then anywhere.
        foreach (int place in Enumerable.Range(0, 56).Concat(Enumerable.Range(0, 100).Select(_ => dice.Next(ends[^3]))))
        {
            Flip(log, place);

            Assert.Contains(Log, Assert.Throws<InputException>(() => new SqliteStore(State)).Message);
        }
    }

    [Theory]
    [InlineData("cut short")]
    [InlineData("torn")]
    public async Task ALastCommitThatACrashLeftUnfinishedIsNoDamage(string harm)
    {
        await CrashAsync();
        byte[] log = File.ReadAllBytes(Log);
        if (harm == "torn")
        {
            Flip(log, ends[^2] + 100);
        }
        else
        {
            File.WriteAllBytes(Log, log[..^100]);
        }

        using var store = new SqliteStore(State);

        Assert.NotNull(await store.ReadAsync($"k{Writes - 2}", Token));
        Assert.Null(await store.ReadAsync($"k{Writes - 1}", Token));
    }

    [Fact]
    public void AFolderThatCannotTakeALogIsNotCalledDamaged()
    {
        new SqliteStore(State).Dispose();
        Directory.CreateDirectory(Log);

        Assert.Contains("disk has room", Assert.Throws<InputException>(() => new SqliteStore(State)).Message);
    }

    private async Task CrashAsync()
    {
        using var store = new SqliteStore(folder["live"]);
        for (int write = 0; write < Writes; write++)
        {
            await store.WriteAsync($"k{write}", new byte[5000], Token);
            ends.Add((int)new FileInfo(folder["live/state.db-wal"]).Length);
        }

        Directory.CreateDirectory(State);
        File.Copy(folder["live/state.db"], Database);
        File.Copy(folder["live/state.db-wal"], Log);
    }

    private void Flip(byte[] log, int place) =>
        File.WriteAllBytes(Log, [.. log[..place], (byte)~log[place], .. log[(place + 1)..]]);
}
