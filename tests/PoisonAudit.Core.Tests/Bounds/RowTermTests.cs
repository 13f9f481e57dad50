using System.Numerics;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Tests.Support;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>Each bound on one row, against dense sampling of the function written out in full.</summary>
public sealed class RowTermTests
{
    private const int Samples = 24;

    /// <summary>Whose score a term has.</summary>
    public enum Form
    {
        /// <summary>The average effect's, with linear outcome models.</summary>
        Paper,

        /// <summary>Any mix of numerators and denominators, with linear outcome models.</summary>
        Linear,

        /// <summary>Any such mix, with logistic ones.</summary>
        Logistic,

        /// <summary>The same, bounded on many cells.</summary>
        Fine,
    }

    public static TheoryData<Form> Forms { get; } = [Form.Paper, Form.Linear, Form.Logistic, Form.Fine];

    [Theory]
    [MemberData(nameof(Forms))]
    public void TheMaximumCoversTheWholeBox(Form form)
    {
        List<double> excesses = [];
        Span<Knot> knots = new Knot[RowTerm.Knots];
        for (int seed = 0; seed < 2000; seed++)
        {
            var term = Draw(seed, form);
            term.Sweep(knots);
            double bound = term.Maximum(knots, out _)[0];
            double other = Grid(term.OtherShift).Max(o => OtherPart(term, o)) + term.Score.Constant[0];
            double[] values = [.. Grid(term.LogitShift, 120).Select(t => BestOverOwn(term, t) + other)];
            Assert.True(bound >= values.Max(), $"Seed {seed}: {bound} is below {values.Max()}.");
            excesses.Add((bound - values.Max()) / (values.Max() - values.Min()));
        }

        Assert.InRange(excesses.Order().ElementAt(excesses.Count * 3 / 4), 0, form >= Form.Logistic ? 0.05 : 0.01);
    }

