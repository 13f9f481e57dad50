using Microsoft.Extensions.Logging;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Telemetry;

namespace PoisonAudit.Grains.Jobs;

/// <summary>One job, by id. Every call may be repeated.</summary>
internal interface IJobGrain : IGrainWithStringKey
{
    Task<JobStatus?> StatusAsync();

    Task<JobStatus?> CancelAsync();

    /// <summary>Deletes a job that has ended, with its files.</summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task DeleteAsync();

    /// <summary>For the queue: records the job, unless the same request already has.</summary>
    Task<JobStatus> CreateAsync(JobRequest request);

    /// <summary>For the queue: starts or resumes the job, records its end, or clears up after it.</summary>
    Task<JobPhase> AdvanceAsync();
}

internal enum JobPhase
{
    Open,

    /// <summary>Open, and only waiting for a site that is not connected.</summary>
    Idle,

    /// <summary>Open, and it may be what kills its silo. No later job may start beside it and share its fate.</summary>
    Suspect,
    Clearing,
    Closed,
}

[GenerateSerializer, Immutable]
internal sealed record JobRecord : IStatesFormat
{
    /// <summary>Dropped when the job ends, since it may be large.</summary>
    [Id(0)]
    public JobRequest? Request { get; init; }

    [Id(1)]
    public JobStatus? Status { get; init; }

    [Id(2)]
    public string? RequestDigest { get; init; }

    /// <summary>The latest attempts that were never seen to stop, with the one that is running.</summary>
    [Id(3)]
    public int Unfinished { get; init; }

    public int Format() => ProjectNames.FormatOf(Status?.Project ?? ProjectNames.Default);
}

