
namespace PoisonAudit.Core.Bounds;

/// <summary>What one budget's proof is to show. It names the sum to bound, and turns that bound into a movement.</summary>
internal interface IClaim
{
    /// <summary>The sum that the next pass bounds. It may change between passes.</summary>
    Aim? Aim { get; }

    /// <summary>The same claim for a second tuner, whose first bounds say little of its last.</summary>
    IClaim Cautious => this;

    /// <summary>The same claim with every row's square covered by its chord, or null if it has no square.</summary>
    IClaim? WithChords => null;

    /// <summary>From the bounds on that sum with exactly 0, 1, ... records, the bounds on the movement.</summary>
    double[] Movements(double[] totals);
}

/// <summary>The movement of a plain mean: the sum of s · numerator over the edited rows, less sψ.</summary>
internal sealed class MeanClaim(ProofBasis basis, int sign) : IClaim
{
    public Aim? Aim => null;

    public double[] Movements(double[] totals) => [.. totals.Select((total, records) =>
        (total / basis.Reference.RowsAfter(records)) - (sign * basis.Reference.Estimate)
            + (Allowances.Tolerance * basis.Range))];
}

/// <summary>
/// The movement of a quotient N / D, where D is at least <paramref name="floor"/> &gt; 0. For any c, s (ψ − c) is
/// s (N − cD) / D. Each pass moves c toward the root of its bound on s (N − cD), where the floor no longer matters.
/// </summary>
internal sealed class QuotientClaim(ProofBasis basis, int sign, double floor, double movement, bool isCautious = false)
    : IClaim
{
    /// <summary>A cautious claim changes its movement by no more than this share in a pass.</summary>
    private const double CautiousStep = 0.1;

    public IClaim Cautious => new QuotientClaim(basis, sign, floor, 1.3 * movement, isCautious: true);

    public Aim Aim => new(sign, -sign * (basis.Reference.Estimate + (sign * movement)));

    public double[] Movements(double[] totals)
    {
        double unit = basis.Scoring.IsRatio ? basis.Reference.Estimate + Math.Abs(movement) : basis.Range;
        double[] movements = [.. totals.Select(
            total => movement + (Math.Max(total, 0) / floor) + (Allowances.Tolerance * unit))];
        double step = totals.Skip(1).Max() / basis.Reference.Fit.Totals.Denominator;
        movement += isCautious
            ? Math.Clamp(0.8 * step, -CautiousStep * movement, CautiousStep * movement)
            : Math.Clamp(step, -movement / 2, (2 * movement) + basis.Reference.Tolerance);
        return movements;
    }
}

/// <summary>
/// That a sum plus a constant stays negative. Its movement is below <paramref name="distance"/> only if that is so, and
/// grows with the sum, so the largest certified budget can be sought as for an estimate.
/// </summary>
internal sealed class SignClaim(ProofBasis basis, Aim aim, double constant, double distance) : IClaim
{
    public Aim Aim => aim;

    public IClaim? WithChords =>
        aim.Square > 0 ? new SignClaim(basis, aim with { ChordsOnly = true }, constant, distance) : null;

    /// <summary>
    /// That Σ g + multiple · √(Σ g²) stays negative, by √x ≤ x / 2σ + σ / 2. It is tight where √(Σ g²) is σ.
    /// </summary>
    public static SignClaim WithNorm(ProofBasis basis, Aim aim, double multiple, double sigma, double distance) =>
        new(basis, aim with { Square = multiple / (2 * sigma) }, multiple * sigma / 2, distance);

    public double[] Movements(double[] totals)
    {
        double allowance = Allowances.Tolerance * (distance + basis.Reference.Effect.StandardError);
        return [.. totals.Select(
            total => distance + allowance + ((total + constant) / basis.Reference.Fit.Totals.Denominator))];
    }
}
