using System.Diagnostics;
using OxyPlot;
using OxyPlot.Axes;
using OxyPlot.Series;

namespace PoisonAudit.Reports.Charts;

/// <summary>A chart in OxyPlot's terms.</summary>
internal sealed class Plot
{
    /// <summary>A long line keeps the lowest and highest point of so many stretches.</summary>
    private const int Stretches = 300;

    /// <summary>Points are told apart on a grid with so many cells each way.</summary>
    private const int Cells = 120;

    private readonly Scale x;
    private readonly Scale y;
    private readonly PlotModel model = new()
    {
        TextColor = SvgCanvas.Ink,
        DefaultFontSize = SvgCanvas.TextSize,
        PlotAreaBorderThickness = new(0),
        Padding = new(8, 8, 14, 6),
    };

    public Plot(Chart chart, double width)
    {
        (double X, double Y)[] extent = [.. chart.Marks.SelectMany(Extent)];
        x = new Scale(chart.X, extent.Select(point => point.X));
        y = new Scale(chart.Y, extent.Select(point => point.Y));
        model.Axes.Add(x.ToOxyPlot(AxisPosition.Bottom, width));
        model.Axes.Add(y.ToOxyPlot(AxisPosition.Left, width));
        List<(Series, string)> labelled = [];
        foreach (var mark in chart.Marks)
        {
            model.Series.Add(ToSeries(mark));
            if (mark.Label is { } label)
            {
                labelled.Add((model.Series[^1], label));
            }
        }

        Legend = new Legend(labelled, width);
    }

    public Legend Legend { get; }

    public void Draw(SvgCanvas canvas, OxyRect area)
    {
        ((IPlotModel)model).Update(updateData: true);
        ((IPlotModel)model).Render(canvas, area);

        // OxyPlot would otherwise draw its stack trace as the figure.
        if (model.GetLastPlotException() is { } fault)
        {
            throw new InvalidOperationException($"A chart could not be drawn: {fault.Message}", fault);
        }

        Legend.Draw(canvas, area.BottomLeft);
    }

    /// <summary>The points that the axes must cover. A rule has no place along itself.</summary>
    private static IEnumerable<(double X, double Y)> Extent(Mark mark) => mark switch
    {
        Line line => line.Values,
        Points points => points.Values,
        Band band => band.Values.SelectMany(value => new[] { (value.X, value.Low), (value.X, value.High) }),
        Bars bars => bars.Values
            .SelectMany(bar => new (double Along, double Across)[]
            {
                (bar.Position - (bars.Width / 2), 0),
                (bar.Position + (bars.Width / 2), bar.Value),
            })
            .Select(corner => bars.Horizontal ? (corner.Across, corner.Along) : corner),
        Rule rule => [rule.Vertical ? (rule.Value, double.NaN) : (double.NaN, rule.Value)],
        _ => throw new UnreachableException(),
    };

    private static IEnumerable<(double X, double Y)> Thinned((double X, double Y)[] points) =>
        points.Length <= 2 * Stretches
            ? points
            : points.Index().Chunk((points.Length + Stretches - 1) / Stretches)
                .SelectMany(stretch =>
                    new[] { stretch.MinBy(point => point.Item.Y).Index, stretch.MaxBy(point => point.Item.Y).Index })
                .Concat([0, points.Length - 1]).Distinct().Order().Select(index => points[index]);

    private static DataPoint ToDataPoint((double X, double Y) point) => new(point.X, point.Y);

    private static OxyColor Colour(Mark mark, double opacity = 1) =>
        OxyColor.FromAColor((byte)(255 * opacity), OxyColor.Parse(mark.Colour));

    private static MarkerType Marker(Symbol symbol) => symbol switch
    {
        Symbol.Circle => MarkerType.Circle,
        Symbol.Square => MarkerType.Square,
        Symbol.Triangle => MarkerType.Triangle,
        Symbol.Diamond => MarkerType.Diamond,
        Symbol.Cross => MarkerType.Cross,
        _ => MarkerType.None,
    };

    /// <summary>Gives every symbol about the area of a circle of this size.</summary>
    private static double Radius(Symbol symbol, double size) =>
        size * (symbol == Symbol.Square ? 0.9 : symbol == Symbol.Triangle ? 1.35 : 1);

