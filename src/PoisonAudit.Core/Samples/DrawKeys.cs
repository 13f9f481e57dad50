using System.Runtime.CompilerServices;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Samples;

/// <summary>
/// The key from which the random baseline draws for a row: its outermost source and its place in that source. A site
/// that holds only its own rows therefore draws as the pooled file would.
/// </summary>
internal static class DrawKeys
{
    public static long[] For(int rows, TextColumn? outermostSource)
    {
        long[] next = outermostSource is null ? [0] : [.. outermostSource.Labels.Select(Hash)];
        var keys = new long[rows];
        for (int row = 0; row < rows; row++)
        {
            keys[row] = next[outermostSource?.Codes[row] ?? 0]++;
        }

        return keys;
    }

    /// <summary>The SplitMix64 finaliser: a bijection whose outputs for related inputs look independent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong value)
    {
        value += 0x9e3779b97f4a7c15;
        value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
        value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
        return value ^ (value >> 31);
    }

    private static long Hash(string label) =>
        (long)Spelling.Fold(label).Aggregate(0UL, (hash, letter) => Mix(hash ^ letter));
}
