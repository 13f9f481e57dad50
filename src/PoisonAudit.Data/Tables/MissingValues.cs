using System.Text.RegularExpressions;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Tables;

/// <summary>The cells that mean "no value".</summary>
internal sealed partial class MissingValues
{
    private static readonly string[] Usual = ["NA", "N/A", "<NA>", "NaN", "NULL", ".", "\\N"];
    private readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> words;
    private readonly double[] codes;

    /// <summary>The given values, or else the usual ones.</summary>
    public MissingValues(IReadOnlyList<string>? given)
    {
        words = new HashSet<string>((given ?? Usual).Select(Spelling.Tidy), StringComparer.OrdinalIgnoreCase)
            .GetAlternateLookup<ReadOnlySpan<char>>();
        codes = given is null ? [] : [.. given.Select(Spelling.Number).OfType<double>()];
    }

    public bool Contains(ReadOnlySpan<char> cell)
    {
        var text = cell.Trim();
        return text.IsEmpty || words.Contains(text) || (text[0] is '#' or 'E' && SpreadsheetError().IsMatch(text));
    }

    /// <summary>Blanks the numeric codes, in place, however they were spelt: -999 matches -999.0.</summary>
    public Column ApplyCodes(Column column)
    {
        if (codes.Length > 0 && column is TextColumn text)
        {
            return text.Relabel(text.Labels.Select(label =>
                codes.Contains(Spelling.Number(label) ?? double.NaN) ? null : label));
        }

        foreach (double code in codes)
        {
            ((NumberColumn)column).Values.AsSpan().Replace(code, double.NaN);
        }

        return column;
    }

    /// <summary>
    /// Such as #DIV/0!, #NULL! and #N/A, in any of Excel's languages, and LibreOffice's Err:502. They are missing in a
    /// workbook, and so in a file that was exported from one.
    /// </summary>
    [GeneratedRegex(@"^(#[¡¿]?\p{Lu}[\p{Lu}_/ .]+0?[!?]|(?i:#(N/[ADB]|NV|I/T|Н/Д|GETTING_DATA))|Err:5\d\d)$")]
    private static partial Regex SpreadsheetError();
}
