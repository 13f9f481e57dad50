using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace PoisonAudit.Core.Numerics;

/// <summary>A value that sorts by one unsigned key, and among equals by another.</summary>
internal interface ISortKeys
{
    ulong Key { get; }

    ulong Tie { get; }
}

/// <summary>
/// A distribution sort. It spreads values over buckets by the leading bits in which their keys differ, so it makes few
/// of the unpredictable comparisons on which the framework's sort spends most of its time.
/// </summary>
internal static class Sorting
{
    private const int ShortRun = 24;
    private const int MostBits = 11;
    private const ulong SignBit = 1UL << 63;

    /// <summary>A double's position in ascending order. Both zeros have the position of the positive one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Position(double value)
    {
        long bits = BitConverter.DoubleToInt64Bits(value + 0.0);
        return (ulong)bits ^ ((ulong)(bits >> 63) | SignBit);
    }

    public static void Ascending(Span<double> values) =>
        Ascending(MemoryMarshal.Cast<double, Number>(values), new Number[values.Length]);

    /// <summary>Sorts with a scratch space that is at least as long as the values.</summary>
    public static void Ascending<T>(Span<T> values, Span<T> scratch)
        where T : struct, ISortKeys
    {
        if (values.Length > ShortRun)
        {
            Distribute(values, scratch, byTie: false);
        }

        for (int next = 1; next < values.Length; next++)
        {
            var (value, place) = (values[next], next);
            for (; place > 0 && Precedes(value, values[place - 1]); place--)
            {
                values[place] = values[place - 1];
            }

            values[place] = value;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Precedes<T>(T left, T right)
        where T : struct, ISortKeys => left.Key < right.Key || (left.Key == right.Key && left.Tie < right.Tie);

    /// <summary>Leaves every value within a short run of its place. Each level settles at least four bits.</summary>
    private static void Distribute<T>(Span<T> values, Span<T> scratch, bool byTie)
        where T : struct, ISortKeys
    {
        ulong low = ulong.MaxValue, high = 0;
        foreach (ref var value in values)
        {
            ulong key = byTie ? value.Tie : value.Key;
            (low, high) = (Math.Min(low, key), Math.Max(high, key));
        }

        if (low == high)
        {
            if (!byTie)
            {
                Distribute(values, scratch, byTie: true);
            }

            return;
        }

        int bits = Math.Min(BitOperations.Log2((uint)values.Length) + 1, MostBits);
        int shift = Math.Max(0, BitOperations.Log2(high - low) + 1 - bits);
        Span<int> places = stackalloc int[(int)((high - low) >> shift) + 2];
        foreach (ref var value in values)
        {
            places[(int)(((byTie ? value.Tie : value.Key) - low) >> shift) + 1]++;
        }

        for (int bucket = 1, total = 0; bucket < places.Length; bucket++)
        {
            total += places[bucket];
            places[bucket] = total;
        }

        foreach (ref var value in values)
        {
            scratch[places[(int)(((byTie ? value.Tie : value.Key) - low) >> shift)]++] = value;
        }

        scratch[..values.Length].CopyTo(values);
        int start = 0;
        foreach (int end in places)
        {
            if (end - start > ShortRun)
            {
                Distribute(values[start..end], scratch, byTie);
            }

            start = end;
        }
    }

    private readonly record struct Number(double Value) : ISortKeys
    {
        public ulong Key => Position(Value);

        public ulong Tie => 0;
    }
}