    private static LineSeries Stroke(
        Mark mark, IEnumerable<(double X, double Y)> points, Dash dash, Symbol symbol, double thickness)
    {
        var series = new LineSeries
        {
            Color = Colour(mark),
            StrokeThickness = thickness,
            Dashes = dash switch
            {
                Dash.Dashed => [4, 2.5],
                Dash.Dotted => [1, 1.6],
                Dash.DashDot => [5, 1.6, 1, 1.6],
                _ => null,
            },
            MarkerType = Marker(symbol),
            MarkerSize = Radius(symbol, 3.4),
            MarkerFill = Colour(mark),
            MarkerStroke = Colour(mark),
            MarkerStrokeThickness = symbol == Symbol.Cross ? 1.5 : 0,
            MinimumSegmentLength = 0.5,
        };
        series.Points.AddRange(points.Select(ToDataPoint));
        return series;
    }

    private bool Shows((double X, double Y) point) => x.Shows(point.X) && y.Shows(point.Y);

    private Series ToSeries(Mark mark) => mark switch
    {
        Line line => Stroke(line, Thinned([.. line.Values.Where(Shows)]), line.Dash, line.Symbol, 1.8),
        Rule rule => Stroke(rule, Ends(rule).Where(Shows), rule.Dash, Symbol.None, 1.1),
        Points points => Scatter(points),
        Band band => Area(band),
        Bars bars => Rectangles(bars),
        _ => throw new UnreachableException(),
    };

    private (double, double)[] Ends(Rule rule) =>
        rule.Vertical
            ? [(rule.Value, model.Axes[1].Minimum), (rule.Value, model.Axes[1].Maximum)]
            : [(model.Axes[0].Minimum, rule.Value), (model.Axes[0].Maximum, rule.Value)];

    private LineSeries Scatter(Points points)
    {
        var apart = points.Values.Where(Shows)
            .DistinctBy(point => ((long)(Cells * x.Fraction(point.X)), (long)(Cells * y.Fraction(point.Y))));
        var series = Stroke(points, apart, Dash.Solid, points.Symbol, 0);
        series.LineStyle = LineStyle.None;
        series.MarkerSize = Radius(points.Symbol, points.Size);
        series.MarkerFill = Colour(points, points.Opacity);
        series.MarkerStroke = series.MarkerFill;
        return series;
    }

    private BandSeries Area(Band band)
    {
        var values = band.Values.Where(value => Shows((value.X, value.Low)) && y.Shows(value.High)).ToArray();
        var series =
            new BandSeries { Fill = Colour(band, 0.18), Color = OxyColors.Transparent, Color2 = OxyColors.Transparent };
        series.Points.AddRange(Thinned([.. values.Select(value => (value.X, value.High))]).Select(ToDataPoint));
        series.Points2.AddRange(Thinned([.. values.Select(value => (value.X, value.Low))]).Select(ToDataPoint));
        return series;
    }

    private RectangleBarSeries Rectangles(Bars bars)
    {
        var series = new RectangleBarSeries
        {
            FillColor = bars.Hollow ? OxyColors.White : Colour(bars, bars.Opacity),
            StrokeColor = Colour(bars),
            StrokeThickness = bars.Hollow ? 1 : 0,
            LabelFormatString = null,
        };
        var shown = bars.Values.Where(bar => Shows(bars.Horizontal ? (bar.Value, bar.Position) : bar));
        foreach (var (position, value) in shown)
        {
            double from = position - (bars.Width / 2), to = position + (bars.Width / 2);
            series.Items.Add(bars.Horizontal
                ? new RectangleBarItem(x.Base, from, value, to)
                : new RectangleBarItem(from, y.Base, to, value));
        }

        return series;
    }

    /// <summary>In the legend, an area is a wedge. A band is a strip.</summary>
    private sealed class BandSeries : AreaSeries
    {
        public override void RenderLegend(IRenderContext rc, OxyRect legendBox) =>
            rc.DrawRectangle(legendBox.Deflate(new(2, 4, 2, 4)), Fill, OxyColors.Undefined, 0, EdgeRenderingMode);
    }
}
