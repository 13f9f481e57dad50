using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Learners;

/// <summary>A learner's output, checked against its input.</summary>
/// <param name="Predictions">The propensity, control and treated predictions.</param>
/// <param name="Estimate">The learner's own, if it gave one.</param>
/// <param name="StandardError">Likewise.</param>
internal sealed record LearnerCheck(NumberColumn[] Predictions, double? Estimate, double? StandardError)
{
    /// <exception cref="InputException">With every problem that was found.</exception>
    public static LearnerCheck Run(Table output, int rows, Spec spec)
    {
        var findings = new Findings();
        var check = new TableCheck(output, "data", findings);
        if (output.Count != rows)
        {
            check.Refuse($"it has {Count(output.Count, "row")}, and the input has {Number(rows)}. "
                + "Give one for each row of the input, in the same order.");
            findings.ThrowIfAny();
        }

        var propensity = Finite(check, "propensity");
        NumberColumn?[] predictions = [propensity, Finite(check, "control"), Finite(check, "treated")];
        bool isCapped = spec.Model.WeightCap is not null;
        bool IsOutside(int row) => propensity.Values[row] is < 0 or > 1 || (!isCapped && propensity.Values[row] is 0 or 1);
        if (propensity is not null && Enumerable.Range(0, rows).Any(IsOutside))
        {
            check.Refuse($"column 'propensity' has {check.Cells(propensity, IsOutside)}. Give probabilities, and keep "
                + "them off 0 and 1 unless model.weight_cap is set.");
        }

        double? estimate = Repeated(check, "estimate");
        double? standardError = Repeated(check, "standard_error");
        if (standardError < 0)
        {
            check.Refuse("column 'standard_error' is negative.");
        }

        findings.ThrowIfAny();
        return new(predictions!, estimate, standardError);
    }

    private static NumberColumn? Finite(TableCheck check, string name)
    {
        if (check.Find(name, "a learner gives propensity, control and treated") is not { } column)
        {
            return null;
        }

        double[] values = column.AsNumbers()?.Values
            ?? [.. Enumerable.Range(0, column.Count).Select(row => Spelling.Number(column.Format(row)) ?? double.NaN)];
        bool IsBad(int row) => !(Math.Abs(values[row]) <= InputLimits.Magnitude);
        if (Enumerable.Range(0, values.Length).Any(IsBad))
        {
            check.Refuse($"column {Quote(name)} has {check.Cells(column, IsBad)}. Give a finite number for every row.");
            return null;
        }

        return new(name, values);
    }

    private static double? Repeated(TableCheck check, string name)
    {
        if (check.Matches(name).Length == 0 || Finite(check, name) is not { } column)
        {
            return null;
        }

        if (column.Values.AsSpan().ContainsAnyExcept(column.Values[0]))
        {
            check.Refuse($"column {Quote(name)} differs from row to row. Repeat one number down it, or leave it out.");
        }

        return column.Values[0];
    }
}
