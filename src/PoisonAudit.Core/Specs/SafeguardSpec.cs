namespace PoisonAudit.Core.Specs;

/// <summary>Safeguards to evaluate. Each is optional.</summary>
public sealed record SafeguardSpec
{
    /// <summary>Choose a cap on the inverse weights.</summary>
    public CapRule? Caps { get; init; }

    /// <summary>Compare capacity policies, by name. Each replaces the audit's capacities whole.</summary>
    public IReadOnlyDictionary<string, CapacitySpec>? Policies { get; init; }

    /// <summary>Find the largest capacity at one level that keeps the decision certified.</summary>
    public QuotaRule? Quota { get; init; }
}

/// <summary>The rule that picks the largest weight cap under which the decision is certified.</summary>
public sealed record CapRule
{
    /// <summary>The caps to try.</summary>
    public IReadOnlyList<double> Candidates { get; init; } = [50, 20, 10, 5, 3];

    /// <summary>The budget that the decision must survive.</summary>
    public Budget Budget { get; init; } = Budget.OfPercent(1);

    /// <summary>How far a cap may move the clean estimate from the uncapped one. By default, any distance.</summary>
    public double? Tolerance { get; init; }

    /// <summary>Which decision must survive.</summary>
    public Decision Decision { get; init; } = Decision.Threshold;
}

/// <summary>What must stay on its side of the threshold.</summary>
public enum Decision
{
    /// <summary>The estimate.</summary>
    Threshold,

    /// <summary>The whole 95% interval. A cap rule takes it to mean <see cref="Significance"/>.</summary>
    Interval,

    /// <summary>The whole 95% interval after refitting, with its own standard error.</summary>
    Significance,
}

/// <summary>The search for the largest certified quota.</summary>
/// <param name="Level">The column of one of the audit's levels.</param>
public sealed record QuotaRule(string Level);
