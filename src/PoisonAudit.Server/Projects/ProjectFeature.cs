using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.Jobs;

namespace PoisonAudit.Server.Projects;

internal sealed record ProjectRequest(string Name);

/// <summary>A project, with the caller's role in it.</summary>
internal sealed record ProjectView(string Name, Role Role, Retention Retention);

internal sealed record ProjectList(IReadOnlyList<ProjectView> Projects);

internal sealed class ProjectFeature : ServerFeature
{
    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        builder.Services.AddSingleton<ProjectStore>();
        if (options.HostsSilo)
        {
            builder.Services.AddSingleton<Expiry>().AddHostedService(services => services.GetRequiredService<Expiry>());
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/v1/projects").WithTags("Projects");
        group.MapGet("", ListAsync).WithSummary("List the projects in which the caller has a role");
        group.MapPost("", CreateAsync).WithSummary("Create a project");
        group.MapPatch("/{project}/retention", ChangeAsync).WithSummary("Change how long a project keeps things");
    }

    private static async Task<ProjectList> ListAsync(HttpContext context, ProjectStore projects, CancellationToken token)
    {
        var identity = context.Features.Get<Identity>()!;
        return new ProjectList(
        [
            .. from project in await projects.ListAsync(token)
               let role = identity.RoleIn(project.Name)
               where role is not null
               select new ProjectView(project.Name, role.Value, project.Retention),
        ]);
    }

    private static async Task<Created<ProjectView>> CreateAsync(
        ProjectRequest request,
        [FromHeader(Name = JobSubmission.KeyHeader)] string? idempotencyKey,
        Caller caller,
        ProjectStore projects,
        CancellationToken token)
    {
        string requestId = StoreKey.Digest([caller.Id, idempotencyKey ?? $"{Guid.NewGuid():N}"]);
        var created = await projects.CreateAsync(request.Name, requestId, token);
        caller.Touch($"projects/{created.Name}");
        return TypedResults.Created((string?)null, new ProjectView(created.Name, caller.Role, created.Retention));
    }

    private static async Task<ProjectView> ChangeAsync(
        string project, RetentionChange change, Caller caller, ProjectStore projects, CancellationToken token) =>
        new(project, caller.Role, (await projects.ChangeAsync(project, change, token)).Retention);
}
