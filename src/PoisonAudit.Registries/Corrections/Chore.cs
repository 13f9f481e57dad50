using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Corrections;

/// <summary>
/// An erasure, or else a deletion, that has begun. Storing it is its commit point: the registry then does nothing else
/// until every step is done, and each step may be repeated.
/// </summary>
internal sealed record Chore(ErasureTarget? Erase = null) : IStatesFormat
{
    /// <summary>Present while the store's own files may still hold what a chore removed.</summary>
    private const string ScrubKey = "registry-scrub";

    public static Task<Chore?> ReadAsync(IStore store, string name, CancellationToken token) =>
        store.ReadRecordAsync<Chore>(RegistryKeys.Chore(name), token);

    public static async Task EndAsync(IStore store, string name)
    {
        await store.WriteAsync($"{ScrubKey}/{name}", [], CancellationToken.None);
        await store.DeleteAsync(RegistryKeys.Chore(name), null, CancellationToken.None);
    }

    /// <summary>Scrubs the store for the chores that have ended. A failure leaves it owed, and stops no registry.</summary>
    public static async Task ScrubIfOwedAsync(IStore store, CancellationToken token)
    {
        List<(string Key, string Version)> owed = [];
        await foreach (string key in store.ListAsync($"{ScrubKey}/", token))
        {
            // A chore that has not ended still holds the id.
            if (await store.ReadAsync(key, token) is { } mark
                && await ReadAsync(store, key[(ScrubKey.Length + 1)..], token) is null)
            {
                owed.Add((key, mark.Version));
            }
        }

        if (owed.Count > 0)
        {
            await store.ScrubAsync();
            await Task.WhenAll(owed.Select(mark => store.DeleteAsync(mark.Key, mark.Version, token)));
        }
    }

    public Task BeginAsync(IStore store, string name) =>
        store.WriteRecordAsync(RegistryKeys.Chore(name), this, CancellationToken.None);

    public int Format() => StoredFormat.WithCorrections;
}
