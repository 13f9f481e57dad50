using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using Microsoft.AspNetCore.StaticFiles;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Replications;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Reports;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Jobs;

/// <summary>A page of jobs, newest first.</summary>
/// <param name="Jobs">The jobs.</param>
/// <param name="Next">When more follow, the <c>after</c> that asks for them.</param>
internal sealed record JobList(IReadOnlyList<JobStatus> Jobs, string? Next = null);

/// <summary>What jobs of every kind share: following, listing, results, cancelling and deleting.</summary>
internal sealed class JobFeature : ServerFeature
{
    private const int LargestPage = 200;

    private static readonly FileExtensionContentTypeProvider ContentTypes = new();

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        builder.Services.AddSingleton<JobSubmission>();
        if (options.HostsSilo)
        {
            builder.Services.AddSingleton<JobRunner>().AddHostedService<Waker>();
            builder.Services.AddSingleton<Parcels>().AddSingleton<SweepRunner>().AddSingleton<SiloWorkers>();
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/v1/jobs").WithTags("Jobs");
        group.MapGet("", ListAsync).WithSummary("List jobs, newest first");
        group.MapGet("/{id}", ShowAsync).WithSummary("Show a job's state and progress");
        group.MapGet("/{id}/files/{name}", FileAsync).WithSummary("Fetch one result of a job that succeeded")
            .Produces<Stream>(StatusCodes.Status200OK, "application/octet-stream");
        group.MapPost("/{id}/cancel", CancelAsync).WithSummary("Cancel a job, unless it has ended");
        group.MapDelete("/{id}", DeleteAsync).WithSummary("Delete a job that has ended, with its results");
    }

    private static async Task<JobList> ListAsync(
        Caller caller, IStore store, IGrainFactory grains, CancellationToken token, int limit = 50, string? after = null,
        string? search = null)
    {
        if (limit is < 1 or > LargestPage)
        {
            throw new InputException($"limit must be from 1 to {LargestPage}.");
        }

        string index = JobKeys.Index(caller.Project);
        string[] words = (search ?? "").Split(' ', StringSplitOptions.RemoveEmptyEntries);
        var (jobs, next) = await KeyPages.ReadAsync(
            store.ListAsync(index, KeyPages.Resume(index, after), token),
            index,
            limit,
            async entry =>
                (await ListedAsync(entry, caller.Project, grains))?.AsSeenBy(caller) is { } job && Mentions(job, words)
                    ? job
                    : null);
        return new JobList(jobs, next);
    }

    private static bool Mentions(JobStatus job, string[] words)
    {
        string text = string.Join(' ', job.Id, job.Kind, job.State, job.Title, job.OwnerName, job.File, job.Verdict);
        return words.All(word => text.Contains(word, StringComparison.OrdinalIgnoreCase));
    }

    /// <summary>A crash can leave an entry without its job. One damaged job does not hide the others.</summary>
    private static async Task<JobStatus?> ListedAsync(string entry, string project, IGrainFactory grains)
    {
        string id = JobKeys.IdIn(entry);
        try
        {
            return await grains.Job(id).StatusAsync() is { } job && JobKeys.IndexEntry(job) == entry ? job : null;
        }
        catch (Exception error) when (Outage.Damage(error) is { } damage)
        {
            return new JobStatus(id, "unknown", "Unreadable job", "", JobKeys.CreatedIn(entry))
            {
                Project = project,
                State = JobState.Failed,
                Error = new JobError(false, [damage.Message]),
            };
        }
    }

    private static async Task<JobStatus> ShowAsync(string id, Caller caller, IGrainFactory grains) =>
        (await FindAsync(id, caller, grains)).AsSeenBy(caller);

    /// <summary>Another project's job is answered for as one that does not exist.</summary>
    private static async Task<JobStatus> FindAsync(string id, Caller caller, IGrainFactory grains) =>
        Guid.TryParseExact(id, "N", out _) && await grains.Job(id).StatusAsync() is { } job && job.Project == caller.Project
            ? job
            : throw NoSuchJob();

    private static async Task<FileContentHttpResult> FileAsync(
        string id, string name, Caller caller, IStore store, IGrainFactory grains, HttpResponse response,
        CancellationToken token)
    {
        var job = await FindAsync(id, caller, grains);
        if (!job.Files.Contains(name))
        {
            throw new RefusedException(Refusal.NotFound, "The job has no such file. Its status lists those that it has.");
        }

        if (!job.AsSeenBy(caller).Files.Contains(name))
        {
            throw new RefusedException(
                Refusal.Forbidden, "That file holds rows, which a viewer of this project may not read.");
        }

        byte[] content = await ReadAsync(name);
        if (!caller.SeesRows() && RowFreeView.HasWarnings(name) && job.Files.Contains(ResultFiles.JsonName))
        {
            content = RowFreeView.WithoutCells(name, await ReadAsync(ResultFiles.JsonName)) ?? content;
        }

        // A report holds users' text, so even if a browser shows it, it gets none of this origin's rights.
        response.Headers.ContentSecurityPolicy = "sandbox allow-scripts";
        return TypedResults.Bytes(content, ContentTypes.TryGetContentType(name, out string? type) ? type : null, name);

        async Task<byte[]> ReadAsync(string file)
        {
            string key = JobKeys.File(job, file);
            return (await store.ReadAsync(key, token) ?? throw StoredFormat.Damaged(key)).Bytes;
        }
    }

    private static async Task<JobStatus> CancelAsync(string id, Caller caller, IGrainFactory grains)
    {
        caller.RequireOwnership((await FindAsync(id, caller, grains)).Owner, "this job");
        return await grains.Job(id).CancelAsync() ?? throw NoSuchJob();
    }

    private static async Task<NoContent> DeleteAsync(string id, Caller caller, IGrainFactory grains)
    {
        caller.RequireOwnership((await FindAsync(id, caller, grains)).Owner, "this job");
        await grains.Job(id).DeleteAsync();
        return TypedResults.NoContent();
    }

    private static RefusedException NoSuchJob() => new(Refusal.NotFound, "There is no job with that id.");
}
