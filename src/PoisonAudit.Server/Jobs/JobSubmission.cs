using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using PoisonAudit.Grains.Audits;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Telemetry;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Api;

namespace PoisonAudit.Server.Jobs;

/// <summary>The last step of every route that makes a job.</summary>
internal sealed class JobSubmission(IGrainFactory grains, UploadStore uploads)
{
    public const string KeyHeader = "Idempotency-Key";

    public async Task<Accepted<JobStatus>> SubmitAsync(
        JobRequest request, Caller caller, string? idempotencyKey, CancellationToken token)
    {
        request = request with { Project = caller.Project, OwnerName = caller.Name, TraceParent = Signals.Current?.Id };
        string id = request.JobId(idempotencyKey is null ? null : RequestLimits.CheckedName(idempotencyKey, KeyHeader));

        // A repeated request finds its job even after the uploads are gone.
        if (await grains.Job(id).StatusAsync() is null)
        {
            foreach (var (part, uploadId) in request.Uploads)
            {
                caller.TouchUpload(uploadId);
                var upload = await uploads.RequireAsync(uploadId, caller.Project, token);
                request = part == AuditJob.Data ? request with { File = upload.Name } : request;
            }
        }

        var job = await grains.JobQueue().SubmitAsync(id, request);
        caller.Touch($"jobs/{id}");
        return TypedResults.Accepted($"/v1/jobs/{id}", job);
    }
}
