using OxyPlot;
using OxyPlot.Series;

namespace PoisonAudit.Reports.Charts;

/// <summary>
/// A legend that flows below its plot. Its height is known beforehand, so that neighbouring plots stay level.
/// </summary>
internal sealed class Legend
{
    private const double LineHeight = 18;
    private const double Sample = 26;
    private const double Gap = 12;
    private const double Indent = 36;
    private readonly List<(Series Series, string Label, double Left, double Top)> entries = [];

    public Legend(IEnumerable<(Series Series, string Label)> labelled, double width)
    {
        double left = Indent, top = 0;
        foreach (var (series, label) in labelled)
        {
            string text = SvgCanvas.Fit(label, width - Sample - Indent - Gap);
            double length = Sample + 5 + SvgCanvas.TextWidth(text);
            if (left > Indent && left + length > width - 4)
            {
                left = Indent;
                top += LineHeight;
            }

            entries.Add((series, text, left, top));
            left += length + Gap;
        }

        Height = entries.Count == 0 ? 0 : top + LineHeight;
    }

    public double Height { get; }

    public void Draw(SvgCanvas canvas, ScreenPoint corner)
    {
        foreach (var (series, label, left, top) in entries)
        {
            series.RenderLegend(canvas, new OxyRect(corner.X + left, corner.Y + top, Sample, LineHeight));
            canvas.Write(label, new ScreenPoint(corner.X + left + Sample + 5, corner.Y + top + (LineHeight / 2)));
        }
    }
}
