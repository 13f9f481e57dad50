using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// The claim that answers a question about an estimator, once what it rests on is proved. Null if that fails.
/// </summary>
internal sealed class ClaimChoice(ProofBasis basis, Prover prover, Direction direction)
{
    private readonly int sign = (int)direction;

    /// <summary>Its opening records lower a ratio's denominator.</summary>
    private readonly Prover upward = direction == Direction.Up ? prover : new Prover(basis, Direction.Up);

    private Reference Reference => basis.Reference;

    private ScoreTotals Totals => Reference.Fit.Totals;

    /// <summary>How far the estimate can move.</summary>
    public async Task<IClaim?> ForMovementAsync(Enclosure enclosure)
    {
        if (Reference.Fitter.IsPlainMean)
        {
            return new MeanClaim(basis, sign);
        }

        // A difference's denominator counts rows, so it falls by no more than the weight removed. A ratio's needs a proof.
        double lost = basis.Scoring.IsRatio
            ? await upward.BoundAsync(enclosure, new SignClaim(basis, new Aim(0, -1), constant: 0, distance: 1), enough: 0.5)
            : Removed(enclosure) / Totals.Denominator;
        var refit = await prover.RefitOpeningAsync(enclosure.Budget);
        double guess = 1.2 * Math.Max(refit?.Movement(direction) ?? 0, Totals.ScoreError / basis.Rows);
        return lost < 1
            ? new QuotientClaim(basis, sign, (1 - lost - Allowances.Tolerance) * Totals.Denominator, guess)
            : null;
    }

    /// <summary>
    /// That the refitted interval, with the score's standard error, stays clear of the threshold c. With g each row's
    /// ω (numerator − c · denominator), it is enough that |Σ g| exceeds a multiple of √(Σ g²).
    /// </summary>
    public async Task<IClaim?> ForSignificanceAsync(Enclosure enclosure, double threshold)
    {
        var near = (await prover.RefitOpeningAsync(enclosure.Budget))?.Totals ?? Totals;
        double quantile = Reference.Effect.Quantile, multiple;
        if (Reference.Fitter.IsPlainMean)
        {
            // Σ (φ − ψ)² is Σ g² − (Σ g)² / N, so this multiple is exact. It grows with N.
            double rows = Math.Max(basis.Rows, Reference.RowsAfter(enclosure.Budget));
            multiple = quantile * Math.Sqrt(rows / (rows - 1 + (quantile * quantile)));
        }
        else
        {
            // Moving the centre from c to ψ adds at most |ψ − c| √(Σ d²) to the norm, which is a share of |Σ g|.
            double rows = Math.Min(basis.Rows, Reference.RowsAfter(enclosure.Budget));
            double corrected = quantile * Math.Sqrt(rows / (rows - 1));
            double share = corrected * await UnevennessAsync(enclosure, near);
            if (!(share < 1))
            {
                return null;
            }

            multiple = corrected / (1 - share);
        }

        double distance = Reference.Effect.Distance(direction, threshold, Decision.Significance);
        return SignClaim.WithNorm(
            basis, new Aim(sign, -sign * threshold), multiple, Math.Sqrt(near.SquaresAround(threshold)), distance);
    }

    private static double Removed(Enclosure enclosure) => Math.Max(0, -enclosure.Growth);

    /// <summary>
    /// A bound on √(Σ d²) / Σ d for the rows' denominators d. A ratio's interval is that of its reciprocal, inverted,
    /// so against an upward attack the numerators take their place.
    /// </summary>
    private async Task<double> UnevennessAsync(Enclosure enclosure, ScoreTotals near)
    {
        if (!basis.Scoring.IsRatio)
        {
            return Math.Sqrt(Totals.DenominatorSquares + (enclosure.Heaviest * Math.Max(0, enclosure.Growth)))
                / Math.Max(0, Totals.Denominator - Removed(enclosure));
        }

        bool down = direction == Direction.Down;
        double norm = Math.Sqrt(down ? near.DenominatorSquares : near.SquaresAround(0));
        double total = down ? Totals.Denominator : Totals.Denominator * Totals.Estimate;
        var lowering = down ? upward : new Prover(basis, Direction.Down);
        for (double unevenness = 1.5 * norm / total; unevenness is > 0 and < 0.4; unevenness *= 1.6)
        {
            var claim = SignClaim.WithNorm(basis, down ? new Aim(0, -1) : new Aim(-1, 0), 1 / unevenness, norm, distance: 1);
            if (await lowering.BoundAsync(enclosure, claim, enough: 1) < 1)
            {
                return unevenness;
            }
        }

        return double.PositiveInfinity;
    }
}
