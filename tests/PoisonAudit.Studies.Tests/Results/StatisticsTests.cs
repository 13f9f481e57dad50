using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Experiments;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Studies.Tests.Results;

public class StatisticsTests
{
    [Fact]
    public void TheyAgreeWithWorkByHandUnderTies()
    {
        double[] x = [1, 2, 2, 7], y = [4, 1, 3, 8];
        Assert.Equal([1, 2.5, 3.5, 5, 8], new[] { 0, 0.25, 0.5, 0.75, 1 }.Select(level => Statistics.Quantile(y, level)));
        Close.To(Math.Sqrt(90.0 / 4), Statistics.RootMeanSquare(y), 1e-12);
        Close.To(20 / Math.Sqrt(22 * 26), Statistics.Correlation(x, y), 1e-12);

        // The ranks are 1, 2.5, 2.5, 4 and 3, 1, 2, 4.
        Close.To(1.5 / Math.Sqrt(4.5 * 5), Statistics.RankCorrelation(x, y), 1e-12);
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
