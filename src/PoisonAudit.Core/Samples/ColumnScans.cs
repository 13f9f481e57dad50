using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace PoisonAudit.Core.Samples;

/// <summary>Vectorised passes that clear a whole column at once, so that only a bad one is read row by row.</summary>
internal static class ColumnScans
{
    public static bool HasMissing(this Column column) => column is TextColumn text
        ? text.Codes.AsSpan().Contains(-1)
        : Any(((NumberColumn)column).Values, double.PositiveInfinity, orMissing: true);

    public static bool HasBeyond(this double[] values, double magnitude) => Any(values, magnitude, orMissing: false);

    /// <summary>The least and the greatest of some values, none of which is missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static (double Least, double Most) Ends(this double[] values)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(values.AsSpan());
        var lows = new Vector<double>(double.PositiveInfinity);
        var highs = -lows;
        foreach (var vector in vectors)
        {
            lows = Vector.MinNative(lows, vector);
            highs = Vector.MaxNative(highs, vector);
        }

        double[] tail = values[(vectors.Length * Vector<double>.Count)..];
        return (Lanes(lows).Concat(tail).Min(), Lanes(highs).Concat(tail).Max());

        static IEnumerable<double> Lanes(Vector<double> vector) =>
            Enumerable.Range(0, Vector<double>.Count).Select(lane => vector[lane]);
    }

    /// <summary>Whether the values are of exactly two kinds.</summary>
    public static bool HasTwoValues(this double[] values)
    {
        double[] first = [.. values.Take(100).Distinct()];
        if (first.Length is 0 or > 2)
        {
            return false;
        }

        var (least, most) = values.Ends();
        return least < most && values.CountOf(least) + values.CountOf(most) == values.Length;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static int CountOf(this double[] values, double wanted)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(values.AsSpan());
        var counts = Vector<long>.Zero;
        foreach (var vector in vectors)
        {
            // A lane that matches is -1.
            counts -= Vector.Equals(vector, new Vector<double>(wanted));
        }

        return (int)Vector.Sum(counts) + values.AsSpan(vectors.Length * Vector<double>.Count).Count(wanted);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool Any(ReadOnlySpan<double> values, double beyond, bool orMissing)
    {
        var vectors = MemoryMarshal.Cast<double, Vector<double>>(values);
        var limit = new Vector<double>(beyond);
        var large = Vector<long>.Zero;
        var present = Vector<long>.AllBitsSet;
        foreach (var vector in vectors)
        {
            large |= Vector.GreaterThan(Vector.Abs(vector), limit);
            present &= Vector.Equals(vector, vector);
        }

        bool found = large != Vector<long>.Zero || (orMissing && present != Vector<long>.AllBitsSet);
        foreach (double value in values[(vectors.Length * Vector<double>.Count)..])
        {
            found |= Math.Abs(value) > beyond || (orMissing && double.IsNaN(value));
        }

        return found;
    }
}
