using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>
/// The paper's three panels for one direction: overlap with the chosen records, ranked gains, and the curves.
/// </summary>
internal static class AttackFigure
{
    private static readonly (string Colour, Symbol Symbol)[] SkipMarks =
    [
        (Palette.Vermilion, Symbol.Cross),
        (Palette.Black, Symbol.Circle),
        (Palette.Green, Symbol.Triangle),
        (Palette.Purple, Symbol.Square),
        (Palette.Orange, Symbol.Diamond),
    ];

    /// <summary>The panels that the result can fill, and why it cannot fill the others.</summary>
    public static (Exhibit? Panels, string Omissions) Of(Reading reading, Side side)
    {
        Panel?[] wanted = [Overlap(reading, side), Gains(reading, side), Curves(reading, side)];
        List<string> omissions = [];
        if (wanted[0] is null)
        {
            omissions.Add("Overlap is not drawn: the sites keep their propensities and the chosen records.");
        }

        if (wanted[1] is null)
        {
            omissions.Add(side.Ran(Measure.Exact)
                ? "Ranked gains are not drawn: the sites do not tell which candidate a gain belongs to."
                : "Ranked gains are not drawn: the fixed-pipeline analysis did not run.");
        }

        Panel[] panels = [.. wanted.OfType<Panel>()];
        var exhibit = new Exhibit($"attack-{side.Direction.Key()}", $"The {side.Adjective} attack.", panels, 235);
        return (panels.Length == 0 ? null : exhibit, string.Join(' ', omissions));
    }

    private static Panel? Overlap(Reading reading, Side side)
    {
        if (reading.Result.Overlap is not { Control.Histogram: { } controls, Treated.Histogram: { } treated } overlap)
        {
            return null;
        }

        Bars[] arms =
        [
            Histogram("Control", Palette.Sky, controls, overlap.Control.Rows),
            Histogram("Treated", Palette.Orange, treated, overlap.Treated.Rows),
        ];
        var chart = new Chart(
            "Overlap", new Axis("Propensity") { Minimum = 0, Maximum = 1 }, new Axis("Share of the arm (%)"), arms);
        const string Description = "Histograms of the propensity in each arm.";
        var chosen = Chosen(reading, side);
        if (chosen.Length == 0)
        {
            return new Panel(chart, Description, "Propensities in the reference sample.");
        }

        double top = arms.SelectMany(arm => arm.Values).Max(bar => bar.Value);
        (double, double)[] Row(bool arm, double height) =>
            [.. chosen.Where(record => record.Treated == arm).Select(record => (record.Propensity, height * top))];
        Points[] rows =
        [
            new("Chosen control", Palette.Blue, Row(false, 1.08)) { Opacity = 0.7 },
            new("Chosen treated", Palette.Vermilion, Row(true, 1.16)) { Opacity = 0.7, Symbol = Symbol.Triangle },
        ];
        string chooser = chosen[0].Analysis switch
        {
            Analysis.Exact => "the fixed pipeline",
            Analysis.FirstOrder => "total influence",
            _ => "the search",
        };
        return new Panel(
            chart with { Marks = [.. arms, .. rows.Where(row => row.Values.Count > 0)] },
            $"{Description} The treated arm has {Number(rows[1].Values.Count)} of the chosen records.",
            $"Propensities in the reference sample and, above them, those of the {Count(chosen.Length, "record")} that "
                + $"{chooser} chooses.");
    }

    private static Bars Histogram(string name, string colour, IReadOnlyList<int> counts, int rows)
    {
        var bins = counts.Select((count, bin) => (Middle: (bin + 0.5) / counts.Count, Share: 100.0 * count / rows));
        return new(name, colour, [.. bins.Where(bin => bin.Share > 0)]) { Width = 1.0 / counts.Count, Opacity = 0.55 };
    }

