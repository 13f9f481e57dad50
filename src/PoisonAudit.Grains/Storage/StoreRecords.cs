namespace PoisonAudit.Grains.Storage;

/// <summary>Records in <see cref="StoredFormat"/>, and operations on all keys under a prefix.</summary>
internal static class StoreRecords
{
    private const int CallsAtOnce = 16;

    public static async Task<T?> ReadRecordAsync<T>(this IStore store, string key, CancellationToken token)
        where T : class =>
        await store.ReadAsync(key, token) is { } stored ? StoredFormat.Read<T>(stored.Bytes, key) : null;

    public static Task WriteRecordAsync<T>(this IStore store, string key, T record, CancellationToken token) =>
        store.WriteAsync(key, StoredFormat.Write(record), token);

    public static IAsyncEnumerable<string> ListAsync(this IStore store, string prefix, CancellationToken token) =>
        store.ListAsync(prefix, null, token);

    /// <summary>The records under a prefix, in the order of their keys.</summary>
    public static async Task<IReadOnlyList<T>> ReadRecordsAsync<T>(
        this IStore store, string prefix, CancellationToken token)
        where T : class =>
        [.. (await store.ReadKeyedRecordsAsync<T>(prefix, token)).Select(entry => entry.Record)];

    public static async Task<IReadOnlyList<(string Key, T Record)>> ReadKeyedRecordsAsync<T>(
        this IStore store, string prefix, CancellationToken token)
        where T : class
    {
        var found = new List<(string, T)>();
        await foreach (string[] keys in store.ListAsync(prefix, token).Chunk(CallsAtOnce))
        {
            var records = await Task.WhenAll(keys.Select(key => store.ReadRecordAsync<T>(key, token)));
            found.AddRange(
                keys.Zip(records).Where(pair => pair.Second is not null).Select(pair => (pair.First, pair.Second!)));
        }

        return found;
    }

    public static async Task DeleteAllAsync(this IStore store, string prefix, CancellationToken token) =>
        await store.DeleteAsync(await store.ListAsync(prefix, token).ToListAsync(token), token);

    public static async Task DeleteAsync(this IStore store, IEnumerable<string> keys, CancellationToken token)
    {
        foreach (string[] some in keys.Chunk(CallsAtOnce))
        {
            await Task.WhenAll(some.Select(key => store.DeleteAsync(key, null, token)));
        }
    }
}
