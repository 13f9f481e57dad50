using System.Net;
using Microsoft.Extensions.DependencyInjection;
using Orleans.Configuration;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Hosting;

public sealed class ReadinessTests
{
    [Fact]
    public async Task AServerIsReadyOnlyWhileItsStoreTakesWrites()
    {
        var store = new FaultyStore();
        await using var server = await TestServer.StartAsync(customise: store.AddTo);
        var anyone = server.Client(null);
        Task AwaitAsync(HttpStatusCode status) => Eventually.TrueAsync(
            $"{status}", async () => (await anyone.SendAsync("GET", "/health/ready")).Status == status);
        await AwaitAsync(HttpStatusCode.OK);

        store.Meddle = (_, _) => Task.FromException(FaultyStore.Failure());
        await AwaitAsync(HttpStatusCode.ServiceUnavailable);
        await anyone.GetAsync("/health/live");

        store.Meddle = null;
        await AwaitAsync(HttpStatusCode.OK);
    }

    [Fact]
    public async Task ASiloThatWasVotedOutAndSurvivedItsAbortIsNotLive()
    {
        await using var server = await TestServer.StartAsync(customise: builder => builder.Services
            .AddSingleton<IFatalErrorHandler, IgnoredAbort>()
            .Configure<ClusterMembershipOptions>(membership => membership.TableRefreshTimeout = TimeSpan.FromSeconds(1)));
        var anyone = server.Client(null);
        await anyone.GetAsync("/health/live");

        var table = server.Service<IMembershipTable>();
        var members = await table.ReadAllAsync(TestContext.Current.CancellationToken);
        var (entry, tag) = Assert.Single(members.Members);
        entry.Status = SiloStatus.Dead;
        Assert.True(await table.UpdateRowAsync(entry, tag, members.Version.Next(), TestContext.Current.CancellationToken));

        await Eventually.TrueAsync("liveness to fail", async () =>
            (await anyone.SendAsync("GET", "/health/live")).Status == HttpStatusCode.ServiceUnavailable);
    }

    /// <summary>What becomes of Orleans's abort in process 1 of a container.</summary>
    private sealed class IgnoredAbort : IFatalErrorHandler
    {
        public bool IsUnexpected(Exception exception) => true;

        public void OnFatalException(object? sender = null, string? context = null, Exception? exception = null)
        {
        }
    }
}
