using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>The sources that would supply most of an attack, at the outermost levels.</summary>
internal static class SourceFigure
{
    private const int MostLevels = 3;
    private const int MostSources = 16;

    public static Exhibit Of(Exposure exposure)
    {
        SourceShare[][] levels = [.. exposure.Levels.Take(MostLevels)];
        string budget = Count(exposure.Side.Budgets[^1].Records, "record");
        return new Exhibit(
            "sources",
            $"What each source would add to the {exposure.Attack} at a budget of {budget}, with its records in "
                + $"brackets. A long bar shows where {exposure.Reading.Record}s would carry most weight. It says nothing of a "
                + "source's conduct.",
            [.. levels.Select(level => Draw(exposure, level))],
            Height: 60 + (17 * Math.Min(MostSources, levels.Max(level => level.Length))));
    }

    private static Panel Draw(Exposure exposure, SourceShare[] level)
    {
        SourceShare[] shown = [.. level.Take(MostSources)];
        (double, double)[] bars = [.. shown.Select((share, index) => ((double)index, share.Movement ?? share.Records))];
        string part = shown.Length < level.Length ? $" (largest {shown.Length} of {Number(level.Length)})" : "";
        return new Panel(
            new Chart(
                $"By {level[0].Level}{part}",
                new Axis(exposure.HasMovements ? $"Movement ({exposure.Kind})" : "Records"),
                new Axis("") { Categories = [.. shown.Select(share => $"{share.Source} ({Number(share.Records)})")] },
                [new Bars(null, Palette.Blue, bars) { Horizontal = true, Width = 0.7 }]),
            $"Bar chart of the attack by {Quote(level[0].Level)}. The largest is {Quote(level[0].Source)}, with "
                + $"{Digits.Percent(level[0].Share)} of the records.");
    }
}
