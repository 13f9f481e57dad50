using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// slope · σ + (adjoint + τx)(response − σ) − the shift's quadratic, for σ = σ(prediction + x), on the shift's range.
/// The response is zero or one.
/// </summary>
internal struct LogisticTerm : IPredictionTerm
{
    /// <summary>Both ends, zero, and two knots on each side of it.</summary>
    private const int Knots = 7;

    private const int Middle = Knots / 2;

    public Shift Shift;

    private readonly Vec response;
    private readonly Vec adjoint;
    private readonly Vec tau;
    private readonly Row at;
    private readonly Row fitted;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LogisticTerm(Vec prediction, Vec response, Vec adjoint, Vec tau, in Shift shift)
    {
        (this.response, this.adjoint, this.tau, Shift) = (response, adjoint, tau, shift);
        ReadOnlySpan<Vec> grid =
        [
            shift.Low, Shift.Outer(shift.Low), Shift.Inner(shift.Low), Vec.Zero, Shift.Inner(shift.High), Shift.Outer(
                shift.High), shift.High,
        ];
        for (int k = 0; k < Knots; k++)
        {
            at[k] = grid[k];
            fitted[k] = Lanes.Logistic(prediction + at[k]);
        }
    }

    /// <summary>The residual at x = 0.</summary>
    public readonly Vec Residual => response - fitted[Middle];

    /// <summary>The slope of σ between the innermost knots.</summary>
    public readonly Vec InnerSlope => (fitted[Middle + 1] - fitted[Middle - 1]) / (at[Middle + 1] - at[Middle - 1]);

    /// <summary>The magnitudes to which rounding in the term is relative, when the slope is zero.</summary>
    public readonly Vec Magnitude => MagnitudeOf(Shift, tau);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec MagnitudeOf(in Shift shift, Vec tau)
    {
        Vec length = Vec.One + shift.Extent + shift.Scale;
        return ((shift.AdjointScale + (tau * length)) * length * (Vec.One + shift.Extent)) + shift.Magnitude;
    }

    public readonly Vec Maximum(Vec slope) => Top(slope, out _);

    public readonly Vec Maximiser(Vec slope)
    {
        Top(slope, out var shift);
        return shift;
    }

    /// <summary>The least curvature under which no knot rises above the one at zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public readonly Vec FlatteningCurvature(Vec slope)
    {
        Vec least = new(double.MinValue), pull = adjoint - slope;
        for (int k = 0; k < Knots; k++)
        {
            if (k != Middle)
            {
                Vec rise = ((pull + (tau * at[k])) * (response - fitted[k])) - (pull * Residual) - (Shift.Slope * at[k]);
                least = Vector.MaxNative(least, rise / (at[k] * at[k]));
            }
        }

        return least;
    }

    /// <summary>Each cell gets the smaller of a bound by concavity and the sum of its parts' own maxima.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private readonly Vec Top(Vec slope, out Vec shift)
    {
        // slope · σ is slope · response − slope · (response − σ).
        Vec pull = adjoint - slope, best = new(double.MinValue), bestShift = default;
        Vec multiplier0 = pull + (tau * at[0]), residual0 = response - fitted[0];
        Vec start = (multiplier0 * residual0) - Shift.Quadratic(at[0]);
        for (int k = 1; k < Knots; k++)
        {
            Vec multiplier1 = pull + (tau * at[k]), residual1 = response - fitted[k], width = at[k] - at[k - 1];
            Vec end = (multiplier1 * residual1) - Shift.Quadratic(at[k]);
            Vec concavity = Cells.LogisticConcavity(tau, multiplier0, multiplier1, fitted[k - 1], fitted[k])
                + (2 * Shift.Curvature);

            // For a response of zero, the residual's size falls toward the left.
            var isZero = Vector.IsZero(response);
            Vec work = Cells.LargestWork(
                tau,
                Vector.ConditionalSelect(isZero, -multiplier1, multiplier0),
                Vector.ConditionalSelect(isZero, -multiplier0, multiplier1),
                Vector.ConditionalSelect(isZero, -residual1, residual0),
                Vector.ConditionalSelect(isZero, -residual0, residual1));
            Vec top = Vector.MinNative(Cells.Top(start, end, concavity, width, out var fraction), work
                - Cells.LeastQuadratic(Shift, at[k - 1], at[k]));
            bestShift = Vector.ConditionalSelect(Vector.GreaterThan(top, best), at[k - 1] + (fraction * width), bestShift);
            best = Vector.MaxNative(best, top);
            (multiplier0, residual0, start) = (multiplier1, residual1, end);
        }

        shift = bestShift;
        return best + (slope * response);
    }

    [InlineArray(Knots)]
    private struct Row
    {
        private Vec first;
    }
}
