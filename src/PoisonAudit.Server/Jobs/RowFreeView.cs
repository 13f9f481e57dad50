using System.Text.RegularExpressions;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Studies;
using PoisonAudit.Reports;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Federation;

namespace PoisonAudit.Server.Jobs;

/// <summary>What is left of a job for a caller who may see no rows.</summary>
internal static partial class RowFreeView
{
    private const string ReportName = "report.html";

    /// <summary>A file that is not named here is taken to hold rows.</summary>
    private static readonly string[] Summaries =
        [ResultFiles.JsonName, "curves.csv", ReportName, FederatedAuditJob.SitesFile];

    private static readonly JobError Withheld =
        new(true, ["The input has problems. They may quote its cells, so only an analyst can read them."]);

    public static JobStatus AsSeenBy(this JobStatus job, Caller caller) =>
        caller.SeesRows()
            ? job
            : job with
            {
                Files = job.Kind == StudyJob.Kind ? job.Files : [.. job.Files.Intersect(Summaries)],
                Error = job.Error is { BadInput: true } ? Withheld : job.Error,
                Verdict = job.Verdict is null ? null : WithoutCells(job.Verdict),
            };

    /// <summary>Whether a file repeats its result's warnings, which may quote a cell such as a patient's id.</summary>
    public static bool HasWarnings(string file) => file is ResultFiles.JsonName or ReportName;

    /// <summary>One of those files written again without the cells, or null if the result quotes none.</summary>
    public static byte[]? WithoutCells(string file, byte[] json)
    {
        var result = ResultFiles.Read(json);
        if (!result.Warnings.Concat(result.Cautions ?? []).Any(QuotedCells().IsMatch))
        {
            return null;
        }

        result = result with
        {
            Warnings = [.. result.Warnings.Select(WithoutCells)],
            Cautions = result.Cautions?.Select(WithoutCells).ToArray(),
        };
        return ResultFiles.Of(result).Single(output => output.Name == file).Content;
    }

    private static string WithoutCells(string warning) => QuotedCells().Replace(warning, "(withheld from viewers)");

    /// <summary>Cells are quoted as <c>'VALUE' in row N</c>. A value may hold quotes, so this starts at the first.</summary>
    [GeneratedRegex("'.*' in row [0-9]+", RegexOptions.Singleline)]
    private static partial Regex QuotedCells();
}
