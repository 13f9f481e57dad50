using System.Runtime.CompilerServices;
using Azure;
using Azure.Storage.Blobs;
using Azure.Storage.Blobs.Models;
using Azure.Storage.Blobs.Specialized;
using PoisonAudit.Core;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Storage;

/// <summary>The shared store: one block blob for each key, with its ETag as the version.</summary>
internal sealed class BlobStore(BlobContainerClient container) : IStore
{
    /// <summary>Each request has 20 seconds, in which a line of 1 Mbit/s carries this much.</summary>
    private const int BlockBytes = 2 << 20;

    /// <summary>Most callers want only the first keys, where the service would send 5,000.</summary>
    private const int KeysOnFirstPage = 256;

    /// <summary>Creates the container if need be, and refuses one that a newer version has written.</summary>
    public async Task PrepareAsync(CancellationToken token)
    {
        await AzureCalls.RunAsync(() => container.CreateIfNotExistsAsync(cancellationToken: token), token);
        var account = await AzureCalls.RunAsync(() => container.GetAccountInfoAsync(token), token);
        if (account!.Value.IsHierarchicalNamespaceEnabled)
        {
            // There every folder of a key would be listed as a blob, and could not be deleted before its contents.
            throw new InputException(
                "The storage account of --azure-storage has a hierarchical namespace (Data Lake). Use one without.");
        }

        await TryWriteAsync("format", StoredFormat.Write("PoisonAudit"), null, token);
        await this.ReadRecordAsync<string>("format", token);
    }

    public Task<StoredValue?> ReadAsync(string key, CancellationToken token) =>
        AzureCalls.RunAsync(
            async () =>
            {
                var blob = (await Blob(key).DownloadContentAsync(token)).Value;
                return new StoredValue(blob.Content.ToArray(), blob.Details.ETag.ToString("H"));
            },
            token,
            BlobErrorCode.BlobNotFound);

    public Task WriteAsync(string key, byte[] value, CancellationToken token) =>
        AzureCalls.RunAsync(() => UploadAsync(key, value, null, token), token);

    public Task<string?> TryWriteAsync(string key, byte[] value, string? version, CancellationToken token) =>
        AzureCalls.RunAsync(
            () => UploadAsync(key, value, At(version) ?? new BlobRequestConditions { IfNoneMatch = ETag.All }, token),
            token,
            BlobErrorCode.ConditionNotMet, BlobErrorCode.BlobAlreadyExists, BlobErrorCode.BlobNotFound);

    public Task<bool> DeleteAsync(string key, string? version, CancellationToken token) =>
        AzureCalls.RunAsync(
            async () => (await Blob(key).DeleteIfExistsAsync(conditions: At(version), cancellationToken: token)).Value,
            token,
            BlobErrorCode.ConditionNotMet);

    public async IAsyncEnumerable<string> ListAsync(
        string prefix, string? after, [EnumeratorCancellation] CancellationToken token)
    {
        // A page may be empty though more follow. StartFrom includes its own key, and the emulator ignores it.
        var blobs = container.GetBlobsAsync(new GetBlobsOptions { Prefix = prefix, StartFrom = after }, token);
        string? marker = null;
        do
        {
            var pages = blobs.AsPages(marker, marker is null ? KeysOnFirstPage : null);
            var page = (await AzureCalls.RunAsync(() => pages.FirstAsync(token).AsTask(), token))!;
            foreach (var blob in page.Values.Where(blob => string.CompareOrdinal(blob.Name, after) > 0))
            {
                yield return blob.Name;
            }

            marker = page.ContinuationToken;
        }
        while (!string.IsNullOrEmpty(marker));
    }

    private static BlobRequestConditions? At(string? version) =>
        version is null ? null : new BlobRequestConditions { IfMatch = new ETag(version) };

    private async Task<string> UploadAsync(
        string key, byte[] value, BlobRequestConditions? conditions, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        var blob = Blob(key);
        if (value.Length <= BlockBytes)
        {
            using var whole = new MemoryStream(value);
            var options = new BlobUploadOptions { Conditions = conditions };
            return (await blob.UploadAsync(whole, options, CancellationToken.None)).Value.ETag.ToString("H");
        }

        // The ids are random, so two writers of one key never commit each other's blocks.
        List<string> blocks = [];
        for (int start = 0; start < value.Length; start += BlockBytes)
        {
            blocks.Add(Convert.ToBase64String(Guid.NewGuid().ToByteArray()));
            using var block = new MemoryStream(value, start, Math.Min(BlockBytes, value.Length - start));
            await blob.StageBlockAsync(blocks[^1], block, cancellationToken: CancellationToken.None);
        }

        var commit = new CommitBlockListOptions { Conditions = conditions };
        return (await blob.CommitBlockListAsync(blocks, commit, CancellationToken.None)).Value.ETag.ToString("H");
    }

    private BlockBlobClient Blob(string key) => container.GetBlockBlobClient(StoreKey.Checked(key));
}
