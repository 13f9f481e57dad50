using MathNet.Numerics.LinearAlgebra;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>The pairwise bounds against every set of three rows, when some rows are known only by a floor.</summary>
public sealed class PivotTests
{
    private const int Rows = 12;
    private const int Width = 4;

    [Theory]
    [InlineData(12, 0.85)]
    [InlineData(9, 0.7)]
    [InlineData(2, 0.2)]
    public void NoSetOfRowsPassesTheBounds(int known, double closeness)
    {
        List<double> shares = [];
        for (int seed = 0; seed < 40; seed++)
        {
            var random = new Random(seed);
            Vector<double>[] rows =
            [
                .. Enumerable.Range(0, Rows).Select(_ => Vector<double>.Build.Dense(Width, _ => random.Normal()))
                    .OrderByDescending(row => row.L2Norm()),
            ];
            double[] supports = Array.ConvertAll(rows, _ => 0.5 + random.NextDouble());
            double[] lows = Array.ConvertAll(rows, _ => random.Normal());
            double[] highs = Array.ConvertAll(lows, low => low + random.NextDouble());
            var metric = Metric.TryOf(new double[Symmetric.Length(Width)], [1, 1, 1, 1])!;
            var pivots = new Pivots(Array.ConvertAll(rows[..known], row => row.ToArray()), metric, budget: 3);
            double Floor(Func<int, double> size) => Enumerable.Range(known, Rows - known).Select(size).DefaultIfEmpty().Max();

            double eigenvalue = pivots.LargestEigenvalue(supports[..known], Floor(i => supports[i] * (rows[i] * rows[i])));
            var (shifts, norm) = pivots.Sum(
                new(lows[..known], highs[..known]), Floor(i => Math.Max(-lows[i], highs[i]) * rows[i].L2Norm()));

            double largest = Triples().Max(set => set.Select(i => supports[i] * rows[i].OuterProduct(rows[i]))
                .Aggregate((sum, next) => sum + next).L2Norm());
            Vector<double>[] sums =
            [
                .. from set in Triples()
                   from first in new[] { 0, lows[set[0]], highs[set[0]] }
                   from second in new[] { 0, lows[set[1]], highs[set[1]] }
                   from third in new[] { 0, lows[set[2]], highs[set[2]] }
                   select (first * rows[set[0]]) + (second * rows[set[1]]) + (third * rows[set[2]]),
            ];
            Assert.InRange(largest, 0, eigenvalue);
            Assert.InRange(sums.Max(sum => sum.L2Norm()), 0, norm);
            for (int i = 0; i < known; i++)
            {
                Assert.InRange(sums.Min(sum => sum * rows[i]), shifts.Low[i], 0);
                Assert.InRange(sums.Max(sum => sum * rows[i]), 0, shifts.High[i]);
            }

            shares.AddRange([largest / eigenvalue, sums.Max(sum => sum.L2Norm()) / norm]);
        }

        Assert.InRange(shares.Median(), closeness, 1);
    }

    private static IEnumerable<int[]> Triples() =>
        from i in Enumerable.Range(0, Rows)
        from j in Enumerable.Range(0, i)
        from k in Enumerable.Range(0, j)
        select new[] { i, j, k };
}
