using PoisonAudit.Core;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Monitoring;

namespace PoisonAudit.Registries;

/// <summary>A registry's name, with its latest figures once it has any, or why they cannot be read.</summary>
internal sealed record RegistrySummary(string Name, HistoryPoint? Latest = null, string? Error = null);

internal sealed record RegistryList(IReadOnlyList<RegistrySummary> Registries);

/// <summary>A page of a registry's history, newest first.</summary>
/// <param name="Points">One for each refresh.</param>
/// <param name="Next">When more follow, the <c>before</c> that asks for them.</param>
internal sealed record HistoryPage(IReadOnlyList<HistoryPoint> Points, long? Next = null);

/// <summary>What can be read of registries, for routes and for metrics.</summary>
internal sealed class RegistryViews(IGrainFactory grains, IStore store)
{
    public const double DefaultWait = 5;
    public const double LongestWait = 20;

    private const int LargestPage = 1000;

    /// <summary>From the store alone, so it wakes no grain. One damaged registry does not hide the others.</summary>
    public async Task<RegistryList> ListAsync(string project, CancellationToken token)
    {
        List<RegistrySummary> found = [];
        var names = await RegistryKeys.NamesAsync(store, token);
        foreach (string name in names.Where(name => RegistryKeys.ProjectIn(name) == project))
        {
            try
            {
                var status = await store.ReadRecordAsync<RegistryStatus>(RegistryKeys.Status(name), token);
                if (status is not null || await store.ReadAsync(RegistryKeys.Entry(name, 1), token) is not null)
                {
                    var latest = status is null ? null : HistoryPoint.Of(status);
                    found.Add(new RegistrySummary(RegistryKeys.NameIn(name), latest));
                }
            }
            catch (DamagedStateException damage)
            {
                found.Add(new RegistrySummary(RegistryKeys.NameIn(name), Error: damage.Message));
            }
        }

        return new RegistryList(found);
    }

    /// <summary>
    /// The latest status, after waiting up to so many seconds for it to include all that was acknowledged.
    /// </summary>
    public async Task<RegistryStatus> StatusAsync(string name, double wait)
    {
        if (!(wait is >= 0 and <= LongestWait))
        {
            throw new InputException($"wait must be from 0 to {LongestWait} seconds.");
        }

        var head = await grains.Registry(name).HeadAsync();
        var patience = TimeSpan.FromSeconds(wait);
        byte[] bytes = await grains.Monitor(name).StatusAsync(head.Position, patience)
            .WaitAsync(patience + ClusterSettings.ApiPatience)
            ?? throw NotYet();
        var status = StoredFormat.Read<RegistryStatus>(bytes, RegistryKeys.Status(name));
        return status.CarriedTo(head) with
        {
            Name = RegistryKeys.NameIn(name),
            UpToDate = status.Position >= head.Position,
            PendingBatches = Math.Max(0, head.Batches - status.Batches),
        };
    }

    /// <summary>The status of a version: for an old one, as it stood when it was rebased.</summary>
    public async Task<RegistryStatus> StatusAsync(string name, int version, double wait, CancellationToken token)
    {
        var latest = await StatusAsync(name, wait);
        var log = new RegistryLog(store, name);
        long start = await log.StartOfAsync(version, token);
        if (latest.Version == version)
        {
            return latest;
        }

        // An erasure deletes the last status of each version that had the record.
        var final = await store.ReadRecordAsync<RegistryStatus>(RegistryKeys.FinalStatus(name, version), token)
            ?? await Appraisal.OnceAsync(await log.ReplayAsync(start, token), token);
        return final with { Name = latest.Name };
    }

    /// <summary>
    /// Adds the catalog's bracket to an ungated status, if it is ready within so many seconds. While batches keep
    /// arriving it is not begun, since it would be out of date when it was done.
    /// </summary>
    public async Task<RegistryStatus> WithBracketAsync(string name, RegistryStatus status, double wait)
    {
        if (status.Gated)
        {
            return status;
        }

        var head = await grains.Registry(name).HeadAsync();
        var bracket = status.Position == head.Position || (status.UpToDate && status.Version < head.Version)
            ? await grains.Bracket(name).AtAsync(status.Version, status.Position, TimeSpan.FromSeconds(wait))
            : null;
        return status with { Certified = bracket?.Certified, Found = bracket?.Found, BracketPending = bracket is null };
    }

    public Task<BatchPage> BatchesAsync(string name, int limit, int? before) =>
        limit is < 1 or > LargestPage || before < 1
            ? throw new InputException($"limit must be from 1 to {LargestPage}, and before the number of a batch.")
            : grains.Registry(name).BatchesAsync(limit, before);

    public Task<HeldPage> HeldAsync(string name, int limit, int skip) =>
        limit is < 1 or > LargestPage || skip < 0
            ? throw new InputException($"limit must be from 1 to {LargestPage}, and skip must not be negative.")
            : grains.Registry(name).HeldAsync(limit, skip);

    public async Task<HistoryPage> HistoryAsync(string name, int limit, long? before, CancellationToken token)
    {
        if (limit is < 1 or > LargestPage || before < 0)
        {
            throw new InputException($"limit must be from 1 to {LargestPage}, and before a position in the history.");
        }

        await grains.Registry(name).HeadAsync();
        string? after = before is null ? null : RegistryKeys.HistoryPoint(name, before.Value);
        var keys = await store.ListAsync(RegistryKeys.History(name), after, token).Take(limit + 1).ToListAsync(token);
        List<HistoryPoint> points = [];
        foreach (string[] some in keys.Take(limit).Chunk(32))
        {
            points.AddRange((await Task.WhenAll(some.Select(key => store.ReadRecordAsync<HistoryPoint>(key, token))))
                .OfType<HistoryPoint>());
        }

        return new HistoryPage(points, keys.Count > limit ? points[^1].Position : null);
    }

    private static StoreUnavailableException NotYet() => new("That status is still being computed. Try again shortly.");
}
