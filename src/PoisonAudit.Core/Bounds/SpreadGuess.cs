using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// One model's part of a <see cref="SpreadTuner"/>. At the best multipliers, the bound is the mean of the aim over some
/// mixture of refits. The centre and the covariance follow that mixture's, and v and τ make its estimating equations hold on
/// average. None of it bears on soundness. The constants were chosen by trial on NHEFS.
/// </summary>
internal sealed class SpreadGuess
{
    /// <summary>The first covariance, as a multiple of the inverse Hessian times ρ² / p.</summary>
    private const double FirstSpread = 0.4;

    /// <summary>The covariance that is wanted in every direction, as a multiple of τ A⁻¹ times ρ² / p.</summary>
    private const double LeastSpread = 0.011;

    /// <summary>The mean of |d|²_K stays within this share of ρ², and the centre within this share of ρ.</summary>
    private const double Farthest = 0.7;

    private const double CentreStep = 0.25;
    private const double AdjointStep = 0.6;
    private const double SpreadStep = 0.25;
    private const double TauStep = 0.15;

    /// <summary>Confinement keeps A above this share of τK.</summary>
    private const double LeastCurvature = 0.07;

    private readonly ProofBasis basis;
    private readonly Enclosure enclosure;
    private readonly int model;
    private readonly double[] penalty;
    private double[] centre;
    private double[] adjoint;
    private double[] covariance;
    private double tau;

    /// <summary>The running mean of the worst records' slope, which the reference rows' should cancel.</summary>
    private double[] recordSlope;

    private double confinement;

    public SpreadGuess(ProofBasis basis, Enclosure enclosure, int model, double tau)
    {
        (this.basis, this.enclosure, this.model, this.tau) = (basis, enclosure, model, tau);
        penalty = basis.Penalty(model, enclosure.Weight);
        (centre, adjoint, recordSlope) = (basis.Fit[model], new double[basis.Width], new double[basis.Width]);
        covariance = Lanes.Scale(HessianOf(basis.Curvatures[model]).Inverse(), FirstSpread * RoomPerFeature);
    }

    public Multiplier Multiplier => new(basis.Fit[model], Region.Ellipsoid, centre, adjoint, tau);

    private ShiftBound Region => enclosure.Shifts[model];

    private double Room => Region.Radius * Region.Radius;

    private double RoomPerFeature => Room / penalty.Count(double.IsFinite);

    /// <summary>
    /// The <see cref="Metric.Whitener"/> of the covariance's inverse, under which a leverage is a variance.
    /// </summary>
    public double[] Spread()
    {
        double[] leftOut = Array.ConvertAll(penalty, entry => double.IsFinite(entry) ? 0 : entry);
        var precision = Metric.TryOf(covariance, leftOut) is { } metric ? Metric.TryOf(metric.Inverse(), leftOut) : null;
        return precision?.Whitener ?? Lanes.Scale(Region.Metric.Whitener, Math.Sqrt(RoomPerFeature));
    }

    /// <summary>Finds the confinement that the reference rows' quadratic needs.</summary>
    public double Confine(double[] sums)
    {
        var quadratic = new ReferenceTotals(sums, basis.Width).Quadratic(model);
        confinement = Math.Max(0, Paraboloid.Demand(basis, enclosure, model, tau, quadratic) - 1 + LeastCurvature);
        return confinement;
    }

    public void Retreat() => tau *= 2;

    /// <summary>One step in each unknown. All but that in v are shortened by <paramref name="pace"/>.</summary>
    public void Advance(double[] sums, DualBound bound, double[] worstCase, double pace)
    {
        var totals = new ReferenceTotals(sums, basis.Width);
        var hessian = HessianOf(totals.Hessian(model));
        var pull = WorstCaseSums.Pull(worstCase, basis.Width, model);
        double rate = CentreStep * pace;
        double[] imbalance = Lanes.Sum(Lanes.Sum(totals.Residuals(model), pull), DiagonalPenalty.Apply(penalty, centre), -1);
        double[] step = Lanes.Scale(hessian.Solve(imbalance), rate);

        recordSlope =
            Lanes.Sum(Lanes.Scale(recordSlope, 1 - rate), WorstCaseSums.Tension(worstCase, basis.Width, model), 2 * rate);
        double[] slope = Lanes.Sum(totals.Linear(model), DiagonalPenalty.Apply(penalty, Lanes.Sum(adjoint, centre, tau)), -1);
        adjoint = Lanes.Sum(Lanes.Sum(adjoint, hessian.Solve(Lanes.Sum(slope, recordSlope)), AdjointStep), step, -tau);

        // The bound's derivative in τ is the records' work less what the reference rows and the penalty absorb.
        double work = WorstCaseSums.Work(worstCase, model) + Lanes.Dot(bound.Candidates.Restraints[model].Peak, pull);
        double absorbed = DiagonalPenalty.Apply(penalty, Symmetric.Diagonal(covariance, basis.Width)).Sum()
            - SpreadBounds.Work(sums, model);
        MoveCovariance(bound.Metrics[model], worstCase, SpreadStep * pace);
        double excess = (absorbed - work) / (Math.Abs(work) + Math.Abs(absorbed) + (0.02 * Room));
        tau *= Math.Exp(TauStep * pace * (excess + (Math.Min(confinement, 1) / 3)));

        double[] offset = Lanes.Sum(Lanes.Sum(centre, basis.Fit[model], -1), step);
        double allowed = Farthest * Region.Radius;
        centre = Lanes.Sum(basis.Fit[model], offset, allowed / Math.Max(allowed, Region.Metric.Norm(offset)));
    }

    /// <summary>Each worst record stands for the refit that gives it its worst shift at the least cost in A.</summary>
    private void MoveCovariance(Metric restraint, double[] worstCase, double share)
    {
        double[] wanted = Lanes.Sum(
            Lanes.Scale(restraint.Sandwich(WorstCaseSums.TensionSquares(worstCase, basis.Width, model)), enclosure.Weight),
            restraint.Inverse(),
            LeastSpread * tau * RoomPerFeature);
        double within = Math.Min(1, Farthest * Room / Region.Metric.Trace(wanted));
        covariance = Lanes.Sum(Lanes.Scale(covariance, 1 - share), wanted, share * within);
    }

    private Metric HessianOf(ReadOnlySpan<double> curvature) => Metric.TryOf(curvature, penalty) ?? Region.Metric;
}
