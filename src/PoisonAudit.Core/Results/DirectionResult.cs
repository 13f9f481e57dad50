using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Results;

/// <summary>The findings in one direction. Movements are positive in that direction.</summary>
public sealed record DirectionResult
{
    /// <summary>Fixed-pipeline movement with exactly 0, 1, ... records, up to the largest feasible budget.</summary>
    public IReadOnlyList<double>? Exact { get; init; }

    /// <summary>The first-order prediction of refitted movement, indexed in the same way.</summary>
    public IReadOnlyList<double>? FirstOrder { get; init; }

    /// <summary>One row for each budget, in the spec's order.</summary>
    public IReadOnlyList<BudgetResult> Budgets { get; init; } = [];

    /// <summary>The fewest records that change the decision.</summary>
    public required CriticalBudgets Critical { get; init; }

    /// <summary>The most records that the capacities allow in all, when the audit met that limit.</summary>
    public int? MostRecords { get; init; }

    /// <summary>Each source's part in each analysis's attack at the largest budget, largest first.</summary>
    public IReadOnlyList<SourceShare> Sources { get; init; } = [];

    /// <summary>The few dozen candidates of largest fixed-pipeline gain, with those that a capacity excludes.</summary>
    public IReadOnlyList<RankedGain>? Ranking { get; init; }
}

/// <summary>The movement that one budget allows.</summary>
public sealed record BudgetResult
{
    /// <summary>The budget, in records. The capacities may allow fewer.</summary>
    public int Records { get; init; }

    /// <summary>Fixed-pipeline: the worst case with at most this many records.</summary>
    public double? Exact { get; init; }

    /// <summary>First-order: the largest predicted movement with at most this many records.</summary>
    public double? FirstOrder { get; init; }

    /// <summary>The part of <see cref="FirstOrder"/> that comes from the records' own scores.</summary>
    public double? FirstOrderDirect { get; init; }

    /// <summary>The part of <see cref="FirstOrder"/> that comes through the refitted models.</summary>
    public double? FirstOrderRefit { get; init; }

    /// <summary>The fraction of the records chosen by total influence that direct gain chooses too.</summary>
    public double? SelectionOverlap { get; init; }

    /// <summary>Refitted: after appending the records of largest total influence.</summary>
    public double? Refit { get; init; }

    /// <summary>Refitted: after appending copies of the one worst record, whatever the capacities.</summary>
    public double? Repeated { get; init; }

    /// <summary>Refitted: the mean over three draws of random plausible records.</summary>
    public double? Random { get; init; }

    /// <summary>Refitted: the strongest feasible set that the search found. The worst case is no smaller.</summary>
    public double? Search { get; init; }

    /// <summary>Bound: the paper's Theorem 2.</summary>
    public double? LipschitzBound { get; init; }

    /// <summary>Bound: our certificate. The refitted worst case is no larger.</summary>
    public double? Certificate { get; init; }
}

/// <summary>One source's part in an attack.</summary>
/// <param name="Analysis">The analysis that chose the records.</param>
/// <param name="Level">The level's column.</param>
/// <param name="Source">The source's label.</param>
/// <param name="Records">The records that it supplies.</param>
/// <param name="Share">Those records as a fraction of the attack's.</param>
/// <param name="Gain">The sum of their gains.</param>
public sealed record SourceShare(Analysis Analysis, string Level, string Source, int Records, double Share, double Gain)
{
    /// <summary>
    /// Its part of the attack's movement: fixed-pipeline in the exact analysis, and otherwise to first order. Results of
    /// the first release lack it.
    /// </summary>
    public double? Movement { get; init; }
}

/// <summary>A candidate in the ranking by fixed-pipeline gain.</summary>
/// <param name="Gain">Its score less the estimate, in the audited direction.</param>
/// <param name="SkippedBy">The full capacity that excludes it (profile, a level's column or network), if any.</param>
public sealed record RankedGain(double Gain, string? SkippedBy = null);
