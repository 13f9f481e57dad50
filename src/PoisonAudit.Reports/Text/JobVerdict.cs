namespace PoisonAudit.Reports.Text;

internal static class JobVerdict
{
    /// <summary>The verdict of the result among a job's files, or null for a job that is no audit.</summary>
    public static Verdict? In(IEnumerable<OutputFile> files) =>
        files.FirstOrDefault(file => file.Name == ResultFiles.JsonName) is { } json
            ? Verdict.Of(ResultFiles.Read(json.Content))
            : null;
}
