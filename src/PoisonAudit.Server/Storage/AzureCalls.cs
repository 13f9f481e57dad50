using Azure;
using Azure.Storage.Blobs.Models;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Storage;

/// <summary>Tells Azure Storage's outages from its refusals. The SDK's messages quote headers, so they stay out.</summary>
internal static class AzureCalls
{
    /// <summary>Gives the default for an expected error.</summary>
    public static async Task<T?> RunAsync<T>(Func<Task<T>> call, CancellationToken token, params BlobErrorCode[] expected)
    {
        try
        {
            return await call();
        }
        catch (RequestFailedException error) when (error.ErrorCode is { } code && expected.Contains(code))
        {
            return default;
        }
        catch (RequestFailedException error) when (error.Status != 0)
        {
            string answer = $"Azure Storage answered {error.Status} ({error.ErrorCode}).";
            throw MayPass(error)
                ? new StoreUnavailableException(answer)
                : new StoreRefusedException($"{answer} {Remedy(error)}");
        }
        catch (Exception error) when (
            error is RequestFailedException or AggregateException or IOException or OperationCanceledException)
        {
            token.ThrowIfCancellationRequested();
            throw new StoreUnavailableException($"Azure Storage did not answer: {error.GetBaseException().Message}");
        }
    }

    /// <summary>A list of blocks is invalid when a rival's commit has just discarded them.</summary>
    private static bool MayPass(RequestFailedException error) =>
        error.Status is 408 or 429 or >= 500
        || error.ErrorCode is "InvalidBlockList" or "ContainerBeingDeleted" or "TableBeingDeleted";

    private static string Remedy(RequestFailedException error) => error.Status is 401 or 403
        ? "Check the account's name, its key or signature, its firewall, and this machine's clock."
        : "Check that the cluster's containers exist, with no lease or immutability policy on them.";
}
