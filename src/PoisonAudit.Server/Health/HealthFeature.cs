using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Health;

internal sealed record HealthStatus(string Status);

internal sealed class HealthFeature : ServerFeature
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(3);

    public override bool ServedBySilos => true;

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options) =>
        builder.Services.AddSingleton<StorageProbe>();

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/health").WithTags("Health").DisableRateLimiting();
        group.MapGet("/live", Live).WithSummary("Answer while the process runs");
        group.MapGet("/ready", ReadyAsync).WithSummary("Answer 200 once the server takes work, and otherwise 503");
    }

    /// <summary>
    /// A silo that its peers have voted out never rejoins. Orleans aborts the process, but process 1 may survive that.
    /// </summary>
    private static HealthStatus Live(HttpContext context) =>
        context.RequestServices.GetService<ISiloStatusOracle>() is { CurrentStatus: SiloStatus.Dead }
            ? throw new RefusedException(Refusal.Unavailable, "This silo has left its cluster. Restart the process.")
            : new HealthStatus("live");

    private static async Task<HealthStatus> ReadyAsync(
        StorageProbe probe, IGrainFactory grains, IHostApplicationLifetime lifetime, ServerOptions options,
        HttpContext context)
    {
        var silo = context.RequestServices.GetService<ISiloStatusOracle>();
        if (lifetime.ApplicationStopping.IsCancellationRequested || silo is { CurrentStatus: not SiloStatus.Active })
        {
            throw new SiloUnavailableException("The server is stopping.");
        }

        var storage = probe.CheckAsync(context.RequestAborted);
        var queue = options.ServesApi ? grains.JobQueue().WakeAsync() : Task.CompletedTask;
        await Task.WhenAll(storage, queue).WaitAsync(Patience, context.RequestAborted);
        return new HealthStatus("ready");
    }
}
