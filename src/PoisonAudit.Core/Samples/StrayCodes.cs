using System.Text.RegularExpressions;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Finds codes for missing, such as 9, 99 and -999, that are being audited as numbers.</summary>
internal static partial class StrayCodes
{
    /// <summary>Surveys use up to three codes side by side, such as 97, 98 and 99.</summary>
    private const int MostCodes = 3;

    public static void Check(TableCheck table, Spec spec, RecordSet records)
    {
        var outcome = new NumberColumn(spec.Data.Outcome, records.Outcome);
        foreach (var column in records.Covariates.OfType<NumberColumn>().Prepend(outcome))
        {
            var (least, most) = column.Values.Ends();
            double[] codes = [.. AtEnd(column.Values, least, sign: -1).Concat(AtEnd(column.Values, most, sign: 1)).Order()];
            if (codes.Length == 0)
            {
                continue;
            }

            double[] others = Array.FindAll(column.Values, value => !codes.Contains(value));
            var (low, high) = others.Ends();
            string[] spelt = Array.ConvertAll(codes, Spelling.Of);
            table.Caution($"{(ReferenceEquals(column, outcome) ? "Outcome" : "Covariate")} {Quote(column.Name)} is "
                + $"{List(spelt, 6, "or")} in {Count(column.Count - others.Length, "row")}, and otherwise lies from "
                + $"{Spelling.Of(low)} to {Spelling.Of(high)}. That looks like a code for missing, and is audited as a "
                + $"number. If it is one, set {MissingCodes.Advice(column.Name, string.Join(", ", spelt))}.");
        }
    }

    /// <summary>The most values at one end of a column that are spelt like codes, and stand apart from the others.</summary>
    /// <param name="values">The column.</param>
    /// <param name="end">Its least or greatest value.</param>
    /// <param name="sign">-1 for the least, and 1 for the greatest.</param>
    private static double[] AtEnd(double[] values, double end, int sign)
    {
        double[] found = [];
        List<double> codes = [];
        while (codes.Count < MostCodes && Math.Sign(end) == sign && Code().IsMatch(Spelling.Of(end)))
        {
            codes.Add(end);
            double[] others = Array.FindAll(values, value => !codes.Contains(value));
            if (!others.Distinct().Skip(1).Any())
            {
                break;
            }

            var (least, most) = others.Ends();
            double nearest = sign > 0 ? most : least;
            if (StandsApart(end, values.Length - others.Length, others, nearest))
            {
                found = [.. codes];
            }

            end = nearest;
        }

        return found;
    }

    /// <summary>Whether the rows at a code are too far out, or too many, to be the tail of the other values.</summary>
    private static bool StandsApart(double code, int rows, double[] others, double nearest)
    {
        // Codes at the far end must not widen the range.
        double[] plain = Array.FindAll(others, value => Math.Sign(value) == Math.Sign(code) || !IsLongCode(value));
        var (least, most) = plain.Length > 0 ? plain.Ends() : others.Ends();
        double gap = Math.Abs(code - nearest);
        bool isLong = Math.Abs(code) >= 10;

        // One digit is a code only beside a full scale such as 1 to 5, and not beside doses of 1, 2 and 4.
        if (!isLong && code > 0 && !(plain.All(double.IsInteger) && plain.Distinct().Count() == most - least + 1))
        {
            return false;
        }

        bool beyondRange = gap >= Math.Max(3, most - least) && (isLong || rows > 1 || most - least <= 1);
        bool negativeAmongAmounts = code <= -7 && least >= 0;
        int neighbours = others.Count(value => Math.Abs(value - nearest) < gap);
        bool piledUp = gap >= 3 && rows >= 3 && rows > (isLong ? neighbours / 2.0 : neighbours);
        return beyondRange || negativeAmongAmounts || piledUp;

        static bool IsLongCode(double value) =>
            Math.Abs(value) >= 77 && double.IsInteger(value) && Code().IsMatch(Spelling.Of(value));
    }

    [GeneratedRegex(@"^(-?(9*[789]|99+6|7{2,}|8{2,}|9+\.9+)|-1)$")]
    private static partial Regex Code();
}
