namespace PoisonAudit.Core.Results;

/// <summary>
/// Bound: if at most so many of the rows were planted, within the capacities, the other rows' refitted estimate lies here.
/// The preprocessing stays that of all the rows. It is not a confidence interval.
/// </summary>
/// <param name="Records">The most planted rows.</param>
/// <param name="Low">No such estimate is lower.</param>
/// <param name="High">None is higher.</param>
public sealed record CleanRange(int Records, double Low, double High);

/// <summary>The analysis without one source's rows. It shows influence, not conduct.</summary>
/// <param name="Level">The level's column.</param>
/// <param name="Source">The source's label.</param>
/// <param name="Rows">Its rows.</param>
public sealed record LeftOutEstimate(string Level, string Source, int Rows)
{
    /// <summary>The estimate from the other rows. It is absent if they give none, as when an arm is left empty.</summary>
    public double? Estimate { get; init; }

    /// <summary>Its standard error.</summary>
    public double? StandardError { get; init; }

    /// <summary>The two ends of its 95% interval.</summary>
    public IReadOnlyList<double>? Interval { get; init; }
}
