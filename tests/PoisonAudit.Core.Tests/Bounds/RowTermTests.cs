using System.Numerics;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimands;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>Each bound on one row, against dense sampling of the function written out in full.</summary>
public sealed class RowTermTests
{
    private const int Samples = 24;

    [Fact]
    public void TheMaximumCoversTheWholeBox()
    {
        List<double> excesses = [];
        Span<Knot> knots = new Knot[RowTerm.Knots];
        for (int seed = 0; seed < 2000; seed++)
        {
            var term = Draw(seed);
            term.Sweep(knots);
            double bound = term.Maximum(knots, out _)[0];
            double other = Grid(term.OtherShift).Max(o => OtherPart(term, o));
            double[] values = [.. Grid(term.LogitShift, 120).Select(t => BestOverOwn(term, t) + other)];
            Assert.True(bound >= values.Max(), $"Seed {seed}: {bound} is below {values.Max()}.");
            excesses.Add((bound - values.Max()) / (values.Max() - values.Min()));
        }

        Assert.InRange(excesses.Order().ElementAt(excesses.Count * 3 / 4), 0, 0.01);
    }

    /// <summary>
    /// The maximum takes the smaller of two bounds on the best cell, which would hide an error in the rest.
    /// </summary>
    [Fact]
    public void BothBoundsCoverEveryCell()
    {
        var knots = new Knot[RowTerm.Knots];
        for (int seed = 0; seed < 3000; seed++)
        {
            var term = Draw(seed);
            term.Sweep(knots);
            Assert.Equal((term.LogitShift.Low, term.LogitShift.High), (knots[0].Shift, knots[^1].Shift));
            foreach (var (left, right) in knots.Zip(knots.Skip(1)).Where(cell => cell.Second.Odds[0] > 1e-6))
            {
                double[] values =
                    [.. Grid(left.Shift[0], right.Shift[0], Samples).Select(t => BestOverOwn(term, t))];
                double most = values.Max() - (1e-11 * (left.Weight[0] + values.Max(Math.Abs)));
                Assert.True(term.ByConcavity(left, right, out _)[0] >= most, $"Seed {seed}: the concavity is too small.");
                Assert.True(term.PartByPart(left, right)[0] >= most, $"Seed {seed}: the parts are too small.");
            }
        }
    }

    [Fact]
    public void TheConcavityIsAtLeastThatOfFiniteDifferences()
    {
        var knots = new Knot[RowTerm.Knots];
        for (int seed = 0; seed < 3000; seed++)
        {
            // With u held at zero the term is its own chord in w, so its second derivative is the one that is bounded.
            var term = Draw(seed);
            term.OwnShift = default;
            term.Sweep(knots);
            foreach (var (left, right) in knots.Zip(knots.Skip(1)))
            {
                double step = (right.Shift[0] - left.Shift[0]) / Samples;
                double[] f = [.. Grid(left.Shift[0], right.Shift[0], Samples).Select(t => OwnPart(term, t, 0))];
                double bend = Enumerable.Range(1, Samples - 1).Max(i => (2 * f[i]) - f[i - 1] - f[i + 1]);
                double noise = 1e-12 * (left.Weight[0] + f.Max(Math.Abs));
                Assert.True(
                    right.Odds[0] < 1e-6 || term.Concavity(left, right)[0] * step * step >= bend - noise, $"Seed {seed}.");
            }
        }
    }

    [Fact]
    public void AClippedParabolaFindsItsMaximum()
    {
        for (int seed = 0; seed < 3000; seed++)
        {
            var term = Draw(seed);
            var range = term.OtherShift;
            var parabola = new ClippedParabola(term.Scoring, term.Other, range, Vec.Zero, -range.Slope, range.Curvature);
            double best = parabola.Maximum(term.Score.Other)[0], at = parabola.Maximiser(term.Score.Other)[0];
            Assert.True(best >= Grid(range, 400).Max(o => OtherPart(term, o)) - 1e-12, $"Seed {seed}.");
            Assert.InRange(at, range.Low[0], range.High[0]);
            Assert.Equal(OtherPart(term, at), best, 1e-10);
        }
    }

    [Fact]
    public void TheUpperClipOfThePropensityIsAllowedFor()
    {
        // Only the weight's floor of 1 / (1 − 1e-7) separates this term from zero.
        RowTerm term = new() { Scoring = new(5, -1, 1), CappedMargin = -Math.Log(4), Margin = new(30) };
        (term.Score, term.Outcome, term.Rounding) = (RowScore.Of(new ArmScore(Corrected: 1, Other: -1)), Vec.One, 1e-12);
        term.LogitShift = new() { Low = -Vec.One, High = Vec.One };
        Span<Knot> knots = new Knot[RowTerm.Knots];
        term.Sweep(knots);
        Assert.InRange(term.Maximum(knots, out _)[0], 1 / (1 - 1e-7), 1 + 1e-6);
    }

    [Theory]
    [InlineData(double.NaN)]
    [InlineData(double.PositiveInfinity)]
    [InlineData(1e305)]
    public void AnOverflowAnywhereLeavesNoNumber(double bad)
    {
        var knots = new Knot[RowTerm.Knots];
        var (term, value) = (Draw(1), new Vec(bad));
        RowTerm[] spoilt =
        [
            term with { Margin = value }, term with { Own = value },
            term with { Other = value }, term with { Outcome = value },
            term with { LogitAdjoint = value }, term with { OwnAdjoint = value },
            term with { LogitTau = value }, term with { OwnTau = value },
            .. Spoil(term.LogitShift).Select(shift => term with { LogitShift = shift }),
            .. Spoil(term.OwnShift).Select(shift => term with { OwnShift = shift }),
            .. Spoil(term.OtherShift).Select(shift => term with { OtherShift = shift }),
        ];
        Assert.All(spoilt, row =>
        {
            row.Sweep(knots);
            Assert.False(row.Maximum(knots, out _)[0] < double.PositiveInfinity);
        });

        Shift[] Spoil(Shift shift) =>
        [
            shift with { Low = -value }, shift with { High = value },
            shift with { Slope = value }, shift with { Curvature = value },
        ];
    }

