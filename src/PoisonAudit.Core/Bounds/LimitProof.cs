using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Bounds one row's shift under a logistic outcome model, toward the side where σ is flat. It is step 2 with that shift as
/// the aim. The centre and τ are fixed rules of thumb, and v takes one Newton step. The constants were chosen by
/// trial on NHEFS. With H the Hessian, they scale H⁻¹b and its reach h = √(b'H⁻¹b).
/// </summary>
internal sealed class LimitProof
{
    /// <summary>The row's shift at the centre, as a multiple of ρh.</summary>
    private const double CentreShift = 0.4;

    /// <summary>τ, as a multiple of h / ρ.</summary>
    private const double Tau = 1.1;

    private const double FirstAdjoint = 0.45;
    private const double AdjointStep = 0.9;

    /// <summary>See <see cref="LimitSums.Spread"/>. It is a multiple of ρ² / p.</summary>
    private const double Spread = 0.75;

    /// <summary>Confinement keeps A above this share of τK.</summary>
    private const double LeastCurvature = 0.1;

    private readonly ProofBasis basis;
    private readonly Enclosure enclosure;
    private readonly ShiftBound region;
    private readonly double[] penalty;
    private Multiplier multiplier;

    public LimitProof(ProofBasis basis, Enclosure enclosure, ShiftBound region, double[] features)
    {
        (this.basis, this.enclosure, this.region) = (basis, enclosure, region);
        penalty = basis.Penalty(region.ModelIndex, enclosure.Weight);
        double[] fit = basis.Fit[region.ModelIndex];
        double[] row = Lanes.Scale(features, Lanes.Dot(features, fit) > 0 ? 1 : -1);
        Limit = new(row, region.Radius * region.Metric.DualNorm(row));

        var hessian = Metric.TryOf(basis.Curvatures[region.ModelIndex], penalty) ?? region.Metric;
        double[] along = hessian.Solve(row);
        double reach = hessian.DualNorm(row);
        double[] centre = Lanes.Sum(fit, along, CentreShift * region.Radius / reach);
        multiplier = new(fit, region.Ellipsoid, centre, Lanes.Scale(along, FirstAdjoint), Tau * reach / region.Radius);
    }

    /// <summary>The ellipsoid's own limit, until a better one is proved.</summary>
    public RowLimit Limit { get; private set; }

    private double Rounding => Math.Max(1e-12, basis.Allowances.Sums * region.Metric.Condition);

    /// <summary>Runs the proofs, in three round trips that they share.</summary>
    public static async ValueTask ProveAsync(ProofBasis basis, LimitProof[] proofs)
    {
        ValueTask<double[][]> SumAsync() => basis.Reference.Fitter.SumAsync([.. proofs.Select(proof => proof.Propose())]);

        foreach (var (proof, sums) in proofs.Zip(await SumAsync()))
        {
            proof.Step(sums);
        }

        List<(LimitProof Proof, double Constant, TopQuery Query)> concave = [];
        foreach (var (proof, sums) in proofs.Zip(await SumAsync()))
        {
            if (proof.Restrain(sums) is var (constant, query))
            {
                concave.Add((proof, constant, query));
            }
        }

        var tops = concave.Count == 0 ? [] : await basis.Reference.TopAsync([.. concave.Select(next => next.Query)]);
        foreach (var ((proof, constant, _), top) in concave.Zip(tops))
        {
            // Rounding up keeps the last bits of the sums, which depend on the split into shards, out of later steps.
            double bound = Math.Ceiling((constant + (top.Totals.Max() * (1 + Allowances.Tolerance))) * 1024) / 1024;
            if (double.IsFinite(bound) && bound < proof.Limit.Most && !top.Totals.Any(double.IsNaN))
            {
                proof.Limit = proof.Limit with { Most = bound };
            }
        }
    }

    private LimitSums Propose()
    {
        multiplier = multiplier.WithSizes(region.Metric);
        double spread = Spread * region.Radius * region.Radius / penalty.Count(double.IsFinite);
        return new(region.ModelIndex, multiplier, spread, Rounding);
    }

    /// <summary>The reference rows' part of the bound, and the scan for the rest. Null unless Q is concave.</summary>
    private (double Constant, TopQuery Query)? Restrain(double[] sums)
    {
        int model = region.ModelIndex;
        var (constant, linear, quadratic, _) = LimitSums.Read(sums, basis.Width);
        double confinement =
            Math.Max(0, Paraboloid.Demand(basis, enclosure, model, multiplier.Tau, quadratic) - 1 + LeastCurvature);
        if (Paraboloid.TryOf(basis, enclosure, model, multiplier, Lanes.Sum(linear, Limit.Row), quadratic, confinement)
            is not { } peak)
        {
            return null;
        }

        double size = Math.Abs(constant) + Math.Abs(peak.WithNone) + Math.Abs(peak.WithAll) + Math.Abs(Limit.Most);
        double atCentre = Lanes.Dot(Limit.Row, Lanes.Sum(multiplier.Centre, multiplier.Fit, -1));
        var values = new LimitValues(
            model, multiplier, peak.Restraint, enclosure.Weight, (peak.WithAll - peak.WithNone) / enclosure.Weight, Rounding);
        return (
            atCentre + constant + peak.WithNone + (Allowances.Tolerance * size),
            new TopQuery(values, basis.Limits, enclosure.Budget));
    }

    /// <summary>Moves v so as to cancel the linear part of Q.</summary>
    private void Step(double[] sums)
    {
        var (_, linear, _, hessian) = LimitSums.Read(sums, basis.Width);
        double[] held = DiagonalPenalty.Apply(penalty, Lanes.Sum(multiplier.Adjoint, multiplier.Centre, multiplier.Tau));
        double[] step =
            (Metric.TryOf(hessian, penalty) ?? region.Metric).Solve(Lanes.Sum(Lanes.Sum(linear, Limit.Row), held, -1));
        multiplier = multiplier with { Adjoint = Lanes.Sum(multiplier.Adjoint, step, AdjointStep) };
    }
}
