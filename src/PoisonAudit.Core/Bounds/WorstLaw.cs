using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Of the laws on the <see cref="LogisticKnots"/> with mean zero and a given variance, the one under which a function's
/// mean is largest. It has three points. By linear programming's duality, the parabola through them is the one above the
/// function that is lowest on average under any such law. Nothing here bears on soundness.
/// </summary>
internal struct WorstLaw
{
    private const int Pivots = 8;

    private readonly Vec variance;
    private Vec x0, x1, x2;
    private Vec value0, value1, value2;

    /// <summary>Each point's 1 / Π (x − the other points), as in Lagrange's interpolation.</summary>
    private Vec scale0, scale1, scale2;

    /// <summary>The simplex method, from the law on both ends and zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public WorstLaw(in AtKnots at, in AtKnots values, Vec variance)
    {
        const int Middle = LogisticKnots.Middle, Last = LogisticKnots.Count - 1;
        (x0, x1, x2, value0, value1, value2) = (at[0], at[Middle], at[Last], values[0], values[Middle], values[Last]);
        this.variance = Vector.MinNative(variance, -0.9 * x0 * x2);
        Interpolate();
        for (int pivot = 0; pivot < Pivots; pivot++)
        {
            Vec slope = Slope, curvature = Curvature, best = new(double.MinValue), x = default, value = default;
            for (int k = 0; k <= Last; k++)
            {
                Vec excess = values[k] - ((slope + (curvature * at[k])) * at[k]);
                var isBetter = Vector.GreaterThan(excess, best);
                x = Vector.ConditionalSelect(isBetter, at[k], x);
                value = Vector.ConditionalSelect(isBetter, values[k], value);
                best = Vector.MaxNative(best, excess);
            }

            Enter(x, value);
        }
    }

    private readonly Vec Slope =>
        -((value0 * scale0 * (x1 + x2)) + (value1 * scale1 * (x0 + x2)) + (value2 * scale2 * (x0 + x1)));

    private readonly Vec Curvature => (value0 * scale0) + (value1 * scale1) + (value2 * scale2);

    /// <summary>The slope of σ over one standard deviation to each side.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec UsualSlope(Vec prediction, Vec variance)
    {
        Vec step = Vector.Max(Vector.SquareRoot(variance), new Vec(1e-3));
        return (Lanes.Logistic(prediction + step) - Lanes.Logistic(prediction - step)) / (2 * step);
    }

    /// <summary>Gives a shift the parabola's slope, and its curvature as far as that is allowed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void Cover(ref Shift shift, Vec tau, Vec limit) =>
        (shift.Slope, shift.Curvature) = (Slope, ReferenceBounds.Grant(Curvature, tau, limit));

    /// <summary>One of the three points, and its probability.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly (Vec Shift, Vec Chance) Point(int index) => index switch
    {
        0 => (x0, (variance + (x1 * x2)) * scale0),
        1 => (x1, (variance + (x0 * x2)) * scale1),
        _ => (x2, (variance + (x0 * x1)) * scale2),
    };

    /// <summary>How much probability a new point can take before an old one has none left.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vec Room(Vec chance, Vec rate) =>
        Vector.ConditionalSelect(Vector.GreaterThan(rate, new Vec(1e-9)), chance / rate, new Vec(double.MaxValue));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Enter(Vec x, Vec value)
    {
        Vec room0 = Room(Point(0).Chance, (x - x1) * (x - x2) * scale0);
        Vec room1 = Room(Point(1).Chance, (x - x0) * (x - x2) * scale1);
        Vec room2 = Room(Point(2).Chance, (x - x0) * (x - x1) * scale2);
        var first = Vector.LessThanOrEqual(room0, Vector.MinNative(room1, room2));
        var second = Vector.LessThanOrEqual(room1, room2) & ~first;
        var third = ~(first | second);
        (x0, value0) = (Vector.ConditionalSelect(first, x, x0), Vector.ConditionalSelect(first, value, value0));
        (x1, value1) = (Vector.ConditionalSelect(second, x, x1), Vector.ConditionalSelect(second, value, value1));
        (x2, value2) = (Vector.ConditionalSelect(third, x, x2), Vector.ConditionalSelect(third, value, value2));
        Interpolate();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Interpolate()
    {
        scale0 = Vec.One / ((x0 - x1) * (x0 - x2));
        scale1 = Vec.One / ((x1 - x0) * (x1 - x2));
        scale2 = Vec.One / ((x2 - x0) * (x2 - x1));
    }
}
