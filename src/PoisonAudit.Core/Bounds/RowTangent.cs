using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Numerics;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// A reference row at the centre, and the rules of thumb for its slopes and curvatures. None of them bears on soundness.
/// </summary>
/// <param name="Weight">w.</param>
/// <param name="Residual">q.</param>
/// <param name="OwnResidual">The outcome less its fitted value.</param>
/// <param name="OwnVariance">The slope of that fitted value in the prediction.</param>
/// <param name="AlongMargin">The score's slope in t.</param>
/// <param name="AlongOwn">In u.</param>
/// <param name="AlongOther">In o.</param>
internal readonly record struct RowTangent(
    Vec Weight, Vec Residual, Vec OwnResidual, Vec OwnVariance, Vec AlongMargin, Vec AlongOwn, Vec AlongOther)
{
    /// <summary>Gives each shift the slope of the term at the centre.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static RowTangent Linearise(ref RowTerm term)
    {
        var (scoring, score) = (term.Scoring, term.Score);
        Vec odds = Lanes.Exp(-term.Margin), weight = scoring.Weight(odds), residual = odds / (Vec.One + odds);
        Vec uncapped = Above(new Vec(term.CappedMargin) - term.Margin, term.LogitShift);
        Vec ownSlope = MeanSlope(scoring, term.Own, term.OwnShift);
        var centre = new RowTangent(
            weight,
            residual,
            term.Outcome - scoring.Fitted(term.Own),
            scoring.Logistic ? ownSlope : Vec.One,
            score.AlongWeight(term.Outcome, scoring.Mean(term.Own)) * (Vec.One - weight) * uncapped,
            score.AlongOwn(weight) * ownSlope,
            score.Other * MeanSlope(scoring, term.Other, term.OtherShift));
        term.LogitShift.Slope = centre.AlongMargin
            + ((term.LogitTau - (term.LogitAdjoint * (Vec.One - residual))) * residual);
        term.OwnShift.Slope = centre.AlongOwn - (term.OwnAdjoint * centre.OwnVariance) + (term.OwnTau * centre.OwnResidual);
        term.OtherShift.Slope = centre.AlongOther;
        return centre;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static Vec OtherCurvature(in RowTerm term) =>
        term.Scoring.Logistic
            ? term.OtherLogistic().FlatteningCurvature(term.Score.Other)
            : KinkCurvature(term.Scoring, term.Other, term.Score.Other, term.OtherShift);

    /// <summary>
    /// The row gives up the concavity of its multiplier, and keeps enough to cover its mean's bend and its part of the
    /// product of Δw and u. That product is split between t² and u² in proportion to the two models' multipliers.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vec OwnCurvature(in RowTerm term, double propensityVariance)
    {
        Vec step = Vector.Min(0.25 * term.LogitShift.Extent, new Vec(3)), slope = term.Score.AlongOwn(Weight);
        Vec rise = term.Scoring.Weight(Lanes.Exp(step - term.Margin)) - Weight;
        Vec fall = Weight - term.Scoring.Weight(Lanes.Exp(-step - term.Margin));
        Vec steepness = ((Vector.MaxNative(rise, fall) / step) + new Vec(1e-3)) * Vector.Abs(
            term.Score.Corrected) * OwnVariance;
        Vec product = 0.55 * steepness * Vector.SquareRoot(term.OwnTau * OwnVariance / (term.LogitTau * propensityVariance));
        return term.Scoring.Logistic
            ? product + term.OwnLogistic().FlatteningCurvature(slope)
            : product + KinkCurvature(term.Scoring, term.Own, slope, term.OwnShift) - term.OwnTau;
    }

    /// <summary>The half-width over which a slope is averaged, so that it changes smoothly across a kink.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vec Window(in Shift shift) => Shift.InnerKnot * 0.5 * shift.Extent;

    /// <summary>The fraction of a window around zero that lies above <paramref name="kink"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vec Above(Vec kink, in Shift shift) =>
        Vector.ClampNative(new Vec(0.5) - (kink * 0.5 / Window(shift)), Vec.Zero, Vec.One);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vec MeanSlope(Scoring scoring, Vec prediction, in Shift shift) =>
        scoring.Logistic
            ? scoring.MeanSlope(prediction, scoring.Mean(prediction))
            : Above(new Vec(scoring.Low) - prediction, shift) - Above(new Vec(scoring.High) - prediction, shift);

    /// <summary>The curvature that covers the convex kink of slope · clip(prediction + x), if the box reaches it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vec KinkCurvature(Scoring scoring, Vec prediction, Vec slope, in Shift shift)
    {
        Vec kink = Vector.ConditionalSelect(
            Vector.GreaterThan(slope, Vec.Zero), new Vec(scoring.Low), new Vec(scoring.High));
        Vec distance = Vector.MaxNative(Vector.Abs(prediction - kink), Window(shift));
        Vec worst = Vector.MinNative(distance + distance, Vector.MaxNative(shift.High, -shift.Low));
        return Vector.Abs(slope) * Vector.MaxNative(worst - distance, Vec.Zero) / worst / worst;
    }
}