    [Fact]
    public void TheLeastSlopeIsTheLeastSecantOfTheLogisticFunction()
    {
        foreach (var (logit, reach) in MarginsAndReaches())
        {
            double least = Grid(-reach, reach, 201).Min(t => (Logistic(logit + t) - Logistic(logit)) / t);
            Assert.InRange(SecantSums.LeastSlope(new(logit), new(reach))[0], (0.999 * least) - 1e-11, least + 1e-11);
        }
    }

    [Fact]
    public void TheWorkIsTheLargestShiftTimesResidual()
    {
        foreach (var (margin, reach) in MarginsAndReaches())
        {
            double logit = Grid(-reach, reach, 2000).Max(t => t * Logistic(-margin - t));
            Assert.InRange(WorkValues.OnLogistic(new(margin), new(reach))[0], logit * (1 - 1e-12), logit * 1.01);
            double arm = Grid(-reach, reach, 2000).Max(u => (margin - u) * u);
            Assert.InRange(WorkValues.OnLinear(new(margin), new(reach))[0], arm * (1 - 1e-12), arm + 1e-3);
        }
    }

    private static IEnumerable<(double, double)> MarginsAndReaches() =>
        Grid(-15, 15, 100).SelectMany(margin => Grid(-6, 3.5, 20).Select(log => (margin, Math.Exp(log))));

    private static RowTerm Draw(int seed)
    {
        var random = new Random(seed);
        double Size(double low, double high) => low * Math.Pow(high / low, random.NextDouble());
        Vec Signed(double low, double high) => new(random.Next(4) == 0 ? 0 : ((2 * random.Next(2)) - 1) * Size(low, high));
        Shift Range(double reach, Vec curvature) => new()
        {
            Low = new(-reach * Size(0.3, 2)),
            High = new(reach * Size(0.3, 2)),
            Slope = Signed(0.01, 3),
            Curvature = curvature,
        };

        double cap = random.Next(3) == 0 ? 1e7 : 1 + Size(0.05, 30), ownTau = Size(0.01, 10);
        double side = (2 * random.Next(2)) - 1;
        return new RowTerm
        {
            Scoring = new Scoring(cap, -1, 2),
            CappedMargin = -Math.Log(cap - 1),
            Rounding = 1e-12,
            Score = RowScore.Of(new ArmScore(Corrected: side, Other: -side)),
            Outcome = new((5 * random.NextDouble()) - 2),
            Margin = Signed(0.1, 20),
            Own = Signed(0.3, 4),
            Other = Signed(0.3, 4),
            LogitAdjoint = Signed(0.1, 100),
            OwnAdjoint = Signed(0.1, 10),
            LogitTau = new(Size(0.01, 50)),
            OwnTau = new(ownTau),
            LogitShift = Range(Size(0.05, 15), Signed(0.01, 10)),
            OwnShift = Range(Size(0.05, 5), new((Size(0.01, 3) - 1) * ownTau)),
            OtherShift = Range(Size(0.05, 5), Vector.Abs(Signed(0.01, 3))),
        };
    }

    private static double Logistic(double x) => 1 / (1 + Math.Exp(-x));

    private static double OwnPart(in RowTerm term, double t, double u) => OwnPart(term, t, Logistic(term.Margin[0] + t), u);

    private static double OwnPart(in RowTerm term, double t, double propensity, double u)
    {
        double weight = Math.Min(1 / Math.Clamp(propensity, 1e-7, 1 - 1e-7), term.Scoring.Cap);
        double mean = Math.Clamp(term.Own[0] + u, term.Scoring.Low, term.Scoring.High);
        return (term.Score.Corrected[0] * (mean + (weight * (term.Outcome[0] - mean))))
            + ((term.LogitAdjoint[0] + (term.LogitTau[0] * t)) * (1 - propensity))
            + ((term.OwnAdjoint[0] + (term.OwnTau[0] * u)) * (term.Outcome[0] - term.Own[0] - u))
            - Quadratic(term.LogitShift, t) - Quadratic(term.OwnShift, u);
    }

    private static double OtherPart(in RowTerm term, double o) =>
        (term.Score.Other[0] * Math.Clamp(term.Other[0] + o, term.Scoring.Low, term.Scoring.High))
        - Quadratic(term.OtherShift, o);

    /// <summary>The best of a grid of u, and of the product's own choice, which the grid could only approach.</summary>
    private static double BestOverOwn(in RowTerm term, double t)
    {
        double propensity = Logistic(term.Margin[0] + t), low = term.OwnShift.Low[0], high = term.OwnShift.High[0];
        double best = OwnPart(term, t, propensity, Math.Clamp(term.BestOwnShift(new(t))[0], low, high));
        for (int i = 0; i <= Samples; i++)
        {
            best = Math.Max(best, OwnPart(term, t, propensity, low + ((high - low) * i / Samples)));
        }

        return best;
    }

    private static double Quadratic(in Shift shift, double x) => (shift.Slope[0] * x) + (shift.Curvature[0] * x * x);

    private static IEnumerable<double> Grid(in Shift shift, int steps = 200) => Grid(shift.Low[0], shift.High[0], steps);

    private static IEnumerable<double> Grid(double low, double high, int steps) =>
        Enumerable.Range(0, steps + 1).Select(i => low + ((high - low) * i / steps));
}
