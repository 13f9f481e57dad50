using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

// The queries of a SlabProof: step 2 with the propensity model alone, and no score.
namespace PoisonAudit.Core.Bounds;

/// <summary>The rows' terms (b'v + τx)(a − e) under a multiplier of the propensity.</summary>
internal readonly ref struct SlabTerms(Multiplier multiplier, scoped in Tile tile, Span<double> buffer)
{
    /// <summary>The centre lies on the slab's face, so the box of the slab's own row has one side only.</summary>
    private const double ShortestSide = 0.002;

    public ShiftColumns Columns { get; } = new(multiplier, tile, buffer, ShortestSide);

    public LogisticTerm Term(int i, Vec arm) =>
        new(Columns.Prediction(i), arm, Columns.Adjoint(i), new Vec(multiplier.Tau), Columns.Box(i));
}

/// <summary>
/// The residuals at the centre and a curvature, laid out as a <see cref="LogisticLoss"/>. The curvature is averaged over
/// the inner part of each box, so that it reflects a box that lies to one side. It only guides the choice of v.
/// </summary>
internal sealed record SlabTangent(Multiplier Multiplier) : SumQuery
{
    public override int Length(int width) => LogisticLoss.Length(width, withCurvature: true);

    public override bool Fits(int width) => Multiplier.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        var terms = new SlabTerms(Multiplier, tile, stackalloc double[ShiftColumns.Columns * tile.Length]);
        Span<double> residuals = stackalloc double[tile.Length], slopes = stackalloc double[tile.Length];
        for (int i = 0; i * Vec.Count < tile.Length; i++)
        {
            var term = terms.Term(i, tile.Treated.Vectors()[i]);
            residuals.Vectors()[i] = tile.Weights.Vectors()[i] * term.Residual;
            slopes.Vectors()[i] = tile.Weights.Vectors()[i] * term.InnerSlope;
        }

        LogisticLoss.AddDerivatives(tile, residuals, slopes, sums);
    }
}

/// <summary>As <see cref="ReferenceBounds"/>: Σ ω c, then Σ ω slope · b, then Σ ω curvature · b b'.</summary>
internal sealed record SlabSums(Multiplier Multiplier, double Leeway, double Rounding) : SumQuery
{
    public static (double Constant, double[] Linear, double[] Quadratic) Read(double[] sums, int width) =>
        (sums[0], sums[1..(1 + width)], sums[(1 + width)..]);

    public override int Length(int width) => 1 + width + Symmetric.Length(width);

    public override bool Fits(int width) => Multiplier.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        var terms = new SlabTerms(Multiplier, tile, stackalloc double[ShiftColumns.Columns * tile.Length]);
        Span<double> slopes = stackalloc double[tile.Length], curvatures = stackalloc double[tile.Length];
        Vec total = default, tau = new(Multiplier.Tau);
        for (int i = 0; i * Vec.Count < tile.Length; i++)
        {
            Vec weight = tile.Weights.Vectors()[i];
            var term = terms.Term(i, tile.Treated.Vectors()[i]);
            term.Shift.Slope = (tau * term.Residual) - (terms.Columns.Adjoint(i) * term.InnerSlope);
            term.Shift.Curvature = ReferenceBounds.Grant(
                term.FlatteningCurvature(Vec.Zero), tau, ReferenceBounds.Limit(
                    tau, Leeway, weight * terms.Columns.Leverage(i)));
            total += weight * (term.Maximum(Vec.Zero) + (Rounding * term.Magnitude));
            slopes.Vectors()[i] = weight * term.Shift.Slope;
            curvatures.Vectors()[i] = weight * term.Shift.Curvature;
        }

        sums[0] += Vector.Sum(total);
        tile.AddWeightedRows(slopes, sums[1..]);
        tile.AddGram(curvatures, sums[(1 + tile.Width)..]);
    }
}

/// <summary>As <see cref="CandidateBounds"/>, for records that weigh at most <paramref name="Weight"/> together.</summary>
internal sealed record SlabValues(
    Multiplier Multiplier, Restraint Restraint, double Weight, double PerWeight, double Rounding)
    : CandidateValues
{
    public override bool Fits(int width) => Multiplier.Fits(width) && Restraint.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        var terms = new SlabTerms(Multiplier, tile, stackalloc double[ShiftColumns.Columns * tile.Length]);
        Span<double> prices = stackalloc double[tile.Length], peaks = stackalloc double[tile.Length];
        Restraint.Share(tile, Weight, prices, peaks);
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            // The outcome plays no part, so slots of the same arm have the same value.
            var own = values.Slice(slot * tile.Length, tile.Length);
            if (slot > 0 && candidates.Treated(slot).SequenceEqual(candidates.Treated(slot - 1)))
            {
                values.Slice((slot - 1) * tile.Length, tile.Length).CopyTo(own);
                continue;
            }

            for (int i = 0; i * Vec.Count < tile.Count; i++)
            {
                var term = terms.Term(i, candidates.Treated(slot).Vectors()[i]);
                Vec constant = term.Shift.Charge(prices.Vectors()[i], peaks.Vectors()[i]) * (1 - Allowances.Tolerance);
                Vec largest = term.Maximum(Vec.Zero) + (Rounding * term.Magnitude) - constant;
                own.Vectors()[i] = tile.Weights.Vectors()[i] * (largest + new Vec(PerWeight));
            }
        }
    }
}
