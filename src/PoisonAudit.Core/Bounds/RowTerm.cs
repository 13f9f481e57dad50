using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Numerics;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// The terms of a vector of rows, as functions of the shifts t, u and o of the margin, the own arm's prediction and the
/// other arm's. With w the inverse weight at Margin + t, and q = σ(−Margin − t),
/// <code>
/// F = Score(w, Outcome, mean(Own + u), mean(Other + o))
///   + (LogitAdjoint + LogitTau · t) q + (OwnAdjoint + OwnTau · u) (Outcome − fitted(Own + u)) − the three quadratics.
/// </code>
/// For linear outcome models F must be concave in u and o between the clips: OwnTau + OwnShift.Curvature ≥ 0 and
/// OtherShift.Curvature ≥ 0.
/// </summary>
internal struct RowTerm
{
    /// <summary>Both ends, zero, two knots on each side of it, and the cap's kink.</summary>
    public const int Knots = 8;

    public Scoring Scoring;

    /// <summary>The margin below which the cap binds: −log(cap − 1).</summary>
    public double CappedMargin;

    /// <summary>See <see cref="Multipliers.Rounding"/>.</summary>
    public double Rounding;

    public double Grain;

    /// <summary>See <see cref="Multipliers.IsFine"/>.</summary>
    public bool IsFine;

    public RowScore Score;
    public Vec Outcome;
    public Vec Margin;
    public Vec Own;
    public Vec Other;
    public Vec LogitAdjoint;
    public Vec OwnAdjoint;
    public Vec LogitTau;
    public Vec OwnTau;
    public Shift LogitShift;
    public Shift OwnShift;
    public Shift OtherShift;

    /// <summary>
    /// Replaces the score g by a line that is at least g + factor · g² over the row's box: that parabola's chord between
    /// the least and the largest g there. The score is linear in w and in each mean, so those lie at corners.
    /// It returns how far the chord can lie above the parabola.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vec AddSquare(Vec factor)
    {
        Vec heavy = Scoring.Weight(Lanes.Exp(-Margin - LogitShift.Low));
        Vec light = Scoring.Weight(Lanes.Exp(-Margin - LogitShift.High));
        Vec low = new(double.MaxValue), high = new(double.MinValue);
        Vec other0 = Scoring.Mean(Other + OtherShift.Low), other1 = Scoring.Mean(Other + OtherShift.High);
        foreach (var own in (ReadOnlySpan<Vec>)[Scoring.Mean(Own + OwnShift.Low), Scoring.Mean(Own + OwnShift.High)])
        {
            foreach (var weight in (ReadOnlySpan<Vec>)[heavy, light])
            {
                Vec first = Score.Value(weight, Outcome, own, other0), second = Score.Value(weight, Outcome, own, other1);
                low = Vector.Min(low, Vector.Min(first, second));
                high = Vector.Max(high, Vector.Max(first, second));
            }
        }

        Vec margin = (Rounding * ScoreMagnitude(heavy)) + (Grain * ScoreSensitivity(heavy));
        (low, high) = (low - margin, high + margin);
        Score = Score.Scaled(Vec.One + (factor * (low + high)), -factor * low * high);
        return 0.25 * factor * (high - low) * (high - low);
    }

