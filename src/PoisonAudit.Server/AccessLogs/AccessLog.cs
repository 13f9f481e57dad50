using Microsoft.Extensions.Caching.Memory;
using PoisonAudit.Core;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.AccessLogs;

/// <summary>A page of an access log, newest first.</summary>
/// <param name="Entries">Those that match.</param>
/// <param name="Next">While older entries remain to be searched, the <c>after</c> that goes on.</param>
internal sealed record AccessPage(IReadOnlyList<AccessEntry> Entries, string? Next = null);

/// <summary>The entries that a reader wants. Each condition that is given must hold.</summary>
/// <param name="Who">An id, a name or a subject.</param>
/// <param name="Action">What was done or tried.</param>
/// <param name="Target">Part of a target, such as a job's id.</param>
/// <param name="Refused">Whether it was refused.</param>
/// <param name="Since">The earliest time.</param>
/// <param name="Until">The latest time.</param>
internal sealed record AccessQuery(
    string? Who, AccessAction? Action, string? Target, bool? Refused, DateTimeOffset? Since, DateTimeOffset? Until)
{
    public bool Matches(AccessEntry entry) =>
        (Who is null || new[] { entry.Who, entry.Name, entry.Subject }.Contains(Who, StringComparer.OrdinalIgnoreCase))
        && (Action is null || entry.Action == Action)
        && (Target is null || entry.Targets.Any(target => target.Contains(Target, StringComparison.Ordinal)))
        && (Refused is null || entry.Refused.HasValue == Refused);
}

/// <summary>Every project's access log, with one key for each entry.</summary>
internal sealed class AccessLog(IStore store) : IDisposable
{
    private const int LargestPage = 1000;

    /// <summary>Commands, the dashboard and sites all poll, and would bury the entries that matter.</summary>
    private static readonly TimeSpan RepeatPeriod = TimeSpan.FromMinutes(1);

    private readonly MemoryCache recent = new(new MemoryCacheOptions { SizeLimit = 100_000 });

    /// <summary>Adds an entry, or replaces the one with its id.</summary>
    public Task WriteAsync(AccessEntry entry, CancellationToken token) =>
        store.WriteRecordAsync(Folder(entry.Project) + entry.Id, entry, token);

    /// <summary>Whether this process has just been told to <see cref="Remember"/> the like of it.</summary>
    public bool IsRepeat(AccessEntry entry) => recent.TryGetValue(Likeness(entry), out _);

    public void Remember(AccessEntry entry) =>
        recent.Set(
            Likeness(entry),
            true,
            new MemoryCacheEntryOptions { Size = 1, AbsoluteExpirationRelativeToNow = RepeatPeriod });

    public async Task<AccessPage> FindAsync(
        string project, AccessQuery query, int limit, string? after, CancellationToken token)
    {
        if (limit is < 1 or > LargestPage)
        {
            throw new InputException($"limit must be from 1 to {LargestPage}.");
        }

        string folder = Folder(project);
        string? start = KeyPages.Resume(folder, after) ?? (query.Until is { } until ? KeyAt(project, until) : null);
        var keys = store.ListAsync(folder, start, token)
            .TakeWhile(key => !(StoreKey.TimeIn(key[folder.Length..].Split('-')[0]) < query.Since));
        var (entries, next) = await KeyPages.ReadAsync(keys, folder, limit, async key =>
            await store.ReadRecordAsync<AccessEntry>(key, token) is { } entry && query.Matches(entry) ? entry : null);
        return new AccessPage(entries, next);
    }

    public async Task DeleteBeforeAsync(string project, DateTimeOffset time, CancellationToken token)
    {
        await foreach (string[] keys in store.ListAsync(Folder(project), KeyAt(project, time), token).Chunk(16))
        {
            await Task.WhenAll(keys.Select(key => store.DeleteAsync(key, null, token)));
        }
    }

    public void Dispose() => recent.Dispose();

    private static string Folder(string project) => $"access-log/{project}/";

    /// <summary>The entries of that time and earlier sort after it.</summary>
    private static string KeyAt(string project, DateTimeOffset time) => Folder(project) + StoreKey.NewestFirst(time);

    /// <summary>Targets count only for a known caller, so that a stranger cannot fill the disk by varying them.</summary>
    private static string Likeness(AccessEntry entry) =>
        $"{entry.Project} {entry.Who} {entry.Address} {entry.Route} {entry.Refused} "
        + (entry.Refused == 401 ? "" : string.Join(' ', entry.Targets));
}
