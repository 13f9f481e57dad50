using System.Globalization;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Pipeline;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Shards;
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

    public static List<Breach> Breaches(CheckedSample sample, SitePolicy policy)
    {
        var records = sample.Sample.Reference;
        var summary = new SummaryRequest([.. sample.Spec.Data.Squares], [])
            .Answer(new MemoryShard(sample.Sample), default);
        int parameters = sample.Spec.Model.Predictions is null ? 1 + summary.Covariates.Sum(Features) : 0;
        List<Breach> breaches =
            [.. Enumerable.Range(0, 2).SelectMany(arm => SmallCells(records, arm, sample.Spec, policy.MinCell))];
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
            var centred = Preprocessing.Freeze(summary, sample.Spec, []) with { OutcomeCentre = summary.Outcome.Mean };
            var design = centred.Encode(records);
            var isolated = Enumerable.Range(0, 2).SelectMany(arm => IsolatedRows(design, arm, summary.Outcome));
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

        return records.Covariates.Append(new NumberColumn(spec.Data.Outcome, records.Outcome))
            .SelectMany(column => Cells(column.Take(rows)), (column, cell) => (column.Name, cell.Label, cell.Rows))
            .Where(cell => cell.Rows > 0 && cell.Rows < least)
            .Select(cell => SmallCell(
                least, $"The {ArmNames[arm]} arm has {Count(cell.Rows, "row")} with {Quote(cell.Name)} {cell.Label}."));
    }

    /// <summary>Numbers that are mostly one value are an indicator of the rest, as any two-valued column is.</summary>
    private static IEnumerable<(string Label, int Rows)> Cells(Column column)
    {
        if (column is TextColumn text)
        {
            return text.Labels.Select(label => $"equal to {Quote(label)}").Zip(text.Tally());
        }

        var (value, rows) = ((NumberColumn)column).Values.CountBy(number => number).DefaultIfEmpty()
            .MaxBy(common => common.Value);
        return 2 * rows >= column.Count ? [($"other than {Spelling.Of(value)}", column.Count - rows)] : [];
    }

    /// <summary>
    /// A cell of one that no single column shows, as when two indicators differ in one row: some combination v of the
    /// features and outcome is zero in every other row, so (Σ b b') v is that row. Its leverage is then one.
    /// </summary>
    private static IEnumerable<int> IsolatedRows(Design design, int arm, Moments outcome)
    {
        int width = design.Width + 1;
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
        var factor = Cholesky.TryFactor(gram, width, 1e-10 * largest, out _);
        return rows.Where(
            row => Load(row) && (factor is null || Lanes.Dot(factor.Solve(values), values) > LargestShare));

        // The standardised outcome takes the place of treatment, after the features.
        bool Load(int row)
        {
            design.CopyRow(row, values);
            bool inArm = values[design.Width] == arm;
            values[design.Width] = outcome.Spread > 0 ? values[^1] / outcome.Spread : 0;
            return inArm;
        }
    }
}
