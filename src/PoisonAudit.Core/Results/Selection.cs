using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Results;

/// <summary>The records that the attacks chose, in the user's columns and units.</summary>
/// <param name="Columns">The covariates, treatment, outcome, and any source, cluster and weight columns.</param>
/// <param name="Records">Each attack's records, strongest first.</param>
public sealed record Selection(IReadOnlyList<string> Columns, IReadOnlyList<SelectedRecord> Records)
{
    /// <summary>The fewest records found to change significance, and to reach the threshold with any outcome.</summary>
    public IReadOnlyList<SelectedRecord> Crossings { get; init; } = [];
}

/// <summary>Which of <see cref="Selection.Crossings"/> a record belongs to.</summary>
public enum CrossingKind
{
    /// <summary>The refitted interval reaches the threshold.</summary>
    Significance,

    /// <summary>The estimate reaches the threshold, with outcomes at the ends of the outcome range.</summary>
    AnyOutcome,
}

/// <summary>One record of one attack.</summary>
public sealed record SelectedRecord
{
    /// <summary>The attack's direction.</summary>
    public Direction Direction { get; init; }

    /// <summary>The analysis that chose it: exact, first-order (whose records the refit appends) or search.</summary>
    public Analysis Analysis { get; init; }

    /// <summary>
    /// The attack's budget. Exact and first-order list the largest; the search lists each that it reports.
    /// </summary>
    public int Budget { get; init; }

    /// <summary>Set in <see cref="Selection.Crossings"/>.</summary>
    [AfterFirstRelease]
    public CrossingKind? Crossing { get; init; }

    /// <summary>The row of the data, or of the catalog's file, that the record comes from.</summary>
    public int Row { get; init; }

    /// <summary>Its source at each level, outermost first, joined by slashes.</summary>
    public string Source { get; init; } = "";

    /// <summary>At the reference fit: its fixed-pipeline gain in the exact analysis, else its total influence.</summary>
    public double Gain { get; init; }

    /// <summary>Whether it is treated.</summary>
    public bool Treated { get; init; }

    /// <summary>Its probability of treatment at the reference fit.</summary>
    public double Propensity { get; init; }

    /// <summary>Its value in each of <see cref="Selection.Columns"/>.</summary>
    public IReadOnlyList<string> Values { get; init; } = [];
}
