using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Records;
using PoisonAudit.Reports.Csv;

namespace PoisonAudit.Registries.Text;

/// <summary>A registry's rows in the user's columns and spellings.</summary>
internal static class RegistryRecords
{
    public static byte[] Csv(RegistryVersion version)
    {
        var (records, _, coding) = version.Sample;
        var data = version.Spec.Data;
        Column[] all =
        [
            .. records.Covariates,
            Labelled(data.Treatment, records.Treated, [coding.Control, coding.Treated]),
            coding.OutcomeLabels is { } labels
                ? Labelled(data.Outcome, records.Outcome, labels)
                : new NumberColumn(data.Outcome, records.Outcome),
            .. records.Predictions ?? [],
            .. records.Sources.SelectMany(Unjoined),
        ];

        // The weight may be a covariate too, and the cluster a level, under a name that the spec spells otherwise.
        Column?[] design = [records.Weights is { } weights ? new NumberColumn(data.Weights!, weights) : null, records.Clusters];
        var others = design.OfType<Column>()
            .ExceptBy(all.Select(column => Spelling.Fold(column.Name)), column => Spelling.Fold(column.Name));
        Column[] columns = [.. all.DistinctBy(column => column.Name), .. others];
        var csv = new CsvWriter(columns.Select(column => column.Name));
        for (int row = 0; row < records.Count; row++)
        {
            foreach (var column in columns)
            {
                if (column is NumberColumn numbers)
                {
                    csv.Add(numbers.Values[row]);
                }
                else
                {
                    csv.Add(column.Format(row));
                }
            }

            csv.EndRow();
        }

        return csv.ToBytes();

        // A column that a level is within need not be a level itself. Its labels then survive only inside that level's.
        IEnumerable<Column> Unjoined(TextColumn column)
        {
            yield return column with { Labels = Array.ConvertAll(column.Labels, SourceLabel.Inner) };
            if (version.Spec.SourceLevels().First(level => level.Column == column.Name).Within is { } within
                && !Array.Exists(records.Sources, source => source.Name == within))
            {
                yield return new TextColumn(within, column.Codes, Array.ConvertAll(column.Labels, Outer));
            }
        }
    }

    private static string Outer(string label) => label[..Math.Max(0, label.Length - SourceLabel.Inner(label).Length - 1)];

    private static TextColumn Labelled(string name, double[] values, string[] labels) =>
        new(name, Array.ConvertAll(values, value => (int)value), labels);
}
