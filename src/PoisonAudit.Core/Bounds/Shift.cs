using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>One model's multiplier v + τd on its estimating equations, where d is measured from the centre.</summary>
/// <param name="Fit">The reference coefficients θ.</param>
/// <param name="Shifts">Holds every feasible refit's change from θ.</param>
/// <param name="Centre">θ*: any coefficients, best near those of the worst refit.</param>
/// <param name="Adjoint">v: any vector.</param>
/// <param name="Tau">τ: any positive number.</param>
internal sealed record Multiplier(double[] Fit, Ellipsoid Shifts, double[] Centre, double[] Adjoint, double Tau)
{
    /// <summary>|θ|_K + |θ*|_K, which bounds the terms of a row's predictions.</summary>
    [AfterFirstRelease]
    public double Size { get; init; }

    /// <summary>|v|_K.</summary>
    [AfterFirstRelease]
    public double AdjointSize { get; init; }

    public bool Fits(int width) =>
        Fit.Length == width && Centre.Length == width && Adjoint.Length == width && Shifts.Fits(width);

    public Multiplier WithSizes(Metric metric) =>
        this with { Size = metric.Norm(Fit) + metric.Norm(Centre), AdjointSize = metric.Norm(Adjoint) };
}

/// <summary>
/// For a vector of rows and one model: the range Low ≤ 0 ≤ High of the shift x = b'd, and the quadratic
/// Slope · x + Curvature · x² that is subtracted from their terms.
/// </summary>
internal struct Shift
{
    /// <summary>The innermost knots of a range, as a fraction of the way from zero to each end.</summary>
    public const double InnerKnot = 0.2;

    public Vec Low;
    public Vec High;
    public Vec Slope;
    public Vec Curvature;

    /// <summary>The magnitude to which rounding in the prediction is relative.</summary>
    public Vec Scale;

    /// <summary>The same for b'v.</summary>
    public Vec AdjointScale;

    public readonly Vec Extent => High - Low;

    /// <summary>The magnitude of the quadratic, and of what rounding in the prediction can do to it.</summary>
    public readonly Vec Magnitude => (Vector.Abs(Slope) + (Vector.Abs(Curvature) * Extent)) * (Extent + Scale);

    /// <summary>
    /// A logit's inner knot toward an end. On a very wide range it stays where the logistic function bends.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec Inner(Vec end) => Vector.ClampNative(InnerKnot * end, new Vec(-1.8), new Vec(1.8));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec Outer(Vec end) => Vector.ClampNative(0.55 * end, new Vec(-5), new Vec(5));

    /// <summary>Each row's shift from one of two. The quadratic is left at zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Shift Select(Vec first, in Shift ifFirst, in Shift otherwise) => new()
    {
        Low = Vector.ConditionalSelect(first, ifFirst.Low, otherwise.Low),
        High = Vector.ConditionalSelect(first, ifFirst.High, otherwise.High),
        Scale = Vector.ConditionalSelect(first, ifFirst.Scale, otherwise.Scale),
        AdjointScale = Vector.ConditionalSelect(first, ifFirst.AdjointScale, otherwise.AdjointScale),
    };

    /// <summary>
    /// Raises the curvature by up to <paramref name="extra"/>, as far as a limit. It returns the most that the rest can
    /// add.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Absorb(Vec extra, Vec limit)
    {
        Vec rest = Excess(extra, limit);
        Curvature += Vector.ClampNative(limit - Curvature, Vec.Zero, extra);
        return rest;
    }

    /// <summary>What <see cref="Absorb"/> would return.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Vec Excess(Vec extra, Vec limit)
    {
        Vec taken = Vector.ClampNative(limit - Curvature, Vec.Zero, extra), reach = Vector.Max(High, -Low);
        return (((1 + 1e-12) * extra) - taken) * reach * reach;
    }

    /// <summary>Adds another's quadratic.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Add(in Shift other) => (Slope, Curvature) = (Slope + other.Slope, Curvature + other.Curvature);

    /// <summary>The range of −x.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Shift Turned() => this with { Low = -High, High = -Low };

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly Vec Quadratic(Vec x) => (Slope + (Curvature * x)) * x;

    /// <summary>Sets the quadratic to price · (x − peak)², and returns its constant part, which a term leaves out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Charge(Vec price, Vec peak)
    {
        Curvature = price;
        Slope = -2 * price * peak;
        return price * peak * peak;
    }
}

/// <summary>A tile's predictions at the centre, adjoints, leverages and boxes under one <see cref="Multiplier"/>.</summary>
internal readonly ref struct ShiftColumns
{
    /// <summary>The buffer's size, in values for each row.</summary>
    public const int Columns = 6;

    private readonly Multiplier multiplier;
    private readonly double shortestSide;
    private readonly ReadOnlySpan<Vec> columns;
    private readonly int count;

    /// <param name="multiplier">The multiplier.</param>
    /// <param name="tile">The rows.</param>
    /// <param name="buffer">Where the columns go.</param>
    /// <param name="shortestSide">
    /// Each side of a box is at least this share of its width, even if the centre is near an edge.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ShiftColumns(Multiplier multiplier, scoped in Tile tile, Span<double> buffer, double shortestSide)
    {
        (this.multiplier, this.shortestSide, count) = (multiplier, shortestSide, tile.Length / Vec.Count);
        int length = tile.Length;
        columns = buffer.Vectors();
        tile.Predict(multiplier.Centre, buffer);
        tile.Predict(multiplier.Fit, buffer[length..]);
        tile.Predict(multiplier.Adjoint, buffer[(2 * length)..]);
        multiplier.Shifts.Boxes(tile, buffer[(3 * length)..], buffer[(4 * length)..], buffer[(5 * length)..]);
    }

    /// <summary>b'θ*.</summary>
    public Vec Prediction(int i) => columns[i];

    /// <summary>b'v.</summary>
    public Vec Adjoint(int i) => columns[(2 * count) + i];

    /// <summary>h² under the model's ellipsoid.</summary>
    public Vec Leverage(int i) => columns[(3 * count) + i];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Shift Box(int i)
    {
        Vec middle = Reference(i) - Prediction(i), reach = Vector.SquareRoot(Leverage(i));
        Vec side = Vector.Max(shortestSide * (High(i) - Low(i)), 1e-4 * multiplier.Shifts.Radius * reach);
        return new()
        {
            Low = Vector.Min(middle + Low(i), -side),
            High = Vector.Max(middle + High(i), side),
            Scale = Vector.Max(multiplier.Size * reach, Vector.Abs(Prediction(i))),
            AdjointScale = Vector.Max(multiplier.AdjointSize * reach, Vector.Abs(Adjoint(i))),
        };
    }

    private Vec Reference(int i) => columns[count + i];

    private Vec Low(int i) => columns[(4 * count) + i];

    private Vec High(int i) => columns[(5 * count) + i];
}
