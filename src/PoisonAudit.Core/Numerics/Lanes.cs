using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace PoisonAudit.Core.Numerics;

/// <summary>Per-row buffers seen as vectors, and the arithmetic on short arrays that the fits need.</summary>
internal static class Lanes
{
    /// <summary>The values in a cache line.</summary>
    public const int Line = 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<Vector<double>> Vectors(this Span<double> values) =>
        MemoryMarshal.Cast<double, Vector<double>>(values);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<Vector<double>> Vectors(this ReadOnlySpan<double> values) =>
        MemoryMarshal.Cast<double, Vector<double>>(values);

    /// <summary>
    /// How many values to skip so that the rest start a cache line; a vector that straddles two costs two loads. The
    /// collector may move a small array later, which costs speed and changes no result.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static int ToLineStart(Span<double> values) =>
        (int)(Unsafe.ByteOffset(ref MemoryMarshal.GetReference(values), ref Unsafe.NullRef<double>()) >> 3) & (Line - 1);

    /// <summary>The part that starts a cache line, of a buffer with a <see cref="Line"/> of values to spare.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Span<double> Aligned(Span<double> buffer) => buffer.Slice(ToLineStart(buffer), buffer.Length - Line);

    /// <summary>The framework's own is not precompiled for doubles, and would run unoptimised in every tile.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Fill(Span<double> values, double value)
    {
        foreach (ref var lanes in values.Vectors())
        {
            lanes = new(value);
        }

        foreach (ref double cell in values[^(values.Length % Vector<double>.Count)..])
        {
            cell = value;
        }
    }

    /// <summary>
    /// exp(x) to about one unit in the last place, with x held to ±700 so that the result is finite. It is 2ⁿ times a
    /// Taylor series in r = x − n log 2. Vector.Exp is never inlined, and its call spills every register of a hot loop.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> Exp(Vector<double> x)
    {
        // Adding 1.5 · 2⁵² rounds to a whole number, and leaves that number in the lowest bits.
        const double Shifter = 6755399441055744, Log2High = 0.693147180369123816490, Log2Low = 1.90821492927058770002e-10;
        x = Vector.ClampNative(x, new Vector<double>(-700), new Vector<double>(700));
        var shifted = Vector.MultiplyAddEstimate(x, new(1.4426950408889634), new Vector<double>(Shifter));
        var n = shifted - new Vector<double>(Shifter);
        var r = Vector.MultiplyAddEstimate(n, new(-Log2Low), Vector.MultiplyAddEstimate(n, new(-Log2High), x));
        var square = r * r;
        var series = Vector.MultiplyAddEstimate(r, new(1.0 / 6227020800), new Vector<double>(1.0 / 479001600));
        series = Vector.MultiplyAddEstimate(
            series, square, Vector.MultiplyAddEstimate(r, new(1.0 / 39916800), new(1.0 / 3628800)));
        series = Vector.MultiplyAddEstimate(
            series, square, Vector.MultiplyAddEstimate(r, new(1.0 / 362880), new(1.0 / 40320)));
        series = Vector.MultiplyAddEstimate(series, square, Vector.MultiplyAddEstimate(r, new(1.0 / 5040), new(1.0 / 720)));
        series = Vector.MultiplyAddEstimate(series, square, Vector.MultiplyAddEstimate(r, new(1.0 / 120), new(1.0 / 24)));
        series = Vector.MultiplyAddEstimate(series, square, Vector.MultiplyAddEstimate(r, new(1.0 / 6), new(0.5)));
        var power = Vector.AsVectorDouble((Vector.AsVectorInt64(shifted) + new Vector<long>(1023)) << 52);
        return (Vector<double>.One + Vector.MultiplyAddEstimate(series, square, r)) * power;
    }

    /// <summary>σ(x) = 1 / (1 + exp(−x)).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> Logistic(Vector<double> x) => Vector<double>.One / (Vector<double>.One + Exp(-x));

    /// <summary>Whether there are so many values, and all are finite.</summary>
    public static bool Fits(this double[]? values, int length) =>
        values?.Length == length && Array.TrueForAll(values, double.IsFinite);

    /// <summary>products[i] = left[i] · right[i], for per-row buffers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Multiply(ReadOnlySpan<double> left, ReadOnlySpan<double> right, Span<double> products)
    {
        var x = left.Vectors();
        var y = right.Vectors();
        var product = products.Vectors();
        for (int i = 0; i < x.Length; i++)
        {
            product[i] = x[i] * y[i];
        }
    }

    /// <summary>factor · values, as a new array.</summary>
    public static double[] Scale(ReadOnlySpan<double> values, double factor)
    {
        double[] scaled = new double[values.Length];
        AddTo(scaled, values, factor);
        return scaled;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        var x = left.Vectors();
        var y = right[..left.Length].Vectors();
        var sums = Vector<double>.Zero;
        for (int i = 0; i < x.Length; i++)
        {
            sums = Vector.MultiplyAddEstimate(x[i], y[i], sums);
        }

        double sum = Vector.Sum(sums);
        for (int i = x.Length * Vector<double>.Count; i < left.Length; i++)
        {
            sum += left[i] * right[i];
        }

        return sum;
    }

    /// <summary>target += factor · values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void AddTo(Span<double> target, ReadOnlySpan<double> values, double factor = 1)
    {
        var sums = target.Vectors();
        var terms = values[..target.Length].Vectors();
        for (int i = 0; i < sums.Length; i++)
        {
            sums[i] += factor * terms[i];
        }

        for (int i = sums.Length * Vector<double>.Count; i < target.Length; i++)
        {
            target[i] += factor * values[i];
        }
    }

    /// <summary>left + factor · right, as a new array.</summary>
    public static double[] Sum(ReadOnlySpan<double> left, ReadOnlySpan<double> right, double factor = 1)
    {
        double[] sum = left.ToArray();
        AddTo(sum, right, factor);
        return sum;
    }
}
