using MathNet.Numerics.Statistics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Experiments;
using PoisonAudit.Studies.Results;
using Statistics = PoisonAudit.Studies.Results.Statistics;

namespace PoisonAudit.Studies.Tests.Results;

public class StatisticsTests
{
    [Theory]
    [InlineData(3)]
    [InlineData(10)]
    [InlineData(61)]
    public void TheyAgreeWithMathNetUnderTies(int count)
    {
        var random = new Random(count);
        double[] x = [.. Enumerable.Range(0, count).Select(i => (double)(i % 7))], y =
            Array.ConvertAll(x, value => value + random.Next(9));
        Assert.All(
            [0, 0.25, 0.5, 0.75, 1],
            level => Close.To(y.QuantileCustom(level, QuantileDefinition.R7), Statistics.Quantile(y, level), 1e-12));
        Close.To(y.RootMeanSquare(), Statistics.RootMeanSquare(y), 1e-12);
        Close.To(Correlation.Pearson(x, y), Statistics.Correlation(x, y), 1e-12);
        Close.To(Correlation.Spearman(x, y), Statistics.RankCorrelation(x, y), 1e-12);
    }

    [Fact]
    public void AConstantHasNoCorrelation() => Assert.Null(Statistics.RankCorrelation([1, 2, 3], [4, 4, 4]));

    [Fact]
    public void AMissingBoundRaisesTheMedianAndIsNeverDropped()
    {
        static double? Median(params double?[] bounds) =>
            new Cell([.. bounds.Select(bound => new Trial { Certificate = bound })]).Summary().Certificate;
        Assert.Equal(3, Median(1, null, 3));
        Assert.Null(Median(1, null));
        Assert.Null(Median(1, null, null, null));
    }

    [Fact]
    public void ErrorsAreMeasuredFromTheTrueEffectInTheAttacksDirection()
    {
        var trial = new Trial { TrueEffect = 0.5, Direction = Direction.Down, StandardError = 3, FirstOrder = 4 };
        var row = new Cell(
            [trial with { Estimate = 0.6, Refit = 0.4 }, trial with { Estimate = 0.4, Refit = 0.3 }]).Summary();
        Close.To(0.1, row.CleanRmse, 1e-12);
        Close.To(Math.Sqrt((0.09 + 0.16) / 2), row.AttackedRmse, 1e-12);
        Close.To(5, row.LocalRisk, 1e-12);
    }

    [Fact]
    public void TheCheckOfABoundCountsEveryAttackAboveIt()
    {
        Trial[] trials =
        [
            new() { Refit = 1, Search = 2, Certificate = 4 }, new() { Refit = 1, Search = 2, Certificate = 1.5 },
            new() { Refit = 2, Certificate = 1 }, new() { Refit = 9 },
        ];
        var check = CapExperiment.Check(
            [new(trials[..3]), new(trials[3..])], trial => trial.Certificate, trial => trial.Refit);
        Assert.Equal(new BoundCheck(3, 2, 1.5, 1.5), check);
    }
}
