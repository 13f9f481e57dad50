using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Jobs;

/// <summary>The cluster's one list of open jobs, oldest first. It keeps the first few running.</summary>
internal interface IJobQueueGrain : IGrainWithStringKey
{
    /// <summary>Durably queues a job. Repeating the call returns the job that the first call made.</summary>
    Task<JobStatus> SubmitAsync(string id, JobRequest request);

    /// <summary>The id of an open job that reads the upload, if there is one.</summary>
    Task<string?> ReaderOfAsync(string upload);

    /// <summary>Says that a job has something to record. Losing this message only costs a moment.</summary>
    [OneWay]
    Task NudgeAsync(string id);

    /// <summary>Activates the queue, which then looks after its jobs.</summary>
    [AlwaysInterleave]
    Task WakeAsync();

    [AlwaysInterleave]
    Task<int> CountAsync();
}

internal static class JobGrains
{
    public static IJobQueueGrain JobQueue(this IGrainFactory grains) => grains.GetGrain<IJobQueueGrain>("jobs");

    public static IJobGrain Job(this IGrainFactory grains, string id) => grains.GetGrain<IJobGrain>(id);
}

[GenerateSerializer, Immutable]
internal sealed record QueuedJob(string Id, string[] Uploads);

[GenerateSerializer, Immutable]
internal sealed record JobQueueRecord
{
    [Id(0)]
    public QueuedJob[] Jobs { get; init; } = [];
}

/// <summary>
/// A timer advances the jobs while this activation lives. When its silo dies, the server's waker brings it back
/// at once, and a reminder does so in any case. Jobs only send it one-way messages, so no calls form a cycle.
/// </summary>
internal sealed partial class JobQueueGrain(
    [PersistentState("queue")] IPersistentState<JobQueueRecord> state,
    ClusterSettings settings,
    ILogger<JobQueueGrain> logger) : Grain, IJobQueueGrain, IRemindable
{
    /// <summary>Those that wait without a place. They may all resume at once, and a site takes 32 audits.</summary>
    private const int MostIdleJobs = 16;

    private static readonly TimeSpan TickPeriod = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan ReminderPeriod = TimeSpan.FromMinutes(1);

    /// <summary>Jobs whose state is unreadable. They hold no place, and are tried again after a restart.</summary>
    private readonly HashSet<string> damaged = [];

    private IGrainTimer? timer;
    private bool reminded;

    private QueuedJob[] Jobs => state.State.Jobs;

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        timer = this.RegisterGrainTimer(
            TickAsync, new GrainTimerCreationOptions(TimeSpan.Zero, TickPeriod) { KeepAlive = true });
        return Task.CompletedTask;
    }

    public async Task<JobStatus> SubmitAsync(string id, JobRequest request)
    {
        var job = GrainFactory.Job(id);
        bool listed = Jobs.Any(queued => queued.Id == id);
        if (!listed && await job.StatusAsync() is null or { IsOpen: true })
        {
            if (Jobs.Length >= settings.MaxOpenJobs)
            {
                throw new RefusedException(
                    Refusal.TooMany,
                    $"The server already has {Jobs.Length} open jobs, its limit (--max-open-jobs). Wait, or cancel some.");
            }

            // The queue is written first: a crash may then leave an entry without a job, but never a job that nobody runs.
            await ListAsync();
        }

        var status = await job.CreateAsync(request);
        if (status.IsOpen && !listed)
        {
            // The job had ended, and was deleted between the two calls, so this one made it afresh.
            await ListAsync();
        }

        timer!.Change(TimeSpan.Zero, TickPeriod);
        return status;

        async Task ListAsync()
        {
            await EnsureReminderAsync();
            await CommitAsync([.. Jobs, new QueuedJob(id, [.. request.Uploads.Values])]);
            listed = true;
        }
    }

    public async Task<string?> ReaderOfAsync(string upload)
    {
        foreach (var queued in Jobs.Where(queued => queued.Uploads.Contains(upload)))
        {
            if (await GrainFactory.Job(queued.Id).StatusAsync() is { IsOpen: true })
            {
                return queued.Id;
            }
        }

        return null;
    }

    public async Task NudgeAsync(string id)
    {
        if (Jobs.Any(queued => queued.Id == id))
        {
            await AdvanceAsync(id);
            timer!.Change(TimeSpan.Zero, TickPeriod);
        }
    }

    public Task WakeAsync() => Task.CompletedTask;

    public Task<int> CountAsync() => Task.FromResult(Jobs.Length);

    public Task ReceiveReminder(string reminderName, TickStatus status) => Task.CompletedTask;

    private async Task TickAsync()
    {
        int running = 0, idle = 0;
        foreach (var queued in Jobs.Where(queued => !damaged.Contains(queued.Id)))
        {
            var phase = await AdvanceAsync(queued.Id);
            bool holdsPlace = phase == JobPhase.Open || (phase == JobPhase.Idle && ++idle > MostIdleJobs);
            if (phase == JobPhase.Suspect || (holdsPlace && ++running == settings.MaxRunningJobs))
            {
                break;
            }
        }
    }

    private async Task<JobPhase> AdvanceAsync(string id)
    {
        try
        {
            var phase = await GrainFactory.Job(id).AdvanceAsync();
            if (phase == JobPhase.Closed)
            {
                await CommitAsync([.. Jobs.Where(queued => queued.Id != id)]);
            }

            return phase;
        }
        catch (Exception error)
        {
            LogUnreachable(id, error.GetBaseException().Message);
            if (Outage.Damage(error) is not null)
            {
                damaged.Add(id);
            }

            return JobPhase.Open;
        }
    }

    private async Task EnsureReminderAsync()
    {
        if (!reminded)
        {
            await this.RemindEveryAsync("wake", ReminderPeriod);
            reminded = true;
        }
    }

    private Task CommitAsync(QueuedJob[] jobs) => this.CommitAsync(state, new JobQueueRecord { Jobs = jobs });

    [LoggerMessage(LogLevel.Warning, "Job {Id} could not be advanced: {Reason}")]
    private partial void LogUnreachable(string id, string reason);
}
