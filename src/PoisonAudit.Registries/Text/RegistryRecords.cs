using System.Globalization;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;
using PoisonAudit.Reports.Csv;

namespace PoisonAudit.Registries.Text;

/// <summary>A registry's rows in the user's columns and spellings.</summary>
internal static class RegistryRecords
{
    /// <summary>The rows that count, the reference's first. Unless it is plain, each ends with its batch and time.</summary>
    public static byte[] Csv(VersionState state, bool plain)
    {
        List<KeptRow> rows = [.. state.Roster.Rows.Where(row => row.Counts).OrderBy(row => !row.InReference)];
        var columns = Columns(state.Stored, rows);
        if (!plain)
        {
            var times = rows.Select(row => row.Batch?.Mark.Time ?? state.Version.Created!.Value)
                .Select(time => time.UtcDateTime.ToString("yyyy-MM-dd'T'HH:mm:ss'Z'", CultureInfo.InvariantCulture));
            columns =
            [
                .. columns,
                TextColumn.Of(Unused("batch"), rows.Select(row => row.Batch?.Mark.Id)),
                TextColumn.Of(Unused("time"), times),
            ];
        }

        var csv = new CsvWriter(columns.Select(column => column.Name));
        for (int row = 0; row < rows.Count; row++)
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

        string Unused(string name) =>
            Array.Exists(columns, column => Spelling.Fold(column.Name) == name) ? Unused($"registry_{name}") : name;
    }

    /// <summary>The columns of one or more rows.</summary>
    public static Column[] Columns(RegistryVersion version, IReadOnlyList<KeptRow> rows)
    {
        var (records, coding, data) = (rows.Gather(), version.Sample.Coding, version.Spec.Data);
        Column[] all =
        [
            .. records.Covariates,
            Labelled(data.Treatment, records.Treated, [coding.Control, coding.Treated]),
            coding.OutcomeLabels is { } labels
                ? Labelled(data.Outcome, records.Outcome, labels)
                : new NumberColumn(data.Outcome, records.Outcome),
            .. records.Predictions ?? [],
            .. records.SourceColumns(version.Spec),
        ];

        // The weight may be a covariate too, and the cluster a level or the id, under a name that the spec spells otherwise.
        Column?[] design =
        [
            records.Weights is { } weights ? new NumberColumn(data.Weights!, weights) : null,
            records.Clusters,
            rows[0].Id is null ? null : TextColumn.Of(data.Id!, rows.Select(row => row.Id)),
        ];
        var others = design.OfType<Column>()
            .ExceptBy(all.Select(column => Spelling.Fold(column.Name)), column => Spelling.Fold(column.Name));
        return [.. all.DistinctBy(column => column.Name).Concat(others).OrderBy(column => column.Name != data.Id)];
    }

    private static TextColumn Labelled(string name, double[] values, string[] labels) =>
        new(name, Array.ConvertAll(values, value => (int)value), labels);
}
