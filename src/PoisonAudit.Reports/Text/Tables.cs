using PoisonAudit.Core.Results;
using PoisonAudit.Core.Threats;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>The tables that the terminal and the report share.</summary>
internal static class Tables
{
    /// <summary>What the labels in use mean.</summary>
    private static Note? Key(Reading reading)
    {
        string[] kinds = [.. Measure.All.Where(reading.Ran).Select(measure => measure.Kind).Distinct()];
        var meanings = kinds.Select(kind => kind switch
        {
            Measure.FixedKind => "Fixed-pipeline: exact, with the fitted models held fixed.",
            Measure.FirstOrderKind => "First-order: a linear prediction of refitting.",
            Measure.RefittedKind =>
                $"Refitted: the records were {reading.Edits.Done} and the models fitted again; attacks are rounded down.",
            _ => "Bound: proved for every set of such records within the capacities, after a refit with preprocessing "
                + "frozen; rounded up. It protects the decision only if it is below the movement that reaches the "
                + "threshold.",
        });
        string records = $"These movements are for catalog records{reading.Outcomes.With}.";
        return kinds.Length == 0 ? null : new Note(string.Join(' ', meanings.Prepend(records)));
    }

    /// <summary>A measure that ran may still have no number at a budget.</summary>
    private static string Cell(Reading reading, Side side, Measure measure, BudgetResult row)
    {
        if (measure == Measure.Certificate)
        {
            return reading.WriteCertificate(reading.UsefulCertificate(row, side.Distance));
        }

        return measure.Of(row) is { } value ? measure.Write(value, reading.Digits)
            : measure == Measure.Exact ? Measure.Unbounded
            : measure == Measure.Refit || measure == Measure.Repeated ? "no estimate"
            : TextTable.Absent;
    }

    public static PageSection Movement(Reading reading, Side side)
    {
        List<string[]> rows = [];
        void Add(string name, string kind, Func<BudgetResult, string> cell) =>
            rows.Add([name, kind, .. side.Budgets.Select(cell)]);
        foreach (var measure in Measure.All.Where(side.Ran))
        {
            Add(measure.Name, measure.Kind, row => Cell(reading, side, measure, row));
            if (measure == Measure.FirstOrder && side.Budgets.Any(row => row.FirstOrderDirect is not null))
            {
                Add("  direct part", measure.Kind, row => measure.Write(row.FirstOrderDirect, reading.Digits));
                Add("  refit part", measure.Kind, row => measure.Write(row.FirstOrderRefit, reading.Digits));
                Add("  shared records", measure.Kind, row =>
                    row.SelectionOverlap is { } shared ? Digits.Percent(shared) : TextTable.Absent);
            }
        }

        string title = $"{Reading.Capital(side.Adjective)} movement";
        title += side.Distance > 0
            ? $" ({reading.Digits.Nearest(side.Distance)} reaches the threshold)"
            : " (away from the threshold)";
        if (rows.Count == 0)
        {
            return new PageSection(title, [new Paragraph("None of the requested analyses applies.")]);
        }

        string[] header = ["Budget, in records", "", .. side.Budgets.Select(row => Number(row.Records))];
        List<Block> blocks = [new TextTable(header, rows, Labels: 2)];
        if (side.Findings.MostRecords is { } most && side.Budgets.Any(row => row.Records > most))
        {
            string limit = reading.Edits == EditKind.Remove && most == reading.Result.Rows - 2
                ? "Two rows must remain, which allows"
                : "The capacities allow";
            blocks.Add(new Note($"{limit} at most {Count(most, "record")} in all."));
        }

        return new PageSection(title, blocks);
    }

    /// <summary>The notes that follow the movement tables.</summary>
    public static IEnumerable<Block> MovementNotes(Reading reading)
    {
        if (Key(reading) is { } key)
        {
            yield return key;
        }

        List<string> notes = [];
        if (reading.Sides.Any(side => side.Budgets.Any(row => row.SelectionOverlap is not null)))
        {
            notes.Add("Shared records are those of the prediction that the fixed pipeline chooses too.");
        }

        if (reading.Ran(Measure.Repeated))
        {
            notes.Add("Random and repeated records ignore the capacities.");
        }

        if (reading.Sides.Any(side => side.Ran(Measure.Exact) && side.Budgets.Any(row => row.Exact is null)))
        {
            notes.Add("Unbounded: with the models fixed, so many records can "
                + (reading.IsRatio
                    ? "leave the ratio without a positive denominator."
                    : "empty the arm that the effect is about."));
        }

        if (reading.Sides.Any(side => reading.TooLoose(side).Any()))
        {
            notes.Add($"Too loose: the certificate is too large to be of use. {reading.Remedies()}");
        }

        if (notes.Count > 0)
        {
            yield return new Note(string.Join(' ', notes));
        }
    }

    public static PageSection? Range(Reading reading)
    {
        if (reading.Result.Range is not [_, ..] all)
        {
            return null;
        }

        var ranges = all.DistinctBy(range => range.Records).OrderBy(range => range.Records).ToArray();
        string[] Row(string name, string kind, Func<AttainableRange, string> cell) =>
            [name, kind, .. ranges.Select(cell)];
        return new PageSection("Attainable estimates with the models fixed (not a confidence interval)",
        [
            new TextTable(
                Row("Budget, in records", "", range => Number(range.Records)),
                [
                    Row("Lowest", Measure.FixedKind, range => reading.Digits.Nearest(range.Low)),
                    Row("Highest", Measure.FixedKind, range => reading.Digits.Nearest(range.High)),
                ],
                Labels: 2),
        ]);
    }

    public static PageSection Overlap(Reading reading)
    {
        bool capped = reading.Spec.Model.WeightCap is not null, onGrid = reading.Spec.Data.Masked;
        string Propensity(double value) =>
            value > 0.9995 ? ">0.999" : value < 0.0005 ? "<0.001" : new Digits(0.1).Nearest(value);
        string[] Row(string name, ArmOverlap arm) =>
        [
            name,
            Number(arm.Rows),
            $"{(onGrid ? "within " : "")}{Propensity(arm.LowestPropensity)} to {Propensity(arm.HighestPropensity)}",
            $"{(onGrid ? "at most " : "")}{new Digits(10).Nearest(arm.LargestWeight)}",
            capped ? Number(arm.CappedRows) : TextTable.Absent,
            Number((long)Math.Round(arm.EffectiveSampleSize)),
        ];
        var overlap = reading.Result.Overlap;
        string[] header = ["Arm", "Rows", "Propensity", capped ? "Largest weight\nbefore the cap" : "Largest weight",
            "Capped\nrows", "Effective size"];
        return new PageSection(
            "Overlap in the reference sample",
            [new TextTable(header, [Row("Control", overlap.Control), Row("Treated", overlap.Treated)])
                .WithoutAbsentColumns()]);
    }
}
