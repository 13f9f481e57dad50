using PoisonAudit.Registries.Assessments;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Server.Dashboard;

namespace PoisonAudit.Server.Tests.Dashboard;

/// <summary>The figures of a registry, in states that are hard to bring a live one into.</summary>
public sealed class SheetTests
{
    private static readonly DateTimeOffset Start = new(2027, 3, 1, 9, 0, 0, TimeSpan.Zero);

    [Fact]
    public void LinesAreStepsThatBreakWhereAValueIsMissing()
    {
        HistoryPoint[] points =
        [
            Point(0, 1, 2.0, new("down", 40)),
            Point(1, 1, null, null),
            Point(2, 2, 1.5, new("down", null)),
            Point(5, 2, 1.0, new("down", 10)),
        ];
        var figures = new HistoryFigures(points, 0, 600, byBatches: true) { AlertLevels = [25, 100_000] };

        Assert.Equal(
            [[(0, 2), (1, 2)], [(2, 1.5), (5, 1.5), (5, 1), (5, 1)]],
            SolidLines(figures.Estimates()));
        Assert.Equal([[(0, 40), (1, 40)], [(5, 10), (5, 10)]], SolidLines(figures.Margins()));
        Assert.True(figures.Margins().Marks.Single(mark => mark.Label == "Out of reach") is Points { Values: [(2, > 40)] });
        Assert.Equal(
            [("Rebase", 2), ("Alert below 25", 25)],
            figures.Margins().Marks.OfType<Rule>().Select(rule => (rule.Label, rule.Value)));
        Assert.Equal("The margin goes from 40 records to 10 records.", figures.Draw()[1].Description);
    }

    [Fact]
    public void TheCertifiedMarginIsDrawnWithItsOwnAlertLevels()
    {
        var point = Point(0, 1, 2.0, new("down", 40)) with { Gated = true, Certified = 30, Found = 70 };
        HistoryPoint[] points = [point, point with { Batches = 2, Certified = 12, Found = null }];
        var figures = new HistoryFigures(points, 0, 600, byBatches: true) { AlertLevels = [35], CertifiedLevels = [20] };

        Assert.Equal([[(0, 30), (2, 30), (2, 12), (2, 12)]], SolidLines(figures.CertifiedMargins()));
        Assert.Equal(20, Assert.Single(figures.CertifiedMargins().Marks.OfType<Rule>()).Value);
        Assert.Equal(["Estimate", "Certified margin", "Margin"], figures.Draw().Select(picture => picture.Title));
    }

    [Fact]
    public void SuppliedPredictionsAreNotDrawnAsRefitted()
    {
        var point = Point(0, 1, 2.0, new("down", 40)) with { Movement = new(0, Refitted: 0) };
        var figures = new HistoryFigures([point, point with { Batches = 1 }], 0, 600, byBatches: true);

        Assert.Equal(
            ["95% interval", "Threshold, 0", "Fixed-pipeline"],
            figures.Estimates().Marks.Select(mark => mark.Label).OfType<string>());
        Assert.Contains("the fixed-pipeline estimate", figures.Draw()[0].Description);
    }

    [Fact]
    public void TimesFallAtTheirLabelsAndWithinTheAxis()
    {
        var hours = new TimeAxis(Start.AddMinutes(10), Start.AddHours(3), mostTicks: 4);
        Assert.Equal(["09:00", "10:00", "11:00", "12:00"], hours.Axis.Categories!);
        Assert.Equal(1.5, hours.Position(Start.AddMinutes(90)), 1e-6);

        var random = new Random(1);
        for (int trial = 0; trial < 300; trial++)
        {
            var from = Start.AddSeconds(1e7 * random.NextDouble());
            var to = from.AddSeconds(Math.Pow(10, (10 * random.NextDouble()) - 1.5));
            int most = random.Next(3, 11);
            var axis = new TimeAxis(from, to, most);
            var labels = axis.Axis.Categories!;
            Assert.InRange(labels.Count, 1, most);
            Assert.Distinct(labels);
            Assert.InRange(axis.Position(from), -0.5, 0.5);
            Assert.InRange(axis.Position(to), labels.Count - 1.5, labels.Count - 0.5);
        }
    }

    private static IEnumerable<(double, double)[]> SolidLines(Chart chart) =>
        chart.Marks.OfType<Line>().Where(line => line.Dash == Dash.Solid).Select(line => line.Values.ToArray());

    private static HistoryPoint Point(int batches, int version, double? estimate, Margin? margin) =>
        new(batches, version, Start.AddDays(batches), 100, batches, 2, new(0, 0))
        {
            Estimate = estimate,
            Interval = estimate is { } known ? [known - 1, known + 1] : null,
            Margin = margin,
        };
}
