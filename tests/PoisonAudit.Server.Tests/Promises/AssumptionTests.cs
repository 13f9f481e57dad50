using System.Text;
using System.Text.Json.Nodes;
using Azure;
using Azure.Storage.Blobs;
using Azure.Storage.Blobs.Models;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Replications;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Server.Storage;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Server.Tests.Jobs;

namespace PoisonAudit.Server.Tests.Promises;

/// <summary>What Orleans, Azure Storage and SQLite may do by their own manuals, and seldom do in a test.</summary>
public sealed class AssumptionTests
{
    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public async Task AJobThatKeepsKillingItsServerRunsAloneAndThenFails()
    {
        var script = new ScriptedJobs
        {
            Job = (run, token) => run.Request.Text == "deadly" ? ScriptedJobs.ForeverAsync(token) : Task.FromResult(""),
        };
        await using var server = await TestServer.StartAsync(customise: script.AddTo);
        string deadly = await ScriptedJobs.SubmitAsync(server, "deadly");
        string key = $"grains/job/{deadly}/job";
        await AttemptAsync(1);
        await server.RestartAsync();
        await AttemptAsync(2);
        Assert.Equal(1, (int)(await RecordAsync())["value"]!["unfinished"]!);

        await CrashAsync(earlier: JobGrain.MaxCrashes - 2);
        await AttemptAsync(3);
        string bystander = await ScriptedJobs.SubmitAsync(server);
        await Task.Delay(300, Token);
        Assert.Equal("queued", (string?)(await server.Administrator.GetAsync($"/v1/jobs/{bystander}"))["state"]);
        await CrashAsync(earlier: 0);

        Assert.Contains("died 10 times in a row", $"{(await server.Administrator.AwaitJobAsync(deadly))["error"]}");
        var spared = await server.Administrator.AwaitJobAsync(bystander);
        Assert.Equal(("succeeded", 1), ((string?)spared["state"], (int)spared["attempts"]!));

        Task AttemptAsync(int number) =>
            server.Administrator.AwaitJobAsync(deadly, job => (int)job["attempts"]! == number);

        async Task<JsonNode> RecordAsync() =>
            JsonNode.Parse((await server.Service<IStore>().ReadAsync(key, Token))!.Bytes)!;

        // A crash leaves the record as it was while the job ran.
        async Task CrashAsync(int earlier)
        {
            var record = await RecordAsync();
            record["value"]!["unfinished"] = (int)record["value"]!["unfinished"]! + earlier;
            await server.StopAsync();
            using (var store = new SqliteStore(server.Options.State))
            {
                await store.WriteAsync(key, Encoding.UTF8.GetBytes(record.ToJsonString()), Token);
            }

            await server.InitializeAsync();
        }
    }

    [Fact]
    public async Task AJobThatRunsOutOfMemoryFailsOnceAndSaysSo()
    {
        var script = new ScriptedJobs { Job = (_, _) => throw new AggregateException(new InsufficientMemoryException()) };
        await using var server = await TestServer.StartAsync(customise: script.AddTo);

        var job = await server.Administrator.AwaitJobAsync(await ScriptedJobs.SubmitAsync(server));

        Assert.Equal(1, (int)job["attempts"]!);
        Assert.Contains("ran out of memory", $"{job["error"]}");
    }

    /// <summary>A call to a silo that is stopping ends as cancelled, which is not faulted.</summary>
    [Fact]
    public async Task AWorkerWhosePreparationWasCancelledPreparesAgain()
    {
        var script = new ScriptedJobs();
        await using var server = await TestServer.StartAsync(
            options => options with { Cluster = options.Cluster with { Workers = 1 } },
            builder =>
            {
                script.AddTo(builder);
                builder.Services.AddKeyedSingleton<IReplicationKind>(ScriptedJobs.Kind, new CancelledOnce(script));
            });
        script.SweepOver(server, 2);

        var job = await server.Administrator.AwaitJobAsync(
            await ScriptedJobs.SubmitAsync(server), job => (int)job["attempts"]! > 2);

        Assert.Equal("succeeded", (string?)job["state"]);
    }

    [Fact]
    public async Task AnAccountWithAHierarchicalNamespaceIsRefused()
    {
        var refusal = await Assert.ThrowsAsync<InputException>(() => new BlobStore(new DataLake()).PrepareAsync(Token));

        Assert.Contains("hierarchical namespace", refusal.Message);
    }

    [Fact]
    public async Task EveryCommitIsSynced()
    {
        using var folder = new ScratchFolder();
        using var state = new StateFolder(folder.Root);
        using var writer = new SqliteWriter(state.Database);

        Assert.True(await writer.ExecuteAsync("""
            INSERT INTO entries SELECT 'k', 'v', 0, x'' FROM pragma_synchronous, pragma_journal_mode, pragma_fullfsync
            WHERE synchronous = 2 AND journal_mode = 'wal' AND fullfsync = 1
            """));
    }

    [Fact]
    public async Task AReferenceTooLargeForOneStoredValueIsBadInputAndNoOutage()
    {
        double[] column = new double[100_000];
        var covariates = Enumerable.Repeat<Column>(new NumberColumn("x", column), 1300);
        var records = new RecordSet(new int[column.Length], [.. covariates], column, column, []);
        var sample = new Sample(records, null, new Coding("", ""));
        var entry = new VersionEntry(1, "owner", "request", default, sample.Coding, [], "");
        using var folder = new ScratchFolder();
        using var store = new SqliteStore(folder.Root);

        var refusal = await Assert.ThrowsAsync<InputException>(
            () => new RegistryLog(store, "r").SaveAsync(entry, sample, null, Token));

        Assert.Contains("100,000,000 cells", refusal.Message);
    }

    private sealed class CancelledOnce(IReplicationKind inner) : IReplicationKind
    {
        private int calls;

        public Task<Replicate> PrepareAsync(string setup, CancellationToken token) =>
            calls++ == 0 ? throw new OperationCanceledException() : inner.PrepareAsync(setup, token);
    }

    private sealed class DataLake : BlobContainerClient
    {
        public override Task<Response<BlobContainerInfo>> CreateIfNotExistsAsync(
            PublicAccessType publicAccessType = PublicAccessType.None,
            IDictionary<string, string>? metadata = null,
            BlobContainerEncryptionScopeOptions? encryptionScopeOptions = null,
            CancellationToken cancellationToken = default) => Task.FromResult<Response<BlobContainerInfo>>(null!);

        public override Task<Response<AccountInfo>> GetAccountInfoAsync(CancellationToken cancellationToken = default) =>
            Task.FromResult(Response.FromValue(
                BlobsModelFactory.AccountInfo(SkuName.StandardLrs, AccountKind.StorageV2, true), null!));
    }
}
