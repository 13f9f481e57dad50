using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Checks that each arm of a whole sample has the rows that its model needs.</summary>
internal static class ArmCheck
{
    /// <summary>With fewer rows in an arm, its variance is too uncertain for a normal interval.</summary>
    private const int FewestRows = 10;

    private const int FewestEvents = 5;

    /// <summary>Categories of one arm may change the conclusion when they hold this share of the rows.</summary>
    private const double NotableShare = 0.02;

    /// <summary>Whether there is anything to compare. If not, the problem is noted.</summary>
    public static bool HasBothArms(TableCheck table, Spec spec, RecordSet records, TwoValues arms)
    {
        if (records.Treated.HasTwoValues())
        {
            return true;
        }

        table.Refuse($"there is only one arm: every row{AfterDrops(table, records)} has {Quote(spec.Data.Treatment)} = "
            + $"{Quote(records.Treated[0] == 1 ? arms.One : arms.Zero)}. An effect needs treated and control rows.");
        return false;
    }

    public static void Run(TableCheck table, Spec spec, RecordSet records)
    {
        if (!records.Outcome.AsSpan().ContainsAnyExcept(records.Outcome[0]))
        {
            table.Refuse($"outcome {Quote(spec.Data.Outcome)} is the same in every row{AfterDrops(table, records)}, so "
                + "there is no effect to audit. Check data.outcome.");
        }

        int treated = records.Treated.CountOf(1);
        if (Math.Min(treated, records.Count - treated) < records.Count / 20.0)
        {
            table.Warn($"The arms are very unequal: {Number(treated)} treated and {Number(records.Count - treated)} "
                + "control. Inverse weights will be large, so consider model.weight_cap.");
        }

        CheckSize(table, spec, records, arm: 1);
        CheckSize(table, spec, records, arm: 0);
        foreach (var column in records.Covariates)
        {
            if (column is TextColumn || ((NumberColumn)column).Values.HasTwoValues())
            {
                WarnOfOneArmCategories(table, TextColumn.From(column), records.Treated);
            }
        }

        CheckScale(table, spec, records.Outcome.Ends().Least);
    }

    public static void CheckScale(TableCheck table, Spec spec, double lowestOutcome)
    {
        if (spec.Model.Scale == EffectScale.Ratio && lowestOutcome < 0)
        {
            table.Caution($"Outcome {Quote(spec.Data.Outcome)} has negative values, so a ratio of its means depends on "
                + "where its zero lies. Consider model.scale: difference.");
        }
    }

    private static string AfterDrops(TableCheck table, RecordSet records) =>
        records.Count < table.Rows.Length ? " that has no missing value" : "";

    private static void CheckSize(TableCheck table, Spec spec, RecordSet records, double arm)
    {
        string name = arm == 1 ? "treated" : "control";
        int rows = records.Treated.CountOf(arm);
        int terms = spec.Model.Predictions is null ? OutcomeTerms(spec, records) : 1;
        if (rows < Math.Max(FewestRows, 2 * terms))
        {
            string model = rows < 2 * terms && terms > 1 ? $" for an outcome model of {Count(terms, "term")}" : "";
            table.Caution($"The {name} arm has only {Count(rows, "row")}{model}. Its variance cannot be told from so "
                + "few, and the interval may be far too narrow.");
        }
        else if (spec.Model.OutcomeModel == OutcomeModel.Logistic)
        {
            int events = records.Outcome.Where((outcome, row) => outcome == 1 && records.Treated[row] == arm).Count();
            if (Math.Min(events, rows - events) < FewestEvents)
            {
                table.Caution($"The {name} arm has {Count(events, "event")} in {Count(rows, "row")}. With fewer than "
                    + $"{FewestEvents} rows of either outcome, its model and the interval are unreliable.");
            }
        }
    }

    /// <summary>The free coefficients of one arm's outcome model.</summary>
    private static int OutcomeTerms(Spec spec, RecordSet records)
    {
        var chosen = spec.Model.OutcomeCovariates?.Select(Spelling.Fold).ToHashSet();
        var widths = records.Covariates.Where(column => chosen?.Contains(Spelling.Fold(column.Name)) != false)
            .ToLookup(column => Spelling.Fold(column.Name), column => column is TextColumn text
                ? text.Used().Length - 1
                : 1);
        return 1 + widths.Sum(width => width.Sum()) + spec.Data.Squares.Sum(Width)
            + (int)Math.Min(InputLimits.Rows, spec.Data.Interactions.Sum(pair => (long)Width(pair[0]) * Width(pair[1])));

        int Width(string name) => widths[Spelling.Fold(name)].FirstOrDefault();
    }

    private static void WarnOfOneArmCategories(TableCheck table, TextColumn column, double[] treated)
    {
        var lonely = Array.FindAll(ArmCounts.ByLabel(column, treated), category => category.IsOneArm);
        if (lonely.Length == 0)
        {
            return;
        }

        var listed = lonely.Select(category =>
            $"{Quote(category.Label)} (only {(category.Treated > 0 ? "treated" : "control")})");
        string warning = $"Covariate {Quote(column.Name)} has categories in one arm only: "
            + $"{List(listed.Order(StringComparer.Ordinal))}. The effect there rests on extrapolation.";
        if (lonely.Sum(category => category.Rows) >= NotableShare * treated.Length)
        {
            table.Caution(warning);
        }
        else
        {
            table.Warn(warning);
        }
    }
}
