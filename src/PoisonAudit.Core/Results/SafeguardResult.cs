using System.Text.Json.Serialization;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Results;

/// <summary>What each requested safeguard would do.</summary>
public sealed record SafeguardResult
{
    /// <summary>The outcome of the cap rule.</summary>
    public CapChoice? Caps { get; init; }

    /// <summary>Each policy, in each audited direction, at each budget.</summary>
    public IReadOnlyList<PolicyResult>? Policies { get; init; }

    /// <summary>The largest certified quota.</summary>
    public QuotaResult? Quota { get; init; }
}

/// <summary>The outcome of the cap rule.</summary>
public sealed record CapChoice
{
    /// <summary>The budget that the decision must survive, in records.</summary>
    public int Records { get; init; }

    /// <summary>The largest cap within the tolerance that our certificate protects, or null if there is none.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public double? Selected { get; init; }

    /// <summary>The same choice under the paper's bound, which cannot protect an interval.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public double? SelectedByLipschitzBound { get; init; }

    /// <summary>Every cap that was tried, largest first.</summary>
    public IReadOnlyList<CapResult> Candidates { get; init; } = [];
}

/// <summary>The audit under one weight cap, with the candidates ranked for that cap.</summary>
public sealed record CapResult
{
    /// <summary>The cap.</summary>
    public double Cap { get; init; }

    /// <summary>The clean estimate under this cap.</summary>
    public double Estimate { get; init; }

    /// <summary>Its standard error.</summary>
    public double StandardError { get; init; }

    /// <summary>The clean-data cost: this estimate less the uncapped one.</summary>
    public double Shift { get; init; }

    /// <summary>Whether that shift is within the tolerance.</summary>
    public bool WithinTolerance { get; init; }

    /// <summary>The direction in which the threshold lies from the uncapped estimate.</summary>
    public Direction Direction { get; init; }

    /// <summary>The movement that changes the decision.</summary>
    public double Distance { get; init; }

    /// <summary>Fixed-pipeline movement.</summary>
    public double Exact { get; init; }

    /// <summary>
    /// Set when fewer records than the budget can leave a ratio without a positive denominator: that number. The
    /// fixed-pipeline movement then has no limit, and <see cref="Exact"/> is that of the smaller sets.
    /// </summary>
    public int? UnboundedFrom { get; init; }

    /// <summary>First-order movement.</summary>
    public double FirstOrder { get; init; }

    /// <summary>Refitted movement of the records of largest total influence.</summary>
    public double? Refit { get; init; }

    /// <summary>
    /// The paper's local summary: the root of the squared standard error plus first-order movement squared.
    /// </summary>
    public double LocalRisk { get; init; }

    /// <summary>The paper's bound.</summary>
    public double? LipschitzBound { get; init; }

    /// <summary>Our bound on the estimate's movement.</summary>
    public double? Certificate { get; init; }

    /// <summary>
    /// Whether the decision is proved to survive the budget. For the interval, that is the refitted interval with its own
    /// standard error. Results of the first release lack it.
    /// </summary>
    public bool? Certified { get; init; }
}

/// <summary>One capacity policy at one budget.</summary>
public sealed record PolicyResult
{
    /// <summary>The policy's name.</summary>
    public required string Policy { get; init; }

    /// <summary>The attack's direction.</summary>
    public Direction Direction { get; init; }

    /// <summary>The budget, in records.</summary>
    public int Records { get; init; }

    /// <summary>Fixed-pipeline movement.</summary>
    public double Exact { get; init; }

    /// <summary>
    /// Set when fewer records than the budget can leave a ratio without a positive denominator: that number. The
    /// fixed-pipeline movement then has no limit, and <see cref="Exact"/> is that of the smaller sets.
    /// </summary>
    public int? UnboundedFrom { get; init; }

    /// <summary>The strongest refitted attack, from any policy's starts, that this policy admits.</summary>
    public double? Search { get; init; }

    /// <summary>Our bound.</summary>
    public double? Certificate { get; init; }

    /// <summary>The largest fraction of the attack from one source of the outermost level.</summary>
    public double? TopSiteShare { get; init; }

    /// <summary>The most records of the attack from one source of the innermost level.</summary>
    public int? MostPerContributor { get; init; }
}

/// <summary>
/// The largest capacity at one level under which no feasible set at all moves the estimate to the threshold.
/// </summary>
public sealed record QuotaResult
{
    /// <summary>The level's column.</summary>
    public required string Level { get; init; }

    /// <summary>The direction in which the threshold lies.</summary>
    public Direction Direction { get; init; }

    /// <summary>The capacity, or null if even one record a source is not certified.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.Never)]
    public int? Capacity { get; init; }

    /// <summary>The most records that this capacity allows in all.</summary>
    public int? Records { get; init; }

    /// <summary>Whether every larger capacity is certified too, because the other limits suffice.</summary>
    public bool Unlimited { get; init; }
}
