using PoisonAudit.Grains;
using PoisonAudit.Registries.Alerting;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Monitoring;
using PoisonAudit.Registries.Records;
using PoisonAudit.Registries.Schedules;

namespace PoisonAudit.Registries.Logs;

/// <summary>The one writer of a registry's log, keyed by the registry's name. Every call may be repeated.</summary>
internal interface IRegistryGrain : IGrainWithStringKey
{
    /// <summary>Starts the log with a <see cref="VersionEntry"/>, given in its stored form.</summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task CreateAsync(byte[] version);

    /// <summary>Returns once the whole batch is on stable storage.</summary>
    Task<Receipt> AppendAsync(BatchFile batch);

    /// <summary>Renews capacities, unless that has happened since the time when it was due.</summary>
    Task RenewAsync(DateTimeOffset due);

    /// <returns>How many rows it held for lying far out.</returns>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task<int> RebaseAsync(string request);

    /// <summary>Releases or rejects held rows of a batch or, without a fate, retracts it.</summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task<ReviewOutcome> ReviewAsync(ReviewRequest request, Fate? fate, string token);

    /// <summary>Erases every row with this <c>data.id</c>, and what was worked out from them.</summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task<ErasureOutcome> EraseAsync(string id);

    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task DeleteAsync();

    /// <summary>Finishes an erasure or a deletion that a crash interrupted, and scrubs the store after it.</summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task ResumeAsync();

    /// <summary>How far the log has been committed.</summary>
    Task<RegistryHead> HeadAsync();

    Task<BatchPage> BatchesAsync(int limit, int? before);

    Task<HeldPage> HeldAsync(int limit, int skip);

    /// <summary>See <see cref="SourceScope.Resolve"/>.</summary>
    Task<Dictionary<string, string>> ResolveAsync(Dictionary<string, string> source);
}

/// <summary>The end of a registry's log.</summary>
/// <param name="Version">The current version.</param>
/// <param name="Start">The position at which it starts.</param>
/// <param name="Position">That of the last entry.</param>
/// <param name="Batches">Accepted in all versions.</param>
/// <param name="Owner">The id of the token that created the registry.</param>
/// <param name="Rows">Those that count.</param>
/// <param name="Corrected">See <see cref="VersionState.Corrected"/>.</param>
[GenerateSerializer, Immutable]
internal sealed record RegistryHead(
    int Version, long Start, long Position, long Batches, string Owner, int Rows, long Corrected);

/// <summary>Each takes a <see cref="RegistryKeys.FullName"/>.</summary>
internal static class RegistryGrains
{
    public static IRegistryGrain Registry(this IGrainFactory grains, string name) =>
        grains.GetGrain<IRegistryGrain>(name);

    public static IMonitorGrain Monitor(this IGrainFactory grains, string name) => grains.GetGrain<IMonitorGrain>(name);

    public static IBracketGrain Bracket(this IGrainFactory grains, string name) => grains.GetGrain<IBracketGrain>(name);

    public static IAlertsGrain Alerts(this IGrainFactory grains, string name) => grains.GetGrain<IAlertsGrain>(name);

    public static ISchedulerGrain Scheduler(this IGrainFactory grains, string name) =>
        grains.GetGrain<ISchedulerGrain>(name);
}
