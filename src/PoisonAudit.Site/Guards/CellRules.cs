using System.Globalization;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Protocol;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// The policy's rules for a sample. Each arm's Σ b b' leaves the site, and its row for an indicator is the sum of the
/// features over that cell of that arm. So cells are counted by arm: a cell of one would be a record.
/// </summary>
internal static class CellRules
{
    /// <summary>The share of a sum of squares beyond which the sum is, in effect, one record.</summary>
    public const double LargestShare = 0.99;

    private static readonly string[] ArmNames = ["control", "treated"];

    public static async Task<List<Breach>> BreachesAsync(CheckedSample sample, SitePolicy policy, CancellationToken token)
    {
        // Without a penalty, the features are those that vary here and span what any penalty's features span.
        var (records, shard) = (sample.Sample.Reference, new MemoryShard(sample.Sample));
        var unpenalised = new ModelSpec { Penalty = Penalty.None, Predictions = sample.Spec.Model.Predictions };
        var spec = sample.Spec with { Model = unpenalised, Catalog = new() };
        var summary = await shard.AskAsync(SummaryRequest.For(spec), token);
        int parameters = spec.Model.Predictions is null ? Parameters(summary, spec) : 0;
        List<Breach> breaches =
        [
            .. Enumerable.Range(0, 2).SelectMany(arm => SmallCells(records, arm, sample.Spec, policy.MinCell)),
            .. SmallClusters(records, policy.MinCell),
            .. HeavyRows(records, policy.MinCell),
        ];
        if (parameters > policy.MaxParametersPerRow * records.Count)
        {
            breaches.Add(new Breach(
                Rules.MaxParametersPerRow,
                string.Create(CultureInfo.InvariantCulture,
                    $"the models would have over {policy.MaxParametersPerRow} parameters for each of its rows. ")
                + "Use fewer covariates or categories, or leave the site out.",
                $"There are {Count(parameters, "parameter")} and {Count(records.Count, "row")}."));
        }

        if (breaches.Count == 0 && policy.MinCell > 1 && parameters > 0)
        {
            var centred = await Preprocessing.FreezeAsync(shard, summary, spec, [], token);
            var design = shard.Design(centred);
            bool[] weighings = design.IsWeighted ? [true, false] : [false];
            var isolated = weighings
                .SelectMany(_ => Enumerable.Range(0, 2), (weighted, arm) => IsolatedRows(design, arm, summary.Outcome, weighted))
                .SelectMany(rows => rows)
                .Distinct();
            breaches.AddRange(isolated.Take(5).Select(row => SmallCell(
                policy.MinCell,
                $"Some combination of the columns sets row {records.Rows[row]} apart from the rest of its arm.")));
        }

        return breaches;
    }

    private static Breach SmallCell(int least, string detail) => new(
        Rules.MinCell,
        $"an arm, or a category or indicator cell of an arm, has fewer than {Count(least, "row")}. Merge rare "
        + "categories, or leave out a covariate or the site. The site's own log has the details.",
        detail);

    /// <summary>
    /// The sum and the sum of squares of the clusters' totals leave. They give both totals of two clusters. Beside the
    /// rows' own squares, they give the products within the few clusters that have more than one row.
    /// </summary>
    private static IEnumerable<Breach> SmallClusters(RecordSet records, int least)
    {
        int[] sizes = [.. records.Clusters?.Used().Select(cluster => cluster.Rows) ?? []];
        int sharing = sizes.Where(size => size > 1).Sum();
        if ((sizes.Length < least && sizes.Any(size => size < least)) || (sharing > 0 && sharing < least))
        {
            yield return new Breach(
                Rules.MinCell,
                $"the totals of its clusters would show those of fewer than {Count(least, "row")}. Name another "
                + "data.cluster, or leave out the site. The site's own log has the details.",
                $"It has {Count(sizes.Length, "cluster")}, the smallest of {Count(sizes.Min(), "row")}, and "
                + $"{Count(sharing, "row")} in clusters of two or more.");
        }
    }

    /// <summary>Every sum over an arm is weighted, so it is all but the record whose weight dwarfs the others.</summary>
    private static IEnumerable<Breach> HeavyRows(RecordSet records, int least)
    {
        if (records.Weights is not { } weights || least <= 1)
        {
            return [];
        }

        return from arm in Enumerable.Range(0, records.Count).GroupBy(row => records.Treated[row])
               let heaviest = arm.MaxBy(row => weights[row])
               where LargestShare * arm.Sum(row => Math.Pow(weights[row] / weights[heaviest], 2)) < 1
               select new Breach(
                   Rules.MinCell,
                   "one row has nearly all the weight of its arm. Trim data.weights, or leave out the site.",
                   $"Row {records.Rows[heaviest]} has nearly all the weight of its arm.");
    }

    private static int Parameters(Summary summary, Spec spec)
    {
        int Factors(string name) => Features(summary.Covariates.First(covariate => covariate.Name == name) with { Squares = null });
        return 1 + summary.Covariates.Sum(Features) + spec.Data.Interactions.Sum(pair => Factors(pair[0]) * Factors(pair[1]));
    }

