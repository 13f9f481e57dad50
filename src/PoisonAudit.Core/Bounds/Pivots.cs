using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Bounds;

/// <summary>A range for each of some rows.</summary>
internal sealed record Ranges(double[] Low, double[] High)
{
    public static Ranges Within(double[] sizes) => new(Lanes.Scale(sizes, -1), sizes);

    public Ranges Negated() => new(Lanes.Scale(High, -1), Lanes.Scale(Low, -1));
}

/// <summary>
/// Bounds on sums over any k rows, from the inner products H_ij = b_i'K⁻¹b_j of the rows that matter most. Rows seldom
/// point the same way, so these are far below the triangle inequality's. Every other row is taken to point the worst way,
/// and to be as large as a given floor. The idea is that of Rubinstein and Hopkins for least squares.
/// </summary>
internal sealed class Pivots
{
    private const int PowerSteps = 4;

    private readonly double[][] products;
    private readonly PriorityQueue<double, double> largest = new();
    private readonly int budget;

    /// <summary>The relative error of a computed H_ij against h_i h_j.</summary>
    private readonly double rounding;

    public Pivots(double[][] features, Metric metric, int budget)
    {
        double[][] whitened = Array.ConvertAll(features, metric.Whiten);
        double[][] columns = [.. whitened[0].Select((_, j) => Array.ConvertAll(whitened, row => row[j]))];
        products = Array.ConvertAll(whitened, row =>
        {
            double[] sums = new double[features.Length];
            for (int j = 0; j < row.Length; j++)
            {
                Lanes.AddTo(sums, columns[j], row[j]);
            }

            return sums;
        });
        Reaches = [.. products.Select((row, i) => Math.Sqrt(row[i]))];
        (this.budget, rounding) = (budget, 16 * metric.Rounding);
    }

    /// <summary>Each pivot's h.</summary>
    public double[] Reaches { get; }

    /// <summary>
    /// The largest eigenvalue of Σ s b b' against K, over any k rows with supports s. It is that of the matrix with entries
    /// √(s_i s_j) H_ij, which for any positive p is at most the largest Σ_j |entry| p_j / p_i. Power steps choose p.
    /// </summary>
    /// <param name="supports">Each pivot's s.</param>
    /// <param name="floor">At least s h² of every other row. Those rows share one p.</param>
    public double LargestEigenvalue(double[] supports, double floor)
    {
        double[] roots = Array.ConvertAll(supports, Math.Sqrt), weights = [.. roots.Zip(Reaches, (x, y) => x * y)];
        double light = Math.Sqrt(floor), lightWeight = light, least = double.PositiveInfinity;
        for (int step = 0; step < PowerSteps; step++)
        {
            var scaled = Ranges.Within([.. roots.Zip(weights, (root, weight) => root * weight)]);
            double aligned = Aligned(scaled, light * lightWeight);
            double[] next = [.. roots.Zip(Farthest(scaled, light * lightWeight, aligned), (root, sum) => root * sum)];
            var ratios = next.Zip(weights, (sum, weight) => sum == 0 ? 0 : sum / weight);
            least = Math.Min(least, ratios.Aggregate(light > 0 ? light * aligned / lightWeight : 0, Math.Max));
            (weights, lightWeight) = (next, light * aligned);
        }

        return least;
    }

    /// <summary>For g = Σ e_j b_j over any k rows: each pivot's range of b'K⁻¹g, and a bound on g's norm in K⁻¹.</summary>
    /// <param name="pushes">Each pivot's range of e.</param>
    /// <param name="floor">At least |e| h of every other row.</param>
    public (Ranges Shifts, double Norm) Sum(Ranges pushes, double floor)
    {
        double norm = Aligned(pushes, floor);
        var shifts = new Ranges(Lanes.Scale(Farthest(pushes.Negated(), floor, norm), -1), Farthest(pushes, floor, norm));

        // |g|² is Σ e_i b_i'K⁻¹g, and another row's part in that is at most floor · |g|.
        double[] parts =
        [
            .. Enumerable.Range(0, Reaches.Length).Select(i => Math.Max(
                Math.Max(pushes.Low[i] * shifts.Low[i], pushes.Low[i] * shifts.High[i]),
                Math.Max(pushes.High[i] * shifts.Low[i], pushes.High[i] * shifts.High[i]))),
        ];
        double[] ones = Array.ConvertAll(parts, _ => 1.0);
        for (int step = 0; step < 3; step++)
        {
            norm = Math.Min(norm, Math.Sqrt(LargestSum(parts, new(ones, ones), floor * norm)));
        }

        return (shifts, norm);
    }

    /// <summary>The largest Σ |e| h, which is the triangle inequality's bound.</summary>
    private double Aligned(Ranges pushes, double floor) =>
        LargestSum(Reaches, Ranges.Within([.. pushes.Low.Zip(pushes.High, (low, high) => Math.Max(-low, high))]), floor);

    /// <summary>For each pivot, the largest Σ H_ij e_j.</summary>
    private double[] Farthest(Ranges pushes, double floor, double aligned) =>
        [.. products.Zip(Reaches, (row, reach) => LargestSum(row, pushes, reach * floor) + (rounding * reach * aligned))];

    /// <summary>The largest sum of k products of a factor and a value in its range. The floor may stand in for any.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double LargestSum(double[] factors, Ranges ranges, double floor)
    {
        var (low, high) = ranges;
        double least = floor;
        for (int first = 0; first < factors.Length; first += Vector<double>.Count)
        {
            int end = first + Vector<double>.Count;
            if (end <= factors.Length)
            {
                Vector<double> factor = new(factors, first), limit = new(least);
                if (Vector.LessThanOrEqualAll(factor * new Vector<double>(low, first), limit)
                    && Vector.LessThanOrEqualAll(factor * new Vector<double>(high, first), limit))
                {
                    continue;
                }
            }

            for (int j = first; j < Math.Min(end, factors.Length); j++)
            {
                double term = Math.Max(factors[j] * low[j], factors[j] * high[j]);
                least = term <= least ? least : Keep(double.IsNaN(term) ? double.PositiveInfinity : term, floor);
            }
        }

        double sum = (budget - largest.Count) * floor;
        while (largest.TryDequeue(out double term, out _))
        {
            sum += term;
        }

        return sum * (1 + Allowances.Tolerance);
    }

    /// <summary>Adds a term to the k largest, and returns what the next must exceed.</summary>
    private double Keep(double term, double floor)
    {
        if (largest.Count < budget)
        {
            largest.Enqueue(term, term);
        }
        else
        {
            largest.EnqueueDequeue(term, term);
        }

        return largest.Count < budget ? floor : largest.Peek();
    }
}
