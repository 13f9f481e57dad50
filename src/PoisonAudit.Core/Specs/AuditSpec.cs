namespace PoisonAudit.Core.Specs;

/// <summary>The questions that the audit answers.</summary>
public sealed record AuditSpec
{
    private readonly double? threshold;

    /// <summary>The numbers of appended, removed or altered records to report on.</summary>
    public IReadOnlyList<Budget> Budgets { get; init; } =
        [Budget.OfPercent(0.5m), Budget.OfPercent(1), Budget.OfPercent(2), Budget.OfPercent(5)];

    /// <summary>The directions in which to move the estimate.</summary>
    public IReadOnlyList<Direction> Directions { get; init; } = [Direction.Down, Direction.Up];

    /// <summary>The effect at which the decision changes. Unless it is set, an audit of a ratio takes 1.</summary>
    public double Threshold
    {
        get => threshold ?? 0;
        init => threshold = value;
    }

    /// <summary>The threshold, or null when it is left to the scale.</summary>
    internal double? StatedThreshold
    {
        get => threshold;
        init => threshold = value;
    }

    /// <summary>The seed of the random baseline.</summary>
    public long Seed { get; init; } = 1;

    /// <summary>The analyses to run.</summary>
    public IReadOnlyList<Analysis> Analyses { get; init; } = Enum.GetValues<Analysis>();
}

/// <summary>A direction of movement. Its value is the sign of the change in the estimate.</summary>
public enum Direction
{
    /// <summary>Toward smaller estimates.</summary>
    Down = -1,

    /// <summary>Toward larger estimates.</summary>
    Up = 1,
}

/// <summary>One way to measure the movement that a budget allows.</summary>
public enum Analysis
{
    /// <summary>The worst case with the fitted models held fixed.</summary>
    Exact,

    /// <summary>The first-order prediction of refitted movement, from total influence.</summary>
    FirstOrder,

    /// <summary>A full refit with the records of largest total influence.</summary>
    Refit,

    /// <summary>Full refits with one repeated record, and with random records.</summary>
    Baselines,

    /// <summary>The strongest refitted attack that an adaptive search finds.</summary>
    Search,

    /// <summary>The paper's bound on refitted movement, for capped weights.</summary>
    LipschitzBound,

    /// <summary>Our tighter bound on refitted movement.</summary>
    Certificate,
}
