using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using PoisonAudit.Core;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Monitoring;

/// <summary>Keeps a registry's status up with its log, keyed by the registry's name.</summary>
internal interface IMonitorGrain : IGrainWithStringKey
{
    /// <summary>
    /// Says that the log may have grown. If this is lost, the next status or the scheduler makes up for it.
    /// </summary>
    [OneWay]
    Task NudgeAsync();

    /// <summary>
    /// The latest status in <see cref="StoredFormat"/>, after waiting a while for it to reach a position.
    /// </summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task<byte[]?> StatusAsync(long position, TimeSpan patience);

    /// <summary>
    /// Stops any refresh, and forgets all that it has read. During a <see cref="Chore"/> it starts no other.
    /// </summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task ResetAsync();
}

/// <summary>
/// One refresh runs at a time, on the thread pool, and takes in all that was committed before it began. A status is a
/// function of the log, so after any failure the monitor just reads the log again.
/// </summary>
[Reentrant]
internal sealed partial class MonitorGrain(
    IStore store, IGrainFactory grains, Parcels parcels, ILogger<MonitorGrain> logger)
    : Grain, IMonitorGrain, IDisposable
{
    /// <summary>Under load this leaves the processor to ingestion, and the history ten points a second at most.</summary>
    private static readonly TimeSpan ShortestRefresh = TimeSpan.FromMilliseconds(100);
    private static readonly TimeSpan LongestPause = TimeSpan.FromSeconds(10);

    private CancellationTokenSource stopping = new();
    private TaskCompletionSource published = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private Task refreshing = Task.CompletedTask;
    private RegistryLog log = null!;
    private RegistryStatus? latest;
    private LogReader? reader;
    private Exception? obstacle;
    private long alerted;
    private bool nudged;

    public override async Task OnActivateAsync(CancellationToken cancellationToken)
    {
        log = new RegistryLog(store, this.GetPrimaryKeyString());
        if (await Chore.ReadAsync(store, log.Name, cancellationToken) is null)
        {
            latest = await store.ReadRecordAsync<RegistryStatus>(RegistryKeys.Status(log.Name), cancellationToken);
        }
    }

    public override async Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        await stopping.CancelAsync();
        await refreshing.WaitAsync(cancellationToken);
    }

    public Task NudgeAsync()
    {
        nudged = true;
        if (refreshing.IsCompleted)
        {
            refreshing = RefreshWhileNudgedAsync();
        }

        return Task.CompletedTask;
    }

    public async Task<byte[]?> StatusAsync(long position, TimeSpan patience)
    {
        using var limit = new CancellationTokenSource(patience);
        while (!(latest?.Position >= position))
        {
            var next = published.Task;
            await NudgeAsync();
            await next.WaitAsync(limit.Token)
                .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            if (obstacle is not null)
            {
                throw obstacle is DamagedStateException
                    ? new DamagedStateException(obstacle.Message)
                    : new RefusedException(
                        Refusal.Conflict,
                        $"Since an erasure, the reference cannot be fitted. A rebase may mend that. {obstacle.Message}");
            }

            if (limit.IsCancellationRequested)
            {
                break;
            }
        }

        return latest is null ? null : StoredFormat.Write(latest);
    }

    public async Task ResetAsync()
    {
        // Refreshes that begin meanwhile end at once, since they have the same token.
        var stopped = stopping;
        await stopped.CancelAsync();
        await refreshing;
        stopping = stopping == stopped ? new() : stopping;
        reader?.Release();
        (reader, latest, obstacle, alerted) = (null, null, null, 0);
    }

    public void Dispose() => stopping.Dispose();

    private async Task RefreshWhileNudgedAsync()
    {
        var token = stopping.Token;
        for (var pause = TimeSpan.Zero; nudged && !token.IsCancellationRequested;)
        {
            try
            {
                await Task.Delay(pause, token);
                (nudged, obstacle) = (false, null);
                await Task.WhenAll(Task.Delay(ShortestRefresh, token), RefreshAsync(token));
                pause = TimeSpan.Zero;
            }
            catch (Exception error)
            {
                reader?.Release();
                reader = null;
                obstacle = Outage.Damage(error) ?? (Exception?)(error as InputException);
                nudged = obstacle is null;
                if (!token.IsCancellationRequested && (error is not RecordsLostException || pause > TimeSpan.Zero))
                {
                    LogBehind(log.Name, error.GetBaseException().Message);
                }

                pause = new[] { (2 * pause) + TimeSpan.FromMilliseconds(50), LongestPause }.Min();
                Publish(latest);
            }
        }
    }

    private async Task RefreshAsync(CancellationToken token)
    {
        if (await Chore.ReadAsync(store, log.Name, token) is not null)
        {
            grains.Registry(log.Name).ResumeAsync().Ignore();
            return;
        }

        // A crash may have come between storing a status and judging it.
        await AlertAsync(latest);
        if (await log.ReadAsync((latest?.Position ?? 0) + 1, token) is null)
        {
            return;
        }

        long start = reader is null ? await StartAsync(token) : 0;
        while (true)
        {
            reader ??= await Task.Run(() => OpenReaderAsync(start, token), token);
            var current = reader;
            await Task.Run(() => current.CatchUpAsync(token), token);
            if (!(latest?.Position >= current.Position))
            {
                await RecordAsync(await Task.Run(() => current.AssessAsync(token), token), token);
            }

            if (!current.Ended)
            {
                return;
            }

            await store.WriteRecordAsync(RegistryKeys.FinalStatus(log.Name, latest!.Version), latest, token);
            current.Release();
            (reader, start) = (null, current.Position + 1);
        }
    }

    private async Task<LogReader> OpenReaderAsync(long start, CancellationToken token)
    {
        await store.DeleteAllAsync($"{RegistryKeys.Scratch(log.Name)}/", token);
        return new LogReader(log, await log.OpenAsync(start, token), grains, parcels);
    }

    /// <summary>
    /// The registry's grain notes where versions start, at the latest when it is next asked anything. Without a status,
    /// as after an erasure, earlier versions are left to whoever asks for them.
    /// </summary>
    private async Task<long> StartAsync(CancellationToken token)
    {
        var head = await grains.Registry(log.Name).HeadAsync().WaitAsync(token);
        return latest is null ? head.Start : await log.StartOfAsync(latest.Version, token);
    }

    private async Task RecordAsync(RegistryStatus status, CancellationToken token)
    {
        await store.WriteRecordAsync(
            RegistryKeys.HistoryPoint(log.Name, status.Position), HistoryPoint.Of(status), token);
        await store.WriteRecordAsync(RegistryKeys.Status(log.Name), status, token);
        try
        {
            await AlertAsync(status);
        }
        finally
        {
            Publish(status);
        }
    }

    private async Task AlertAsync(RegistryStatus? status)
    {
        if (status?.Position > alerted)
        {
            await grains.Alerts(log.Name).JudgeAsync(StoredFormat.Write(status));
            alerted = status.Position;
        }
    }

    private void Publish(RegistryStatus? status)
    {
        latest = status;
        published.SetResult();
        published = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }

    [LoggerMessage(LogLevel.Warning, "The status of registry {Name} could not be refreshed: {Reason}")]
    private partial void LogBehind(string name, string reason);
}
