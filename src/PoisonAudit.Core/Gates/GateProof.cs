using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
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

/// <summary>
/// The certificate's identity, for the records that a gate admits. Its centre is the gate's anchor and it has no adjoint,
/// so a record's term depends only on numbers that the gate limits. What the fit has moved since is paid for once, in the
/// present rows' quadratic.
/// </summary>
internal sealed class GateProof
{
    /// <summary>See <see cref="ReferenceBounds.Leeway"/>.</summary>
    private const double Leeway = 0.2;

    private readonly Anchor anchor;
    private readonly Corners corners;
    private readonly Aim aim;

    /// <summary>The proof about an aim, starting from the fit on all the rows that count now.</summary>
    public GateProof(Gate gate, Reference current, Aim aim)
    {
        (anchor, this.aim) = (gate.Anchor, aim);
        corners = new Corners(gate, Multipliers.ScoreOf(anchor.Scoring, 1, aim));
        var fitter = current.Fitter with { Shard = new GatedShard(current.Fitter.Shard, corners) };
        Basis = new ProofBasis(current.With(fitter), Limits.None);
    }

    public ProofBasis Basis { get; }

    /// <summary>Step 1, or null if it fails.</summary>
    public async Task<Enclosure?> EncloseAsync(int budget) => (await Enclosure.UncutAsync(Basis, [budget], Model.Count))[0];

    /// <summary>For each choice of τ, one pass over the rows. Each result gives the bound for any shares.</summary>
    public async Task<Func<double[], GateBound>[]> PassAsync(Enclosure enclosure, double[][] taus)
    {
        double variance = Math.Max(1e-6, Basis.Curvatures[Model.Propensity][0] / Basis.Weight);
        var queries = Array.ConvertAll(taus, own => new ReferenceBounds(MultipliersOf(enclosure, own), Leeway, variance));
        double[][] sums = await Basis.Reference.Fitter.SumAsync([.. queries]);
        return [.. queries.Zip(sums, (query, own) => Bounds(enclosure, query.Multipliers, own))];
    }

    private Multipliers MultipliersOf(Enclosure enclosure, double[] taus) =>
        new(Basis.Scoring, 1, Model.Each(model =>
            new Multiplier(Basis.Fit[model], enclosure.Shifts[model].Ellipsoid, anchor.Fit[model], new double[Basis.Width], taus[model])
                .WithSizes(enclosure.Shifts[model].Metric)))
        {
            Aim = aim,
            Rounding = Basis.Allowances.Sums * enclosure.Shifts.Max(shifts => shifts.Metric.Condition),
            Grain = Basis.Grain,
        };

    /// <summary>
    /// Q(d) = [Q(d) + s |d|²] − s |d|², in the anchor's metric. The bracket is maximised outright, and each record takes
    /// 1/m of the rest.
    /// </summary>
    private Func<double[], GateBound> Bounds(Enclosure enclosure, Multipliers multipliers, double[] sums)
    {
        Paraboloid? Peak(int model, double spared)
        {
            var totals = new ReferenceTotals(sums, Basis.Width);
            double[] quadratic = Lanes.Sum(totals.Quadratic(model), anchor.Metrics[model].Matrix, spared);
            return Paraboloid.TryOf(Basis, enclosure, model, multipliers.Models[model], [.. totals.Linear(model)], quadratic);
        }

        double[] curvatures = Model.Each(model => 1 / Peak(model, 0)?.Metric.LargestRatio(anchor.Metrics[model].Matrix) ?? 0);
        double constant = new ReferenceTotals(sums, Basis.Width).Constant;
        return shares =>
        {
            double[] spared = Model.Each(model => shares[model] * curvatures[model]);
            var peaks = Model.Each(model => spared[model] > 0 ? Peak(model, spared[model]) : null);
            if (peaks.Contains(null))
            {
                return new(enclosure.Budget, double.PositiveInfinity, 0);
            }

            double rows = constant + peaks.Sum(peak => Math.Max(peak!.WithNone, peak.WithAll));
            double size = Math.Abs(constant) + peaks.Sum(peak => Math.Abs(peak!.WithNone) + Math.Abs(peak.WithAll))
                + (Basis.Range * (Basis.Weight + enclosure.Weight));
            double record = corners.LargestTerm(
                multipliers, Lanes.Scale(spared, 1.0 / enclosure.Budget), Basis.Reference.Fitter.Cancellation);
            return new(enclosure.Budget, rows + (Allowances.Tolerance * size), record);
        };
    }
}
