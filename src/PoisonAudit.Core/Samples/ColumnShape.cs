using System.Text.RegularExpressions;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Samples;

/// <summary>What a column looks like when the spec does not say.</summary>
internal enum ColumnShape
{
    Empty,
    Numbers,

    /// <summary>Numbers with stray text among them, or with units or separators.</summary>
    SpoiltNumbers,
    Categories,
    Identifier,

    /// <summary>Dates or times of day.</summary>
    Date,
}

internal static partial class ColumnShapes
{
    public static ColumnShape Shape(this Column column) => column switch
    {
        NumberColumn numbers => OfNumbers(numbers),
        _ => OfText((TextColumn)column),
    };

    /// <summary>The column as numbers, unless one of its rows holds other text.</summary>
    public static NumberColumn? AsNumbers(this Column column)
    {
        if (column is not TextColumn text)
        {
            return (NumberColumn)column;
        }

        int[] counts = text.Tally();
        double[] numbers = new double[counts.Length];
        for (int code = 0; code < counts.Length; code++)
        {
            numbers[code] = Spelling.Number(text.Labels[code]) ?? double.NaN;
            if (double.IsNaN(numbers[code]) && counts[code] > 0 && !string.IsNullOrWhiteSpace(text.Labels[code]))
            {
                return null;
            }
        }

        return text.ToNumbers(numbers);
    }

    private static ColumnShape OfNumbers(NumberColumn column)
    {
        double least = double.PositiveInfinity;
        double most = double.NegativeInfinity;
        bool dates = true;
        foreach (double value in column.Values)
        {
            if (double.IsNaN(value))
            {
                continue;
            }

            if (!double.IsInteger(value))
            {
                return ColumnShape.Numbers;
            }

            least = Math.Min(least, value);
            most = Math.Max(most, value);
            dates = dates && value is >= 19000101 and <= 21001231
                && (int)value / 100 % 100 is >= 1 and <= 12 && (int)value % 100 is >= 1 and <= 31;
        }

        // Distinct whole numbers that nearly fill their range are serial numbers. A short column must fill it exactly.
        double range = most - least + 1;
        bool dense = range >= column.Count && (column.Count >= 100 ? range <= 4.0 * column.Count : range == column.Count);
        return least > most ? ColumnShape.Empty
            : IsNamedAsIdentifier(column.Name) ? ColumnShape.Identifier
            : dates || AreDayNumbers(column, least, most) ? ColumnShape.Date
            : column.Count >= 10 && dense && AreDistinct(column.Values, least, (int)range) ? ColumnShape.Identifier
            : ColumnShape.Numbers;
    }

    /// <summary>
    /// A spreadsheet counts days from 1900, so that 1990 to 2039 is 32,874 to 51,135. Incomes lie there too, so only the
    /// name can tell.
    /// </summary>
    private static bool AreDayNumbers(NumberColumn column, double least, double most) =>
        (least >= 32_874 && most <= 51_135 && ColumnNames.SuggestsDate(column.Name))
        || (most > 5_000 && ColumnNames.SaysDate(column.Name));

    private static bool AreDistinct(double[] wholeNumbers, double least, int range)
    {
        var seen = new System.Collections.BitArray(range);
        foreach (double value in wholeNumbers)
        {
            if (double.IsNaN(value) || seen[(int)(value - least)])
            {
                return false;
            }

            seen[(int)(value - least)] = true;
        }

        return true;
    }

    private static ColumnShape OfText(TextColumn column)
    {
        if (column.AsNumbers() is { } plain)
        {
            return OfNumbers(plain);
        }

        int rows = 0, labels = 0, numberRows = 0, numberLabels = 0, dateRows = 0, dressedRows = 0;

        // A dozen times of day or values with units may be categories, such as clinic slots or doses.
        bool many = column.Labels.Length > 12;
        foreach (var (_, label, count) in column.Used())
        {
            rows += count;
            labels++;
            if (Spelling.Number(label) is not null)
            {
                numberRows += count;
                numberLabels++;
            }
            else if (label.Length <= 40 && label.AsSpan().ContainsAnyInRange('0', '9'))
            {
                dateRows += Date().IsMatch(label) || (many && TimeOfDay().IsMatch(label)) ? count : 0;
                dressedRows += Separated().IsMatch(label) || (many && WithUnit().IsMatch(label)) ? count : 0;
            }
        }

        bool mostlyDistinct = labels >= 10 && labels > rows / 2;
        return dateRows > rows / 2 ? ColumnShape.Date
            : mostlyDistinct && IsNamedAsIdentifier(column.Name) ? ColumnShape.Identifier
            : 2L * (numberRows + dressedRows) >= rows || 2L * numberLabels > labels ? ColumnShape.SpoiltNumbers
            : mostlyDistinct ? ColumnShape.Identifier
            : ColumnShape.Categories;
    }

    private static bool IsNamedAsIdentifier(string name) => IdentifierName().IsMatch(Spelling.Tidy(name));

    [GeneratedRegex(
        @"(?i:^(seqn|mrn|uuid|guid|(p|row|rec|record|case|pat|patient|person|subj|usubj|subject)id"
        + @"|unnamed: \d+|\.\.\.\d+)$)"
        + @"|(?i:(^|[ _.-])(id|identifier)$|^id[ _.-])|[a-z](Id|ID)$")]
    private static partial Regex IdentifierName();

    [GeneratedRegex(
        @"^\s*(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](\d\d|\d{4})|(19|20)\d\d[-/](0[1-9]|1[0-2])|\d\d?/\d{4}"
        + @"|(\d\d?[- ]?)?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[- ]?(\d\d?,? )?\d{2,4})([ T].*)?$",
        RegexOptions.IgnoreCase)]
    private static partial Regex Date();

    [GeneratedRegex(@"^\s*[012]?\d:[0-5]\d(:[0-5]\d(\.\d+)?)?\s*([ap]m)?\s*$", RegexOptions.IgnoreCase)]
    private static partial Regex TimeOfDay();

    [GeneratedRegex(@"^\s*[-+]?\d+([.,' \u2024\u00a0\u202f]\d+)+\s*$")]
    private static partial Regex Separated();

    [GeneratedRegex(@"^\s*[-+(<>~=']?\s*(\p{Sc}|[A-Z]{3} )?\s*-?\d[\d.,\s]*(\p{Sc}|%|\)|-|[\p{L}/°²]{1,6}2?)?\s*$")]
    private static partial Regex WithUnit();
}
