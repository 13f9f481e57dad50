using PoisonAudit.Core.Models;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>The three models on the reference rows after an edit, if any, with the estimate that they give.</summary>
/// <param name="Edit">The edit.</param>
/// <param name="Arms">The arms' sums over all the rows. They are empty when predictions were supplied.</param>
/// <param name="Coefficients">The minimisers.</param>
/// <param name="Totals">The sums of the score. Those of a refit are centred at the reference estimate.</param>
internal sealed record Fit(Edit? Edit, SquaredLoss Arms, Coefficients Coefficients, ScoreTotals Totals)
{
    public double Estimate => Totals.Estimate;

    /// <summary>
    /// The estimate less the reference estimate. With nothing appended it is zero, not a refit's rounding.
    /// </summary>
    public double Change => Edit is { Count: > 0 } ? Totals.Change : 0;

    public double Movement(Direction direction) => Change == 0 ? 0 : (int)direction * Change;
}

internal static class Fits
{
    /// <summary>Refits that cannot fail, as those of the paper's estimator on its own simulated records.</summary>
    public static Fit[] Required(this Fit?[] fits) =>
        Array.ConvertAll(fits, fit => fit ?? throw new InputException("A refit gave no estimate. Raise the ridge."));
}

/// <summary>A fit with its derivatives: enough to rank every candidate, and to start nearby refits warm.</summary>
/// <param name="Fit">The fit.</param>
/// <param name="ReferenceLosses">For each logistic model, the reference rows' loss there, with its curvature.</param>
/// <param name="Slopes">The gradient of Σ ω (numerator − ψ · denominator) over all its rows.</param>
/// <param name="Adjoint">The one solve of total influence: v = H⁻¹ · slopes.</param>
internal sealed record Linearisation(Fit Fit, LogisticLoss[] ReferenceLosses, Coefficients Slopes, Coefficients Adjoint);