    /// <summary>
    /// The same for a reference row, whose shifts are mostly far smaller than its box. The score becomes the parabola's
    /// tangent at zero shift, and what that leaves, factor · Δg², is at most the returned multiples of t², u² and o².
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (Vec Logit, Vec Own, Vec Other) AddTangentOfSquare(Vec factor)
    {
        // Δg = Corrected · (Δw (y − μ) + (1 − w) Δμ) + Other · Δμ', with μ at zero shift. A weight is convex below its cap.
        Vec weight = Scoring.Weight(Lanes.Exp(-Margin)), heavy = Scoring.Weight(Lanes.Exp(-Margin - LogitShift.Low));
        Vec kink = new Vec(CappedMargin) - Margin, steepest = Vector.Min(Vector.Max(kink, LogitShift.Low), new Vec(-1e-6));
        Vec steepness = Vector.Max(
            (weight - Scoring.Weight(Lanes.Exp(-Margin - steepest))) / steepest,
            Vector.ConditionalSelect(Vector.LessThan(kink, LogitShift.High), weight - Vec.One, Vec.Zero));
        Vec mean = Scoring.Mean(Own), meanSlope = new(Scoring.Logistic ? 0.25 : 1);
        Vec logit = Score.AlongWeight(Outcome, mean) * steepness;
        Vec own = Score.AlongOwn(heavy) * meanSlope, other = Score.Other * meanSlope;
        Vec value = Score.Value(weight, Outcome, mean, Scoring.Mean(Other));
        Vec margin = (Rounding * ScoreMagnitude(heavy)) + (Grain * ScoreSensitivity(heavy));
        Score = Score.Scaled(Vec.One + (2 * factor * value), factor * ((100 * margin * margin) - (value * value)));

        // By Cauchy–Schwarz, a sum's square is at most its terms' squares over any shares that add up to one or less.
        return (factor * logit * logit / 0.38, factor * own * own / 0.4, factor * other * other / 0.2);
    }

    /// <summary>Maximises over u at each knot of t. The result does not depend on LogitShift.Curvature.</summary>
    [SkipLocalsInit]
    public readonly void Sweep(Span<Knot> knots)
    {
        if (IsFine)
        {
            Sweep(knots, OwnFine());
        }
        else if (Scoring.Logistic)
        {
            Sweep(knots, OwnLogistic());
        }
        else
        {
            Sweep(knots, OwnParabola());
        }
    }

    /// <summary>The least curvature in t under which no knot beyond the innermost rises above the one at zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly Vec FlatteningCurvature(ReadOnlySpan<Knot> knots)
    {
        Vec atZero = Vector.ConditionalSelect(Vector.IsZero(knots[3].Shift), knots[3].Value, knots[4].Value);
        Vec low = Shift.Inner(LogitShift.Low), high = Shift.Inner(LogitShift.High), least = new(double.MinValue);
        foreach (ref readonly var knot in knots)
        {
            var inner = Vector.GreaterThan(knot.Shift, low) & Vector.LessThan(knot.Shift, high);
            Vec needed = (knot.Value - atZero) / (knot.Shift * knot.Shift);
            least = Vector.ConditionalSelect(inner, least, Vector.MaxNative(least, needed));
        }

        return least;
    }

    /// <summary>At least F everywhere in the box, or not finite. <paramref name="shift"/> is near the best t.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly Vec Maximum(ReadOnlySpan<Knot> knots, out Vec shift)
    {
        Vec best = new(double.MinValue), bestShift = default;
        for (int k = 1; k < Knots; k++)
        {
            Vec top = Vector.MinNative(ByConcavity(knots[k - 1], knots[k], out var at), PartByPart(knots[k - 1], knots[k]));
            bestShift = Vector.ConditionalSelect(Vector.GreaterThan(top, best), at, bestShift);
            best = Vector.MaxNative(best, top);
        }

        shift = bestShift;
        return best + OtherMaximum() + Score.Constant + Allowance(knots);
    }

    /// <summary>A bound on Value − ωt² between two knots.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Vec ByConcavity(in Knot left, in Knot right, out Vec shift)
    {
        Vec width = right.Shift - left.Shift, omega = LogitShift.Curvature;
        Vec start = left.Value - (omega * left.Shift * left.Shift), end = right.Value - (omega * right.Shift * right.Shift);
        Vec top = Cells.Top(start, end, Concavity(left, right), width, out var fraction);
        shift = left.Shift + (fraction * width);
        return top;
    }

