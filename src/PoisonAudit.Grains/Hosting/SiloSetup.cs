using Microsoft.Extensions.DependencyInjection;
using Orleans.Configuration;
using Orleans.Providers;
using Orleans.Runtime.Hosting;
using Orleans.Serialization;
using PoisonAudit.Grains.Embedded;

namespace PoisonAudit.Grains.Hosting;

/// <summary>What every silo shares. Each expects the process's <c>IStore</c> among its services.</summary>
internal static class SiloSetup
{
    /// <summary>A silo on its own, with grain state and reminders in the store and membership in memory.</summary>
    public static ISiloBuilder UseEmbedded(this ISiloBuilder silo, int? port = null)
    {
        var endpoints = SiloEndpoints.Alone(port);
        silo.UseLocalhostClustering(endpoints.SiloPort, 0, serviceId: "poisonaudit", clusterId: $"{Guid.NewGuid():N}");
        silo.AddReminders();
        silo.Services.AddSingleton<IReminderTable, StoreReminderTable>();
        silo.Services.AddGrainStorage(
            ProviderConstants.DEFAULT_STORAGE_PROVIDER_NAME,
            (services, _) => ActivatorUtilities.CreateInstance<StoreGrainStorage>(services));
        return silo.ListenOn(endpoints);
    }

    public static ISiloBuilder ListenOn(this ISiloBuilder silo, SiloEndpoints endpoints)
    {
        // CPU-bound work shares the thread pool with Orleans's probes, which must never queue behind it.
        ThreadPool.GetMinThreads(out int workers, out int completions);
        ThreadPool.SetMinThreads(Math.Max(workers, 16 + (4 * Environment.ProcessorCount)), completions);

        silo.ConfigureEndpoints(endpoints.Address, endpoints.SiloPort, endpoints.GatewayPort);
        silo.Configure<SiloOptions>(names => names.SiloName = $"{endpoints.Address}:{endpoints.SiloPort}");
        return silo.Configure<ExceptionSerializationOptions>(AllowOurExceptions);
    }

    public static void AllowOurExceptions(ExceptionSerializationOptions exceptions) =>
        exceptions.SupportedNamespacePrefixes.Add(nameof(PoisonAudit));
}
