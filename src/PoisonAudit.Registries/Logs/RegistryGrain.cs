using Orleans.Concurrency;
using PoisonAudit.Core;
using PoisonAudit.Data;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Alerting;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Monitoring;
using PoisonAudit.Registries.Records;
using PoisonAudit.Registries.Schedules;

namespace PoisonAudit.Registries.Logs;

/// <summary>The one writer of a registry's log, keyed by the registry's name. Every call may be repeated.</summary>
internal interface IRegistryGrain : IGrainWithStringKey
{
    /// <summary>Starts the log with a <see cref="VersionEntry"/>, given in <see cref="StoredFormat"/>.</summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task CreateAsync(byte[] version);

    /// <summary>Returns once the whole batch is on stable storage.</summary>
    Task<Receipt> AppendAsync(BatchFile batch);

    /// <summary>Renews capacities, unless that has happened since the time when it was due.</summary>
    Task RenewAsync(DateTimeOffset due);

    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task RebaseAsync(string request);

    /// <summary>How far the log has been committed.</summary>
    Task<RegistryHead> HeadAsync();

    /// <summary>See <see cref="SourceScope.Resolve"/>.</summary>
    Task<Dictionary<string, string>> ResolveAsync(Dictionary<string, string> source);
}

/// <summary>A batch as it was sent.</summary>
/// <param name="Id">Its sender's name for it.</param>
/// <param name="Name">What messages call its file.</param>
/// <param name="Content">A table, in any format.</param>
/// <param name="Token">The id of its sender's token.</param>
/// <param name="Scope">The one source for which that token speaks, if it is a contributor's.</param>
[GenerateSerializer, Immutable]
internal sealed record BatchFile(string Id, string Name, byte[] Content, string Token, Dictionary<string, string>? Scope);

[GenerateSerializer, Immutable]
internal sealed record RegistryHead(int Version, long Start, long Position, long Batches, string Owner);

/// <summary>Each takes a <see cref="RegistryKeys.FullName"/>.</summary>
internal static class RegistryGrains
{
    public static IRegistryGrain Registry(this IGrainFactory grains, string name) =>
        grains.GetGrain<IRegistryGrain>(name);

    public static IMonitorGrain Monitor(this IGrainFactory grains, string name) => grains.GetGrain<IMonitorGrain>(name);

    public static IAlertsGrain Alerts(this IGrainFactory grains, string name) => grains.GetGrain<IAlertsGrain>(name);

    public static ISchedulerGrain Scheduler(this IGrainFactory grains, string name) =>
        grains.GetGrain<ISchedulerGrain>(name);
}

/// <summary>
/// Files are read and checked side by side, on the thread pool. Changes then take turns, and the batches that arrive
/// during one write share the next. Nobody hears an answer before the entry on which it rests is committed. When a
/// write fails, nothing in memory is trusted, and the next turn replays the log.
/// </summary>
[Reentrant]
internal sealed class RegistryGrain(IStore store) : Grain, IRegistryGrain
{
    /// <summary>An entry takes batches until it has passed this.</summary>
    private const int FullEntryBytes = BatchLimits.RecordBytes;

    /// <summary>Orleans does not bound the calls inside a re-entrant grain, and a file being read takes memory.</summary>
    private static readonly SemaphoreSlim Readers = new(2 * Environment.ProcessorCount);

    private readonly Queue<Arrival> arrivals = [];
    private Task lastTurn = Task.CompletedTask;
    private VersionState? state;
    private RegistryHead? head;

    private RegistryLog Log => field ??= new RegistryLog(store, this.GetPrimaryKeyString());

