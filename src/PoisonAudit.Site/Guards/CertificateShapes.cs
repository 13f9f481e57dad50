using PoisonAudit.Core.Certificates;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Pipeline;
using PoisonAudit.Core.Shards;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// Whether the certificate's queries fit models of a width. Their numbers need not be finite: an honest certificate's
/// terms may overflow, which makes it give up.
/// </summary>
internal sealed class CertificateShapes(int width)
{
    public bool Fits(SumQuery query) => query switch
    {
        SecantSums secants => IsVector(secants.Beta) && IsMatrix(secants.Shifts.Whitener),
        ReferenceBounds bounds => Fits(bounds.Multipliers),
        RareRowSums rare => rare.Whiteners.All(IsMatrix),
        OpeningSums opening => Fits(opening.Fit) && Fits(opening.Adjoint),
        WorstCaseSums worst => Fits(worst.Bounds),
        _ => false,
    };

    public bool Fits(CandidateValues values) => values switch
    {
        WorkValues work =>
            work.Model is >= 0 and < Baseline.Models && IsVector(work.Fit) && IsMatrix(work.Shifts.Whitener),
        CandidateBounds bounds =>
            Fits(bounds.Multipliers) && bounds.Restraints.Length == Baseline.Models && bounds.Restraints.All(Fits),
        _ => false,
    };

    private bool Fits(Coefficients fit) => IsVector(fit.Propensity) && IsVector(fit.Control) && IsVector(fit.Treated);

    private bool Fits(Multipliers multipliers) =>
        RequestCheck.Fits(multipliers.Scoring) && multipliers.Sign is 1 or -1
        && multipliers.Models.Length == Baseline.Models && multipliers.Models.All(Fits);

    private bool Fits(Multiplier? model) =>
        model is not null && IsVector(model.Fit) && IsVector(model.Centre) && IsVector(model.Adjoint)
        && IsMatrix(model.Shifts.Whitener);

    private bool Fits(Restraint? restraint) =>
        restraint is not null && IsVector(restraint.Peak) && IsMatrix(restraint.Whitener);

    private bool IsVector(double[] values) => values.Length == width;

    private bool IsMatrix(double[]? values) => values?.Length == Symmetric.Length(width);
}
