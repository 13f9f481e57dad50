using Orleans.Concurrency;
using PoisonAudit.Core;
using PoisonAudit.Data;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Logs;

/// <summary>
/// Files are read and checked side by side, on the thread pool. Changes then take turns, and the batches that arrive
/// during one write share the next. Nobody hears an answer before the entry on which it rests is committed. When a
/// write fails, nothing in memory is trusted, and the next turn replays the log.
/// </summary>
[Reentrant]
internal sealed class RegistryGrain(IStore store, IGrainFactory grains) : Grain, IRegistryGrain
{
    /// <summary>An entry takes batches until it has passed this.</summary>
    private const int FullEntryBytes = BatchLimits.RecordBytes;

    private readonly Queue<Arrival> arrivals = [];
    private readonly Vetting vetting = new();
    private Task lastTurn = Task.CompletedTask;
    private Task deleting = Task.CompletedTask;
    private VersionState? state;
    private RegistryHead? head;

    private RegistryLog Log => field ??= new RegistryLog(store, this.GetPrimaryKeyString());

    private Erasure Erasure => new(Log, store, grains);

    private Deletion Deletion => new(Log.Name, store, grains);

    public Task CreateAsync(byte[] version) => InTurnAsync(async known =>
    {
        var first = StoredFormat.Read<VersionEntry>(version, "version");
        if (known is null)
        {
            if (!deleting.IsCompletedSuccessfully)
            {
                throw Deletion.Unfinished();
            }

            await store.WriteAsync(RegistryKeys.Index + Log.Name, [], CancellationToken.None);
            await grains.Scheduler(Log.Name).RemindAsync();
            await Log.CommitAsync(1, new LogEntry(DateTimeOffset.UtcNow) { Version = first });
        }
        else if (!known.Version.Answers(first.Request))
        {
            throw RegistryKeys.Taken(Log.Name);
        }
    });

