using System.Numerics;
using System.Runtime.CompilerServices;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>A function of one shift, at its best over the shift's range, for any slope on the row's prediction.</summary>
internal interface IPredictionTerm
{
    /// <summary>At least the largest value of slope · prediction + the rest.</summary>
    Vec Maximum(Vec slope);

    /// <summary>A shift at or near which that is reached.</summary>
    Vec Maximiser(Vec slope);
}

/// <summary>Bounds on a function between two knots, from its values at them. Nothing is sampled.</summary>
internal static class Cells
{
    /// <summary>Keeps 0 / 0 at zero.</summary>
    private const double Tiny = 1e-300;

    /// <summary>
    /// With a second derivative of at least −C, a function lies below its chord plus C width² s (1 − s) / 2, where s
    /// runs from zero to one. This is the top of that parabola, and <paramref name="at"/> is its s.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec Top(Vec start, Vec end, Vec concavity, Vec width, out Vec at)
    {
        Vec rise = end - start, bulge = Vector.MaxNative(concavity, Vec.Zero) * width * width * 0.5;
        at = Vector.ClampNative(new Vec(0.5) + (rise / (bulge + bulge + new Vec(Tiny))), Vec.Zero, Vec.One);
        return start + (at * (rise + (bulge * (Vec.One - at))));
    }

    /// <summary>
    /// C for (α + τx)(y − σ), whose second derivative is −σ (1 − σ) (2τ + (α + τx)(1 − 2σ)). Each factor is monotone on
    /// a cell, but for σ (1 − σ), which peaks at a quarter.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec LogisticConcavity(Vec tau, Vec multiplier0, Vec multiplier1, Vec fitted0, Vec fitted1)
    {
        Vec tilt0 = Vec.One - fitted0 - fitted0, tilt1 = Vec.One - fitted1 - fitted1;
        Vec variance0 = fitted0 * (Vec.One - fitted0), variance1 = fitted1 * (Vec.One - fitted1);
        Vec largest = Vector.ConditionalSelect(
            Vector.LessThan(tilt0 * tilt1, Vec.Zero), new Vec(0.25), Vector.MaxNative(variance0, variance1));
        Vec factor = tau + tau + LargestProduct(multiplier0, multiplier1, tilt0, tilt1);
        return Vector.MaxNative(factor * largest, factor * Vector.MinNative(variance0, variance1));
    }

    /// <summary>The largest product of two numbers, each between its two given values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec LargestProduct(Vec a0, Vec a1, Vec b0, Vec b1) =>
        Vector.MaxNative(Vector.MaxNative(a0 * b0, a0 * b1), Vector.MaxNative(a1 * b0, a1 * b1));

    /// <summary>
    /// At least (α + τx) q on a cell, for a residual q that falls as a logistic function does. A distance s along the
    /// cell, q is below its odds at the start times exp(−s), and s · exp(−s) is below 0.37.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec LargestWork(Vec tau, Vec multiplier0, Vec multiplier1, Vec residual0, Vec residual1)
    {
        Vec odds = residual0 / Vector.MaxNative(Vec.One - residual0 - new Vec(1e-15), new Vec(1e-100));
        return Vector.MinNative(
            LargestProduct(multiplier0, multiplier1, residual0, residual1),
            odds * (Vector.MaxNative(multiplier0, Vec.Zero) + (0.37 * tau)));
    }

    /// <summary>At most a shift's quadratic anywhere on a cell.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec LeastQuadratic(in Shift shift, Vec left, Vec right) =>
        Vector.MinNative(shift.Quadratic(left), shift.Quadratic(right))
        - (Vector.MaxNative(shift.Curvature, Vec.Zero) * (right - left) * (right - left) * 0.25);
}
