using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Bounds;

/// <summary>What a proof gives away for rounding. docs/certificate.md derives each part.</summary>
/// <param name="Sums">γ: a computed sum over rows is within this fraction of the sum of its terms' magnitudes.</param>
/// <param name="Grain">How far an outcome can move when it is written on the user's scale and read again.</param>
internal sealed record Allowances(double Sums, double Grain)
{
    /// <summary>The unit roundoff, 2⁻⁵³.</summary>
    public const double Unit = 1.0 / (1L << 53);

    /// <summary>
    /// The relative allowance in a radius and a total, and for the convergence of the refit that is bounded.
    /// </summary>
    public const double Tolerance = 1e-9;

    /// <summary>No row's curvature is below this many times −τ, which bounds the magnitudes in a sum of them.</summary>
    public const double DeepestCurvature = 16;

    /// <summary>
    /// No term passes through more additions than this: rows are added within tiles, tiles within at most 64 chunks, and
    /// chunks within a tree of shards.
    /// </summary>
    private const int LongestSum = 100_000;

    public static Allowances Of(Reference reference) =>
        new((Math.Min(reference.Rows, LongestSum) + (4 * reference.Preprocessing.Width) + 64) * Unit,
            Grain: 32 * Unit * Math.Abs(reference.Preprocessing.OutcomeCentre));

    /// <summary>
    /// A metric that is surely no larger than the exact Σ c b b' plus a diagonal, given the computed sum and a bound on
    /// each Σ |c| b_j². It is null unless it is positive definite.
    /// </summary>
    public Metric? Below(ReadOnlySpan<double> matrix, double[] diagonal, double[] magnitudes)
    {
        double share = Sums * diagonal.Length;
        var safe = Metric.TryOf(
            matrix, [.. diagonal.Zip(magnitudes, (entry, size) => (entry * (1 - share)) - (share * size))]);
        return safe?.Rounding < 0.01 ? safe : null;
    }

    /// <summary>The same when no c is negative.</summary>
    public Metric? Below(ReadOnlySpan<double> matrix, double[] diagonal) =>
        Below(matrix, diagonal, Symmetric.Diagonal(matrix, diagonal.Length));
}