    public Task CreateAsync(byte[] version) => InTurnAsync(async known =>
    {
        var first = StoredFormat.Read<VersionEntry>(version, "version");
        if (known is null)
        {
            await store.WriteAsync(RegistryKeys.Index + Log.Name, [], CancellationToken.None);
            await GrainFactory.Scheduler(Log.Name).RemindAsync();
            await Log.CommitAsync(1, new LogEntry(DateTimeOffset.UtcNow) { Version = first });
        }
        else if (!known.Version.Answers(first.Request))
        {
            throw Taken(Log.Name);
        }
    });

    public async Task<Receipt> AppendAsync(BatchFile batch)
    {
        var intake = (await CurrentAsync()).Intake;
        var arrival = await Task.Run(() => CheckAsync(batch, intake));
        arrivals.Enqueue(arrival);
        InTurnAsync(CommitArrivalsAsync, FailArrivals).Ignore();
        return await arrival.Answer.Task;
    }

    public Task RenewAsync(DateTimeOffset due) => InTurnAsync(async known =>
    {
        if (Require(known).Renewed < due)
        {
            // A clock behind the scheduler's must not make the same renewal look owed again.
            var entry = new LogEntry(new[] { due, DateTimeOffset.UtcNow }.Max()) { Renewal = due };
            await Log.CommitAsync(known!.Position + 1, entry);
            known.Apply(entry);
        }
    });

    public Task RebaseAsync(string request) => InTurnAsync(async known =>
    {
        if (!Require(known).Version.Answers(request))
        {
            var next = await Task.Run(() => NextVersionAsync(known!, request));
            state = null;
            await Log.CommitAsync(known!.Position + 1, new LogEntry(DateTimeOffset.UtcNow) { Version = next });
            await Log.NoteStartAsync(next.Number, known.Position + 1, CancellationToken.None);
        }
    });

    public async Task<RegistryHead> HeadAsync()
    {
        await CurrentAsync();
        return head!;
    }

    public async Task<Dictionary<string, string>> ResolveAsync(Dictionary<string, string> source)
    {
        var current = await CurrentAsync();
        return new(SourceScope.Resolve(source, current.Spec, current.Book).Labels);
    }

    public static RefusedException Taken(string name) =>
        new(
            Refusal.Conflict,
            $"There is already a registry named '{RegistryKeys.NameIn(name)}'. Append to it, or choose another name.");

    private static async Task<Arrival> CheckAsync(BatchFile file, Intake intake)
    {
        await Readers.WaitAsync();
        try
        {
            return Check(file, intake);
        }
        finally
        {
            Readers.Release();
        }
    }

    private static Arrival Check(BatchFile file, Intake intake)
    {
        using var stream = new MemoryStream(file.Content, 0, file.Content.Length, writable: false, publiclyVisible: true);
        var table = TableReader.ReadBatch(stream, file.Name, intake.Layout, CancellationToken.None);
        var scope = file.Scope is null ? null : new SourceScope(file.Scope);
        if (scope?.Impose(table) is [_, ..] strangers)
        {
            throw new RefusedException(Refusal.Forbidden, string.Join(' ', strangers));
        }

        var batch = intake.Check(table);
        byte[] records = RecordBytes.Write(batch.Records);
        return records.Length <= BatchLimits.RecordBytes
            ? new Arrival(file, scope?.Key ?? "", batch, records, RegistryLog.Sha256(records))
            : throw new InputException(
                $"{table.Name}: the records take more than {BatchLimits.RecordBytes >> 20} MiB. Split the batch.");
    }

    private VersionState Require(VersionState? known) => known ?? throw RegistryKeys.Unknown(Log.Name);

    private async Task<VersionState> CurrentAsync()
    {
        var current = state;
        if (current is null)
        {
            await InTurnAsync(known =>
            {
                current = known;
                return Task.CompletedTask;
            });
        }

        return Require(current);
    }

