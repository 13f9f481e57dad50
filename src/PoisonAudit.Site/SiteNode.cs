using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Hosting;
using PoisonAudit.Grains.Shards;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;

namespace PoisonAudit.Site;

/// <summary>
/// A site's own silo. It has no HTTP server and no gateway, its silo port is on loopback, and it shares neither a
/// cluster nor a store with the coordinator.
/// </summary>
internal sealed class SiteNode(IHost host, SqliteStore store) : IAsyncDisposable
{
    /// <summary>Starts a site over a table. Tests may replace its logging with <paramref name="logging"/>.</summary>
    /// <exception cref="InputException">The file or the state folder is unusable.</exception>
    public static async Task<SiteNode> StartAsync(
        string data, string state, SitePolicy policy, Action<ILoggingBuilder>? logging, CancellationToken token)
    {
        var file = SiteFile.Open(data, policy);
        var store = new SqliteStore(state);
        IHost? host = null;
        try
        {
            // A ledger that cannot be opened is found now, and not at the first answer.
            var ledger = new Ledger(state);
            ledger.Append([]);

            var key = SiteKey.Open(state);

            // A crash leaves the slices of open audits behind.
            await store.DeleteAllAsync(AuditLoader.AllSlices, token);
            var builder = Host.CreateEmptyApplicationBuilder(new() { ContentRootPath = AppContext.BaseDirectory });
            builder.Logging.AddServerConsole(LogLevel.Information);
            logging?.Invoke(builder.Logging);
            builder.UseOrleans(silo => silo.UseEmbedded());
            builder.Services
                .AddSingleton<IHostLifetime, CallersLifetime>()
                .AddSingleton<IStore>(store)
                .AddSingleton(new ClusterSettings()).AddSingleton<Parcels>().AddSingleton<ShardTree>()
                .AddSingleton(file)
                .AddSingleton(ledger)
                .AddSingleton(key)
                .AddSingleton(new Approvals(state))
                .AddSingleton(_ => new RowHistory(store, policy.MinCell))
                .AddSingleton(services => new SiteContext(
                    policy,
                    store,
                    services.GetRequiredService<RowHistory>(),
                    (audit, chosen) => SiteDisk.WriteChosen(state, audit, chosen)))
                .AddSingleton<AuditLoader>().AddSingleton<Responder>().AddSingleton<SiteLoop>();
            host = builder.Build();
            await host.StartAsync(token);
            return new SiteNode(host, store);
        }
        catch (Exception error)
        {
            host?.Dispose();
            store.Dispose();
            if (error is StoreUnavailableException)
            {
                throw new InputException($"--state: {error.Message}");
            }

            throw;
        }
    }

    /// <summary>
    /// Answers the coordinator until the token is cancelled, or the dialler throws what is not an outage.
    /// </summary>
    public Task ServeAsync(Dialler dial, CancellationToken token) =>
        host.Services.GetRequiredService<SiteLoop>().RunAsync(dial, token);

    public async ValueTask DisposeAsync()
    {
        await host.StopAsync();
        await AuditLoader.DiscardAsync(store, AuditLoader.AllSlices);
        host.Dispose();
        store.Dispose();
    }

    /// <summary>Leaves signals to the caller, whose token stops the site.</summary>
    private sealed class CallersLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