    /// <summary>The records of the first analysis that lists any, at the largest budget.</summary>
    private static SelectedRecord[] Chosen(Reading reading, Side side)
    {
        var records = (reading.Result.Selected?.Records ?? [])
            .Where(record => record.Direction == side.Direction && record.Budget == side.Budgets[^1].Records);
        var analysis = records.FirstOrDefault()?.Analysis;
        return [.. records.Where(record => record.Analysis == analysis)];
    }

    private static Panel? Gains(Reading reading, Side side)
    {
        if (side.Findings.Ranking is not [_, ..] ranking)
        {
            return null;
        }

        var byReason = ranking.Index().ToLookup(
            entry => entry.Item.SkippedBy, entry => (entry.Index + 1.0, entry.Item.Gain));
        var reasons = byReason.Where(group => group.Key is not null);
        var pale = new Bars(null, Palette.Grey, [.. reasons.SelectMany(group => group)]) { Opacity = 0.3 };
        var marks = reasons.Select((group, index) =>
        {
            var (colour, symbol) = SkipMarks[index % SkipMarks.Length];
            return new Points($"Skipped: {group.Key} full", colour, [.. group]) { Symbol = symbol, Size = 2.4 };
        });
        int skipped = pale.Values.Count;
        return new Panel(
            new Chart(
                "Ranked gains",
                new Axis("Rank in the catalog") { Whole = true },
                new Axis("Fixed-pipeline gain"),
                [new Bars("Admitted", Palette.Blue, [.. byReason[null]]), pale, .. marks]),
            $"Bar chart of the {ranking.Count} largest gains, from {reading.Digits.Nearest(ranking[0].Gain)} to "
                + $"{reading.Digits.Nearest(ranking[^1].Gain)}, of which capacities exclude {skipped}.",
            $"The {Count(ranking.Count, "candidate")} of largest gain with the models held fixed; "
                + (skipped == 0 ? "no capacity excludes any." : "pale bars are skipped because a capacity is full."));
    }

    private static Panel? Curves(Reading reading, Side side)
    {
        static (double, double)[] Curve(IReadOnlyList<double>? movements) =>
            [.. (movements ?? []).Select((movement, records) => ((double)records, movement))];
        var refits = side.Budgets.Where(row => row.Refit is not null)
            .Select(row => ((double)Math.Min(row.Records, side.Findings.MostRecords ?? row.Records), row.Refit!.Value));
        Line[] all =
        [
            new("Fixed-pipeline", Palette.Blue, Curve(side.Findings.Exact)),
            new("First-order", Palette.Green, Curve(side.Findings.FirstOrder)) { Dash = Dash.DashDot },
            new("Refitted", Palette.Vermilion, side.Ran(Measure.Refit) ? [(0, 0), .. refits] : [])
            {
                Symbol = Symbol.Circle,
                Dash = Dash.Dotted,
            },
        ];
        Line[] lines = [.. all.Where(line => line.Values.Count > 0)];
        if (lines.Length == 0)
        {
            return null;
        }

        // A distant threshold would flatten the curves.
        bool near = side.Distance > 0 && side.Distance <= 2 * lines.Max(line => line.Values.Max(point => point.Y));
        Mark[] threshold = near ? [new Rule("Threshold", side.Distance)] : [];
        string[] meanings =
            ["with the models held fixed", "as predicted to first order", "after refitting with the one-shot attack"];
        var ends = lines.Select(line => $"{reading.Digits.Nearest(line.Values[^1].Y)} ({line.Label})");
        return new Panel(
            new Chart(
                "Movement",
                new Axis($"{Reading.Capital(reading.Record)}s") { Whole = true },
                new Axis($"{Reading.Capital(side.Adjective)} movement"),
                [.. lines, .. threshold]),
            $"Line chart of movement against {reading.Record}s, ending at {List(ends)}.",
            $"Movement {List(meanings.Where((_, index) => all[index].Values.Count > 0))}.");
    }
}
