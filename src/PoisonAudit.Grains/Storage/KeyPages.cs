using PoisonAudit.Core;

namespace PoisonAudit.Grains.Storage;

/// <summary>Pages of what an index lists, for a caller who may want only some of it.</summary>
internal static class KeyPages
{
    /// <summary>A search that finds little still answers soon, and says where to go on.</summary>
    public const int MostExamined = 1000;

    private const int ReadsAtOnce = 32;

    /// <summary>The key after which a caller's page starts, or null for the first page.</summary>
    public static string? Resume(string prefix, string? after) =>
        string.IsNullOrEmpty(after) ? null
        : StoreKey.IsValid(prefix + after) ? prefix + after
        : throw new InputException("after must be the 'next' of an earlier page.");

    /// <summary>Reads keys in turn until it has enough items. A key that is not wanted reads as null.</summary>
    /// <returns>The items and, if keys are left, the last one that was examined, without its prefix.</returns>
    public static async Task<(List<T> Items, string? Next)> ReadAsync<T>(
        IAsyncEnumerable<string> keys, string prefix, int limit, Func<string, Task<T?>> read)
        where T : class
    {
        List<T> items = [];
        var listed = await keys.Take(MostExamined + 1).ToListAsync();
        int examined = 0;
        while (items.Count < limit && examined < Math.Min(listed.Count, MostExamined))
        {
            int count = Math.Min(Math.Min(limit - items.Count, ReadsAtOnce), MostExamined - examined);
            var some = await Task.WhenAll(listed.Skip(examined).Take(count).Select(read));
            items.AddRange(some.OfType<T>());
            examined += some.Length;
        }

        return (items, examined < listed.Count ? listed[examined - 1][prefix.Length..] : null);
    }
}
