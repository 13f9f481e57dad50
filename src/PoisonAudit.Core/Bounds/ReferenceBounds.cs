using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>The sums of <see cref="ReferenceBounds"/>, by name. Each row enters them with its weight ω.</summary>
internal readonly ref struct ReferenceTotals(Span<double> sums, int width)
{
    private const int Vectors = 3;

    private readonly Span<double> sums = sums;

    /// <summary>Σ c.</summary>
    public ref double Constant => ref sums[0];

    public static int Length(int width, int logisticModels) =>
        1 + (Model.Count * Stride(width)) + (logisticModels * Symmetric.Length(width));

    /// <summary>Σ slope · b.</summary>
    public Span<double> Linear(int model) => sums.Slice(Start(model), width);

    /// <summary>The gradient of the aim, smoothed over the kinks.</summary>
    public Span<double> Slopes(int model) => sums.Slice(Start(model) + width, width);

    /// <summary>Σ residual · b.</summary>
    public Span<double> Residuals(int model) => sums.Slice(Start(model) + (2 * width), width);

    /// <summary>Σ curvature · b b'.</summary>
    public Span<double> Quadratic(int model) => sums.Slice(Start(model) + (Vectors * width), Symmetric.Length(width));

    /// <summary>A logistic model's Hessian at the centre.</summary>
    public Span<double> Hessian(int model) =>
        sums.Slice(Start(Model.Count) + (model * Symmetric.Length(width)), Symmetric.Length(width));

    private static int Stride(int width) => (Vectors * width) + Symmetric.Length(width);

    private int Start(int model) => 1 + (model * Stride(width));
}

/// <summary>
/// Bounds each reference row's term by c + Σ (slope · x + curvature · x²) over its box, and adds these up to one
/// quadratic in the coefficients. The slopes and curvatures are rules of thumb; c is then a proven maximum, whatever
/// they are. The same pass gives the derivatives at the centre, from which the next adjoint is solved.
/// </summary>
/// <param name="Multipliers">The multipliers.</param>
/// <param name="Leeway">A row's curvature is at most Leeway · τ / ωh². At zero, the sum is sure to be concave.</param>
/// <param name="Variance">The mean of e (1 − e), which puts the logit and the outcome on one scale.</param>
internal sealed record ReferenceBounds(Multipliers Multipliers, double Leeway, double Variance) : SumQuery
{
    private enum Part
    {
        Linear,
        Slopes,
        Residuals,
        Quadratic,
        Hessian,
    }

    private int LogisticModels => Multipliers.Scoring.Logistic ? Model.Count : 1;

    /// <summary>The most curvature that a row may have, given its weight times its leverage.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec Limit(Vec tau, double leeway, Vec weightedLeverage) =>
        leeway * tau / (weightedLeverage + new Vec(1e-100));

    /// <summary>The curvature that a row gets: what it needs, within its limit and not below the deepest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec Grant(Vec needed, Vec tau, Vec limit) =>
        Vector.MinNative(Vector.MaxNative(needed, -Allowances.DeepestCurvature * tau), limit);

    public override int Length(int width) => ReferenceTotals.Length(width, LogisticModels);

