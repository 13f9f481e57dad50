using System.Numerics;
using System.Runtime.CompilerServices;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Estimands;

/// <summary>
/// What a row of one arm contributes to a sum. With its outcome y, its inverse weight w, and the predictions μ of its
/// own arm and μ' of the other, it is
/// <code>Corrected · (μ + w (y − μ)) + Other · μ' + Observed · y + Constant.</code>
/// </summary>
internal readonly record struct ArmScore(double Corrected = 0, double Other = 0, double Observed = 0, double Constant = 0)
{
    public static ArmScore operator +(ArmScore left, ArmScore right) =>
        new(left.Corrected + right.Corrected,
            left.Other + right.Other,
            left.Observed + right.Observed,
            left.Constant + right.Constant);

    public static ArmScore operator *(double factor, ArmScore score) =>
        new(factor * score.Corrected, factor * score.Other, factor * score.Observed, factor * score.Constant);
}

/// <summary>A score for the rows of both arms. Every numerator and denominator has this form, and so has any mix.</summary>
internal readonly record struct Score(ArmScore OfControls, ArmScore OfTreated)
{
    public static Score operator +(Score left, Score right) =>
        new(left.OfControls + right.OfControls, left.OfTreated + right.OfTreated);

    public static Score operator *(double factor, Score score) => new(factor * score.OfControls, factor * score.OfTreated);

    public static Score operator -(Score left, Score right) => left + (-1 * right);
}

/// <summary>An <see cref="ArmScore"/> for each of a vector of rows, with its slopes.</summary>
internal readonly record struct RowScore(Vec Corrected, Vec Other, Vec Observed, Vec Constant)
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static RowScore Of(in ArmScore score) =>
        new(new(score.Corrected), new(score.Other), new(score.Observed), new(score.Constant));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static RowScore Of(in Score score, Vec treated)
    {
        var isControl = Vector.IsZero(treated);
        var (control, other) = (score.OfControls, score.OfTreated);
        return new(
            Vector.ConditionalSelect(isControl, new Vec(control.Corrected), new Vec(other.Corrected)),
            Vector.ConditionalSelect(isControl, new Vec(control.Other), new Vec(other.Other)),
            Vector.ConditionalSelect(isControl, new Vec(control.Observed), new Vec(other.Observed)),
            Vector.ConditionalSelect(isControl, new Vec(control.Constant), new Vec(other.Constant)));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Value(Vec weight, Vec outcome, Vec own, Vec other) =>
        (Corrected * (own + (weight * (outcome - own)))) + (Other * other) + (Observed * outcome) + Constant;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec AlongOutcome(Vec weight) => (Corrected * weight) + Observed;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec AlongOwn(Vec weight) => Corrected * (Vec.One - weight);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec AlongWeight(Vec outcome, Vec own) => Corrected * (outcome - own);

    /// <summary>factor · score + addend.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public RowScore Scaled(Vec factor, Vec addend) =>
        new(factor * Corrected, factor * Other, factor * Observed, (factor * Constant) + addend);
}
