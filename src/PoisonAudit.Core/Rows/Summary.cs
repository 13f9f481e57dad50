using System.Text.Json.Serialization;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Rows;

/// <summary>What the preprocessing needs to know of the reference sample.</summary>
/// <param name="Treated">The treated rows.</param>
/// <param name="Outcome">The outcome's moments, whose count is that of the rows.</param>
/// <param name="OutcomeRange">Its extremes, or null when there are no rows.</param>
/// <param name="TwoValued">Whether every outcome is one of those extremes.</param>
/// <param name="Covariates">In the sample's order.</param>
/// <param name="Sources">The source columns, in the order of a candidate's labels.</param>
/// <param name="CatalogRows">The records of a catalog file.</param>
internal sealed record Summary(
    int Treated,
    Moments Outcome,
    Extremes? OutcomeRange,
    bool TwoValued,
    CovariateSummary[] Covariates,
    string[] Sources,
    int CatalogRows)
{
    /// <summary>
    /// The sites that answer only for all their rows together. They append nothing to a fit, evaluate no single
    /// candidate, and rank under ids that mean nothing from one list to the next.
    /// </summary>
    public string[] RefusingRefits { get; init; } = [];

    /// <summary>
    /// The sites that run the first release, and so answer only its questions. The coordinator notes them.
    /// </summary>
    [JsonIgnore]
    public string[] FirstReleaseSites { get; init; } = [];

    /// <summary>Each unmasked site's first row number and count of rows, in order. The coordinator notes them.</summary>
    [JsonIgnore]
    public (int FirstRow, int Rows)[] Seats { get; init; } = [];

    /// <summary>In a masked audit, the fewest rows that a total, or the difference of two, may be about.</summary>
    [JsonIgnore]
    public int SmallestGroup { get; init; }

    /// <summary>Null without sampling weights.</summary>
    [AfterFirstRelease]
    public WeightSums? Weighted { get; init; }

    public int Rows => Outcome.Count;
}

/// <summary>The sum of the sampling weights as given, and the mean outcome under them.</summary>
internal sealed record WeightSums(double Total, double MeanOutcome)
{
    public static WeightSums Of(double[] weights, double[] outcomes)
    {
        double total = weights.Sum(), origin = outcomes.FirstOrDefault();
        double moment = weights.Zip(outcomes, (weight, outcome) => weight * (outcome - origin)).Sum();
        return new(total, total > 0 ? origin + (moment / total) : 0);
    }

    public WeightSums Plus(WeightSums other) =>
        other.Total == 0
            ? this
            : new(Total + other.Total, double.Lerp(MeanOutcome, other.MeanOutcome, other.Total / (Total + other.Total)));
}

internal sealed record Extremes(double Low, double High)
{
    public static bool IsRange(double low, double high) => double.IsFinite(low) && double.IsFinite(high) && low <= high;

    public static Extremes? Of(double[] values)
    {
        double low = double.PositiveInfinity, high = double.NegativeInfinity;
        foreach (double value in values)
        {
            (low, high) = (value < low ? value : low, value > high ? value : high);
        }

        return values.Length == 0 ? null : new(low, high);
    }

    public static Extremes? Union(Extremes? left, Extremes? right) =>
        left is null || right is null ? left ?? right : new(Math.Min(left.Low, right.Low), Math.Max(left.High, right.High));
}

/// <summary>A numeric covariate's moments, or a categorical one's counts by label.</summary>
internal sealed record CovariateSummary(string Name)
{
    public Moments? Values { get; init; }

    public Moments? Squares { get; init; }

    /// <summary>Only for a covariate that the catalog perturbs.</summary>
    public Extremes? Range { get; init; }

    /// <summary>By <see cref="Spelling.Fold"/>ed label.</summary>
    public Dictionary<string, int>? Levels { get; init; }

    /// <summary>When asked for: the values of a numeric covariate that has at most two, ascending.</summary>
    [AfterFirstRelease]
    public double[]? FewValues { get; init; }
}
