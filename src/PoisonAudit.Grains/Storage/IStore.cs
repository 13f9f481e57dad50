namespace PoisonAudit.Grains.Storage;

/// <summary>
/// Durable bytes by key, shared by every silo and API process. A write is on stable storage when its task completes.
/// Keys follow <see cref="StoreKey"/>. Any call may throw <see cref="StoreUnavailableException"/>, and a write that
/// threw may still have happened. A token stops a write only before it begins, so whoever has waited for some work can
/// delete all that it wrote.
/// </summary>
internal interface IStore
{
    Task<StoredValue?> ReadAsync(string key, CancellationToken token);

    Task WriteAsync(string key, byte[] value, CancellationToken token);

    /// <summary>Writes only if the key is still at <paramref name="version"/>, or absent when that is null.</summary>
    /// <returns>
    /// The new version, or null if the condition failed. Over a network that includes a resend of this very write
    /// after its answer was lost, so read the key to learn whose value it holds.
    /// </returns>
    Task<string?> TryWriteAsync(string key, byte[] value, string? version, CancellationToken token);

    /// <summary>Deletes the key if it is there, and is at <paramref name="version"/> unless that is null.</summary>
    /// <returns>Whether anything was deleted.</returns>
    Task<bool> DeleteAsync(string key, string? version, CancellationToken token);

    /// <summary>
    /// The keys that start with the prefix and sort after <paramref name="after"/>, unless that is null. They come in
    /// ordinal order, and are fetched a page at a time.
    /// </summary>
    IAsyncEnumerable<string> ListAsync(string prefix, string? after, CancellationToken token);

    /// <summary>
    /// Returns once the store's own files hold nothing that has been deleted or overwritten. Only the embedded store has
    /// such files. What another's server keeps is for its operator to purge.
    /// </summary>
    Task ScrubAsync() => Task.CompletedTask;
}

/// <summary>A value, with a version that changes at every write.</summary>
internal sealed record StoredValue(byte[] Bytes, string Version);

/// <summary>The store did not answer, or is full. Trying again later may succeed.</summary>
[GenerateSerializer]
internal sealed class StoreUnavailableException(string message, Exception? cause = null) : Exception(message, cause);

/// <summary>The store will go on refusing until its operator acts, as on a wrong key or a missing right.</summary>
[GenerateSerializer]
internal sealed class StoreRefusedException(string message) : Exception(message);

/// <summary>Stored state is corrupt, or comes from a newer version. Nothing may overwrite it.</summary>
[GenerateSerializer]
internal sealed class DamagedStateException(string message) : Exception(message);
