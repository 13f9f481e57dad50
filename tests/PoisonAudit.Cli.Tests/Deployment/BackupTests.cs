using PoisonAudit.Cli.Tests.Cluster;
using static PoisonAudit.Cli.Tests.Deployment.DeploymentFiles;

namespace PoisonAudit.Cli.Tests.Deployment;

[Collection("Processes")]
public sealed class BackupTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task ABackupTakenAmidAppendsRestoresAllThatWasAcknowledgedBeforeIt()
    {
        Prerequisites.Program("sqlite3");
        using var server = await ServerProcess.StartAsync("--state", folder["poisonaudit-state"]);
        var work = await KeptWork.MakeAsync(server.Api);
        int sent = 1;
        using var stop = new CancellationTokenSource();
        var appending = Task.Run(AppendUntilStoppedAsync, TestContext.Current.CancellationToken);
        await Eventually.TrueAsync("some batches", () => Volatile.Read(ref sent) > 5);

        int acknowledged = Volatile.Read(ref sent);
        await FollowManualAsync("deploy/backup.sh", folder.Root);
        await stop.CancelAsync();
        await appending;
        await KeptWork.AppendAsync(server.Api, sent + 1);
        server.Process.Kill();
        await FollowManualAsync("mv poisonaudit-state", folder.Root);
        await server.RestartAsync();

        Assert.InRange(await work.AssertKeptAsync(server.Api), acknowledged, sent);
        Assert.Equal("600", await RunAsync("stat", "--format=%a", folder["backup.db"]));

        async Task AppendUntilStoppedAsync()
        {
            while (!stop.IsCancellationRequested && sent < 400)
            {
                await KeptWork.AppendAsync(server.Api, sent + 1);
                Interlocked.Increment(ref sent);
            }
        }
    }

    [Theory]
    [InlineData("absent", "new.db", "has no state.db")]
    [InlineData(".", "old.db", "exists")]
    [InlineData(".", "new.db", "not a database")]
    public async Task ABackupThatFailsLeavesNoFileAndOverwritesNone(string state, string file, string reason)
    {
        Prerequisites.Program("sqlite3");
        string[] before =
            [folder.Write("old.db", "an earlier backup"), folder.Write("state.db", new string('x', 4096))];

        using var backup = new ChildProcess(PathOf("deploy/backup.sh"), [folder[state], folder[file]]);

        Assert.NotEqual(0, await backup.ExitCodeAsync());
        Assert.Contains(reason, backup.Errors);
        Assert.Equal(before, Directory.GetFileSystemEntries(folder.Root).Order());
        Assert.Equal("an earlier backup", File.ReadAllText(before[0]));
    }
}
