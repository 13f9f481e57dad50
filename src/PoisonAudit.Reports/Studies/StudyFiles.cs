using System.Text;
using System.Text.Json;
using PoisonAudit.Studies;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Reports.Studies;

/// <summary>The files of a study.</summary>
internal static class StudyFiles
{
    public const string JsonName = "study.json";

    private static readonly JsonSerializerOptions Indented =
        new(JsonSerializerOptions.Default) { WriteIndented = true, NewLine = "\n" };

    /// <summary>Takes a result as <see cref="Study"/> gives it. One that was read back lacks the samples' rows.</summary>
    public static IReadOnlyList<OutputFile> Of(StudyResult result) =>
    [
        new(JsonName, Json(result)),
        new("plan.json", Provenance(result.Plan!)),
        .. StudyTables.Of(result),
        .. StudyFigures.Of(result),
    ];

    public static byte[] Json(StudyResult result) =>
        [.. JsonSerializer.SerializeToUtf8Bytes(result, StudyJson.Default.StudyResult), .. "\n"u8];

    public static StudyResult Read(byte[] json) =>
        JsonSerializer.Deserialize(json, StudyJson.Default.StudyResult) ?? throw new JsonException("The study is null.");

    /// <summary>The plan with the tool's version, and with the data's digests in place of the data.</summary>
    private static byte[] Provenance(StudyPlan plan)
    {
        var record = JsonSerializer.SerializeToNode(plan with { Data = null }, StudyPlan.Wire.Options)!.AsObject();
        record.Insert(1, "tool_version", typeof(StudyPlan).Assembly.GetName().Version!.ToString(3));
        if (plan.Data?.Sha256 is { } digests)
        {
            record["data_sha256"] = JsonSerializer.SerializeToNode(digests, StudyPlan.Wire.Options);
        }

        return Encoding.UTF8.GetBytes(record.ToJsonString(Indented) + "\n");
    }
}
