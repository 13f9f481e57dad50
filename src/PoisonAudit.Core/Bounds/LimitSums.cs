using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

// The queries of OutcomeCuts: step 2 with one logistic outcome model alone, and no score.
namespace PoisonAudit.Core.Bounds;

/// <summary>The half-width of each row's box under a model's ellipsoid, and zero for a row of the other arm.</summary>
internal sealed record OwnReaches(int ModelIndex, Ellipsoid Shifts) : CandidateValues
{
    public override bool Fits(int width) => Model.Exists(ModelIndex) && Shifts.Fits(width);

    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        Metric.Leverages(Shifts.Whitener, tile, values);
        var reaches = values[..tile.Length].Vectors();
        for (int i = 0; i < reaches.Length; i++)
        {
            Vec member = candidates.Layer == 0 ? Model.Membership(ModelIndex, tile.Treated.Vectors()[i]) : Vec.Zero;
            reaches[i] = member * Shifts.Radius * Vector.SquareRoot(reaches[i]);
        }

        values[tile.Length..(candidates.Slots * tile.Length)].Clear();
    }
}

/// <summary>
/// As <see cref="SpreadBounds"/>, for the terms (b'v + τx)(y − σ) of one model's rows: Σ ω c, Σ ω slope · b,
/// Σ ω curvature · b b', and then a Hessian that only guides the choice of v.
/// </summary>
/// <param name="ModelIndex">The model.</param>
/// <param name="Multiplier">Its multiplier.</param>
/// <param name="Spread">A row's shift is taken to have this variance for each unit of its leverage.</param>
/// <param name="Rounding">See <see cref="Multipliers.Rounding"/>.</param>
internal sealed record LimitSums(int ModelIndex, Multiplier Multiplier, double Spread, double Rounding) : SumQuery
{
    public static (double Constant, double[] Linear, double[] Quadratic, double[] Hessian) Read(double[] sums, int width) =>
        (sums[0], sums[1..(1 + width)], sums[(1 + width)..^Symmetric.Length(width)], sums[^Symmetric.Length(width)..]);

    public override int Length(int width) => 1 + width + (2 * Symmetric.Length(width));

    public override bool Fits(int width) => Model.Exists(ModelIndex) && Multiplier.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        var columns = new ShiftColumns(
            Multiplier, tile, stackalloc double[ShiftColumns.Columns * tile.Length], TileTerms.ShortestSide);
        var weights = Model.Weights(ModelIndex, tile, stackalloc double[tile.Length]).Vectors();
        Span<double> slopes = stackalloc double[tile.Length], curvatures = stackalloc double[tile.Length];
        Span<double> secants = stackalloc double[tile.Length];
        Vec total = default, tau = new(Multiplier.Tau);
        AtKnots values = default;
        for (int i = 0; i < weights.Length; i++)
        {
            if (weights[i] == Vec.Zero)
            {
                continue;
            }

            Vec response = tile.Outcome.Vectors()[i], adjoint = columns.Adjoint(i), variance = Spread * columns.Leverage(i);
            var shift = columns.Box(i);
            var knots = new LogisticKnots(columns.Prediction(i), shift);
            for (int k = 0; k < LogisticKnots.Count; k++)
            {
                values[k] = (adjoint + (tau * knots.At[k])) * (response - knots.Fitted[k]);
            }

            new WorstLaw(knots.At, values, variance).Cover(ref shift, tau, limit: new(double.MaxValue));
            Vec largest = new FineLogisticTerm(knots, response, adjoint, tau, shift, Vec.Zero).Maximum(Vec.Zero);
            total += weights[i] * (largest + (Rounding * LogisticTerm.MagnitudeOf(shift, tau)));
            slopes.Vectors()[i] = weights[i] * shift.Slope;
            curvatures.Vectors()[i] = weights[i] * shift.Curvature;
            secants.Vectors()[i] = weights[i] * WorstLaw.UsualSlope(columns.Prediction(i), variance);
        }

        sums[0] += Vector.Sum(total);
        tile.AddWeightedRows(slopes, sums[1..]);
        tile.AddGram(curvatures, sums[(1 + tile.Width)..]);
        tile.AddGram(secants, sums[^Symmetric.Length(tile.Width)..]);
    }
}

/// <summary>As <see cref="CandidateBounds"/>, for records that weigh at most <paramref name="Weight"/> together.</summary>
internal sealed record LimitValues(
    int ModelIndex, Multiplier Multiplier, Restraint Restraint, double Weight, double PerWeight, double Rounding)
    : CandidateValues
{
    public override bool Fits(int width) => Model.Exists(ModelIndex) && Multiplier.Fits(width) && Restraint.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        var columns = new ShiftColumns(
            Multiplier, tile, stackalloc double[ShiftColumns.Columns * tile.Length], TileTerms.ShortestSide);
        Span<double> prices = stackalloc double[tile.Length], peaks = stackalloc double[tile.Length];
        Restraint.Share(tile, Weight, prices, peaks);
        Vec tau = new(Multiplier.Tau);
        for (int i = 0; i * Vec.Count < tile.Count; i++)
        {
            var shift = columns.Box(i);
            var knots = new LogisticKnots(columns.Prediction(i), shift);
            Vec constant = shift.Charge(prices.Vectors()[i], peaks.Vectors()[i]) * (1 - Allowances.Tolerance);
            Vec allowance = Rounding * LogisticTerm.MagnitudeOf(shift, tau);
            for (int slot = 0; slot < candidates.Slots; slot++)
            {
                // A record of the other arm has no term, and its share of the restraint is not negative.
                Vec member = Model.Membership(ModelIndex, candidates.Treated(slot).Vectors()[i]), largest = default;
                if (member != Vec.Zero)
                {
                    var term = new FineLogisticTerm(
                        knots, candidates.Outcome(slot).Vectors()[i], columns.Adjoint(i), tau, shift, Vec.Zero);
                    largest = member * (term.Maximum(Vec.Zero) + allowance - constant);
                }

                values[(slot * tile.Length)..].Vectors()[i] = tile.Weights.Vectors()[i] * (largest + new Vec(PerWeight));
            }
        }
    }
}
