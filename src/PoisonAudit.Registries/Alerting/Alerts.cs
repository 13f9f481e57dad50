using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Noticing;

namespace PoisonAudit.Registries.Alerting;

/// <summary>A rule as it is stored. Its URL and its secret never leave the server again.</summary>
internal sealed record AlertRule(string Name, AlertCondition Condition, string Url, string Secret)
{
    /// <summary>See <see cref="AlertCondition.StateIn"/>.</summary>
    public string? State { get; init; }

    /// <summary>Digests of the unusual sources that it has announced, end to end. They keep no label.</summary>
    public string? Announced { get; init; }

    /// <summary>Earlier secrets that still sign, beside the present one.</summary>
    public RetiringSecret[] Retiring { get; init; } = [];

    /// <summary>When its receiver answered 410 Gone. Nothing is sent until the rule is set again.</summary>
    public DateTimeOffset? Disabled { get; init; }

    public IEnumerable<string> SecretsAt(DateTimeOffset time) =>
        Retiring.Where(old => time < old.Until).Select(old => old.Secret).Prepend(Secret);

    /// <summary>The rule once it has seen a status.</summary>
    public AlertRule After(RegistryStatus status) => this with
    {
        State = Condition.StateIn(status) ?? State,
        Announced =
            Watched(status) is [_, ..] unusual
                ? string.Join(' ', unusual.Select(DigestOf).Order(StringComparer.Ordinal))
                : null,
    };

    /// <summary>The unusual sources that it has yet to announce.</summary>
    public UnusualSource[] News(RegistryStatus status) =>
        Array.FindAll(Watched(status), source => Announced?.Contains(DigestOf(source), StringComparison.Ordinal) != true);

    public override string ToString() => Name;

    private static string DigestOf(UnusualSource source) =>
        Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes($"{source.Column}\n{source.Source}")), 0, 8);

    private UnusualSource[] Watched(RegistryStatus status) =>
        Condition.UnusualSource is null ? [] : status.Notice?.Unusual ?? [];
}

internal sealed record RetiringSecret(string Secret, DateTimeOffset Until)
{
    public override string ToString() => nameof(RetiringSecret);
}

/// <summary>What came of posting an alert once.</summary>
/// <param name="Error">Null on success. It quotes neither the URL nor the answer.</param>
/// <param name="RetryAfter">How long the receiver asked to be left alone.</param>
/// <param name="Gone">Whether it said that it wants no more alerts.</param>
[GenerateSerializer, Immutable]
internal sealed record DeliveryAttempt(string? Error, TimeSpan? RetryAfter = null, bool Gone = false);