    /// <summary>
    /// The maximum takes the smaller of two bounds on the best cell, which would hide an error in the rest.
    /// </summary>
    [Theory]
    [MemberData(nameof(Forms))]
    public void BothBoundsCoverEveryCell(Form form)
    {
        var knots = new Knot[RowTerm.Knots];
        for (int seed = 0; seed < 3000; seed++)
        {
            var term = Draw(seed, form);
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

    [Theory]
    [InlineData(false, 0.02)]
    [InlineData(true, 0.002)]
    public void ALogisticTermCoversItsRange(bool isFine, double usualExcess)
    {
        List<double> excesses = [];
        for (int seed = 0; seed < 5000; seed++)
        {
            var random = new Random(seed);
            var (prediction, response, slope) = (random.Signed(0.1, 15), random.Next(2), random.Signed(0.1, 100));
            var (adjoint, tau, reach) = (random.Signed(0.1, 30), Math.Abs(random.Signed(0.01, 30)), random.Size(0.05, 15));
            var shift = new Shift
            {
                Low = new(-reach * random.Size(0.3, 2)),
                High = new(reach * random.Size(0.3, 2)),
                Slope = new(random.Signed(0.01, 3)),
                Curvature = new(random.Signed(0.01, 10)),
            };
            double At(double x) =>
                (slope * Logistic(prediction + x)) + ((adjoint + (tau * x)) * (response - Logistic(prediction + x)))
                    - Quadratic(shift, x);

            // The slope that a fine term expects need not be the one that it is asked about.
            Vec usual = new(seed % 2 == 0 ? slope : random.Signed(0.1, 100));
            IPredictionTerm term = isFine
                ? new FineLogisticTerm(new(new(prediction), shift), new(response), new(adjoint), new(tau), shift, usual)
                : new LogisticTerm(new(prediction), new(response), new(adjoint), new(tau), shift);
            double[] values = [.. Grid(shift, 400).Select(At)];
            double bound = term.Maximum(new(slope))[0];
            double rounding = 1e-12 * (1 + Math.Abs(slope) + Math.Abs(adjoint) + values.Max(Math.Abs));
            Assert.True(bound >= values.Max() - rounding, $"Seed {seed}: {bound} is below {values.Max()}.");
            Assert.InRange(term.Maximiser(new(slope))[0], shift.Low[0] - 1e-12, shift.High[0] + 1e-12);
            excesses.Add((bound - values.Max()) / (values.Max() - values.Min() + rounding));
        }

        Assert.InRange(excesses.Quantile(0.75), -1e-9, usualExcess);
    }

    [Theory]
    [MemberData(nameof(Forms))]
    public void TheLineThatReplacesASquareCoversItAndTouchesItAtTheEnds(Form form)
    {
        List<double> gaps = [];
        for (int seed = 0; seed < 1000; seed++)
        {
            var term = Draw(seed, form);
            double factor = new Random(seed).Size(1e-3, 3);
            var line = term;
            line.AddSquare(new(factor));
            (double Slack, double Square)[] points =
            [
                .. from t in Grid(term.LogitShift, 8)
                   from u in Grid(term.OwnShift, 6)
                   from o in Grid(term.OtherShift, 4)
                   let score = Score(term, t, u, o)
                   select (Score(line, t, u, o) - score - (factor * score * score), factor * score * score),
            ];
            var (least, size) = (points.Min(point => point.Slack), 1 + points.Max(point => point.Square));
            Assert.True(least >= -1e-13 * size, $"Seed {seed}: the line is {-least} too low.");
            gaps.Add(least / size);
        }

        Assert.InRange(gaps.Quantile(0.9), 0, 1e-6);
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
    [InlineData(double.NaN, Form.Paper)]
    [InlineData(double.PositiveInfinity, Form.Paper)]
    [InlineData(1e305, Form.Paper)]
    [InlineData(double.NaN, Form.Fine)]
    [InlineData(1e305, Form.Fine)]
    public void AnOverflowAnywhereLeavesNoNumber(double bad, Form form)
    {
        var knots = new Knot[RowTerm.Knots];
        var (term, value) = (Draw(1, form), new Vec(bad));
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

    private static RowTerm Draw(int seed, Form form)
    {
        var term = Draw(seed);
        var random = new Random(~seed * 7919);
        Vec Signed(double low, double high) => new(random.Signed(low, high));
        if (form != Form.Paper)
        {
            term.Score = new(Signed(0.1, 5), Signed(0.1, 5), Signed(0.1, 5), Signed(0.1, 5));
        }

        // A logistic term need not be concave, whatever its curvatures.
        if (form >= Form.Logistic)
        {
            term.IsFine = form == Form.Fine;
            term.Scoring = term.Scoring with { Logistic = true };
            term.Outcome = new(random.Next(2));
            term.OwnShift.Curvature = Signed(0.01, 3);
            term.OtherShift.Curvature = Signed(0.01, 3);
        }

        return term;
    }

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
        double fitted = term.Scoring.Logistic ? Logistic(term.Own[0] + u) : term.Own[0] + u;
        return OwnScore(term, propensity, u)
            + ((term.LogitAdjoint[0] + (term.LogitTau[0] * t)) * (1 - propensity))
            + ((term.OwnAdjoint[0] + (term.OwnTau[0] * u)) * (term.Outcome[0] - fitted))
            - Quadratic(term.LogitShift, t) - Quadratic(term.OwnShift, u);
    }

    private static double OtherPart(in RowTerm term, double o) =>
        (term.Score.Other[0] * Mean(term, term.Other[0] + o)) - Quadratic(term.OtherShift, o);

    private static double Mean(in RowTerm term, double prediction) =>
        term.Scoring.Logistic ? Logistic(prediction) : Math.Clamp(prediction, term.Scoring.Low, term.Scoring.High);

    private static double OwnScore(in RowTerm term, double propensity, double u)
    {
        double weight = Math.Min(1 / Math.Clamp(propensity, 1e-7, 1 - 1e-7), term.Scoring.Cap);
        double mean = Mean(term, term.Own[0] + u);
        return (term.Score.Corrected[0] * (mean + (weight * (term.Outcome[0] - mean))))
            + (term.Score.Observed[0] * term.Outcome[0]);
    }

    private static double Score(in RowTerm term, double t, double u, double o) =>
        OwnScore(term, Logistic(term.Margin[0] + t), u) + (term.Score.Other[0] * Mean(term, term.Other[0] + o))
            + term.Score.Constant[0];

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
