using Microsoft.Extensions.Logging;
using Orleans.Concurrency;
using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Schedules;

/// <summary>
/// Keeps a registry's schedule, and restarts whatever a crash interrupted. It is keyed by the registry's name.
/// </summary>
internal interface ISchedulerGrain : IGrainWithStringKey
{
    /// <summary>Sets the durable reminder. It is first called before the registry exists.</summary>
    [AlwaysInterleave]
    Task RemindAsync();

    /// <summary>Does now what the reminder would do within a minute.</summary>
    Task WakeAsync();

    Task<Schedule> ScheduleAsync();

    Task<Schedule> RescheduleAsync(ScheduleChange change);

    /// <summary>Deletes the schedule and the reminder.</summary>
    Task DeleteAsync();
}

/// <summary>When capacities renew and when the current data are audited in full.</summary>
[GenerateSerializer, Immutable]
internal sealed record Schedule
{
    [Id(0)]
    public Recurrence? Renew { get; init; }

    [Id(1)]
    public Recurrence? Audit { get; init; }

    /// <summary>The id of the job of the latest scheduled audit.</summary>
    [Id(2)]
    public string? LastAudit { get; init; }
}

/// <summary>New periods, such as <c>30d</c> or <c>never</c>. One that is left out stays as it is.</summary>
/// <param name="Renew">Between renewals of capacity.</param>
/// <param name="Audit">Between full audits.</param>
/// <param name="Start">The time from which they are counted. By default, now.</param>
[GenerateSerializer, Immutable]
internal sealed record ScheduleChange(string? Renew = null, string? Audit = null, DateTimeOffset? Start = null);

/// <summary>
/// The due times are stored, and move on only after their work is done, which may therefore be repeated. A timer keeps
/// them to the second, and the reminder brings the grain back when its silo is gone.
/// </summary>
[GrainType("keeper")] // Stored schedules and reminders are filed under this name.
internal sealed partial class SchedulerGrain(
    [PersistentState("schedule")] IPersistentState<Schedule> state, IStore store, ILogger<SchedulerGrain> logger)
    : Grain, ISchedulerGrain, IRemindable
{
    private const string Reminder = "keep";

    private static readonly TimeSpan ReminderPeriod = TimeSpan.FromMinutes(1);
    private static readonly TimeSpan RetryPause = TimeSpan.FromSeconds(5);

    private IGrainTimer? timer;

    private string Name => this.GetPrimaryKeyString();

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        timer = this.RegisterGrainTimer(TickAsync, new GrainTimerCreationOptions(TimeSpan.Zero, RetryPause));
        return Task.CompletedTask;
    }

    public Task RemindAsync() => this.RemindEveryAsync(Reminder, ReminderPeriod);

    public async Task WakeAsync()
    {
        if (await Chore.ReadAsync(store, Name, CancellationToken.None) is not null)
        {
            // A deletion calls this grain, which must not be waiting for it.
            GrainFactory.Registry(Name).ResumeAsync().Ignore();
            return;
        }

        var status = await store.ReadRecordAsync<RegistryStatus>(RegistryKeys.Status(Name), CancellationToken.None);
        string next = RegistryKeys.Entry(Name, (status?.Position ?? 0) + 1);
        if (await store.ReadAsync(next, CancellationToken.None) is not null)
        {
            await GrainFactory.Monitor(Name).NudgeAsync();
        }

        // This also wakes the outbox.
        if (status is not null)
        {
            await GrainFactory.Alerts(Name).JudgeAsync(StoredFormat.Write(status));
        }
    }

    public Task ReceiveReminder(string reminderName, TickStatus status) => WakeAsync();

    public Task<Schedule> ScheduleAsync() => Task.FromResult(state.State);

    public async Task<Schedule> RescheduleAsync(ScheduleChange change)
    {
        if (change is { Renew: null, Audit: null })
        {
            throw new InputException("Give a period for renew or for audit. A start applies to the periods given with it.");
        }

        var (now, old) = (DateTimeOffset.UtcNow, state.State);
        await this.CommitAsync(state, old with
        {
            Renew = Changed(old.Renew, change.Renew, "renew"),
            Audit = Changed(old.Audit, change.Audit, "audit"),
        });
        timer!.Change(TimeSpan.Zero, RetryPause);
        return state.State;

        Recurrence? Changed(Recurrence? before, string? every, string key) =>
            every is null ? before : every == "never" ? null : Recurrence.Of(every, key, change.Start, now);
    }

    public async Task DeleteAsync()
    {
        // Azure's provider fails on state that was never written.
        if (state.RecordExists)
        {
            await state.ClearStateAsync();
        }

        await this.StopRemindingAsync(Reminder);
    }

    private async Task TickAsync()
    {
        try
        {
            var now = DateTimeOffset.UtcNow;
            if (state.State.Renew is { } renew && renew.Next <= now)
            {
                await GrainFactory.Registry(Name).RenewAsync(renew.Next);
                await this.CommitAsync(state, state.State with { Renew = renew.After(now) });
            }

            if (state.State.Audit is { } audit && audit.Next <= now)
            {
                string job = await SubmitAuditAsync(audit.Next);
                await this.CommitAsync(state, state.State with { Audit = audit.After(now), LastAudit = job });
            }

            var wake = new[] { state.State.Renew?.Next, state.State.Audit?.Next, now + ReminderPeriod }.Min();
            var wait = wake!.Value - DateTimeOffset.UtcNow;
            timer!.Change(wait > TimeSpan.Zero ? wait : TimeSpan.Zero, RetryPause);
        }
        catch (Exception error) when (error is RefusedException || Outage.Explains(error))
        {
            LogLate(Name, error.GetBaseException().Message);
        }
    }

    /// <summary>An audit that is still open stands in for this one.</summary>
    private async Task<string> SubmitAuditAsync(DateTimeOffset due)
    {
        if (state.State.LastAudit is { } last && await GrainFactory.Job(last).StatusAsync() is { IsOpen: true })
        {
            return last;
        }

        string owner = (await GrainFactory.Registry(Name).HeadAsync()).Owner;
        var request = RegistryAuditJob.Request(Name, owner) with { OwnerName = "Its schedule" };
        return (await GrainFactory.JobQueue().SubmitAsync(request.JobId($"registry {Name} {due.UtcTicks}"), request)).Id;
    }

    [LoggerMessage(LogLevel.Warning, "The schedule of registry {Name} is running late: {Reason}")]
    private partial void LogLate(string name, string reason);
}
