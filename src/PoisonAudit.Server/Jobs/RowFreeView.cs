using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Studies;
using PoisonAudit.Reports;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Federation;

namespace PoisonAudit.Server.Jobs;

/// <summary>What is left of a job for a caller who may see no rows.</summary>
internal static class RowFreeView
{
    /// <summary>A file that is not named here is taken to hold rows.</summary>
    private static readonly string[] Summaries =
        [ResultFiles.JsonName, "curves.csv", "report.html", FederatedAuditJob.SitesFile];

    private static readonly JobError Withheld =
        new(true, ["The input has problems. They may quote its cells, so only an analyst can read them."]);

    public static JobStatus AsSeenBy(this JobStatus job, Caller caller) =>
        caller.SeesRows()
            ? job
            : job with
            {
                Files = job.Kind == StudyJob.Kind ? job.Files : [.. job.Files.Intersect(Summaries)],
                Error = job.Error is { BadInput: true } ? Withheld : job.Error,
            };
}
