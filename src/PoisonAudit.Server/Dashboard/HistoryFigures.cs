using PoisonAudit.Core.Estimation;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Text;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Server.Dashboard;

/// <summary>
/// A registry's estimate and margin over its history. A value holds until the next update, so lines are steps, and
/// they break where an update has no value.
/// </summary>
internal sealed class HistoryFigures
{
    public const int Widest = 900;

    private const int Narrowest = 280;
    private const int TickWidth = 80;
    private const int MostDots = 60;

    private readonly HistoryPoint[] points;
    private readonly double threshold;
    private readonly int width;
    private readonly Axis across;
    private readonly double[] places;

    /// <summary>Takes the points oldest first, and places them by time or by the batches accepted.</summary>
    public HistoryFigures(HistoryPoint[] points, double threshold, int width, bool byBatches)
    {
        (this.points, this.threshold, this.width) = (points, threshold, Math.Clamp(width, Narrowest, Widest));
        var time = byBatches || points.Length == 0
            ? null
            : new TimeAxis(
                points.Min(point => point.Updated), points.Max(point => point.Updated), (this.width - 40) / TickWidth);
        across = time?.Axis ?? new Axis("Batches accepted") { Whole = true };
        places = Array.ConvertAll(points, point => time?.Position(point.Updated) ?? point.Batches);
    }

    /// <summary>The margins below which alert rules fire.</summary>
    public IReadOnlyList<int> AlertLevels { get; init; } = [];

    /// <summary>The same for the certified margin.</summary>
    public IReadOnlyList<int> CertifiedLevels { get; init; } = [];

    private bool Refits => RegistryWords.Refits(points[^1].Movement);

    public IReadOnlyList<Picture> Draw()
    {
        if (points.Length < 2)
        {
            return [];
        }

        var certified = points.Any(point => point.Certified is not null) ? CertifiedPicture() : null;
        var margin = points.Any(point => point.Margin is not null) ? MarginPicture() : null;
        return [.. new[] { EstimatePicture(), certified, margin }.OfType<Picture>()];
    }

    public Chart Estimates() => new("", across, Effects(),
    [
        .. Runs(point => point.Interval is not null).Select((run, index) => new Band(
            index > 0 ? null : Refits ? "95% interval, refitted" : "95% interval",
            Palette.Blue,
            [.. run.Select(corner => (corner.X, corner.Point.Interval![0], corner.Point.Interval[1]))])),
        new Rule($"Threshold, {Digits.Given(threshold)}", threshold),
        .. Versions(),
        .. Steps("Fixed-pipeline", Palette.Orange, Dash.Dashed, point => point.FixedEstimate),
        .. Steps("Refitted", Palette.Blue, Dash.Solid, Refitted),
        Refits ? Dots(Palette.Blue, Refitted) : Dots(Palette.Orange, point => point.FixedEstimate),
    ]);

    public Chart CertifiedMargins() => new("", across, new Axis("Records") { Minimum = 0, Whole = true },
    [
        .. Versions(),
        .. Near(CertifiedLevels, points.Max(point => point.Found ?? point.Certified)).Select(AlertRule),
        .. Steps("Fewest found", Palette.Orange, Dash.Dashed, point => point.Found),
        .. Steps("Certified", Palette.Blue, Dash.Solid, point => point.Certified),
        Dots(Palette.Blue, point => point.Certified),
    ]);

    public Chart Margins()
    {
        int? largest = points.Max(point => point.Margin?.Records);
        int[] levels = Near(AlertLevels, largest);
        double top = 1.15 * levels.Append(largest ?? 0).Append(4).Max();
        var beyond = Values(point => point.Margin is { Records: null } ? top : null);
        string measures = Refits ? "Fixed-pipeline or first-order" : "Fixed-pipeline";
        var records = new Axis("Records")
        {
            Minimum = 0,
            Whole = true,
            Ticks = largest is null ? [0] : null,
        };
        return new("", across, records,
        [
            .. Versions(),
            .. levels.Select(AlertRule),
            .. Steps(measures, Palette.Green, Dash.Solid, point => point.Margin?.Records),
            Dots(Palette.Green, point => point.Margin?.Records),
            new Points(beyond.Length > 0 ? "Out of reach" : null, Palette.Grey, beyond) { Symbol = Symbol.Triangle },
        ]);
    }

    /// <summary>A level far above every margin would flatten the line.</summary>
    private static int[] Near(IReadOnlyList<int> levels, int? largest) =>
        [.. levels.Distinct().Where(level => level <= 3.0 * largest)];

