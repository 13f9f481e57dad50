using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Bounds;

/// <summary>The concave quadratic −|d − Peak|²_A that the reference rows and the penalty leave in one model.</summary>
/// <param name="Whitener">The <see cref="Metric.Whitener"/> of A.</param>
/// <param name="Peak">Where it is largest, measured from the centre.</param>
internal sealed record Restraint(double[] Whitener, double[] Peak)
{
    public bool Fits(int width) => Peak.Length == width && Symmetric.Fits(Whitener, width);

    /// <summary>
    /// A unit of appended weight takes the share 1 / <paramref name="weight"/> of it. Moving its own prediction by x from
    /// b'Peak then costs at least x² times the price 1 / (weight · b'A⁻¹b).
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Share(in Tile tile, double weight, Span<double> prices, Span<double> peaks)
    {
        Metric.Leverages(Whitener, tile, prices);
        foreach (ref var price in prices[..tile.Length].Vectors())
        {
            price = Vector<double>.One / (price * weight);
        }

        tile.Predict(Peak, peaks);
    }
}

/// <summary>
/// One model's part of Q: the reference rows' linear and quadratic sums, less the penalty's (v + τd)'P(θ* + d). A ridge
/// grows with the appended weight, so Q has two ends: with none, and with the most that the budget allows.
/// </summary>
/// <param name="WithNone">The maximum of Q with nothing appended.</param>
/// <param name="WithAll">Its maximum with the most weight appended.</param>
/// <param name="Metric">The curvature A there.</param>
/// <param name="Restraint">The rest of that quadratic.</param>
internal sealed record Paraboloid(double WithNone, double WithAll, Metric Metric, Restraint Restraint)
{
    /// <summary>How much of the curvature τK the rows use up: the least x for which A − (1 − x) τK is positive.</summary>
    public static double Demand(ProofBasis basis, Enclosure enclosure, int model, double tau, ReadOnlySpan<double> quadratic)
    {
        var metric = enclosure.Shifts[model].Metric;
        double[] used = Lanes.Sum(metric.Matrix, quadratic, 1 / tau);
        foreach (var (j, entry) in basis.Penalty(model).Index().Where(entry => double.IsFinite(entry.Item)))
        {
            used[Symmetric.Index(j, j)] -= entry;
        }

        return Math.Clamp(metric.LargestRatio(used), 0.25, 1e6);
    }

    /// <summary>
    /// Null unless Q is concave. A positive <paramref name="confinement"/> μ adds μτ (ρ² − |δ|²_K), which is not
    /// negative for any refit, and makes Q concave where neither the rows nor the penalty do.
    /// </summary>
    public static Paraboloid? TryOf(
        ProofBasis basis, Enclosure enclosure, int model, Multiplier multiplier, double[] linear, double[] quadratic,
        double confinement = 0)
    {
        var (fit, _, centre, adjoint, tau) = multiplier;
        var region = enclosure.Shifts[model];
        double[] offset = Lanes.Sum(centre, fit, -1), pull = Symmetric.Multiply(region.Metric.Matrix, offset);
        double mu = confinement * tau, room = mu * ((region.Radius * region.Radius) - Lanes.Dot(offset, pull));
        double[] curvature = Lanes.Sum(Lanes.Scale(quadratic, -1), region.Metric.Matrix, mu);

        // No row's curvature c is below −κτ, so |c| ≤ c + 2κτ.
        double[] magnitudes = Lanes.Sum(
            Symmetric.Diagonal(Lanes.Sum(quadratic, region.Metric.Matrix, mu), basis.Width),
            basis.Squares,
            2 * Allowances.DeepestCurvature * tau);
        var none = Maximise(0);
        var all = basis.Ridge == 0 || none is null ? none : Maximise(enclosure.Growth);
        return none is { } first && all is { } last
            ? new(first.Value, last.Value, last.Metric, new(last.Metric.Whitener, last.Peak))
            : null;

        (double Value, Metric Metric, double[] Peak)? Maximise(double appended)
        {
            double[] penalty = basis.Penalty(model, appended);
            if (basis.Allowances.Below(
                curvature, Array.ConvertAll(penalty, entry => tau * entry), magnitudes) is not { } metric)
            {
                return null;
            }

            double[] slope = Lanes.Sum(linear, DiagonalPenalty.Apply(penalty, Lanes.Sum(adjoint, centre, tau)), -1);
            Lanes.AddTo(slope, pull, -2 * mu);
            double[] peak = Lanes.Scale(metric.Solve(slope), 0.5);
            double height = Lanes.Dot(slope, peak) / 2 * (1 + (3 * metric.Rounding));
            return (height + room - Lanes.Dot(adjoint, DiagonalPenalty.Apply(penalty, centre)), metric, peak);
        }
    }
}
