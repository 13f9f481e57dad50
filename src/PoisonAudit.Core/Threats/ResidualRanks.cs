using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>For each arm, how many residuals are at most each of its thresholds.</summary>
internal sealed record ResidualCountsRequest(Preprocessing Preprocessing, ResidualModel Model, double[][] Thresholds)
    : ShardRequest<int[][]>, IPreprocessed
{
    /// <summary>A round of <see cref="ResidualRanks"/> has at most 6 × 31 for an arm.</summary>
    private const int MostThresholds = 256;

    public override int[][] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        double[][] sorted = shard.Derive(
            Tuple.Create(Preprocessing, Model), static (key, shard) => key.Item2.Sorted(shard.Design(key.Item1)));
        return [Count(sorted[0], Thresholds[0]), Count(sorted[1], Thresholds[1])];
    }

    public override int[][] Merge(IReadOnlyList<int[][]> parts) =>
        [.. Thresholds.Select((arm, a) => arm.Select((_, index) => parts.Sum(part => part[a][index])).ToArray())];

    public override bool IsWellFormed() =>
        Model.Fits(Preprocessing.Width) && Thresholds is [{ Length: <= MostThresholds }, { Length: <= MostThresholds }];

    private static int[] Count(double[] sorted, double[] thresholds)
    {
        int[] counts = new int[thresholds.Length];
        int count = 0;
        for (int index = 0; index < counts.Length; index++)
        {
            // Neighbouring thresholds mostly share a count, and then no search is needed.
            double threshold = thresholds[index];
            bool same = (count == 0 || sorted[count - 1] <= threshold) && (count == sorted.Length || sorted[count] > threshold);
            count = same ? count : AtMost(sorted, threshold);
            counts[index] = count;
        }

        return counts;
    }

    private static int AtMost(double[] sorted, double threshold)
    {
        int low = 0, high = sorted.Length;
        while (low < high)
        {
            int middle = (low + high) >>> 1;
            (low, high) = sorted[middle] <= threshold ? (middle + 1, high) : (low, middle);
        }

        return low;
    }
}

/// <summary>
/// Exact order statistics of the residuals from counts alone. Doubles are ordered as their bits are, so each round
/// settles five bits of every statistic, whatever the number of rows.
/// </summary>
internal static class ResidualRanks
{
    private const int BitsPerRound = 5;

    /// <summary>For each arm, the residuals of the given ranks, counted from zero.</summary>
    public static async ValueTask<double[][]> FindAsync(
        IShard shard, Preprocessing preprocessing, ResidualModel model, int[][] ranks, CancellationToken cancellation)
    {
        Arm control = new(ranks[0]), treated = new(ranks[1]);
        for (int unknown = 64; unknown > 0; unknown -= BitsPerRound)
        {
            int bits = Math.Min(BitsPerRound, unknown), below = unknown - bits, cuts = (1 << bits) - 1;
            var request = new ResidualCountsRequest(
                preprocessing, model, [control.Thresholds(cuts, below), treated.Thresholds(cuts, below)]);
            int[][] counts = await shard.AskAsync(request, cancellation);
            control.Settle(counts[0], cuts, below);
            treated.Settle(counts[1], cuts, below);
        }

        return [control.Values(), treated.Values()];
    }

    /// <summary>The double at a position in ascending order. Beyond the finite doubles it is the nearest one.</summary>
    private static double DoubleAt(ulong position)
    {
        const ulong SignBit = 1UL << 63;
        double value = BitConverter.UInt64BitsToDouble(position >= SignBit ? position ^ SignBit : ~position);
        return double.IsFinite(value) ? value : position >= SignBit ? double.MaxValue : double.MinValue;
    }

    /// <summary>
    /// The leading bits of each statistic's position. Statistics with the same bits share their thresholds.
    /// </summary>
    private sealed class Arm(int[] ranks)
    {
        private readonly ulong[] prefixes = new ulong[ranks.Length];
        private readonly int[] firstThresholds = new int[ranks.Length];

        /// <summary>For each distinct prefix, the largest double that continues it with each digit but the last.</summary>
        public double[] Thresholds(int cuts, int below)
        {
            int length = 0;
            for (int index = 0; index < prefixes.Length; index++)
            {
                int twin = Array.IndexOf(prefixes, prefixes[index]);
                firstThresholds[index] = twin < index ? firstThresholds[twin] : length;
                length += twin < index ? 0 : cuts;
            }

            double[] thresholds = new double[length];
            for (int index = 0; index < prefixes.Length; index++)
            {
                for (int digit = 0; digit < cuts; digit++)
                {
                    thresholds[firstThresholds[index] + digit] = DoubleAt(
                        prefixes[index] + ((ulong)(digit + 1) << below) - 1);
                }
            }

            return thresholds;
        }

        public void Settle(int[] counts, int cuts, int below)
        {
            for (int index = 0; index < ranks.Length; index++)
            {
                int digit = 0;
                while (digit < cuts && counts[firstThresholds[index] + digit] <= ranks[index])
                {
                    digit++;
                }

                prefixes[index] |= (ulong)digit << below;
            }
        }

        public double[] Values() => Array.ConvertAll(prefixes, DoubleAt);
    }
}
