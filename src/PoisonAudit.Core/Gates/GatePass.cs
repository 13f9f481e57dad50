using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Gates;

/// <summary>After any k ≤ Budget admitted records and a refit, an aim's sum is at most Rows + k · Record.</summary>
internal sealed record GateBound(int Budget, double Rows, double Record)
{
    public double Total => double.IsFinite(Rows + Record) ? Rows + (Budget * Record) : double.PositiveInfinity;

    /// <summary>The k at which the bound reaches zero, if it held beyond its budget.</summary>
    public double Root => double.IsFinite(Total) && Rows < 0 ? -Rows / Record : 0;

    /// <summary>The most records that leave the sum negative.</summary>
    public int Certified => (int)Math.Clamp(Math.Ceiling(Root) - 1, 0, Budget);
}

/// <summary>The present rows' quadratic Q(d) under some multipliers, from their <see cref="ReferenceBounds"/>.</summary>
internal sealed class GatePass(ProofBasis basis, Anchor anchor, Enclosure enclosure, Multipliers multipliers, double[] sums)
{
    /// <summary>For each model, the largest multiple of the anchor's metric that Q could spare and stay concave.</summary>
    private double[] Curvatures =>
        field ??= Model.Each(model => 1 / Peak(model, 0)?.Metric.LargestRatio(anchor.Metrics[model].Matrix) ?? 0);

    /// <summary>
    /// Q(d) = [Q(d) + s |d|²] − s |d|², in the anchor's metric. The bracket is maximised outright, and each record takes
    /// 1/m of the rest. Each model's s is its share of what Q could spare.
    /// </summary>
    public GateBound Bound(double[] shares, Corners corners)
    {
        double[] spared = Model.Each(model => shares[model] * Curvatures[model]);
        var peaks = Model.Each(model => spared[model] > 0 ? Peak(model, spared[model]) : null);
        if (peaks.Contains(null))
        {
            return new(enclosure.Budget, double.PositiveInfinity, 0);
        }

        double constant = new ReferenceTotals(sums, basis.Width).Constant;
        double rows = constant + peaks.Sum(peak => Math.Max(peak!.WithNone, peak.WithAll));
        double size = Math.Abs(constant) + peaks.Sum(peak => Math.Abs(peak!.WithNone) + Math.Abs(peak.WithAll))
            + (basis.Range * (basis.Weight + enclosure.Weight));
        double record = corners.LargestTerm(
            multipliers, Lanes.Scale(spared, 1.0 / enclosure.Budget), basis.Reference.Fitter.Cancellation);
        return new(enclosure.Budget, rows + (Allowances.Tolerance * size), record);
    }

    private Paraboloid? Peak(int model, double spared)
    {
        var totals = new ReferenceTotals(sums, basis.Width);
        double[] quadratic = Lanes.Sum(totals.Quadratic(model), anchor.Metrics[model].Matrix, spared);
        return Paraboloid.TryOf(basis, enclosure, model, multipliers.Models[model], [.. totals.Linear(model)], quadratic);
    }
}
