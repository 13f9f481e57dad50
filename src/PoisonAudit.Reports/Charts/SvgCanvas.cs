using System.Globalization;
using System.Text;
using OxyPlot;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Charts;

/// <summary>
/// Where OxyPlot draws. Its own SVG writer has no place for a description or a view box, and aligns text with
/// attributes that word processors ignore. Text is measured by Helvetica's metrics, so no font need be installed.
/// </summary>
internal sealed class SvgCanvas : ClippingRenderContext
{
    public const double TextSize = 12;

    /// <summary>Without Helvetica or Arial, a reader gets a font such as DejaVu Sans, which is so much wider.</summary>
    private const double FallbackWidth = 1.15;

    private readonly StringBuilder body = new();
    private int clips;

    public SvgCanvas() => RendersToScreen = false;

    public static OxyColor Ink { get; } = OxyColor.Parse(Palette.Black);

    public static double TextWidth(string text, double size = TextSize, bool bold = false)
    {
        var font = StandardFonts.Helvetica.GetFont(bold, italic: false);
        double thousandths = 0;
        foreach (char letter in text)
        {
            thousandths += letter < 127 && letter >= font.FirstChar
                ? font.Widths[letter - font.FirstChar]
                : letter < 0x2e80 ? 620 : 1000;
        }

        return FallbackWidth * thousandths * size / 1000;
    }

    /// <summary>The text, cut if it is wider than so many pixels.</summary>
    public static string Fit(string text, double width, double size = TextSize, bool bold = false) =>
        Labels.Shorten(text, (int)width, part => (int)TextWidth(part, size, bold));

    public string ToSvg(double width, double height, string description) =>
        $"""
        <svg xmlns="http://www.w3.org/2000/svg" width="{N(width)}" height="{N(height)}" viewBox="0 0 {N(width)} {N(height)}"
          role="img" font-family="Helvetica, Arial, sans-serif" stroke-linejoin="round">
        <title>{Labels.Markup(description)}</title>
        <rect width="{N(width)}" height="{N(height)}" fill="#fff"/>
        {body}</svg>

        """;

    /// <summary>Text that starts at the point, centred on its height.</summary>
    public void Write(string text, ScreenPoint start, double size = TextSize, double weight = FontWeights.Normal) =>
        DrawText(start, text, Ink, "", size, weight, 0, HorizontalAlignment.Left, VerticalAlignment.Middle, null);

    public override OxySize MeasureText(string text, string fontFamily, double fontSize, double fontWeight) =>
        string.IsNullOrEmpty(text)
            ? OxySize.Empty
            : new(TextWidth(text, fontSize, fontWeight > FontWeights.Normal), 1.15 * fontSize);

    public override void DrawText(
        ScreenPoint p,
        string text,
        OxyColor fill,
        string fontFamily,
        double fontSize,
        double fontWeight,
        double rotate,
        HorizontalAlignment halign,
        VerticalAlignment valign,
        OxySize? maxSize)
    {
        if (string.IsNullOrEmpty(text))
        {
            return;
        }

        double baseline =
            fontSize * (valign == VerticalAlignment.Top ? 0.85 : valign == VerticalAlignment.Middle ? 0.35 : -0.25);
        body.Append(Attributes("text", ("x", p.X), ("y", p.Y + baseline), ("font-size", fontSize)))
            .Append(Paint("fill", fill))
            .Append(halign == HorizontalAlignment.Left
                ? ""
                : $" text-anchor=\"{(halign == HorizontalAlignment.Center ? "middle" : "end")}\"")
            .Append(fontWeight > FontWeights.Normal ? " font-weight=\"bold\"" : "")
            .Append(rotate == 0 ? "" : $" transform=\"rotate({N(rotate)} {N(p.X)} {N(p.Y)})\"")
            .Append('>').Append(Labels.Markup(text)).Append("</text>\n");
    }

    public override void DrawLine(
        IList<ScreenPoint> points,
        OxyColor stroke,
        double thickness,
        EdgeRenderingMode edgeRenderingMode,
        double[] dashArray,
        LineJoin lineJoin) =>
        Shape($"<polyline points=\"{Path(points)}\"", OxyColors.Undefined, stroke, thickness, dashArray);

    public override void DrawPolygon(
        IList<ScreenPoint> points,
        OxyColor fill,
        OxyColor stroke,
        double thickness,
        EdgeRenderingMode edgeRenderingMode,
        double[] dashArray,
        LineJoin lineJoin) =>
        Shape($"<polygon points=\"{Path(points)}\"", fill, stroke, thickness, dashArray);

    public override void DrawEllipse(
        OxyRect rect, OxyColor fill, OxyColor stroke, double thickness, EdgeRenderingMode edgeRenderingMode)
    {
        string circle = Attributes("circle", ("cx", rect.Center.X), ("cy", rect.Center.Y), ("r", rect.Width / 2));
        Shape(circle, fill, stroke, thickness, null);
    }

    protected override void SetClip(OxyRect clippingRectangle)
    {
        var area = clippingRectangle;
        clips++;
        body.Append(CultureInfo.InvariantCulture, $"<clipPath id=\"c{clips}\">")
            .Append(Attributes("rect", ("x", area.Left), ("y", area.Top), ("width", area.Width), ("height", area.Height)))
            .Append(CultureInfo.InvariantCulture, $"/></clipPath><g clip-path=\"url(#c{clips})\">\n");
    }

    protected override void ResetClip() => body.Append("</g>\n");

    private static string N(double number) => Math.Round(number, 2).ToString(CultureInfo.InvariantCulture);

    private static string Path(IList<ScreenPoint> points) =>
        string.Join(' ', points.Select(point => $"{N(point.X)},{N(point.Y)}"));

    private static string Attributes(string element, params (string Name, double Value)[] numbers) =>
        $"<{element}{string.Concat(numbers.Select(number => $" {number.Name}=\"{N(number.Value)}\""))}";

    private static string Paint(string part, OxyColor colour) =>
        colour.IsInvisible()
            ? $" {part}=\"none\""
            : $" {part}=\"#{colour.R:x2}{colour.G:x2}{colour.B:x2}\""
                + (colour.A == 255 ? "" : $" {part}-opacity=\"{N(colour.A / 255.0)}\"");

    private void Shape(string opening, OxyColor fill, OxyColor stroke, double thickness, double[]? dashes)
    {
        bool stroked = stroke.IsVisible() && thickness > 0;
        if (stroked || fill.IsVisible())
        {
            body.Append(opening).Append(Paint("fill", fill))
                .Append(stroked ? $"{Paint("stroke", stroke)} stroke-width=\"{N(thickness)}\"" : "")
                .Append(stroked && dashes is [_, ..]
                    ? $" stroke-dasharray=\"{string.Join(' ', dashes.Select(dash => N(dash * thickness)))}\""
                    : "")
                .Append("/>\n");
        }
    }
}