    public async Task<Receipt> AppendAsync(BatchFile batch)
    {
        var current = await CurrentAsync();
        var intake = current.Standing.Intake;
        var arrival = await Task.Run(() => Arrival.ReadAsync(batch, intake, current.Version.Gated));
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
            known.Advance(entry);
        }
    });

    public Task<int> RebaseAsync(string request) => InTurnAsync(async known =>
    {
        if (known.Version.Answers(request))
        {
            return 0;
        }

        var far = FarRows.Of(known.Roster, known.Standing);
        var next = await Task.Run(async () =>
        {
            var (stored, notes, entry) = known.Rebased(request, far);
            await Vetting.RequireFitAsync(known.NextReference(far), entry.Gated, CancellationToken.None);
            return await Log.SaveAsync(entry, stored.Sample, notes, CancellationToken.None);
        });
        state = null;
        await Log.CommitAsync(known.Position + 1, new LogEntry(DateTimeOffset.UtcNow) { Version = next });
        await Log.NoteStartAsync(next.Number, known.Position + 1, CancellationToken.None);
        return far.Count;
    });

    public Task<ReviewOutcome> ReviewAsync(ReviewRequest request, Fate? fate, string token) => InTurnAsync(async known =>
    {
        var batch = request.BatchIn(known.Roster);
        var (review, rows) = request.Decide(batch, fate, token);
        if (review is not null)
        {
            // The state takes the review first, to be checked. If that or the write fails, the log is read again.
            var (entry, before) = (new LogEntry(DateTimeOffset.UtcNow) { Review = review }, known.Standing);
            state = null;
            known.Advance(entry);
            InputException.ThrowIfAny(
                [.. known.Standing.Misplaced.Take(1).Select(problem => $"Nothing was changed: {problem}")]);
            await Vetting.RequireFitAsync(before, known.Standing, known.Version.Gated);
            await Log.CommitAsync(known.Position, entry);
            state = known;
        }

        return new ReviewOutcome(rows, BatchSummary.Of(batch));
    });

    public async Task<ErasureOutcome> EraseAsync(string id)
    {
        var outcome = await InTurnAsync(async known =>
        {
            if (await Erasure.FindAsync(known, id) is not { } target)
            {
                return new ErasureOutcome(0, 0, 0, []);
            }

            state = null;
            return await Erasure.RunAsync(target);
        });
        await Chore.ScrubIfOwedAsync(store, CancellationToken.None);
        return outcome;
    }

    public async Task DeleteAsync()
    {
        // Not after a replay of the log, so that a damaged registry can be deleted too.
        await AfterOthersAsync(() =>
        {
            state = null;
            return Deletion.BeginAsync();
        });
        await ResumeAsync();
    }

    public async Task ResumeAsync()
    {
        await InTurnAsync(_ => Task.CompletedTask);
        await deleting;
        await Chore.ScrubIfOwedAsync(store, CancellationToken.None);
    }

    public async Task<RegistryHead> HeadAsync()
    {
        await CurrentAsync();
        return head ?? throw RegistryKeys.Unknown(Log.Name);
    }

    public Task<BatchPage> BatchesAsync(int limit, int? before) =>
        InTurnAsync(known => Task.FromResult(BatchPage.Of(known.Roster, limit, before)));

    public Task<HeldPage> HeldAsync(int limit, int skip) =>
        InTurnAsync(known => Task.FromResult(HeldPage.Of(known.Standing, limit, skip)));

    public async Task<Dictionary<string, string>> ResolveAsync(Dictionary<string, string> source)
    {
        var current = await CurrentAsync();
        return new(SourceScope.Resolve(source, current.Spec, current.Standing.Book).Labels);
    }

    private VersionState Require(VersionState? known) => known ?? throw RegistryKeys.Unknown(Log.Name);

    private async Task<VersionState> CurrentAsync() => state ?? await InTurnAsync(Task.FromResult);

    /// <summary>The same as the other, for a change with a result, to a registry that must exist.</summary>
    private async Task<T> InTurnAsync<T>(Func<VersionState, Task<T>> change)
    {
        T result = default!;
        await InTurnAsync(KeepResultAsync, onFailure: null);
        return result;

        async Task KeepResultAsync(VersionState? known) => result = await change(Require(known));
    }

    /// <summary>
    /// Runs a change after all the earlier ones, on the state of the whole log, or on null if there is no log.
    /// </summary>
    private Task InTurnAsync(Func<VersionState?, Task> change, Action<Exception>? onFailure = null) =>
        AfterOthersAsync(async () =>
        {
            try
            {
                await OpenAsync();
                await change(state);
                await OpenAsync();
            }
            catch (Exception error) when (onFailure is not null || error is not (InputException or RefusedException))
            {
                state = null;
                onFailure?.Invoke(error);
                throw;
            }
        });

    private Task AfterOthersAsync(Func<Task> work)
    {
        lastTurn = RunAsync(lastTurn);
        return lastTurn;

        async Task RunAsync(Task previous)
        {
            await previous.ConfigureAwait(
                ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext
                | ConfigureAwaitOptions.ForceYielding);
            await work();
        }
    }

    /// <summary>Replays the log if need be, and publishes how far it goes.</summary>
    private async Task OpenAsync()
    {
        if (state is null && await FinishChoreAsync())
        {
            var log = Log;
            state = await Task.Run(() => ReplayAsync(log));
        }

        if (state is null)
        {
            head = null;
        }
        else if (state.Position != head?.Position)
        {
            var (version, standing) = (state.Version, state.Standing);
            int rows = standing.Version.Sample.Reference.Count + standing.AppendedCount;
            head = new RegistryHead(
                version.Number, state.Start, state.Position, state.Roster.Batches.Count, version.Owner, rows,
                state.Corrected);
            grains.Monitor(Log.Name).NudgeAsync().Ignore();
        }
    }

    /// <returns>Whether the log may be read, which it may not once its deletion has begun.</returns>
    private async Task<bool> FinishChoreAsync()
    {
        var chore = await Chore.ReadAsync(store, Log.Name, CancellationToken.None);
        if (chore?.Erase is { } target)
        {
            await Erasure.FinishAsync(target);
        }
        else if (chore is not null ? deleting.IsCompleted : deleting.IsFaulted)
        {
            // Outside the turns, since it waits for grains that may be waiting for one.
            deleting = Deletion.FinishAsync();
            deleting.Ignore();
        }

        return chore is not { Erase: null };
    }

    private static async Task<VersionState?> ReplayAsync(RegistryLog log)
    {
        long shortcut = await log.ShortcutAsync(CancellationToken.None), start = shortcut;
        VersionState? replayed = null;
        while (await log.ReadAsync(start, CancellationToken.None) is { } entry)
        {
            if (entry.Version is null)
            {
                throw new StoreUnavailableException("The registry is moving between silos. Try again.");
            }

            if (start == 1 || start > shortcut)
            {
                await log.NoteStartAsync(entry.Version.Number, start, CancellationToken.None);
            }

            replayed = await log.ReplayAsync(start, CancellationToken.None);
            start = replayed.Position + 1;
        }

        _ = replayed?.Standing;
        return replayed;
    }

    /// <summary>
    /// The arrivals leave the queue only with their answers, so that a failure reaches every one of them.
    /// </summary>
    private async Task CommitArrivalsAsync(VersionState? known)
    {
        var (current, time) = (Require(known), DateTimeOffset.UtcNow);
        List<Task<Receipt>> answers = [];
        List<BatchEntry> batches = [];
        long bytes = 0;
        foreach (var arrival in arrivals.ToArray().TakeWhile(_ => bytes < FullEntryBytes))
        {
            try
            {
                var (receipt, batch) = await AdmitAsync(current, arrival, time);
                answers.Add(Task.FromResult(receipt));
                batches.AddRange(batch is null ? [] : [batch]);
                bytes += batch?.Records.Length ?? 0;
            }
            catch (Exception refusal) when (refusal is InputException or RefusedException)
            {
                answers.Add(Task.FromException<Receipt>(refusal));
            }
        }

        if (batches.Count > 0)
        {
            var entry = new LogEntry(time) { Batches = [.. batches] };
            await Log.CommitAsync(current.Position + 1, entry);
            current.Advance(entry);
            await OpenAsync();
        }

        answers.ForEach(answer => arrivals.Dequeue().Answer.SetFromTask(answer));
    }

    /// <summary>The gate is that of the reference at this turn, whatever it was when the file was read.</summary>
    private async Task<(Receipt, BatchEntry?)> AdmitAsync(VersionState current, Arrival arrival, DateTimeOffset time)
    {
        var admission = new Admission(current, arrival);
        if (admission.Repeat() is { } repeat)
        {
            return (repeat, null);
        }

        await Vetting.RequireFitAsync(current.Standing, admission.Check(), current.Version.Gated);
        var gate = await vetting.GateAsync(current);
        return admission.Accept(gate?.Judge(arrival.Batch.Records), time);
    }

    private void FailArrivals(Exception error)
    {
        while (arrivals.TryDequeue(out var arrival))
        {
            arrival.Answer.SetException(error);
        }
    }
}