    /// <summary>The features of a covariate that vary at this site. The others tell nothing of its rows.</summary>
    private static int Features(CovariateSummary covariate) =>
        covariate.Levels?.Count - 1
            ?? new[] { covariate.Values, covariate.Squares }.Count(moments => moments?.Deviations > 0);

    private static IEnumerable<Breach> SmallCells(RecordSet records, int arm, Spec spec, int least)
    {
        int[] rows = [.. Enumerable.Range(0, records.Count).Where(row => records.Treated[row] == arm)];
        if (rows.Length < least)
        {
            return [SmallCell(least, $"The {ArmNames[arm]} arm has {Count(rows.Length, "row")}.")];
        }

        Column[] weights = records.Weights is { } values ? [new NumberColumn(spec.Data.Weights!, values)] : [];
        var crossed = spec.Data.Interactions.Select(pair => Crossed(records.Covariate(pair[0]), records.Covariate(pair[1])));
        return records.Covariates.Append(new NumberColumn(spec.Data.Outcome, records.Outcome)).Concat([.. weights, .. crossed])
            .SelectMany(column => Cells(column.Take(rows)), (column, cell) => (column.Name, cell.Label, cell.Rows))
            .Where(cell => cell.Rows > 0 && cell.Rows < least)
            .Select(cell => SmallCell(
                least, $"The {ArmNames[arm]} arm has {Count(cell.Rows, "row")} with {Quote(cell.Name)} {cell.Label}."));
    }

    /// <summary>The cells of an interaction. A number that is mostly one value has two, and any other has one.</summary>
    private static TextColumn Crossed(Column left, Column right)
    {
        return TextColumn.Of(
            $"{left.Name} × {right.Name}", Labels(left).Zip(Labels(right), (first, second) => $"{first} × {second}"));

        static IEnumerable<string> Labels(Column column)
        {
            double? usual = column is NumberColumn numbers ? Usual(numbers)?.Value : null;
            return Enumerable.Range(0, column.Count).Select(row =>
                column is not NumberColumn own ? column.Format(row)
                : usual is not { } value ? "any"
                : own.Values[row] == value ? Spelling.Of(value) : "other");
        }
    }

    private static (double Value, int Rows)? Usual(NumberColumn column)
    {
        var (value, rows) = column.Values.CountBy(number => number).DefaultIfEmpty().MaxBy(common => common.Value);
        return 2 * rows >= column.Count ? (value, rows) : null;
    }

    /// <summary>Numbers that are mostly one value are an indicator of the rest, as any two-valued column is.</summary>
    private static IEnumerable<(string Label, int Rows)> Cells(Column column)
    {
        if (column is TextColumn text)
        {
            return text.Labels.Select(label => $"equal to {Quote(label)}").Zip(text.Tally());
        }

        return Usual((NumberColumn)column) is var (value, rows) ? [($"other than {Spelling.Of(value)}", column.Count - rows)] : [];
    }

    /// <summary>
    /// A cell of one that no single column shows, as when two indicators differ in one row: some combination v of the
    /// features and outcome is zero in every other row, so (Σ b b') v is that row. Its leverage is then one.
    /// Sampling weights either multiply the rows, or count as one more column: a weight that follows from the features
    /// in all rows but one shows that row, beside the sums of an audit without weights.
    /// </summary>
    private static IEnumerable<int> IsolatedRows(Design design, int arm, Moments outcome, bool weighted)
    {
        int width = design.Width + (design.IsWeighted && !weighted ? 2 : 1);
        double[] values = new double[design.Stride], gram = new double[Symmetric.Length(width)];
        int[] rows = [.. Enumerable.Range(0, design.Rows).Where(Load)];
        foreach (int row in rows)
        {
            Load(row);
            for (int j = 0; j < width; j++)
            {
                Lanes.AddTo(gram.AsSpan(Symmetric.Index(j, 0), j + 1), values.AsSpan(0, j + 1), values[j]);
            }
        }

        // Features that are constant or dependent in this arm need a ridge, which is far too small to hide a row.
        double largest = Enumerable.Range(0, width).Max(j => gram[Symmetric.Index(j, j)]);
        var factor = Cholesky.TryFactor(gram, [.. Enumerable.Repeat(1e-10 * largest, width)], out _);
        return rows.Where(
            row => Load(row) && (factor is null || Lanes.Dot(factor.Solve(values), values) > LargestShare));

        // After the features, the standardised outcome takes the place of treatment, and the weight that of the outcome.
        bool Load(int row)
        {
            design.CopyRow(row, values);
            bool inArm = values[design.TreatedAt] == arm;
            values[design.TreatedAt] = outcome.Spread > 0 ? values[design.OutcomeAt] / outcome.Spread : 0;
            double weight = design.IsWeighted ? values[^1] : 1;
            values[design.OutcomeAt] = weight;
            Lanes.Scale(values, weighted ? Math.Sqrt(weight) : 1).CopyTo(values, 0);
            return inArm;
        }
    }
}
