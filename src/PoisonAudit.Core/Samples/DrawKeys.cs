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

    /// <summary>
    /// The keys of a synthetic catalog. A row's group is its site or, without sites, its outermost source. Its place is
    /// counted once the group's rows are gathered by their sources, in order of first appearance. So the twins depend
    /// only on how many rows each source has, and a list of those counts under pseudonyms gives the same ones.
    /// </summary>
    public static long[] ForTwins(Spec spec, TextColumn[] sources, int rows)
    {
        if (sources.Length == 0)
        {
            return For(rows, null);
        }

        int SitePart(TextColumn source) => Array.FindIndex(SourceCheck.Lineage(spec, source.Name), SourceCheck.IsSite);
        var outer = Array.Find(sources, source => SitePart(source) >= 0)
            ?? sources[Math.Max(0, spec.Capacities.Levels.Count - 1)];
        int part = Math.Max(0, SitePart(outer));
        var groups = outer.Relabel(outer.Labels.Select(label => SourceLabel.Part(label, part)));
        var cells = SourceCheck.Join(sources);
        int[] order = [.. Enumerable.Range(0, rows).GroupBy(row => cells.Codes[row]).SelectMany(cell => cell)];
        long[] gathered = For(rows, groups.Take(order)), keys = new long[rows];
        foreach (var (place, row) in order.Index())
        {
            keys[row] = gathered[place];
        }

        return keys;
    }

    /// <summary>A key's draw from a stream, strictly between zero and one.</summary>
    public static double Uniform(long key, ulong stream) =>
        ((Mix(((ulong)key * 0x9e3779b97f4a7c15) + stream) >> 12) + 0.5) / (1L << 52);

    /// <summary>The SplitMix64 finaliser: a bijection whose outputs for related inputs look independent.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong value)
    {
        value += 0x9e3779b97f4a7c15;
        value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9;
        value = (value ^ (value >> 27)) * 0x94d049bb133111eb;
        return value ^ (value >> 31);
    }

    public static long Hash(string label) =>
        (long)Spelling.Fold(label).Aggregate(0UL, (hash, letter) => Mix(hash ^ letter));
}
