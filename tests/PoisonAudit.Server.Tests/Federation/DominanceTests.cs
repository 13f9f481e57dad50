using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Federation;

public sealed class DominanceTests
{
    /// <summary>Forty rows of one feature from 0 to 1, in alternate arms, and a last treated row at 3.</summary>
    private static readonly Design Rows = new(41, 2, weighted: false, (row, values) =>
        (values[0], values[1], values[2], values[3]) = row < 40
            ? (1, row / 39.0, row % 2, Math.Sin(row))
            : (1, 3.0, 1, 0.5));

    [Theory]
    [InlineData(0, 0, false)]
    [InlineData(-1, 1, false)]
    [InlineData(-9, 3, true)]
    [InlineData(-500, 1000, true)]
    public void APropensityThatOnlyOneRowFeelsOrThatCutsSharplySinglesOut(
        double intercept, double slope, bool expected) =>
        Assert.Equal(expected,
            Dominance.SinglesOut(new LogisticSums([intercept, slope], WithCurvature: true), Rows, minCell: 5));

    [Theory]
    [InlineData(1, 100, -10, false)]
    [InlineData(-4, 1e7, -10, true)]
    [InlineData(1, 1.1, -10, true)]
    [InlineData(1, 100, 2, true)]
    public void SlopesSingleOutARowOfHugeWeightOrTheOnlyOneThatIsNotCappedOrClipped(
        double slope, double cap, double low, bool expected)
    {
        var fit = new Coefficients([0, slope], [0, 1], [0, 1]);

        Assert.Equal(expected,
            Dominance.SinglesOut(new ScoreSums(fit, new Scoring(cap, low, 10), 0, WithSlopes: true), Rows, minCell: 5));
    }
}