    /// <summary>
    /// Runs a change after all the earlier ones, on the state of the whole log, or on null if there is no log.
    /// </summary>
    private Task InTurnAsync(Func<VersionState?, Task> change, Action<Exception>? onFailure = null)
    {
        lastTurn = RunAsync(lastTurn);
        return lastTurn;

        async Task RunAsync(Task previous)
        {
            await previous.ConfigureAwait(
                ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
            try
            {
                await OpenAsync();
                await change(state);
                await OpenAsync();
            }
            catch (Exception error) when (error is not (InputException or RefusedException))
            {
                state = null;
                onFailure?.Invoke(error);
                throw;
            }
        }
    }

    /// <summary>Replays the log if need be, and publishes how far it goes.</summary>
    private async Task OpenAsync()
    {
        var log = Log;
        state ??= await Task.Run(() => ReplayAsync(log));
        if (state is not null && state.Position != head?.Position)
        {
            head = new RegistryHead(
                state.Version.Number, state.Start, state.Position, state.Batches, state.Version.Owner);
            GrainFactory.Monitor(Log.Name).NudgeAsync().Ignore();
        }
    }

    private static async Task<VersionState?> ReplayAsync(RegistryLog log)
    {
        VersionState? replayed = null;
        long shortcut = await log.ShortcutAsync(CancellationToken.None), position = shortcut;
        await foreach (var entry in log.AfterAsync(shortcut - 1, CancellationToken.None))
        {
            if (entry.Version is { } version)
            {
                replayed = new VersionState(log.Name, position, entry, await log.LoadAsync(version, CancellationToken.None));
                if (position == 1 || position > shortcut)
                {
                    await log.NoteStartAsync(version.Number, position, CancellationToken.None);
                }
            }
            else
            {
                replayed!.Apply(entry);
            }

            position++;
        }

        return replayed;
    }

    private async Task<VersionEntry> NextVersionAsync(VersionState known, string request)
    {
        var grown = await Log.GrownAsync(known.Start, CancellationToken.None);
        await Assessment.OpenAsync(grown, CancellationToken.None);
        var next = await Log.SaveAsync(
            grown, known.Version.Number + 1, known.Version.Owner, request, CancellationToken.None);
        return next with
        {
            Marks = [.. known.Marks],
            EarlierRequests = [.. known.Version.EarlierRequests, known.Version.Request],
        };
    }

    /// <summary>
    /// The arrivals leave the queue only with their answers, so that a failure reaches every one of them.
    /// </summary>
    private async Task CommitArrivalsAsync(VersionState? known)
    {
        var current = known ?? throw StoredFormat.Damaged(RegistryKeys.Entry(Log.Name, 1));
        List<Task<Receipt>> answers = [];
        List<BatchEntry> batches = [];
        long bytes = 0;
        foreach (var arrival in arrivals.TakeWhile(_ => bytes < FullEntryBytes))
        {
            try
            {
                var (receipt, mark) = current.Admit(arrival.File.Id, arrival.Sender, arrival.Batch);
                answers.Add(Task.FromResult(receipt));
                if (mark is not null)
                {
                    batches.Add(new BatchEntry(mark, arrival.File.Token, arrival.Records, arrival.Sha256));
                    bytes += arrival.Records.Length;
                }
            }
            catch (Exception refusal) when (refusal is InputException or RefusedException)
            {
                answers.Add(Task.FromException<Receipt>(refusal));
            }
        }

        if (batches.Count > 0)
        {
            await Log.CommitAsync(current.Position + 1, new LogEntry(DateTimeOffset.UtcNow) { Batches = [.. batches] });
            current.Advance();
            await OpenAsync();
        }

        answers.ForEach(answer => arrivals.Dequeue().Answer.SetFromTask(answer));
    }

    private void FailArrivals(Exception error)
    {
        while (arrivals.TryDequeue(out var arrival))
        {
            arrival.Answer.SetException(error);
        }
    }

    private sealed record Arrival(BatchFile File, string Sender, CheckedBatch Batch, byte[] Records, string Sha256)
    {
        public TaskCompletionSource<Receipt> Answer { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);
    }
}
