using Orleans.Configuration;
using Orleans.Serialization;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Hosting;
using PoisonAudit.Server.Storage;

namespace PoisonAudit.Server.Hosting;

/// <summary>The two ways to join a cluster. Each expects the process's <c>IStore</c> among its services.</summary>
internal static class OrleansSetup
{
    public static ISiloBuilder UseCluster(this ISiloBuilder silo, ClusterStorage storage, ServerOptions options)
    {
        silo.Configure<ClusterOptions>(cluster => cluster.ClusterId = cluster.ServiceId = options.ClusterName);
        storage.AddProviders(silo);
        silo.Configure<ClusterMembershipOptions>(membership =>
        {
            // Three missed probes in a row mean death: soon enough for users, and patient with a busy machine.
            membership.ProbeTimeout = membership.MinProbeTimeout = TimeSpan.FromSeconds(2);
            membership.MaxProbeTimeout = TimeSpan.FromSeconds(5);
            membership.NumMissedProbesLimit = 3;

            // After every silo was killed, a new one cannot join until their heartbeats have gone stale.
            membership.IAmAliveTablePublishTimeout = TimeSpan.FromSeconds(5);
            membership.TableRefreshTimeout = TimeSpan.FromSeconds(5);
        });
        return silo.ListenOn(SiloEndpoints.InCluster(options.Advertise, options.SiloPort, options.GatewayPort));
    }

    /// <summary>A stateless client, which waits for as long as it takes a silo to appear.</summary>
    public static IClientBuilder UseCluster(this IClientBuilder client, ClusterStorage storage, ServerOptions options)
    {
        client.Configure<ClusterOptions>(cluster => cluster.ClusterId = cluster.ServiceId = options.ClusterName);
        storage.AddGateways(client);
        client.Configure<GatewayOptions>(gateways => gateways.GatewayListRefreshPeriod = TimeSpan.FromSeconds(3));
        client.Configure<ExceptionSerializationOptions>(SiloSetup.AllowOurExceptions);

        // A call on its way through a gateway that dies ends only by timing out. The few long calls say so themselves.
        client.Configure<ClientMessagingOptions>(messages => messages.ResponseTimeout = ClusterSettings.ApiPatience);
        return client.UseConnectionRetryFilter(async (_, token) =>
        {
            await Task.Delay(TimeSpan.FromSeconds(1), token);
            return true;
        });
    }
}
