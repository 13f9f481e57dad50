using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Storage;

/// <summary>What the processes of a cluster share: a store, membership, grain state and reminders.</summary>
internal abstract class ClusterStorage
{
    /// <summary>What messages call it, with the flag that names it.</summary>
    protected abstract string Subject { get; }

    /// <summary>Null for an embedded server.</summary>
    public static ClusterStorage? Of(ServerOptions options) => options switch
    {
        { Postgres: { } connection } => new PostgresDatabase(connection, options.ClusterName),
        { AzureStorage: { } connection } => new AzureAccount(connection, options.ClusterName),
        _ => null,
    };

    /// <summary>Opens the store. It waits for storage that is still starting, and not for one that refuses.</summary>
    /// <param name="patience">How long to wait.</param>
    /// <param name="waiting">Is told the reason, once, if there is a wait.</param>
    /// <param name="token">Stops the wait.</param>
    public async Task<IStore> OpenStoreAsync(TimeSpan patience, Action<string>? waiting, CancellationToken token)
    {
        try
        {
            return await Outage.RideOutAsync(TryAsync, patience, token);
        }
        catch (Exception error) when (error is StoreUnavailableException or StoreRefusedException or DamagedStateException)
        {
            throw new InputException($"{Subject} cannot be used. {error.Message}");
        }

        async Task<IStore> TryAsync()
        {
            try
            {
                return await PrepareAsync(token);
            }
            catch (StoreUnavailableException outage)
            {
                waiting?.Invoke(outage.Message);
                waiting = null;
                throw;
            }
        }
    }

    public abstract void AddProviders(ISiloBuilder silo);

    public abstract void AddGateways(IClientBuilder client);

    /// <summary>Makes whatever a first start finds missing. Several processes may do so at once.</summary>
    protected abstract Task<IStore> PrepareAsync(CancellationToken token);
}
