using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Statistics;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Tests.Numerics;

public sealed class KernelTests
{
    [Theory]
    [InlineData(1, 1, true)]
    [InlineData(33, 2, false)]
    [InlineData(224, 5, true)]
    [InlineData(225, 7, false)]
    [InlineData(700, 23, true)]
    [InlineData(12_001, 80, false)]
    public void TheKernelsAgreeWithMathNetAtEveryEdgeOfATile(int rows, int width, bool pack)
    {
        var raw = Matrix<double>.Build.Random(rows, width + 1, seed: rows);
        var design = new Design(
            [.. raw.EnumerateColumns().Select(column => new ScaledColumn([.. column], 0.5, 2))], weighted: false, pack);
        var scaled = (raw - 0.5) * 2;
        var b = Matrix<double>.Build.Dense(rows, width, (i, j) => j == 0 ? 1 : scaled[i, j - 1]);
        var (weights, coefficients) = (scaled.Column(width), Vector<double>.Build.Random(width, seed: 1));

        double[] predictions = new double[rows + Tile.Size], norms = new double[rows + Tile.Size];
        var parts = design.Fold(() => new double[width + Symmetric.Length(width)], (tile, sums) =>
        {
            tile.Predict([.. coefficients], predictions.AsSpan(tile.Start));
            tile.SquaredNorms(norms.AsSpan(tile.Start));
            tile.AddWeightedRows(tile.Outcome, sums);
            tile.AddGram(tile.Outcome, sums.AsSpan(width));
        }, TestContext.Current.CancellationToken);

        var gram = b.TransposeThisAndMultiply(b.MapIndexed((i, _, value) => value * weights[i]));
        double[] expected =
        [
            .. b * coefficients, .. b.PointwisePower(2).RowSums(), .. weights * b,
            .. Enumerable.Range(0, width).SelectMany(j => gram.Row(j).Take(j + 1)),
        ];
        double[] actual =
            [.. predictions[..rows], .. norms[..rows], .. parts[0].Select((_, j) => parts.Sum(part => part[j]))];
        Assert.Equal(expected.Length, actual.Length);
        Assert.All(expected.Zip(actual), pair => Close.To(pair.First, pair.Second, 1e-9));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(6)]
    [InlineData(41)]
    public void CholeskySolvesAsMathNetDoes(int width)
    {
        var matrix = Matrix<double>.Build.RandomPositiveDefinite(width, seed: width);
        var b = Vector<double>.Build.Random(width, seed: 2);
        double[] packed = [.. Enumerable.Range(0, width).SelectMany(j => matrix.Row(j).Take(j + 1))];
        var expected = (matrix + (0.3 * Matrix<double>.Build.DenseIdentity(width))).Solve(b);
        Assert.All(
            expected.Zip(Cholesky.TryFactor(packed, [.. Enumerable.Repeat(0.3, width)], out _)!.Solve([.. b])),
            pair => Close.To(pair.First, pair.Second, 1e-11));
    }

    [Fact]
    public void ExpIsWithinTwoUnitsInTheLastPlaceAndSaturates()
    {
        static double Exp(double x) => Lanes.Exp(new System.Numerics.Vector<double>(x))[0];
        var random = new Random(1);
        for (int i = 0; i < 200_000; i++)
        {
            double x = ((2 * random.NextDouble()) - 1) * (i % 2 == 0 ? 700 : 2);
            Assert.InRange(BitConverter.DoubleToInt64Bits(Exp(x)) - BitConverter.DoubleToInt64Bits(Math.Exp(x)), -2, 2);
        }

        Assert.Equal((1, Exp(700), Exp(-700)), (Exp(0), Exp(double.PositiveInfinity), Exp(-1e300)));
    }

    [Fact]
    public void MomentsSurviveALargeOriginAndKnowAConstantExactly()
    {
        double[] noise = [.. Vector<double>.Build.Random(5003, seed: 3).Select(value => Math.Round(value * 1024) / 1024)];
        var moments = Moments.Of([.. noise.Select(value => value + 1e9)]);
        Close.To(noise.Mean() + 1e9, moments.Mean, 1e-15);
        Close.To(noise.PopulationStandardDeviation(), moments.Spread, 1e-8);
        Assert.Equal(new Moments(3000, 0.1, 0), Moments.Of([.. Enumerable.Repeat(0.1, 3000)]));
    }
}
