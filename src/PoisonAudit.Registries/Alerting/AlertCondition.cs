using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Assessments;

namespace PoisonAudit.Registries.Alerting;

/// <summary>What an alert rule watches. Exactly one member is given.</summary>
/// <param name="CriticalBelow">The margin falls below this many records.</param>
/// <param name="MovementAbove">The refitted estimate lies further than this from the reference's, either way.</param>
/// <param name="DecisionChanged">The refitted estimate, or its interval, changes sides of the threshold.</param>
/// <param name="CertifiedBelow">A gated registry's certified margin falls below this many records.</param>
/// <param name="UnusualSource">A source becomes unusual. It can only be true.</param>
internal sealed record AlertCondition(
    int? CriticalBelow = null, double? MovementAbove = null, Decision? DecisionChanged = null, int? CertifiedBelow = null,
    bool? UnusualSource = null)
{
    private const string Met = "met";
    private const string Clear = "clear";

    public void Check()
    {
        object?[] parts = [CriticalBelow, MovementAbove, DecisionChanged, CertifiedBelow, UnusualSource];
        if (parts.Count(part => part is not null) != 1 || UnusualSource == false)
        {
            throw new InputException(
                "A rule has exactly one of critical_below, movement_above, decision_changed, certified_below and "
                + "unusual_source, which must be true.");
        }

        if (CertifiedBelow < 1)
        {
            throw new InputException("certified_below must be at least 1.");
        }

        if (DecisionChanged is not (null or Decision.Threshold or Decision.Interval))
        {
            throw new InputException(
                "decision_changed is threshold or interval. For significance, use interval: a rule watches the "
                + "refitted interval, with its own standard error.");
        }

        if (CriticalBelow < 1 || MovementAbove is < 0 or double.NaN or double.PositiveInfinity)
        {
            throw new InputException(
                "critical_below must be at least 1, and movement_above a number that is not negative.");
        }
    }

    /// <summary>One word for where the registry stands, or null when its status does not say.</summary>
    public string? StateIn(RegistryStatus status) =>
        UnusualSource is not null ? status.Notice is null ? null : status.Notice.Unusual.Length > 0 ? Met : Clear
        : CertifiedBelow is not null ? CertifiedState(status)
        : CriticalBelow is not null ? status.Margin is null ? null : status.Margin.Records < CriticalBelow ? Met : Clear
        : status is not { Estimate: { } estimate, Interval: [double low, double high] } ? null
        : MovementAbove is not null ? Math.Abs(estimate - status.ReferenceEstimate) > MovementAbove ? Met : Clear
        : DecisionChanged == Decision.Interval && low <= status.Threshold && status.Threshold <= high ? "across"
        : estimate >= status.Threshold ? "above"
        : "below";

    /// <summary>Whether going from one state, or from none, to another is news. A condition that clears is not.</summary>
    public bool Fires(string? before, string after) =>
        before != after && (DecisionChanged is null ? after == Met : before is not null);

    /// <summary>The condition as webhooks, the terminal and the dashboard all put it.</summary>
    public string Describe() => this switch
    {
        { CriticalBelow: { } records } =>
            $"Margin (fixed-pipeline or first-order) below {Wording.Count(records, "record")}",
        { CertifiedBelow: { } records } => $"Certified margin below {Wording.Count(records, "record")}, or used up",
        { UnusualSource: true } => "A source is unusual",
        { MovementAbove: { } movement } => $"Refitted movement above {Spelling.Of(movement)}, either way",
        { DecisionChanged: Decision.Interval } => "Refitted 95% interval changes sides",
        _ => "Refitted estimate changes sides",
    };

    /// <summary>The way in which rows must have moved the estimate to bring the condition about.</summary>
    public Direction Cause(RegistryStatus status) =>
        (CriticalBelow ?? CertifiedBelow) is not null
            ? status.ReferenceEstimate >= status.Threshold ? Direction.Down : Direction.Up
            : status.Estimate < status.ReferenceEstimate ? Direction.Down : Direction.Up;

    /// <summary>One large batch can carry the estimate across the threshold, to a wide margin on its other side.</summary>
    private string? CertifiedState(RegistryStatus status) =>
        !status.Gated ? null
        : status.Reversed || status.Estimate is null || status.Certified < CertifiedBelow ? Met
        : status.Certified is null ? null
        : Clear;
}
