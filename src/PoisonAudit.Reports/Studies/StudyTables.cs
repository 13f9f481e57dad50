using System.Globalization;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Csv;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Reports.Studies;

/// <summary>A study as tidy CSV: for each section its summary, and the rows that the summary was made from.</summary>
internal static class StudyTables
{
    public static IEnumerable<OutputFile> Of(StudyResult study)
    {
        OutputFile?[] files =
        [
            Table("example", study.Example?.Steps),
            Table("example-ranking", study.Example?.Ranking),
            Table("example-sample", study.ExampleSample),
            Table("validation", study.Predictions),
            Table("synthetic", study.Synthetic),
            Table("caps", study.Caps?.Settings),
            Table("governance", study.Governance),
            Table("public", study.Public?.Nhefs.Concat(study.Public.Acic).ToList()),
            Table("grid", study.Grid),
            .. study.Trials?.Select(section => Table($"{section.Key.Key()}-samples", section.Value)) ?? [],
        ];
        return files.OfType<OutputFile>();
    }

    /// <summary>The columns are the row's keys in <c>study.json</c>. A quantity that no row has is left out.</summary>
    private static OutputFile? Table<T>(string name, IReadOnlyList<T>? rows)
        where T : class
    {
        if (rows is null)
        {
            return null;
        }

        var columns = StudyJson.Default.GetTypeInfo(typeof(T))!.Properties
            .Where(column => column.Name is "cap" or "skipped_by" || rows.Any(row => column.Get!(row) is not null))
            .ToArray();
        var csv = new CsvWriter(columns.Select(column => column.Name));
        foreach (var row in rows)
        {
            foreach (var column in columns)
            {
                Add(csv, column.Get!(row));
            }

            csv.EndRow();
        }

        return new($"{name}.csv", csv.ToBytes());
    }

    private static void Add(CsvWriter csv, object? value) => _ = value switch
    {
        null or double => csv.Add((double?)value),
        bool yes => csv.Add(yes ? 1 : 0),
        Enum choice => csv.Add(choice.Key()),
        _ => csv.Add(Convert.ToString(value, CultureInfo.InvariantCulture)!),
    };
}
