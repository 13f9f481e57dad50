using System.Text;
using System.Text.Json;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Reports.Csv;
using PoisonAudit.Reports.Html;

namespace PoisonAudit.Reports;

/// <summary>The files of an audit.</summary>
internal static class ResultFiles
{
    public const string JsonName = "result.json";

    public static IReadOnlyList<OutputFile> Of(AuditResult result) =>
    [
        new(JsonName, Json(result)),
        new("curves.csv", ResultTables.Curves(result)),
        new("selected.csv", ResultTables.Selected(result.Selected ?? new([], []))),
        new("report.html", Encoding.UTF8.GetBytes(Report.Of(result))),
        .. LearnerFiles(result),
    ];

    public static byte[] Json(AuditResult result) =>
        [.. JsonSerializer.SerializeToUtf8Bytes(result, ResultJson.Default.AuditResult), .. "\n"u8];

    public static AuditResult Read(byte[] json) =>
        JsonSerializer.Deserialize(json, ResultJson.Default.AuditResult)
            ?? throw new JsonException("The result is null.");

    private static OutputFile[] LearnerFiles(AuditResult result) =>
        result.Learner?.Edited is { } records ? [new("learner.csv", Csv(records))] : [];

    private static byte[] Csv(Table table)
    {
        var csv = new CsvWriter(table.Columns.Select(column => column.Name));
        for (int row = 0; row < table.Count; row++)
        {
            foreach (var column in table.Columns)
            {
                csv.Add(column.Format(row));
            }

            csv.EndRow();
        }

        return csv.ToBytes();
    }
}
