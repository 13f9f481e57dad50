using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Analyses;

/// <summary>What the clean analysis itself looks like, and what is doubtful in it.</summary>
/// <param name="Overlap">The propensities and weights.</param>
/// <param name="Balance">The covariates' balance, unless predictions were supplied or a site cannot give it.</param>
/// <param name="Uncapped">The estimate without the weight cap, if there is one.</param>
/// <param name="Small">What a masked audit leaves out, since it would set a few rows apart.</param>
/// <param name="Warnings">What is worth knowing.</param>
/// <param name="Cautions">What may change the conclusion.</param>
internal sealed record Diagnostics(
    Overlap Overlap, FeatureBalance[]? Balance, Effect? Uncapped, SmallGroups Small, string[] Warnings, string[] Cautions)
{
    public static async Task<Diagnostics> OfAsync(AuditContext audit)
    {
        var (spec, reference, plan, _) = audit;
        var (scoring, fitted) = (reference.Fitter.Scoring, !reference.Preprocessing.Supplied);
        var arms = await reference.AskAsync(
            new OverlapRequest(
                reference.Preprocessing, reference.Fit.Coefficients.Propensity, scoring.Cap)
            {
                Estimand =
                    scoring.Estimand
            });
        var small = await SmallGroups.OfAsync(reference, spec);
        string?[] warnings = [fitted ? Collinearity(reference, spec) : null, FirstReleaseSites(reference), .. small.Warnings];
        string?[] cautions = [Separation(arms), fitted ? RidgeBias(reference) : null];

        // A sandwich without the cap would need slopes without it, which a site that refuses refits withholds.
        bool showsUncapped = spec.Model.WeightCap is not null && (plan.CanFollowCandidates || !reference.Estimator.Sandwich);
        return new(
            new Overlap(arms[0].ToOverlap(), arms[1].ToOverlap()),
            fitted && plan.IsCurrent && !small.HidesBalance ? await Estimation.Balance.OfAsync(reference) : null,
            showsUncapped && !small.HidesUncapped ? await reference.UncappedAsync() : null,
            small,
            [.. warnings.OfType<string>()],
            [.. cautions.OfType<string>()]);
    }

    private static string? Separation(ArmWeights[] arms) =>
        arms[1].LowestPropensity > arms[0].HighestPropensity
            ? "The covariates separate the arms perfectly: every treated row has a higher propensity than every "
                + "control. The estimate rests on extrapolation, so look for a covariate that determines treatment."
            : null;

    /// <summary>
    /// Without the penalty, θ would move by H⁻¹Pθ to first order, and the estimate by v'Pθ over its denominator.
    /// </summary>
    private static string? RidgeBias(Reference reference)
    {
        var fit = reference.Fit;
        double shift = reference.Fitter.Ridge * fit.Arms.Weight * reference.Derivatives.Adjoint.Dot(
            fit.Coefficients) / fit.Totals.Denominator;
        double errors = Math.Abs(shift) / reference.Effect.StandardError;
        return errors > 0.25 && double.IsFinite(errors)
            ? $"The ridge penalty moves the estimate {(shift > 0 ? "down" : "up")} by more than a quarter of a standard error, "
                + "to first order, so the interval may miss the effect. For the default fit, remove model.ridge and "
                + "model.center_outcome."
            : null;
    }

    /// <summary>
    /// The weak penalty keeps every level's indicator on purpose, so there only the numbers are looked at.
    /// </summary>
    private static string? Collinearity(Reference reference, Spec spec)
    {
        double[] excluded =
        [
            0,
            .. reference.Preprocessing.Features.Select((feature, j) =>
                (spec.Model.Penalty == Penalty.Weak && (feature.IsIndicator || feature.Times is not null))
                || reference.Fitter.Models.All(model => double.IsInfinity(model.Penalty.Fixed[j + 1]))
                    ? double.PositiveInfinity
                    : 0),
        ];
        return spec.Model.Penalty != Penalty.None
            && Cholesky.TryFactor(reference.Fit.Arms.WholeGram(), excluded, out int dependent) is null
            ? $"'{reference.Preprocessing.NameOf(dependent)}' is a combination of other features. The penalty "
                + "keeps the fit unique; removing the column would change the estimate slightly."
            : null;
    }

    private static string? FirstReleaseSites(Reference reference) =>
        reference.Summary.FirstReleaseSites is [_, ..] sites
            ? $"These sites run an earlier release: {string.Join(", ", sites)}. Until they upgrade, the audit has no balance "
                + "table, and its certificate is that release's."
            : null;
}
