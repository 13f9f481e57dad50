using System.Globalization;
using PoisonAudit.Core;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Totals;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Server.Federation.Masked;

/// <summary>The network's counts and moments, from which a masked audit gets its <see cref="Summary"/>.</summary>
/// <param name="spec">The spec, with its covariates agreed.</param>
/// <param name="census">The totals of the numbers.</param>
/// <param name="tables">The columns and interactions that were counted by label.</param>
/// <param name="counts">Those counts, by table.</param>
internal sealed class NetworkCensus(Spec spec, Census census, string[][] tables, ILookup<int, LabelCount> counts)
{
    private const int FirstCells = 24;
    private const int MostCells = 8192;

    /// <summary>
    /// Between these, the fixed point of the sums is finer than a double's rounding, and holds their squares.
    /// </summary>
    private const double SmallestSpread = 1e-6;
    private const double LargestSpread = 1e11;

    public int Rows => census.Columns[0].Values.Count;

    public bool HasNegativeOutcomes => census.NegativeOutcomes > 0;

    /// <summary>The spellings that most sites use.</summary>
    public Coding Coding => new(
        Spelling(LabelsQuestion.ArmSpellings, false) ?? "0",
        Spelling(LabelsQuestion.ArmSpellings, true) ?? "1",
        (Spelling(LabelsQuestion.OutcomeSpellings, false),
            Spelling(LabelsQuestion.OutcomeSpellings, true)) is ({ } zero, { } one)
            ? [zero, one]
            : null);

    /// <exception cref="InputException">A cell of the network is too small for any further total to be asked.</exception>
    public static async Task<NetworkCensus> TakeAsync(MaskedSites sites, Spec spec, CancellationToken token)
    {
        var census = await sites.TotalAsync(CensusQuestion.For(spec), token);
        int rows = census.Columns[0].Values.Count;
        if (rows == 0 || census.Treated > rows || !census.Columns.All(column =>
            column.Values.Count == rows && double.IsFinite(column.Values.Mean + column.Values.Deviations)))
        {
            throw MaskedSites.Senseless();
        }

        string[] discrete =
            [.. spec.Data.Categorical, .. census.Columns.Where(column => column.VariedSites == 0)
                .Select(column => column.Name)];
        string[][] tables =
        [
            .. discrete.Select(name => new[] { name }),
            .. spec.Data.Interactions.Where(pair => pair.All(discrete.Contains)).Select(pair => pair.ToArray()),
        ];
        for (int cells = Math.Max(FirstCells, 2 * tables.Length); cells <= MostCells; cells *= 4)
        {
            if (await sites.TotalAsync(new LabelsQuestion(tables, cells), token) is { } counts)
            {
                var taken = new NetworkCensus(spec, census, tables, counts.ToLookup(count => count.Table));
                taken.CheckCells(sites.SmallestGroup);
                return taken;
            }
        }

        throw new InputException("The covariates have too many categories for a masked audit. Group them, or list fewer.");
    }

    /// <summary>What the pooled rows would answer, but for the outcome's range, which is the declared one.</summary>
    public Summary ToSummary(int smallestGroup)
    {
        var outcome = census.Columns[0];
        double[]? outcomes = FewValues(outcome.Name);
        var range = outcomes is not null ? new Extremes(outcomes[0], outcomes[^1])
            : spec.Model.OutcomeRange is [double low, double high] ? new Extremes(low, high)
            : throw new InputException(
                $"model.outcome_range: a masked audit never sees the lowest or the highest {Quote(outcome.Name)}, since each is "
                + "one person's. Declare a range that holds every outcome, such as [0, 100].");
        if (outcomes is not [_] && outcome.Values.Spread is < SmallestSpread or > LargestSpread)
        {
            throw new InputException(
                $"The values of {Quote(outcome.Name)} are too {(outcome.Values.Spread < 1 ? "close" : "large")} for masked sums. "
                + "Rescale the column so that its standard deviation lies between 1e-6 and 1e11.");
        }

        return new Summary(
            census.Treated,
            outcome.Values,
            range,
            TwoValued: outcomes is not null,
            [.. spec.Data.Covariates!.Select(Covariate)],
            [.. spec.SourceLevels().Select(level => level.Column)],
            CatalogRows: 0)
        {
            Weighted = spec.Data.Weights is null ? null : census.Weighted,
            SmallestGroup = smallestGroup,
        };
    }

