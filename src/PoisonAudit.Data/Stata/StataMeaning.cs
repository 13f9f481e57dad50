using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data.Stata;

/// <summary>Stata stores dates and categories as numbers. This gives them back as their user sees them.</summary>
internal static class StataMeaning
{
    private static readonly DateTime Epoch = new(1960, 1, 1);

    public static Column Apply(NumberColumn column, string format, Dictionary<double, string>? labels, TableRequest request)
    {
        request.Missing.ApplyCodes(column);
        if (labels is not null)
        {
            return new ValueLabels(column, labels, request).Apply();
        }

        char unit = format.Replace("-", "") switch
        {
            ['%', 't', var letter, ..] => letter,
            ['%', 'd', ..] => 'd',
            _ => ' ',
        };
        if (!"dcCwmqh".Contains(unit))
        {
            return column;
        }

        var text = TextColumn.From(column);
        return text.Relabel(text.Labels.Select(label => Date(Spelling.Number(label)!.Value, unit) ?? label));
    }

    /// <summary>The day or moment at which a period starts, counted from 1960. Null beyond the years 100 to 9999.</summary>
    private static string? Date(double count, char unit)
    {
        int perYear = unit switch { 'w' => 52, 'm' => 12, 'q' => 4, _ => 2 };
        double days = unit switch { 'd' => count, 'c' or 'C' => count / 86_400_000, _ => count * 365.25 / perYear };
        if (days is not (> -679_000 and < 2_936_000))
        {
            return null;
        }

        int years = (int)Math.Floor(count / perYear);
        return ColumnBuilder.Text(unit switch
        {
            'd' => Epoch.AddDays(Math.Floor(count)),
            'c' or 'C' => Epoch.AddMilliseconds(Math.Floor(count)),
            'w' => Epoch.AddYears(years).AddDays(7 * Math.Floor(count - (years * perYear))),
            _ => Epoch.AddMonths((int)Math.Floor(count) * (12 / perYear)),
        });
    }
}
