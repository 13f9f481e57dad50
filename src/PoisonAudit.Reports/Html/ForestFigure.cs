using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>The estimate and its interval with each source left out, at the outermost levels.</summary>
internal static class ForestFigure
{
    private const int MostLevels = 2;
    private const int MostSources = 30;

    public static Exhibit? Of(Reading reading)
    {
        LeftOutEstimate[][] levels =
        [
            .. LookingBack.Levels(reading).Select(level => Array.FindAll(level, row => row.Estimate is not null))
                .Where(level => level.Length > 0).Take(MostLevels),
        ];
        return levels.Length == 0
            ? null
            : new Exhibit(
                "left-out",
                $"The estimate and its 95% interval with each source left out. {LookingBack.NoAccusation}",
                [.. levels.Select(level => Draw(reading, level))],
                Height: 90 + (17 * Math.Min(MostSources, levels.Max(level => level.Length))));
    }

    private static Panel Draw(Reading reading, LeftOutEstimate[] level)
    {
        LeftOutEstimate[] shown = [.. level.Take(MostSources).OrderBy(row => row.Estimate)];
        string part = shown.Length < level.Length ? $" ({shown.Length} most influential of {Number(level.Length)})" : "";
        var chart = new Chart(
            $"Without each {level[0].Level}{part}",
            new Axis("Estimate"),
            new Axis("") { Categories = [.. shown.Select(row => row.Source)] },
            [
                new Rule("Threshold", reading.Spec.Audit.Threshold) { Vertical = true },
                new Rule("All rows", reading.Result.Estimate) { Vertical = true, Dash = Dash.Solid, Colour = Palette.Grey },
                .. shown.Select(
                    (row, index) => new Line(null, Palette.Blue, [(row.Interval![0], index), (row.Interval[1], index)])),
                new Points(null, Palette.Blue, [.. shown.Select((row, index) => (row.Estimate!.Value, (double)index))])
                {
                    Symbol = Symbol.Square,
                },
            ]);
        return new Panel(
            chart,
            $"Forest plot of the estimate without each source of {Quote(level[0].Level)}. It runs from "
                + $"{reading.Digits.Nearest(shown[0].Estimate!.Value)} to {reading.Digits.Nearest(shown[^1].Estimate!.Value)}.");
    }
}
