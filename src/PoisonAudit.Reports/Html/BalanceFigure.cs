using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>Each feature's standardised difference between the arms, before and after weighting.</summary>
internal static class BalanceFigure
{
    private const int MostFeatures = 25;

    public static Exhibit? Of(Reading reading)
    {
        var rows = BalanceTable.Worst(reading, MostFeatures);
        if (rows.Length == 0)
        {
            return null;
        }

        (double, double)[] Marks(Func<FeatureBalance, double> difference) =>
            [.. rows.Select((row, index) => (difference(row), (double)index))];
        string limit = Digits.Given(BalanceTable.Customary);
        var chart = new Chart(
            "Covariate balance",
            new Axis("Standardised difference, treated less control"),
            new Axis("") { Categories = [.. rows.Select(row => row.Feature)] },
            [
                new Rule(null, 0) { Vertical = true, Dash = Dash.Solid, Colour = Palette.Grey },
                new Rule(null, -BalanceTable.Customary) { Vertical = true },
                new Rule($"±{limit}", BalanceTable.Customary) { Vertical = true },
                new Points("Before weighting", Palette.Vermilion, Marks(row => row.Before)) { Symbol = Symbol.Triangle },
                new Points("After weighting", Palette.Blue, Marks(row => row.After)) { Size = 3.6 },
            ]);
        string description = "Dot plot of each feature's standardised difference between the arms. The largest after "
            + $"weighting is {BalanceTable.Digits.Nearest(rows[0].After)}, for {Quote(rows[0].Feature)}.";
        return new Exhibit(
            "balance",
            "The difference between the arms before and after inverse weighting"
                + $"{BalanceTable.Extent(rows.Length, reading.Result.Balance!.Count)}.",
            [new Panel(chart, description)],
            Height: 70 + (17 * rows.Length));
    }
}
