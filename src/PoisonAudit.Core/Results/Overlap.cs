namespace PoisonAudit.Core.Results;

/// <summary>How well the arms overlap in the reference sample.</summary>
/// <param name="Control">The control arm.</param>
/// <param name="Treated">The treated arm.</param>
public sealed record Overlap(ArmOverlap Control, ArmOverlap Treated);

/// <summary>A feature's difference in means, treated less control, in pooled standard deviations.</summary>
/// <param name="Feature">Its name.</param>
/// <param name="Before">Under the sampling weights alone.</param>
/// <param name="After">Under the inverse weights too, as capped.</param>
public sealed record FeatureBalance(string Feature, double Before, double After);

/// <summary>One arm's propensities and inverse weights.</summary>
public sealed record ArmOverlap
{
    /// <summary>The arm's rows.</summary>
    public int Rows { get; init; }

    /// <summary>The smallest probability of treatment.</summary>
    public double LowestPropensity { get; init; }

    /// <summary>The largest probability of treatment.</summary>
    public double HighestPropensity { get; init; }

    /// <summary>The largest inverse weight, before any cap.</summary>
    public double LargestWeight { get; init; }

    /// <summary>The rows whose weight the cap lowers.</summary>
    public int CappedRows { get; init; }

    /// <summary>Kish's effective sample size under the weights as used.</summary>
    public double EffectiveSampleSize { get; init; }

    /// <summary>Rows by propensity, in equal bins from zero to one. Sites do not send it.</summary>
    public IReadOnlyList<int>? Histogram { get; init; }
}
