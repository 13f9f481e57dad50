using Microsoft.Extensions.Logging;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Assessments;

namespace PoisonAudit.Registries.Alerting;

/// <summary>
/// A registry's alert rules and outbox, keyed by its name. Bytes are records in <see cref="StoredFormat"/>.
/// </summary>
internal interface IAlertsGrain : IGrainWithStringKey
{
    /// <summary>
    /// Fires the rules for which a <see cref="RegistryStatus"/> is news. Repeating it fires nothing more.
    /// </summary>
    Task JudgeAsync(byte[] status);

    /// <summary>Sets an <see cref="AlertRule"/>, and judges the status that its caller has just seen.</summary>
    Task PutAsync(byte[] rule, byte[] status);

    Task RotateAsync(string rule, string secret, TimeSpan overlap);

    Task RemoveAsync(string rule);

    /// <summary>For an erasure: drops every alert whose figures come from a position of the log, or a later one.</summary>
    Task ForgetAsync(long from);

    /// <summary>For a deleted registry: drops its rules and alerts. Its name may be used again.</summary>
    Task ClearAsync();

    /// <summary>Its <see cref="Alerts"/>, with only the origin of each URL and no secret.</summary>
    Task<byte[]> ListAsync();

    /// <summary>Called by the grain's own sender, so that only ordinary turns write its state.</summary>
    Task SettleAsync(string delivery, DeliveryAttempt attempt);
}

/// <summary>Sending happens outside the grain's turns, so a slow receiver delays no status and no other rule.</summary>
internal sealed partial class AlertsGrain(
    [PersistentState("alerts")] IPersistentState<Alerts> state, Webhooks webhooks, ILogger<AlertsGrain> logger)
    : Grain, IAlertsGrain
{
    private const int MostRules = 50;

    private static readonly TimeSpan TickPeriod = TimeSpan.FromSeconds(1);

    private readonly HashSet<string> sending = [];
    private RegistryStatus? latest;
    private IGrainTimer? timer;

    public override Task OnActivateAsync(CancellationToken cancellationToken)
    {
        timer = this.RegisterGrainTimer(
            TickAsync, new GrainTimerCreationOptions(TimeSpan.Zero, TickPeriod) { KeepAlive = true });
        return Task.CompletedTask;
    }

    public Task JudgeAsync(byte[] status) => CommitAsync(state.State.Judge(Latest(status), DateTimeOffset.UtcNow));

    public Task PutAsync(byte[] rule, byte[] status)
    {
        var next = state.State.Put(StoredFormat.Read<AlertRule>(rule, "rule"));
        return next.Rules.Length <= MostRules
            ? CommitAsync(next.Judge(Latest(status), DateTimeOffset.UtcNow))
            : throw new RefusedException(
                Refusal.Conflict, $"A registry may have {MostRules} alert rules. Remove one first.");
    }

    public Task RotateAsync(string rule, string secret, TimeSpan overlap) =>
        CommitAsync(state.State.Rotate(Known(rule), secret, DateTimeOffset.UtcNow, overlap));

    public Task RemoveAsync(string rule) => CommitAsync(state.State.Remove(Known(rule)));

    public Task ForgetAsync(long from)
    {
        latest = null;
        return CommitAsync(state.State.Forget(from));
    }

    public async Task ClearAsync()
    {
        // The write takes the secrets away even if the clearing then fails.
        latest = null;
        await CommitAsync(new Alerts());
        await state.ClearStateAsync();
    }

    public Task<byte[]> ListAsync() => Task.FromResult(StoredFormat.Write(state.State with
    {
        Rules = Array.ConvertAll(state.State.Rules, rule =>
            rule with { Url = new Uri(rule.Url).GetLeftPart(UriPartial.Authority), Secret = "", Retiring = [] }),
    }));

    public Task SettleAsync(string delivery, DeliveryAttempt attempt) =>
        CommitAsync(state.State.Settle(delivery, attempt, DateTimeOffset.UtcNow, 0.75 + (Random.Shared.NextDouble() / 2)));

    private string Known(string rule) =>
        Array.Exists(state.State.Rules, known => known.Name == rule)
            ? rule
            : throw new RefusedException(
                Refusal.NotFound, $"This registry has no alert rule named {Wording.Quote(rule)}.");

    private RegistryStatus Latest(byte[] status)
    {
        var given = StoredFormat.Read<RegistryStatus>(status, "status");
        latest = latest?.Position > given.Position ? latest : given;
        return latest;
    }

    private async Task CommitAsync(Alerts next)
    {
        if (!ReferenceEquals(next, state.State))
        {
            await this.CommitAsync(state, next);
            timer!.Change(TimeSpan.Zero, TickPeriod);
        }
    }

    private Task TickAsync()
    {
        var alerts = state.State;
        var due = alerts.Heads().Where(head => head.NextAttempt <= DateTimeOffset.UtcNow);
        foreach (var delivery in due.Where(head => !sending.Contains(head.Alert.Id)))
        {
            sending.Add(delivery.Alert.Id);
            SendAsync(alerts.Rules.First(rule => rule.Name == delivery.Alert.Rule), delivery.Alert).Ignore();
        }

        if (!alerts.Heads().Any())
        {
            timer!.Change(Timeout.InfiniteTimeSpan, Timeout.InfiniteTimeSpan);
        }

        return Task.CompletedTask;
    }

    private async Task SendAsync(AlertRule rule, Alert alert)
    {
        try
        {
            var attempt = await Task.Run(() => webhooks.SendAsync(rule, alert));
            if (attempt.Error is { } error)
            {
                LogUndelivered(alert.Id, rule.Name, alert.Registry, error);
            }

            // If the rule was set again meanwhile, its old receiver has no say in it.
            bool isCurrent = Array.Exists(state.State.Rules, now => now.Name == rule.Name && now.Url == rule.Url);
            await this.AsReference<IAlertsGrain>().SettleAsync(alert.Id, isCurrent ? attempt : new(attempt.Error));
        }
        finally
        {
            sending.Remove(alert.Id);
        }
    }

    [LoggerMessage(LogLevel.Warning, "Alert {Id} of rule {Rule} in registry {Name} was not delivered. {Reason}")]
    private partial void LogUndelivered(string id, string rule, string name, string reason);
}