    public override bool Fits(int width) => Multipliers.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        const int Parts = (int)Part.Hessian + 1;
        var terms = new TileTerms(Multipliers, tile, stackalloc double[TileTerms.Columns * tile.Length]);
        Span<double> columns = stackalloc double[Parts * Model.Count * tile.Length];
        Span<Knot> knots = stackalloc Knot[RowTerm.Knots];
        Vec controlTau = new(Multipliers.Models[Model.Control].Tau), treatedTau = new(Multipliers.Models[Model.Treated].Tau);
        RowTerm term = default;
        Vec total = default;
        for (int i = 0; i < terms.Count; i++)
        {
            Vec arm = tile.Treated.Vectors()[i], side = arm + arm - Vec.One, weight = tile.Weights.Vectors()[i];
            Vec logitLimit = Limit(
                new(Multipliers.Models[Model.Propensity].Tau), Leeway, weight * terms.Propensity.Leverage(i));
            Vec control = Limit(controlTau, Leeway, weight * terms.Control.Leverage(i));
            Vec treated = Limit(treatedTau, Leeway, weight * terms.Treated.Leverage(i));
            Vec ownLimit = Scoring.OfArm(arm, control, treated), otherLimit = Scoring.OfArm(arm, treated, control);
            terms.DescribeWithoutSquare(i, arm, tile.Outcome.Vectors()[i], ref term);
            var square = Multipliers.Aim is { Square: > 0 } aim
                ? AddSquare(ref term, aim.Square * weight, aim.ChordsOnly, (logitLimit, ownLimit, otherLimit))
                : default;
            var centre = RowTangent.Linearise(ref term);
            term.OwnShift.Curvature = Grant(centre.OwnCurvature(term, Variance), term.OwnTau, ownLimit);
            term.OtherShift.Curvature = Grant(
                RowTangent.OtherCurvature(term), Scoring.OfArm(arm, treatedTau, controlTau), otherLimit);
            term.Sweep(knots);
            term.LogitShift.Curvature = Grant(term.FlatteningCurvature(knots), term.LogitTau, logitLimit);
            Vec constant = term.Maximum(knots, out _);
            constant += term.LogitShift.Absorb(square.Logit, logitLimit)
                + term.OwnShift.Absorb(square.Own, ownLimit)
                + term.OtherShift.Absorb(square.Other, otherLimit);
            total += weight * constant;

            var row = new RowWriter(columns.Vectors()[i..], terms.Count, arm, weight);
            row.Write(Part.Linear, side * term.LogitShift.Slope, term.OwnShift.Slope, term.OtherShift.Slope);
            row.Write(Part.Slopes, side * centre.AlongMargin, centre.AlongOwn, centre.AlongOther);
            row.Write(Part.Residuals, side * centre.Residual, centre.OwnResidual, Vec.Zero);
            row.Write(Part.Quadratic, term.LogitShift.Curvature, term.OwnShift.Curvature, term.OtherShift.Curvature);
            row.Write(Part.Hessian, centre.Residual * (Vec.One - centre.Residual), centre.OwnVariance, Vec.Zero);
        }

        var totals = new ReferenceTotals(sums, tile.Width);
        totals.Constant += Vector.Sum(total);
        for (int model = 0; model < Model.Count; model++)
        {
            tile.AddWeightedRows(columns[(Column(Part.Linear, model) * tile.Length)..], totals.Linear(model));
            tile.AddWeightedRows(columns[(Column(Part.Slopes, model) * tile.Length)..], totals.Slopes(model));
            tile.AddWeightedRows(columns[(Column(Part.Residuals, model) * tile.Length)..], totals.Residuals(model));
            tile.AddGram(columns[(Column(Part.Quadratic, model) * tile.Length)..], totals.Quadratic(model));
            if (model < LogisticModels)
            {
                tile.AddGram(columns[(Column(Part.Hessian, model) * tile.Length)..], totals.Hessian(model));
            }
        }
    }

    /// <summary>
    /// Makes the square linear by its tangent, and returns the curvatures that this needs. A row that has too little
    /// room for those takes the chord instead.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (Vec Logit, Vec Own, Vec Other) AddSquare(
        ref RowTerm term, Vec factor, bool chordsOnly, (Vec Logit, Vec Own, Vec Other) limits)
    {
        var byChord = term;
        Vec slack = byChord.AddSquare(factor);
        var (logit, own, other) = term.AddTangentOfSquare(factor);
        Vec excess = term.LogitShift.Excess(logit, limits.Logit) + term.OwnShift.Excess(own, limits.Own)
            + term.OtherShift.Excess(other, limits.Other);
        var chord = chordsOnly ? Vector<long>.AllBitsSet : Vector.LessThan(slack, excess);
        Vec Pick(Vec ifChord, Vec ifTangent) => Vector.ConditionalSelect(chord, ifChord, ifTangent);
        var (first, second) = (byChord.Score, term.Score);
        term.Score = new(
            Pick(first.Corrected, second.Corrected),
            Pick(first.Other, second.Other),
            Pick(first.Observed, second.Observed),
            Pick(first.Constant, second.Constant));
        return (Pick(Vec.Zero, logit), Pick(Vec.Zero, own), Pick(Vec.Zero, other));
    }

    private static int Column(Part part, int model) => ((int)part * Model.Count) + model;

    /// <summary>Writes a vector of rows' weighted values for the logit, the own arm and the other arm, by model.</summary>
    private readonly ref struct RowWriter(Span<Vec> columns, int count, Vec arm, Vec weight)
    {
        private readonly Span<Vec> columns = columns;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Write(Part part, Vec logit, Vec own, Vec other)
        {
            columns[Column(part, Model.Propensity) * count] = weight * logit;
            columns[Column(part, Model.Control) * count] = weight * Scoring.OfArm(arm, own, other);
            columns[Column(part, Model.Treated) * count] = weight * Scoring.OfArm(arm, other, own);
        }
    }
}
