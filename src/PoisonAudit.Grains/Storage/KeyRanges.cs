namespace PoisonAudit.Grains.Storage;

/// <summary>Lists a prefix in a store that can read a range of keys, as one in SQL can.</summary>
internal static class KeyRanges
{
    private const int KeysPerPage = 1000;

    /// <summary>Reads the first keys from one bound up to, but without, another.</summary>
    public delegate Task<List<string>> PageReader(string from, string below, int count);

    public static async IAsyncEnumerable<string> ListAsync(string prefix, string? after, PageReader read)
    {
        // The space sorts before every character of a key, and the tilde after.
        string? from = string.CompareOrdinal(after, prefix) < 0 ? prefix : after + ' ';
        while (from is not null)
        {
            var keys = await read(from, prefix + '~', KeysPerPage);
            foreach (string key in keys)
            {
                yield return key;
            }

            from = keys.Count == KeysPerPage ? keys[^1] + ' ' : null;
        }
    }
}