    private static Rule AlertRule(int level) => new($"Alert below {Number(level)}", level);

    private static string Describe(HistoryPoint point) =>
        point.Margin is null ? "not known"
        : point.Margin.Records is { } records ? Count(records, "record")
        : "out of reach";

    private double? Refitted(HistoryPoint point) => Refits ? point.Estimate : null;

    /// <summary>It starts a little below everything, so that a threshold of zero does not hide in the axis.</summary>
    private Axis Effects()
    {
        double[] all = [threshold, .. points.SelectMany(point => (point.Interval ?? []).Append(point.FixedEstimate))];
        double span = all.Max() - all.Min();
        return new Axis("Estimated effect") { Minimum = span > 0 ? all.Min() - (span / 12) : null };
    }

    private Picture EstimatePicture()
    {
        var (first, last) = (points[0], points[^1]);
        double error = last.Interval is [double low, double high] ? (high - low) / (2 * Effect.NormalQuantile) : 0;
        var digits = Digits.Of(last.FixedEstimate, error);
        var (measure, from, to) = (Refitted(first), Refitted(last)) is ({ } start, { } end)
            ? ("refitted", start, end)
            : ("fixed-pipeline", first.FixedEstimate, last.FixedEstimate);
        return Picture(
            "Estimate",
            Estimates(),
            $"Over {Count(points.Length, "update")}, the {measure} estimate goes from {digits.Nearest(from)} to "
                + $"{digits.Nearest(to)}.",
            Refits
                ? "The fixed-pipeline line keeps the models of each version's reference. Where the two agree, it is hidden."
                : "It rests on the supplied predictions, which are never refitted.",
            250);
    }

    private Picture CertifiedPicture()
    {
        static string Records(HistoryPoint point) => point.Certified is { } records ? Count(records, "record") : "not known";
        return Picture(
            "Certified margin",
            CertifiedMargins(),
            $"The certified margin goes from {Records(points[0])} to {Records(points[^1])}.",
            "At each update, no set of so many further records that the gate admits could bring the estimate to the "
                + "threshold. The dashed line is the fewest that were found to do so.",
            190);
    }

    private Picture MarginPicture() => Picture(
        "Margin",
        Margins(),
        $"The margin goes from {Describe(points[0])} to {Describe(points[^1])}.",
        "It is the fewest further records of the catalog that could bring the estimate to the threshold, by the "
            + "fixed-pipeline or the first-order measure, whichever is smaller. It is no bound.",
        190);

    private Picture Picture(string title, Chart chart, string description, string explanation, int height) => new(
        title,
        $"{description} {explanation}",
        description,
        new Figure(description, chart) { PanelWidth = width, PanelHeight = height }.ToSvg());

    private IEnumerable<Mark> Versions() =>
        Enumerable.Range(1, points.Length - 1)
            .Where(index => points[index].Version != points[index - 1].Version)
            .Select((index, count) =>
                new Rule(count == 0 ? "Rebase" : null, places[index]) { Vertical = true, Dash = Dash.Dotted });

    private IEnumerable<Mark> Steps(string label, string colour, Dash dash, Func<HistoryPoint, double?> value) =>
        Runs(point => value(point) is not null)
            .Select(run => run.ConvertAll(corner => (corner.X, value(corner.Point)!.Value)))
            .Select((corners, index) => new Line(index == 0 ? label : null, colour, corners) { Dash = dash });

    /// <summary>The last update always has its dot, since its step has no length yet.</summary>
    private Points Dots(string colour, Func<HistoryPoint, double?> value) =>
        new(null, colour, Values(point => points.Length <= MostDots || point == points[^1] ? value(point) : null));

    private (double X, double Y)[] Values(Func<HistoryPoint, double?> value) =>
    [
        .. places.Zip(points.Select(value))
            .Where(pair => pair.Second is not null)
            .Select(pair => (pair.First, pair.Second!.Value)),
    ];

    /// <summary>The corners of the steps, for each unbroken stretch of updates that have a value.</summary>
    private List<List<(double X, HistoryPoint Point)>> Runs(Func<HistoryPoint, bool> known)
    {
        List<List<(double, HistoryPoint)>> runs = [];
        foreach (var (index, point) in points.Index().Where(entry => known(entry.Item)))
        {
            if (index == 0 || !known(points[index - 1]))
            {
                runs.Add([]);
            }

            runs[^1].AddRange((places[index], point), (places[Math.Min(index + 1, points.Length - 1)], point));
        }

        return runs;
    }
}
