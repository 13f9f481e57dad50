using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Uploads;

internal sealed record UploadList(IReadOnlyList<Upload> Uploads);

internal sealed class UploadFeature : ServerFeature
{
    public override void AddServices(WebApplicationBuilder builder, ServerOptions options) =>
        builder.Services.AddSingleton<UploadStore>();

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/v1/uploads").WithTags("Uploads");
        group.MapGet("", ListAsync).WithSummary("List uploads, oldest first");
        group.MapPost("", AddAsync).WithSummary("Store the body as a table's file")
            .Accepts<Stream>("*/*")
            .WithBodyLimit((long)options.MaxUploadMiB << 20);
        group.MapDelete("/{id}", DeleteAsync).WithSummary("Delete an upload that no open job reads");
    }

    private static async Task<UploadList> ListAsync(Caller caller, UploadStore uploads, CancellationToken token) =>
        new(await uploads.ListAsync(caller.Project, token));

    private static async Task<Created<Upload>> AddAsync(
        string name, HttpRequest request, Caller caller, UploadStore uploads, ServerOptions options,
        CancellationToken token)
    {
        request.RequireBareFile();

        try
        {
            var upload = await uploads.AddAsync(
                RequestLimits.CheckedName(name, "name"), caller.Id, caller.Project, request.Body, token);
            caller.Touch($"uploads/{upload.Id}");
            return TypedResults.Created((string?)null, upload);
        }
        catch (BadHttpRequestException error) when (error.StatusCode == StatusCodes.Status413PayloadTooLarge)
        {
            throw new BadHttpRequestException(
                $"{name} is larger than this server's limit of {options.MaxUploadMiB} MiB (--max-upload-mib).",
                error.StatusCode);
        }
    }

    private static async Task<NoContent> DeleteAsync(
        string id, Caller caller, UploadStore uploads, IGrainFactory grains, CancellationToken token)
    {
        var upload = await uploads.FindAsync(id, token) is { } found && found.Project == caller.Project
            ? found
            : throw new RefusedException(Refusal.NotFound, "There is no upload with that id.");
        caller.RequireOwnership(upload.Owner, "this upload");
        if (await grains.JobQueue().ReaderOfAsync(id) is { } job)
        {
            throw new RefusedException(Refusal.Conflict, $"Job {job} reads this upload. Wait for it, or cancel it.");
        }

        await uploads.DeleteAsync(upload, token);
        return TypedResults.NoContent();
    }
}