/// <summary>The job runs on the thread pool and touches no state. Only the grain's short turns do.</summary>
[CollectionAgeLimit(Minutes = 5)]
internal sealed partial class JobGrain(
    [PersistentState("job")] IPersistentState<JobRecord> state,
    IStore store,
    JobRunner runner,
    ILocalSiloDetails silo,
    ILogger<JobGrain> logger) : Grain, IJobGrain
{
    /// <summary>Ends the loop when a job is itself what kills its silo.</summary>
    public const int MaxCrashes = 10;

    public const int MaxAttempts = 100;
    private const int SuspiciousCrashes = 2;

    private Attempt? attempt;
    private Task? clearing;

    private string Id => this.GetPrimaryKeyString();

    private JobPhase OpenPhase =>
        attempt?.Run.IsIdle == true ? JobPhase.Idle
        : state.State.Unfinished > SuspiciousCrashes ? JobPhase.Suspect
        : JobPhase.Open;

    public Task<JobStatus?> StatusAsync() => Task.FromResult(Current());

    public async Task<JobStatus> CreateAsync(JobRequest request)
    {
        if (state.State.Status is null)
        {
            var status = new JobStatus(Id, request.Kind, request.Title, request.Owner, DateTimeOffset.UtcNow)
            {
                Project = request.Project,
                OwnerName = request.OwnerName,
                File = request.File,
            };
            (attempt, clearing) = (null, null);
            await store.WriteAsync(JobKeys.IndexEntry(status), [], CancellationToken.None);
            await this.CommitAsync(
                state, new JobRecord { Request = request, Status = status, RequestDigest = request.Digest() });
        }
        else if (state.State.RequestDigest != request.Digest())
        {
            throw new RefusedException(
                Refusal.Conflict, $"This Idempotency-Key made job {Id} from a different request. Use a new key.");
        }

        return Current()!;
    }

    public async Task<JobPhase> AdvanceAsync()
    {
        if (Current() is { IsOpen: true } open)
        {
            await AdvanceOpenAsync(open);
        }

        return state.State.Status is not { } status ? JobPhase.Closed
            : status.IsOpen ? OpenPhase
            : Clear(status).IsCompletedSuccessfully ? JobPhase.Closed
            : JobPhase.Clearing;
    }

    public async Task<JobStatus?> CancelAsync()
    {
        if (Current() is { IsOpen: true } open)
        {
            await EndAsync(open with { State = JobState.Cancelled });
            _ = Clear(state.State.Status!);
        }

        return Current();
    }

    public async Task DeleteAsync()
    {
        if (state.State.Status is not { } status)
        {
            return;
        }

        if (status.IsOpen)
        {
            throw new RefusedException(Refusal.Conflict, $"Job {Id} has not ended. Cancel it first.");
        }

        await Clear(status).WaitAsync(TimeSpan.FromSeconds(10));
        await this.CommitAsync(state, state.State with { Status = status with { Files = [] } });
        await store.DeleteAllAsync(JobKeys.All(status), CancellationToken.None);
        await state.ClearStateAsync();
        await store.DeleteAsync(JobKeys.IndexEntry(status), null, CancellationToken.None);
    }

    /// <summary>Orleans makes no such call when a process dies, which is how a crash is told from a restart.</summary>
    public override async Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken)
    {
        await (attempt?.Stop.CancelAsync() ?? Task.CompletedTask);
        if (attempt is not null && state.State.Status is { IsOpen: true })
        {
            state.State = state.State with { Unfinished = 0 };
            await state.WriteStateAsync(cancellationToken).ConfigureAwait(
                ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        }
    }

    private JobStatus? Current() =>
        state.State.Status is { IsOpen: true } open && attempt is not null
            ? open with { Progress = attempt.Run.Progress, Replications = attempt.Run.Replications }
            : state.State.Status;

    private async Task AdvanceOpenAsync(JobStatus status)
    {
        if (attempt is { Outcome.IsCompleted: false })
        {
            return;
        }

        if (attempt is not null && await attempt.Outcome is { } outcome)
        {
            await EndAsync(status with
            {
                State = outcome.Error is null ? JobState.Succeeded : JobState.Failed,
                Error = outcome.Error,
                Files = outcome.Files,
                Verdict = outcome.Verdict,
                Replications = attempt.Run.Replications,
            });
        }
        else if (ReasonToGiveUp(status) is { } problem)
        {
            await EndAsync(status with { State = JobState.Failed, Error = new JobError(false, [problem]) });
        }
        else
        {
            await StartAsync(status);
        }
    }

    private string? ReasonToGiveUp(JobStatus status) =>
        attempt is null && state.State.Unfinished >= MaxCrashes
            ? $"The server died {MaxCrashes} times in a row while it ran this job. Give it more memory, or send less."
            : status.Attempts >= MaxAttempts
                ? $"The job was interrupted {MaxAttempts} times. Check the silos' memory and storage."
                : null;

    private async Task StartAsync(JobStatus status)
    {
        status = status with
        {
            State = JobState.Running,
            Started = status.Started ?? DateTimeOffset.UtcNow,
            Attempts = status.Attempts + 1,
            Silo = silo.Name,
            Progress = null,
            Replications = null,
        };
        int crashes = attempt is null ? state.State.Unfinished : 0;
        await this.CommitAsync(state, state.State with { Status = status, Unfinished = crashes + 1 });
        LogStarted(Id, status.Kind, status.Attempts);
        var run = new JobRun(Id, state.State.Request!, JobKeys.Work(status));
        var stop = new CancellationTokenSource();
        var outcome = Task.Run(
            () => JobTelemetry.ObserveAsync(status, run, () => runner.RunAsync(status, run, stop.Token)));
        attempt = new Attempt(run, outcome, stop);
        NudgeQueueAfter(attempt.Outcome);
    }

    private async Task EndAsync(JobStatus status)
    {
        status = status with { Finished = DateTimeOffset.UtcNow, Progress = null };
        await this.CommitAsync(state, state.State with { Request = null, Status = status });
        LogEnded(Id, status.State);
        JobTelemetry.CountEnd(status);
    }

    /// <summary>Stops the attempt and deletes what it stored, except results. The queue insists until this works.</summary>
    private Task Clear(JobStatus status)
    {
        if (clearing is null or { IsFaulted: true })
        {
            var last = attempt;
            clearing = Task.Run(async () =>
            {
                if (last is not null)
                {
                    await last.Stop.CancelAsync();
                    await last.Outcome;
                }

                string prefix = status.State == JobState.Succeeded ? JobKeys.AllWork(status) : JobKeys.All(status);
                await store.DeleteAllAsync(prefix, CancellationToken.None);
            });
            NudgeQueueAfter(clearing);
        }

        return clearing;
    }

    private void NudgeQueueAfter(Task work)
    {
        var (queue, id) = (GrainFactory.JobQueue(), Id);
        work.ContinueWith(
            _ => queue.NudgeAsync(id), CancellationToken.None, TaskContinuationOptions.OnlyOnRanToCompletion,
            TaskScheduler.Default).Ignore();
    }

    [LoggerMessage(LogLevel.Information, "Job {Id} ({Kind}) started, attempt {Attempt}")]
    private partial void LogStarted(string id, string kind, int attempt);

    [LoggerMessage(LogLevel.Information, "Job {Id} ended: {State}")]
    private partial void LogEnded(string id, JobState state);

    private sealed record Attempt(JobRun Run, Task<JobOutcome?> Outcome, CancellationTokenSource Stop);
}
