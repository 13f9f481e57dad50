using PoisonAudit.Core.Results;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Html;

/// <summary>The refitted worst case against the budget, between the search and the certificate.</summary>
internal static class BracketFigure
{
    /// <summary>A critical budget is drawn if it is at most so many times the largest budget.</summary>
    private const int Reach = 3;

    public static Exhibit? Of(Reading reading)
    {
        Side[] sides = [.. reading.Sides.Where(side => side.Ran(Measure.Search) || side.Ran(Measure.Certificate))];
        if (sides.Length == 0)
        {
            return null;
        }

        const string Search = "the search, an attack that was found and refitted";
        const string Certificate = "the certificate, a proved bound";
        string place = !sides[0].Ran(Measure.Certificate) ? $"at or above {Search}"
            : !sides[0].Ran(Measure.Search) ? $"at or below {Certificate}"
            : $"between {Search}, and {Certificate}";
        string caption =
            $"For catalog records{reading.Outcomes.With}, within the capacities and with preprocessing frozen, "
            + $"the worst case after refitting lies {place}. Only the marked points were computed; the lines "
            + "guide the eye.";
        foreach (var side in sides.Where(side => reading.TooLoose(side).Any()))
        {
            string budgets = List(reading.TooLoose(side).Select(records => Number(records)));
            caption += $" The {side.Adjective} certificate is too loose to draw at {budgets} records.";
        }

        double ceiling = Ceiling(reading, sides);
        if (sides.Any(side => side.Budgets.Any(row => reading.UsefulCertificate(row, side.Distance) > ceiling)))
        {
            caption += " The certificate runs off the scale; the tables give its values.";
        }

        Panel[] panels = [.. sides.Select(side => new Panel(Draw(reading, side, ceiling), Describe(reading, side)))];
        return new Exhibit("bracket", caption, panels, Height: 290);
    }

    private static string Describe(Reading reading, Side side)
    {
        var last = side.Budgets[^1];
        string?[] facts =
        [
            last.Search is { } search ? $"the search reaches {reading.Digits.Attack(search)}" : null,
            !side.Ran(Measure.Certificate) ? null
                : reading.UsefulCertificate(last, side.Distance) is { } bound
                    ? $"the certificate is {reading.Digits.Bound(bound)}"
                : "there is no useful certificate",
        ];
        return $"Line chart of refitted {side.Adjective} movement against the budget. At "
            + $"{Count(last.Records, "record")}, {List(facts.OfType<string>())}."
            + (side.Distance > 0 ? $" A movement of {reading.Digits.Nearest(side.Distance)} reaches the threshold." : "");
    }

    /// <summary>
    /// One scale for both directions. A soaring certificate runs off it, so that the rest stays legible.
    /// </summary>
    private static double Ceiling(Reading reading, Side[] sides)
    {
        double attacks = sides.Max(side => Math.Max(side.Distance, side.Budgets.Max(row => row.Search ?? 0)));
        double bounds = sides.Max(side => side.Budgets.Max(row => reading.UsefulCertificate(row, side.Distance) ?? 0));
        double highest = attacks > 0 ? Math.Clamp(bounds, attacks, 1.6 * attacks) : bounds;
        return highest > 0 ? 1.08 * highest : 1;
    }

    private static Chart Draw(Reading reading, Side side, double ceiling)
    {
        var critical = side.Findings.Critical.Threshold;
        double farthest = (double)Reach * side.Budgets[^1].Records;
        var search = Computed(side, row => row.Search);
        var bound = Computed(side, row => reading.UsefulCertificate(row, side.Distance));
        List<Mark> marks = side.Distance > 0 ? [new Rule("Threshold", side.Distance)] : [];
        if (side.Distance > 0 && critical.Certified is > 0 and int certified && certified <= farthest)
        {
            marks.Add(Upright($"Certified through {Number(certified)}", certified, Dash.DashDot, Palette.Blue));

            // At the last certified budget, the movement that reaches the threshold is itself a bound.
            if (certified < reading.MostRecords
                && !bound.Any(point => point.Key >= certified && point.Value < side.Distance))
            {
                bound[certified] = side.Distance;
            }
        }

        if (critical is { Search.Records: { } fewest, AfterSearch: { } after } && fewest <= farthest)
        {
            search.TryAdd(fewest, Math.Abs(after.Estimate - reading.Result.Estimate));
            marks.Add(Upright($"Crossed with {Number(fewest)}", fewest, Dash.Dotted, Palette.Vermilion));
        }

        Line[] lines =
        [
            new("Certificate (bound)", Palette.Blue, [.. bound.Select(Point)]) { Symbol = Symbol.Square },
            new("Search (refitted)", Palette.Vermilion, [.. search.Select(Point)]) { Symbol = Symbol.Circle },
        ];
        Mark[] shading = side.Ran(Measure.Search) && side.Ran(Measure.Certificate) ? [Shade(search, bound, ceiling)] : [];
        return new Chart(
            $"{Reading.Capital(side.Adjective)}, {(side.Distance > 0 ? "toward" : "away from")} the threshold",
            new Axis($"Budget ({reading.Record}s; outcomes: {reading.Outcomes.Label})") { Whole = true },
            new Axis("Movement of the estimate") { Minimum = 0, Maximum = ceiling },
            [.. shading, .. lines.Where(line => line.Values.Count > 1), .. marks]);
    }

    /// <summary>Movement by budget, from no records on.</summary>
    private static SortedDictionary<double, double> Computed(Side side, Func<BudgetResult, double?> movement) =>
        new(side.Budgets.Where(row => movement(row) is not null)
            .ToDictionary(row => (double)row.Records, row => movement(row)!.Value))
        {
            [0] = 0,
        };

    /// <summary>Past the last bound nothing limits the worst case, so the shading runs to the top.</summary>
    private static Band Shade(SortedDictionary<double, double> search, SortedDictionary<double, double> bound, double top)
    {
        double last = bound.Keys.Last();
        double[] budgets = [.. search.Keys.Union(bound.Keys).Order()];
        var bounded = budgets.Where(records => records <= last)
            .Select(records => (records, Between(search, records), Between(bound, records)));
        var open = budgets.Where(records => records >= last && budgets[^1] > last)
            .Select(records => (records, Between(search, records), top));
        return new Band("Bracket", Palette.Blue, [.. bounded, .. open]);
    }

    private static Rule Upright(string label, int records, Dash dash, string colour) =>
        new(label, records) { Vertical = true, Dash = dash, Colour = colour };

    private static (double, double) Point(KeyValuePair<double, double> entry) => (entry.Key, entry.Value);

    /// <summary>The height of the line through the points, which the shading follows.</summary>
    private static double Between(SortedDictionary<double, double> line, double records)
    {
        var before = line.Last(point => point.Key <= records);
        var after = line.FirstOrDefault(point => point.Key >= records, before);
        return after.Key == before.Key
            ? before.Value
            : before.Value + ((after.Value - before.Value) * (records - before.Key) / (after.Key - before.Key));
    }
}