    public IEnumerable<string> Warnings()
    {
        if (census.DroppingSites > 0)
        {
            yield return $"Rows with missing values were dropped at {Count(census.DroppingSites, "site")}. "
                + "The sites' own logs have the counts.";
        }

        // A feature's row of the Gram matrix is the sum of all the features over the rows that have it.
        foreach (var (table, columns) in tables.Index().Where(table => IsCategorical(table.Item)))
        {
            string[] local = [.. counts[table].Where(count => count.Sites < Roster.Fewest).Select(Label).Distinct()];
            if (local.Length > 0)
            {
                yield return $"In an arm, fewer than {Roster.Fewest} sites have {Name(columns)} equal to "
                    + $"{List(local, conjunction: "or")}, so the totals of those rows were those sites' own, which masking does "
                    + "not hide. If two categories mean the same, the sites must agree on one spelling.";
            }
        }
    }

    private static string Name(string[] columns) => Quote(string.Join(" × ", columns));

    private static string Label(LabelCount count) => Quote(SourceLabel.Display(count.Label));

    private void CheckCells(int least)
    {
        if (Enumerable.Range(0, tables.Length).Any(table => counts[table].Sum(count => (long)count.Rows) != Rows))
        {
            throw MaskedSites.Senseless();
        }

        string fewer = $"fewer than {Count(least, "row")}", rule = "(the sites' min_network_cell)";
        var cells = tables.Index().Where(table => IsCategorical(table.Item)).SelectMany(
            table => counts[table.Index].Where(count => count.Rows < least),
            (table, count) => $"Across all the sites, the {(count.Treated ? "treated" : "control")} arm has {fewer} with "
                + $"{Name(table.Item)} equal to {Label(count)} {rule}. The next totals would show them. Merge rare categories, "
                + "or leave out the covariate.");
        InputException.ThrowIfAny(Math.Min(census.Treated, Rows - census.Treated) is > 0 and var arm && arm < least
            ? [$"Across all the sites, an arm has {fewer} {rule}. Add sites."]
            : [.. cells.Take(20)]);
    }

    /// <summary>
    /// A number with two values at each site may still have many in the network, and then has no indicators.
    /// </summary>
    private bool IsCategorical(string[] columns) =>
        columns.All(name => spec.Data.Categorical.Contains(name) || FewValues(name) is not null);

    private IEnumerable<LabelCount> CountsOf(string column) =>
        Array.FindIndex(tables, table => table is [var name] && name == column) is >= 0 and int index ? counts[index] : [];

    private double[]? FewValues(string column)
    {
        double[] values = [.. CountsOf(column).Select(count => Number(count.Label)).Distinct().Order()];
        return values.Length is 1 or 2 ? values : null;

        static double Number(string label) =>
            double.TryParse(label, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
                ? value
                : throw MaskedSites.Senseless();
    }

    private string? Spelling(int table, bool one) =>
        counts[table].Where(count => count.Treated == one).MaxBy(count => count.Sites)?.Label;

    private CovariateSummary Covariate(string name)
    {
        if (spec.Data.Categorical.Contains(name))
        {
            return new(name)
            {
                Levels = CountsOf(name)
                .AggregateBy(count => count.Label, 0, (sum, count) => sum + count.Rows).ToDictionary()
            };
        }

        var column = census.Columns.First(column => column.Name == name);
        return new(name)
        {
            Values = column.Values,
            Squares = spec.Data.Squares.Contains(name) ? column.Squares : null,
            FewValues = SummaryRequest.For(spec).SeeksTwoValues ? FewValues(name) : null,
        };
    }
}
