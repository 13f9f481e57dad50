using Azure.Core;
using Azure.Core.Pipeline;
using Azure.Data.Tables;
using Azure.Storage.Blobs;
using Orleans.Clustering.AzureStorage;
using PoisonAudit.Core;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Storage;

/// <summary>A storage account, reached by connection string alone: no credential chain is ever consulted.</summary>
internal sealed class AzureAccount : ClusterStorage
{
    /// <summary>By default the SDK asks for its newest version, which a region or an emulator may not have yet.</summary>
    public const BlobClientOptions.ServiceVersion BlobVersion = BlobClientOptions.ServiceVersion.V2025_11_05;

    private const TableClientOptions.ServiceVersion TableVersion = TableClientOptions.ServiceVersion.V2020_12_06;

    private readonly TableServiceClient tables;
    private readonly string cluster;

    public AzureAccount(string connection, string cluster)
    {
        this.cluster = cluster;
        var blobOptions = Impatient(new BlobClientOptions(BlobVersion));
        blobOptions.AddPolicy(new DeleteSnapshotsToo(), HttpPipelinePosition.PerCall);
        try
        {
            Blobs = new BlobServiceClient(connection, blobOptions);
            tables = new TableServiceClient(connection, Impatient(new TableClientOptions(TableVersion)));
        }
        catch (Exception error) when (error is FormatException or ArgumentException or InvalidOperationException)
        {
            // The SDK's message may quote the key.
            throw new InputException(
                "--azure-storage is not a connection string for blobs and tables. It looks like "
                + "DefaultEndpointsProtocol=https;AccountName=...;AccountKey=...");
        }
    }

    public BlobServiceClient Blobs { get; }

    protected override string Subject => "The storage account of --azure-storage";

    public override void AddProviders(ISiloBuilder silo)
    {
        silo.UseAzureStorageClustering(membership => membership.TableServiceClient = tables);
        silo.UseAzureTableReminderService(reminders => reminders.TableServiceClient = tables);
        silo.AddAzureBlobGrainStorageAsDefault(state =>
        {
            state.BlobServiceClient = Blobs;
            state.ContainerName = $"{cluster}-grains";
            state.GrainStorageSerializer = new StoredFormatSerializer();
            state.DeleteStateOnClear = true;
        });
    }

    public override void AddGateways(IClientBuilder client) =>
        client.UseAzureStorageClustering(gateways => gateways.TableServiceClient = tables);

    protected override async Task<IStore> PrepareAsync(CancellationToken token)
    {
        var store = new BlobStore(Blobs.GetBlobContainerClient($"{cluster}-data"));
        await store.PrepareAsync(token);

        // Tables are another service, which may start later or refuse the same signature.
        await AzureCalls.RunAsync(
            () => tables.CreateTableIfNotExistsAsync(AzureStorageClusteringOptions.DEFAULT_TABLE_NAME, token), token);
        return store;
    }

    /// <summary>By default the SDK retries for minutes, far past the grain call that waits for it.</summary>
    private static T Impatient<T>(T options)
        where T : ClientOptions
    {
        options.Retry.MaxRetries = 2;
        options.Retry.Delay = TimeSpan.FromMilliseconds(200);
        options.Retry.NetworkTimeout = TimeSpan.FromSeconds(20);
        return options;
    }

    /// <summary>A blob with a snapshot cannot be deleted alone. Orleans's provider has no setting for that.</summary>
    private sealed class DeleteSnapshotsToo : HttpPipelineSynchronousPolicy
    {
        public override void OnSendingRequest(HttpMessage message)
        {
            if (message.Request.Method == RequestMethod.Delete)
            {
                message.Request.Headers.SetValue("x-ms-delete-snapshots", "include");
            }
        }
    }
}
