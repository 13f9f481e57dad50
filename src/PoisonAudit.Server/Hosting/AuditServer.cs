using System.Net.Sockets;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Hosting;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Storage;
using PoisonAudit.Server.Telemetry;

namespace PoisonAudit.Server.Hosting;

/// <summary>A running server process: a store, a silo or a client of one, and HTTP.</summary>
internal sealed partial class AuditServer(WebApplication app, IStore store) : IAsyncDisposable
{
    public IServiceProvider Services => app.Services;

    /// <summary>Where it listens, with any free port filled in.</summary>
    public IReadOnlyList<string> Urls => [.. app.Urls];

    /// <summary>What jobs call this process's silo, if it has one.</summary>
    public string? Silo => Services.GetService<ILocalSiloDetails>()?.Name;

    /// <summary>The administrator token that this start had to invent, which nothing else will ever show.</summary>
    public string? InventedToken { get; private set; }

    /// <summary>Starts a server. Tests may add to or replace its services with <paramref name="customise"/>.</summary>
    /// <exception cref="InputException">A setting, the state or a port is unusable.</exception>
    public static async Task<AuditServer> StartAsync(
        ServerOptions options, Action<WebApplicationBuilder>? customise, CancellationToken token)
    {
        ServerOptionsCheck.Run(options);
        var storage = ClusterStorage.Of(options);
        var store = storage is null ? new SqliteStore(options.State) : await OpenAsync(storage, options, token);
        AuditServer? server = null;
        try
        {
            server = new AuditServer(Build(options, store, storage, customise), store);
            await server.ListenAsync(options, token);
            return server;
        }
        catch
        {
            await (server?.DisposeAsync() ?? CloseAsync(store));
            throw;
        }
    }

    /// <summary>Completes when the process is told to stop, by a signal or by the token.</summary>
    public Task WaitForShutdownAsync(CancellationToken token) => app.WaitForShutdownAsync(token);

    public async ValueTask DisposeAsync()
    {
        if (!app.Lifetime.ApplicationStopped.IsCancellationRequested)
        {
            await app.StopAsync();
        }

        await app.DisposeAsync();
        await CloseAsync(store);
    }

    private static async Task<IStore> OpenAsync(ClusterStorage storage, ServerOptions options, CancellationToken token)
    {
        using var logging = LoggerFactory.Create(console => console.AddServerConsole(options.LogLevel));
        var logger = logging.CreateLogger<AuditServer>();
        return await storage.OpenStoreAsync(
            TimeSpan.FromSeconds(options.StorageWaitSeconds),
            reason => LogWaiting(logger, options.StorageWaitSeconds, reason),
            token);
    }

    private static ValueTask CloseAsync(IStore store)
    {
        (store as IDisposable)?.Dispose();
        return ValueTask.CompletedTask;
    }

    private static WebApplication Build(
        ServerOptions options, IStore store, ClusterStorage? storage, Action<WebApplicationBuilder>? customise)
    {
        // The empty builder reads no settings file or ASPNETCORE_ variable, so nothing listens that was not checked.
        var builder = WebApplication.CreateEmptyBuilder(
            new WebApplicationOptions { ApplicationName = "PoisonAudit.Server", ContentRootPath = AppContext.BaseDirectory });
        builder.WebHost.UseKestrelCore().UseUrls(options.ListenUrls);
        if (options.TlsCertificate is not null)
        {
            builder.WebHost.UseCertificate(options.TlsCertificate, options.TlsKey);
        }

        builder.Logging.AddServerConsole(options.LogLevel);
        builder.Services.AddSingleton(options).AddSingleton(options.Cluster).AddSingleton(store);
        if (storage is null)
        {
            builder.UseOrleans(silo => silo.UseEmbedded(options.SiloPort));
        }
        else if (options.HostsSilo)
        {
            builder.UseOrleans(silo => silo.UseCluster(storage, options));
        }
        else
        {
            builder.UseOrleansClient(client => client.UseCluster(storage, options));
        }

        foreach (var feature in ServerFeature.All)
        {
            feature.AddServices(builder, options);
        }

        customise?.Invoke(builder);
        var app = builder.Build();
        app.Use(Problems.ReportAsync).UseRouting();
        app.Use(AccessGate.IdentifyAsync).UseRateLimiter().Use(AccessGate.AdmitAsync);
        app.Use(RequestSpans.TraceAsync);
        foreach (var feature in ServerFeature.All.Where(feature => options.ServesApi || feature.ServedBySilos))
        {
            feature.MapRoutes(app, options);
        }

        return app;
    }

    private async Task ListenAsync(ServerOptions options, CancellationToken token)
    {
        var tokens = Services.GetRequiredService<TokenStore>();
        if (options.FirstToken is not null)
        {
            await tokens.AddFirstAsync(options.FirstToken, options.RestoreAdministrator, token);
            if (await tokens.FindAsync(options.FirstToken, token) is not { } known || !known.IsValid())
            {
                LogIgnoredToken(Services.GetRequiredService<ILogger<AuditServer>>());
            }
        }
        else if (options is { ServesApi: true, IsCluster: true } && !await tokens.AnyAsync(token))
        {
            throw new InputException(
                "This cluster has no token yet. Set POISONAUDIT_TOKEN to its first administrator token, for example "
                + "the output of: openssl rand -hex 32");
        }

        try
        {
            await app.StartAsync(token);
        }
        catch (Exception error) when (error is IOException or SocketException)
        {
            throw new InputException($"The server cannot listen. {error.Message.TrimEnd('.')}. Check --urls.");
        }

        // Only now, because a token invented by a start that then failed would never be shown.
        string secret = TokenStore.NewSecret();
        if (!options.IsCluster && await tokens.AddFirstAsync(secret, false, token))
        {
            InventedToken = secret;
        }
    }

    [LoggerMessage(LogLevel.Warning, "Waiting up to {Seconds} seconds for storage (--storage-wait). {Reason}")]
    private static partial void LogWaiting(ILogger logger, int seconds, string reason);

    [LoggerMessage(
        LogLevel.Warning,
        "POISONAUDIT_TOKEN is not a valid token of this server, which already has tokens, so it was ignored. Use one "
        + "that the server issued. If all are lost, start once with a new one and --restore-administrator.")]
    private static partial void LogIgnoredToken(ILogger logger);
}
