using System.Security.Cryptography;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Assessments;

namespace PoisonAudit.Registries.Alerting;

/// <summary>A rule as it is stored. Its URL and its secret never leave the server again.</summary>
internal sealed record AlertRule(string Name, AlertCondition Condition, string Url, string Secret)
{
    /// <summary>See <see cref="AlertCondition.StateIn"/>.</summary>
    public string? State { get; init; }

    public override string ToString() => Name;
}

internal enum DeliveryState
{
    Pending,
    Delivered,
    Abandoned,
}

/// <summary>The body of a webhook.</summary>
/// <param name="Format">One.</param>
/// <param name="Id">The same in every attempt.</param>
/// <param name="Registry">The registry's name.</param>
/// <param name="Rule">The rule's name.</param>
/// <param name="Condition">What it watches.</param>
/// <param name="State">Where the registry now stands.</param>
/// <param name="Text">The same for a person.</param>
/// <param name="Status">The figures that fired the rule.</param>
internal sealed record Alert(
    int Format, string Id, string Registry, string Rule, AlertCondition Condition, string State,
    string Text, HistoryPoint Status);

/// <summary>An alert on its way, with what came of its last attempt.</summary>
internal sealed record Delivery(Alert Alert, DateTimeOffset Fired)
{
    public DeliveryState State { get; init; }

    public int Attempts { get; init; }

    public DateTimeOffset? NextAttempt { get; init; }

    public string? LastError { get; init; }
}

/// <summary>
/// A registry's rules and its outbox, oldest first. They are stored together, so a rule's new state and the alert that
/// it fires are committed by one write, and no change is announced twice or not at all.
/// </summary>
internal sealed record Alerts
{
    private const int MostPending = 1000;
    private const int MostSettled = 100;

    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan Patience = TimeSpan.FromDays(3);

    public AlertRule[] Rules { get; init; } = [];

    public Delivery[] Outbox { get; init; } = [];

    /// <summary>The position of the last status that changed anything. An older one is ignored.</summary>
    public long Position { get; init; }

    /// <summary>Each rule's oldest pending alert. Its later ones wait, so that they arrive in order.</summary>
    public IEnumerable<Delivery> Heads() =>
        Outbox.Where(delivery => delivery.State == DeliveryState.Pending).DistinctBy(delivery => delivery.Alert.Rule);

    /// <summary>The state after a status, which is this very one when nothing changes.</summary>
    public Alerts Judge(RegistryStatus status, DateTimeOffset now)
    {
        var judged = Array.ConvertAll(Rules, rule => rule with { State = rule.Condition.StateIn(status) ?? rule.State });
        if (status.Position < Position || judged.SequenceEqual(Rules))
        {
            return this;
        }

        var fired = Rules.Zip(judged)
            .Where(rule => rule.Second.State is { } state && rule.First.Condition.Fires(rule.First.State, state))
            .Select(rule => new Delivery(Announce(rule.Second, status), now) { NextAttempt = now });
        return new Alerts { Rules = judged, Position = status.Position }.With([.. Outbox, .. fired]);
    }

    /// <summary>
    /// Adds a rule, or replaces its namesake. With the same condition, what was announced stays announced.
    /// </summary>
    public Alerts Put(AlertRule rule)
    {
        var old = Array.Find(Rules, known => known.Name == rule.Name);
        rule = rule with { State = old?.Condition == rule.Condition ? old.State : null };
        return this with { Rules = [.. Rules.Where(known => known != old), rule] };
    }

    public Alerts Remove(string rule) =>
        (this with { Rules = Array.FindAll(Rules, known => known.Name != rule) })
        .With([.. Outbox.Select(delivery =>
            delivery.Alert.Rule == rule ? Abandon(delivery, "The rule was removed.") : delivery)]);

    /// <summary>Records an attempt, which succeeded if there is no error. Pauses double from one second.</summary>
    public Alerts Settle(string id, string? error, DateTimeOffset now)
    {
        return With([.. Outbox.Select(delivery =>
            delivery.Alert.Id == id && delivery.State == DeliveryState.Pending ? Next(delivery) : delivery)]);

        Delivery Next(Delivery delivery)
        {
            var pause = TimeSpan.FromSeconds(Math.Min(Math.Pow(2, delivery.Attempts), LongestPause.TotalSeconds));
            var tried = delivery with { Attempts = delivery.Attempts + 1, LastError = error, NextAttempt = now + pause };
            return error is null ? tried with { State = DeliveryState.Delivered, NextAttempt = null }
                : now - delivery.Fired > Patience ? Abandon(tried, error)
                : tried;
        }
    }

    private static Delivery Abandon(Delivery delivery, string reason) =>
        delivery.State == DeliveryState.Pending
            ? delivery with { State = DeliveryState.Abandoned, NextAttempt = null, LastError = reason }
            : delivery;

    private static Alert Announce(AlertRule rule, RegistryStatus status) => new(
        StoredFormat.Version,
        "msg_" + RandomNumberGenerator.GetHexString(32, lowercase: true),
        status.Name,
        rule.Name,
        rule.Condition,
        rule.State!,
        $"Registry {status.Name}: {rule.Condition.Describe()}. This describes the estimate's exposure, and is no "
            + "evidence against any source.",
        HistoryPoint.Of(status));

    private Alerts With(Delivery[] outbox)
    {
        var crowded = outbox.Where(delivery => delivery.State == DeliveryState.Pending).SkipLast(MostPending).ToHashSet();
        outbox = Array.ConvertAll(outbox, delivery =>
            crowded.Contains(delivery) ? Abandon(delivery, "The outbox was full.") : delivery);
        var forgotten = outbox.Where(delivery => delivery.State != DeliveryState.Pending).SkipLast(MostSettled);
        return this with { Outbox = [.. outbox.Except(forgotten)] };
    }
}
