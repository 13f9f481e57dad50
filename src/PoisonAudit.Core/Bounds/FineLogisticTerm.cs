using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>A value at each of the <see cref="LogisticKnots"/>.</summary>
[InlineArray(LogisticKnots.Count)]
internal struct AtKnots
{
    private Vec first;
}

/// <summary>Rising knots from one end of a shift's range to the other, closest at zero, with σ at each.</summary>
internal struct LogisticKnots
{
    public const int Middle = 16;
    public const int Count = (2 * Middle) + 1;

    public AtKnots At;
    public AtKnots Fitted;

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LogisticKnots(Vec prediction, in Shift shift)
    {
        Unsafe.SkipInit(out this);
        At[Middle] = Vec.Zero;
        Place(shift.Low, -1);
        Place(shift.High, 1);
        for (int k = 0; k < Count; k++)
        {
            Fitted[k] = Lanes.Logistic(prediction + At[k]);
        }
    }

    /// <summary>The cells grow by a fixed ratio, so that their widths are about proportional to 1 + |x|.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Place(Vec end, int side)
    {
        Vec span = new Vec(1.1) + Vector.Abs(end);
        Vec ratio = Vector.SquareRoot(Vector.SquareRoot(Vector.SquareRoot(Vector.SquareRoot(span))));
        Vec unit = end / (span - Vec.One), power = Vec.One;
        for (int k = 1; k < Middle; k++)
        {
            power *= ratio;
            At[Middle + (side * k)] = unit * (power - Vec.One);
        }

        At[Middle + (side * Middle)] = end;
    }
}

/// <summary>
/// A <see cref="LogisticTerm"/> on many cells, for a maximum that may lie anywhere in a wide range. With a second
/// derivative of at least −C, the term is within C width² / 8 of the larger of its values at a cell's ends.
/// </summary>
internal struct FineLogisticTerm : IPredictionTerm
{
    /// <summary>At least |σ''|, which is also at most σ (1 − σ).</summary>
    private const double SharpestBend = 0.0963;

    private readonly Vec usual;
    private readonly LogisticKnots knots;

    /// <summary>The term but for slope · σ, raised by what either cell beside the knot can add at the usual slope.</summary>
    private readonly AtKnots rests;

    /// <summary>What they can add for each unit by which the slope differs from that.</summary>
    private readonly AtKnots bends;

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public FineLogisticTerm(in LogisticKnots knots, Vec response, Vec adjoint, Vec tau, in Shift shift, Vec usualSlope)
    {
        Unsafe.SkipInit(out this);
        usual = usualSlope;
        this.knots = knots;
        Vec pull = adjoint - usual, bulgeBefore = default, bendBefore = default;
        for (int k = 0; k < LogisticKnots.Count; k++)
        {
            int next = Math.Min(k + 1, LogisticKnots.Count - 1);
            Vec left = knots.At[k], right = knots.At[next], fitted0 = knots.Fitted[k], fitted1 = knots.Fitted[next];
            Vec eighth = 0.125 * (right - left) * (right - left);
            Vec concavity = Cells.LogisticConcavity(tau, pull + (tau * left), pull + (tau * right), fitted0, fitted1);
            Vec bulge = eighth * Vector.MaxNative(concavity + (2 * shift.Curvature), Vec.Zero);

            // σ rises, so σ (1 − σ) is at most its right end times the complement of its left.
            Vec bend = eighth * Vector.MinNative(fitted1 * (Vec.One - fitted0), new Vec(SharpestBend));
            rests[k] = ((adjoint + (tau * left)) * (response - fitted0)) - shift.Quadratic(left)
                + Vector.MaxNative(bulge, bulgeBefore);
            bends[k] = Vector.MaxNative(bend, bendBefore);
            (bulgeBefore, bendBefore) = (bulge, bend);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly Vec Maximum(Vec slope)
    {
        Vec distance = Vector.Abs(slope - usual), best = Top(0, slope, distance);
        for (int k = 1; k < LogisticKnots.Count; k += 2)
        {
            best = Vector.MaxNative(best, Vector.MaxNative(Top(k, slope, distance), Top(k + 1, slope, distance)));
        }

        return best;
    }

    public readonly Vec Maximiser(Vec slope)
    {
        Vec distance = Vector.Abs(slope - usual), best = Top(0, slope, distance), shift = knots.At[0];
        for (int k = 1; k < LogisticKnots.Count; k++)
        {
            Vec top = Top(k, slope, distance);
            shift = Vector.ConditionalSelect(Vector.GreaterThan(top, best), knots.At[k], shift);
            best = Vector.MaxNative(best, top);
        }

        return shift;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly Vec Top(int k, Vec slope, Vec distance) => rests[k] + (slope * knots.Fitted[k]) + (distance * bends[k]);
}