    /// <summary>A second bound on a cell, which wins on a wide one: the sum of its three parts' own maxima.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Vec PartByPart(in Knot left, in Knot right) =>
        Vector.MaxNative(left.Outcome, right.Outcome)
        + Cells.LargestWork(LogitTau, Multiplier(left), Multiplier(right), left.Residual, right.Residual)
        - Cells.LeastQuadratic(LogitShift, left.Shift, right.Shift);

    /// <summary>
    /// C for one cell. The maximum over u is convex in w, so it lies below its chord S·w + constant. What is left to
    /// differentiate is S·w + (α + τt) q − ωt², with w'' = odds below the cap.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Vec Concavity(in Knot left, in Knot right)
    {
        Vec fall = right.Weight - left.Weight, kink = new Vec(CappedMargin) - Margin;
        var uncapped = Vector.GreaterThan(right.Shift, kink) & Vector.LessThan(fall, Vec.Zero);
        Vec chord = Vector.ConditionalSelect(uncapped, (right.Outcome - left.Outcome) / fall, Vec.Zero);
        return Cells.LogisticConcavity(
            LogitTau, Multiplier(left), Multiplier(right), Vec.One - left.Residual, Vec.One - right.Residual)
            + LogitShift.Curvature + LogitShift.Curvature
            - Vector.MinNative(chord * left.Odds, chord * right.Odds);
    }