internal enum DeliveryState
{
    Pending,
    Delivered,
    Abandoned,
}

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
    private const int MostRetiring = 5;
    private const string Unannounced = "unannounced";
    private const string GoneReason = "The receiver answered 410 Gone, so the rule sends nothing until it is set again.";

    private static readonly TimeSpan LongestPause = TimeSpan.FromMinutes(10);
    private static readonly TimeSpan LongestRetryAfter = TimeSpan.FromDays(1);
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
        var judged = Array.ConvertAll(Rules, rule => rule.After(status));
        if (status.Position < Position || judged.SequenceEqual(Rules))
        {
            return this;
        }

        var fired =
            from rule in Rules.Zip(judged)
            let news = rule.First.News(status)
            where news.Length > 0 || (rule.Second.State is { } state && rule.First.Condition.Fires(rule.First.State, state))
            select Fire(rule.Second, Alert.Of(rule.Second, status, news), now);
        return new Alerts { Rules = judged, Position = status.Position }.With([.. Outbox, .. fired]);
    }

    /// <summary>
    /// Adds a rule, or replaces its namesake. With the same condition, what was announced stays announced, unless
    /// the receiver had gone.
    /// </summary>
    public Alerts Put(AlertRule rule)
    {
        var old = Array.Find(Rules, known => known.Name == rule.Name);
        var heard = old is { Disabled: null } && old.Condition == rule.Condition ? old : null;
        rule = rule with { State = heard?.State, Announced = heard?.Announced };
        return this with { Rules = [.. Rules.Where(known => known != old), rule] };
    }

    /// <summary>Gives a rule a new secret. No earlier one signs beside it for longer than the overlap.</summary>
    public Alerts Rotate(string name, string secret, DateTimeOffset now, TimeSpan overlap) => Change(name, rule =>
    {
        var end = now + overlap;
        RetiringSecret[] retiring =
        [
            .. rule.Retiring.Append(new RetiringSecret(rule.Secret, end))
                .Select(old => old.Until > end ? old with { Until = end } : old)
                .Where(old => old.Until > now),
        ];
        return retiring.Length <= MostRetiring
            ? rule with { Secret = secret, Retiring = retiring }
            : throw new RefusedException(
                Refusal.Conflict,
                $"{MostRetiring} earlier secrets of this rule still sign. Wait, or rotate with an overlap of 0.");
    });

    public Alerts Remove(string rule) =>
        (this with { Rules = Array.FindAll(Rules, known => known.Name != rule) }).AbandonAll(rule, "The rule was removed.");

    /// <summary>Drops the alerts from a position on. A rule that loses one before it was delivered may fire again.</summary>
    public Alerts Forget(long from)
    {
        var lost = Outbox.ToLookup(delivery => delivery.Alert.Status.Position >= from);
        var unheard = lost[true].Where(delivery => delivery.State == DeliveryState.Pending)
            .Select(delivery => delivery.Alert.Rule).ToHashSet();
        return this with
        {
            Rules = Array.ConvertAll(Rules, rule =>
                unheard.Contains(rule.Name) ? rule with { State = Unannounced, Announced = null } : rule),
            Outbox = [.. lost[false]],
        };
    }

    /// <summary>Records an attempt. Pauses double from one second, and follow any that the receiver asks for.</summary>
    /// <param name="id">The alert's.</param>
    /// <param name="attempt">What came of it.</param>
    /// <param name="now">When it ended.</param>
    /// <param name="jitter">A factor near one, so that alerts which failed together do not return together.</param>
    public Alerts Settle(string id, DeliveryAttempt attempt, DateTimeOffset now, double jitter)
    {
        if (Array.Find(Outbox, delivery => delivery.Alert.Id == id) is not { State: DeliveryState.Pending } pending)
        {
            return this;
        }

        var backOff = TimeSpan.FromSeconds(jitter * Math.Min(Math.Pow(2, pending.Attempts), LongestPause.TotalSeconds));
        var asked = attempt.RetryAfter > LongestRetryAfter ? LongestRetryAfter : attempt.RetryAfter;
        var tried = pending with
        {
            Attempts = pending.Attempts + 1,
            LastError = attempt.Error,
            NextAttempt = now + (asked > TimeSpan.Zero ? asked + backOff : backOff),
        };
        var next = attempt.Error is null ? tried with { State = DeliveryState.Delivered, NextAttempt = null }
            : now - pending.Fired > Patience ? Abandon(tried, attempt.Error)
            : tried;
        var settled = With([.. Outbox.Select(delivery => delivery.Alert.Id == id ? next : delivery)]);
        string name = pending.Alert.Rule;
        return attempt.Gone
            ? settled.Change(name, rule => rule with { Disabled = now }).AbandonAll(name, GoneReason)
            : settled;
    }

    /// <summary>A disabled rule's alert is still listed, so that the change which it announces is on record.</summary>
    private static Delivery Fire(AlertRule rule, Alert alert, DateTimeOffset now)
    {
        var delivery = new Delivery(alert, now) { NextAttempt = now };
        return rule.Disabled is null ? delivery : Abandon(delivery, GoneReason);
    }

    private static Delivery Abandon(Delivery delivery, string reason) =>
        delivery.State == DeliveryState.Pending
            ? delivery with { State = DeliveryState.Abandoned, NextAttempt = null, LastError = reason }
            : delivery;

    private Alerts Change(string name, Func<AlertRule, AlertRule> change) =>
        this with { Rules = Array.ConvertAll(Rules, rule => rule.Name == name ? change(rule) : rule) };

    private Alerts AbandonAll(string rule, string reason) =>
        With([.. Outbox.Select(delivery => delivery.Alert.Rule == rule ? Abandon(delivery, reason) : delivery)]);

    private Alerts With(Delivery[] outbox)
    {
        var crowded = outbox.Where(delivery => delivery.State == DeliveryState.Pending).SkipLast(MostPending).ToHashSet();
        outbox = Array.ConvertAll(outbox, delivery =>
            crowded.Contains(delivery) ? Abandon(delivery, "The outbox was full.") : delivery);
        var forgotten = outbox.Where(delivery => delivery.State != DeliveryState.Pending).SkipLast(MostSettled);
        return this with { Outbox = [.. outbox.Except(forgotten)] };
    }
}
