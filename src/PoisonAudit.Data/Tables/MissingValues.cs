using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Tables;

/// <summary>The cells that mean "no value".</summary>
internal sealed class MissingValues
{
    private static readonly string[] Usual = ["NA", "N/A", "#N/A", "<NA>", "NaN", "NULL", ".", "\\N"];
    private readonly HashSet<string>.AlternateLookup<ReadOnlySpan<char>> words;
    private readonly double[] codes;

    /// <summary>The given values, or else the usual ones.</summary>
    public MissingValues(IReadOnlyList<string>? given)
    {
        words = new HashSet<string>((given ?? Usual).Select(Spelling.Tidy), StringComparer.OrdinalIgnoreCase)
            .GetAlternateLookup<ReadOnlySpan<char>>();
        codes = given is null ? [] : [.. given.Select(Spelling.Number).OfType<double>()];
    }

    public bool Contains(ReadOnlySpan<char> cell) => cell.IsWhiteSpace() || words.Contains(cell.Trim());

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
}
