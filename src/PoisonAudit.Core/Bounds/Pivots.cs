using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Bounds;

internal readonly record struct Interval(double Low, double High)
{
    public double Size => Math.Max(High, -Low);

    public double LargestTimes(double factor) => Math.Max(factor * Low, factor * High);

    public double LargestTimes(Interval other) => Math.Max(LargestTimes(other.Low), LargestTimes(other.High));
}

/// <summary>
/// Bounds on sums over any k rows, from the inner products H_ij = b_i'K⁻¹b_j of the few hundred that matter most. Rows
/// seldom point the same way, so these are far below the triangle inequality's. Every other row is taken to point the
/// worst way, and to be as large as a given floor. The idea is that of Rubinstein and Hopkins for least squares.
/// </summary>
internal sealed class Pivots
{
    private const int PowerSteps = 6;

    private readonly double[][] products;
    private readonly double[] terms;
    private readonly int budget;

    /// <summary>The relative error of a computed H_ij against h_i h_j.</summary>
    private readonly double rounding;

    public Pivots(double[][] features, Metric metric, int budget)
    {
        double[][] whitened = Array.ConvertAll(features, metric.Whiten);
        products = Array.ConvertAll(whitened, row => Array.ConvertAll(whitened, other => Lanes.Dot(row, other)));
        Reaches = [.. products.Select((row, i) => Math.Sqrt(row[i]))];
        (terms, this.budget, rounding) = (new double[features.Length], budget, 16 * metric.Rounding);
    }

    /// <summary>Each pivot's h.</summary>
    public double[] Reaches { get; }

    /// <summary>
    /// The largest eigenvalue of Σ s b b' against K, over any k rows with supports s. It is that of the matrix with entries
    /// √(s_i s_j) H_ij, which for any positive p is at most the largest Σ_j |entry| p_j / p_i. Power steps choose p.
    /// </summary>
    /// <param name="supports">Each pivot's s.</param>
    /// <param name="floor">At least s h² of every other row.</param>
    public double LargestEigenvalue(double[] supports, double floor)
    {
        double[] roots = Array.ConvertAll(supports, Math.Sqrt), weights = [.. roots.Zip(Reaches, (root, reach) => root * reach)];
        double light = Math.Sqrt(floor), lightWeight = light, least = double.PositiveInfinity;
        for (int step = 0; step < PowerSteps; step++)
        {
            double[] scaled = [.. roots.Zip(weights, (root, weight) => root * weight)];
            double aligned = AlignedSum(scaled, light * lightWeight), ratio = light > 0 ? light * aligned / lightWeight : 0;
            for (int i = 0; i < weights.Length; i++)
            {
                if (!(weights[i] > 0))
                {
                    continue;
                }

                for (int j = 0; j < terms.Length; j++)
                {
                    terms[j] = Math.Abs(products[i][j]) * scaled[j];
                }

                double sum = roots[i] * (LargestSum(Reaches[i] * light * lightWeight) + (rounding * Reaches[i] * aligned));
                ratio = Math.Max(ratio, sum / weights[i]);
                weights[i] = sum;
            }

            (least, lightWeight) = (Math.Min(least, ratio), light * aligned);
        }

        return least;
    }

    /// <summary>For g = Σ e_j b_j over any k rows: each pivot's range of b'K⁻¹g, and a bound on g's norm in K⁻¹.</summary>
    /// <param name="pushes">Each pivot's range of e.</param>
    /// <param name="floor">At least |e| h of every other row.</param>
    public (Interval[] Shifts, double Norm) Sum(Interval[] pushes, double floor)
    {
        double aligned = AlignedSum(Array.ConvertAll(pushes, push => push.Size), floor), norm = aligned;
        Interval[] shifts = [.. products.Select((_, i) => new Interval(-Farthest(i, -1), Farthest(i, 1)))];

        // |g|² is Σ e_i b_i'K⁻¹g, and another row's part in that is at most floor · |g|.
        for (int step = 0; step < 3; step++)
        {
            for (int i = 0; i < terms.Length; i++)
            {
                terms[i] = pushes[i].LargestTimes(shifts[i]);
            }

            norm = Math.Min(norm, Math.Sqrt(LargestSum(floor * norm)));
        }

        return (shifts, norm);

        double Farthest(int i, int sign)
        {
            for (int j = 0; j < terms.Length; j++)
            {
                terms[j] = pushes[j].LargestTimes(sign * products[i][j]);
            }

            return LargestSum(Reaches[i] * floor) + (rounding * Reaches[i] * aligned);
        }
    }

    /// <summary>The largest Σ size · h.</summary>
    private double AlignedSum(double[] sizes, double floor)
    {
        for (int j = 0; j < terms.Length; j++)
        {
            terms[j] = sizes[j] * Reaches[j];
        }

        return LargestSum(floor);
    }

    /// <summary>The largest sum of k of the terms, where the floor may stand in for any. It spoils the terms.</summary>
    private double LargestSum(double floor)
    {
        int count = 0;
        foreach (double term in terms)
        {
            if (!(term <= floor))
            {
                terms[count++] = double.IsNaN(term) ? double.PositiveInfinity : term;
            }
        }

        var above = terms.AsSpan(0, count);
        if (count > budget)
        {
            above.Sort();
            above = above[^budget..];
        }

        double sum = (budget - above.Length) * floor;
        foreach (double term in above)
        {
            sum += term;
        }

        return sum * (1 + Allowances.Tolerance);
    }
}
