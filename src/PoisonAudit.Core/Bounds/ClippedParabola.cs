using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// slope · clip(prediction + x) + constant + linear · x − curvature · x² on a range of x, for curvature ≥ 0. It is concave
/// below, between and above the clips, so the best of the three pieces' vertices, each held to its piece, is the maximum.
/// </summary>
internal readonly struct ClippedParabola : IPredictionTerm
{
    private readonly Scoring scoring;
    private readonly Vec prediction;
    private readonly Vec constant;
    private readonly Vec linear;
    private readonly Vec curvature;
    private readonly Vec halfInverse;
    private readonly Vec insideLow;
    private readonly Vec insideHigh;
    private readonly Vec below;
    private readonly Vec above;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ClippedParabola(Scoring scoring, Vec prediction, in Shift range, Vec constant, Vec linear, Vec curvature)
    {
        (this.scoring, this.prediction) = (scoring, prediction);
        (this.constant, this.linear, this.curvature) = (constant, linear, curvature);
        halfInverse = new Vec(0.5) / (curvature + new Vec(1e-300));
        insideLow = Vector.ClampNative(new Vec(scoring.Low) - prediction, range.Low, range.High);
        insideHigh = Vector.ClampNative(new Vec(scoring.High) - prediction, range.Low, range.High);
        below = Vector.ClampNative(linear * halfInverse, range.Low, insideLow);
        above = Vector.ClampNative(linear * halfInverse, insideHigh, range.High);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Maximum(Vec slope) =>
        constant + Vector.MaxNative(At(slope, Inside(slope)), Vector.MaxNative(At(slope, below), At(slope, above)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Maximiser(Vec slope)
    {
        Vec inside = Inside(slope);
        Vec outside = Vector.ConditionalSelect(Vector.GreaterThan(At(slope, below), At(slope, above)), below, above);
        return Vector.ConditionalSelect(Vector.GreaterThan(At(slope, outside), At(slope, inside)), outside, inside);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vec Inside(Vec slope) => Vector.ClampNative((slope + linear) * halfInverse, insideLow, insideHigh);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Vec At(Vec slope, Vec x) => (slope * scoring.Clip(prediction + x)) + ((linear - (curvature * x)) * x);
}
