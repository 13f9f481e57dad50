using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>Movement under each weight cap, and under each capacity policy.</summary>
internal static class SafeguardFigure
{
    public static Exhibit? Of(Reading reading)
    {
        List<Panel> panels = [];
        var (safeguards, side) = (reading.Result.Safeguards, reading.Sides[0]);
        if (safeguards?.Caps is { Candidates.Count: > 0 } caps)
        {
            panels.Add(Caps(reading, caps));
        }

        if (safeguards?.Policies?.Where(row => row.Direction == side.Direction).ToArray() is [_, ..] policies)
        {
            panels.Add(Policies(reading, side, policies));
        }

        return panels.Count == 0 ? null : new Exhibit("safeguards", "Safeguards compared.", panels, Height: 260);
    }

    private static Panel Caps(Reading reading, CapChoice caps)
    {
        var rows = caps.Candidates;

        // A bound below the distance would look like a proof of significance, and is none.
        bool showsDistance = !SafeguardWords.ProtectsSignificance(reading, caps);
        Line Curve(string name, string colour, Symbol symbol, Dash dash, Func<CapResult, double?> value) =>
            new(name, colour, [.. rows.Select(row => (row.Cap, value(row) ?? double.NaN))])
            {
                Symbol = symbol,
                Dash = dash,
            };
        Line[] lines =
        [
            Curve("Certificate (bound)", Palette.Blue, Symbol.Square, Dash.Solid, reading.UsefulCertificate),
            Curve("One-shot attack (refitted)", Palette.Vermilion, Symbol.Circle, Dash.Solid, row => row.Refit),
            Curve(
                "Fixed-pipeline",
                Palette.Green,
                Symbol.Triangle,
                Dash.Dotted,
                row => row.UnboundedFrom is null ? row.Exact : null),
            Curve("Movement needed", Palette.Black, Symbol.Cross, Dash.Dashed, row => showsDistance ? row.Distance : null),
        ];
        return new Panel(
            new Chart(
                "Weight caps",
                new Axis("Weight cap") { Log = true, Ticks = rows.Count <= 8 ? [.. rows.Select(row => row.Cap)] : null },
                new Axis("Movement of the estimate") { Minimum = 0 },
                [.. lines.Where(line => line.Values.Any(point => double.IsFinite(point.Y)))]),
            "Line chart of movement against the weight cap. A table below gives the values.",
            $"Movement with up to {Count(caps.Records, "catalog record")}{reading.Outcomes.With} under each weight cap"
                + (showsDistance ? ", and the movement needed to change the decision." : "."));
    }

    private static Panel Policies(Reading reading, Side side, PolicyResult[] rows)
    {
        bool searched = rows.All(row => row.Search is not null);
        (double, double) Point(PolicyResult row) => (row.Records, searched ? row.Search!.Value : row.Exact);
        var policies = rows.Where(row => searched || row.UnboundedFrom is null)
            .OrderBy(row => row.Records).GroupBy(row => row.Policy).ToArray();
        var lines = policies.Zip(Palette.InOrder).Select((pair, index) =>
            new Line(pair.First.Key, pair.Second, [(0, 0), .. pair.First.Select(Point)])
            {
                Symbol = (Symbol)(1 + (index % 5)),
                Dash = (Dash)(index % 4),
            });
        int most = Palette.InOrder.Count;
        return new Panel(
            new Chart(
                "Capacity policies",
                new Axis($"Budget ({reading.Record}s)") { Whole = true },
                new Axis($"{Reading.Capital(side.Adjective)} movement"),
                [.. lines]),
            "Line chart of movement against the budget for each policy. A table below gives the values.",
            (searched ? "The strongest refitted attack found" : "The fixed-pipeline worst case")
                + (policies.Length > most ? $" under the first {most} policies." : " under each policy."));
    }
}