    /// <summary>The best u at a given t.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly Vec BestOwnShift(Vec logitShift)
    {
        Vec slope = Score.AlongOwn(Scoring.Weight(Lanes.Exp(-Margin - logitShift)));
        return IsFine ? OwnFine().Maximiser(slope)
            : Scoring.Logistic ? OwnLogistic().Maximiser(slope)
            : OwnParabola().Maximiser(slope);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly Vec BestOtherShift() =>
        IsFine ? OtherFine().Maximiser(Score.Other)
        : Scoring.Logistic ? OtherLogistic().Maximiser(Score.Other)
        : OtherParabola().Maximiser(Score.Other);

    public readonly LogisticTerm OwnLogistic() => new(Own, Outcome, OwnAdjoint, OwnTau, OwnShift);

    public readonly LogisticTerm OtherLogistic() => new(Other, Vec.Zero, Vec.Zero, Vec.Zero, OtherShift);

    private readonly FineLogisticTerm OwnFine() =>
        new(new(Own, OwnShift), Outcome, OwnAdjoint, OwnTau, OwnShift, Score.AlongOwn(Scoring.Weight(Lanes.Exp(-Margin))));

    private readonly FineLogisticTerm OtherFine() =>
        new(new(Other, OtherShift), Vec.Zero, Vec.Zero, Vec.Zero, OtherShift, Score.Other);

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly Vec OtherMaximum() =>
        IsFine ? OtherFine().Maximum(Score.Other)
        : Scoring.Logistic ? OtherLogistic().Maximum(Score.Other)
        : OtherParabola().Maximum(Score.Other);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly void Sweep<TOwn>(Span<Knot> knots, TOwn own)
        where TOwn : struct, IPredictionTerm
    {
        Vec low = LogitShift.Low, high = LogitShift.High, kink = new Vec(CappedMargin) - Margin, cap = new(Scoring.Cap);
        ReadOnlySpan<Vec> grid =
        [
            low, low, Shift.Outer(low), Shift.Inner(low), Vec.Zero, Shift.Inner(high), Shift.Outer(high), high, high,
        ];
        for (int k = 0; k < Knots; k++)
        {
            // Clamping the kink between neighbours merges it into the grid in order, with no branch.
            Vec t = Vector.ClampNative(kink, grid[k], grid[k + 1]);
            Vec odds = Lanes.Exp(-Margin - t), weight = Vector.MinNative(Vec.One + odds, cap);
            ref var knot = ref knots[k];
            knot.Shift = t;
            knot.Odds = odds;
            knot.Weight = weight;
            knot.Residual = odds / (Vec.One + odds);
            knot.Outcome = (Score.AlongOutcome(weight) * Outcome) + own.Maximum(Score.AlongOwn(weight));
            knot.Value = knot.Outcome + (Multiplier(knot) * knot.Residual) - (LogitShift.Slope * t);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly Vec Multiplier(in Knot knot) => LogitAdjoint + (LogitTau * knot.Shift);

    /// <summary>Bounds a mean over its box, a prediction, and the terms that were added up to make that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly Vec MeanMagnitude(Vec prediction, in Shift shift) =>
        (Scoring.Logistic ? Vec.One : Vector.Abs(Scoring.Clip(prediction))) + shift.Extent + shift.Scale;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly Vec ScoreMagnitude(Vec weight)
    {
        Vec outcomes = Vector.Abs(Outcome) + MeanMagnitude(Own, OwnShift);
        Vec t = Vec.One + LogitShift.Extent + LogitShift.Scale;
        return (((Vector.Abs(Score.Corrected) * weight * t) + Vector.Abs(Score.Observed)) * outcomes)
            + (Vector.Abs(Score.Other) * MeanMagnitude(Other, OtherShift)) + Vector.Abs(Score.Constant);
    }

    /// <summary>How far the score moves when the outcome and both means each move by one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly Vec ScoreSensitivity(Vec weight) =>
        (2 * Vector.Abs(Score.Corrected) * weight) + Vector.Abs(Score.Observed) + Vector.Abs(Score.Other);

    /// <summary>
    /// For rounding, and for the propensity's upper clip, which the knots ignore. Every input enters it, so a NaN or an
    /// overflow that a maximum dropped still spoils the result.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly Vec Allowance(ReadOnlySpan<Knot> knots)
    {
        Vec t = Vec.One + LogitShift.Extent + LogitShift.Scale;
        Vec residual = Vector.Abs(Outcome) + MeanMagnitude(Own, OwnShift);
        Vec ownMultiplier = Vector.Abs(OwnAdjoint) + OwnShift.AdjointScale + (OwnTau * residual);
        Vec logitMultiplier = Vector.Abs(LogitAdjoint) + LogitShift.AdjointScale + (LogitTau * t);
        Vec size = ScoreMagnitude(knots[0].Weight)
            + (logitMultiplier * t * (Vec.One + LogitShift.Extent)) + (ownMultiplier * residual)
            + LogitShift.Magnitude + OwnShift.Magnitude + OtherShift.Magnitude;
        Vec clipped = Vector.ConditionalSelect(
            Vector.LessThan(knots[^1].Odds, new Vec(2 * Scoring.PropensityClip)),
            2 * Scoring.PropensityClip * Vector.Abs(Score.Corrected) * residual,
            Vec.Zero);

        // The headroom makes the size overflow before any step of the bound can. Zero times an overflow is NaN.
        const double Headroom = 1e20;
        Vec spoilt = 0 * (Headroom * (size + Vector.Abs(Margin) + Vector.Abs(Own) + Vector.Abs(Other)));
        return (Rounding * size) + (Grain * (ScoreSensitivity(knots[0].Weight) + ownMultiplier)) + clipped + spoilt;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly ClippedParabola OwnParabola()
    {
        Vec residual = Outcome - Own, linear = (OwnTau * residual) - OwnAdjoint - OwnShift.Slope;
        return new(Scoring, Own, OwnShift, OwnAdjoint * residual, linear, OwnTau + OwnShift.Curvature);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly ClippedParabola OtherParabola() =>
        new(Scoring, Other, OtherShift, Vec.Zero, -OtherShift.Slope, OtherShift.Curvature);
}

/// <summary>A <see cref="RowTerm"/> at one value of t.</summary>
internal struct Knot
{
    public Vec Shift;

    /// <summary>exp(−Margin − t).</summary>
    public Vec Odds;

    public Vec Weight;

    /// <summary>q.</summary>
    public Vec Residual;

    /// <summary>The part of F that depends on w and u, at the best u.</summary>
    public Vec Outcome;

    /// <summary>That, with all else that depends on t but the curvature.</summary>
    public Vec Value;
}
