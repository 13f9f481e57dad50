using System.Runtime.InteropServices;
using System.Text;
using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Replications;
using PoisonAudit.Grains.Studies;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.Jobs;
using PoisonAudit.Studies;

namespace PoisonAudit.Server.Studies;

internal sealed class StudyFeature : ServerFeature
{
    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        if (options.HostsSilo)
        {
            builder.Services
                .AddKeyedSingleton<IJobKind, StudyJob>(StudyJob.Kind)
                .AddKeyedSingleton<IReplicationKind, StudyJob>(StudyJob.Kind);
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options) =>
        routes.MapPost("/v1/studies", SubmitAsync).WithTags("Jobs").WithSummary("Submit a study, with its plan as the body")
            .WithBodyLimit(StudyLimits.PlanBytes);

    private static Task<Accepted<JobStatus>> SubmitAsync(
        [FromBody] JsonElement body,
        [FromHeader(Name = JobSubmission.KeyHeader)] string? idempotencyKey,
        Caller caller,
        JobSubmission jobs,
        ClusterSettings settings,
        CancellationToken token)
    {
        var plan = StudyPlan.Read(JsonMarshal.GetRawUtf8Value(body));
        if (new Study(plan).Count is var count && count > settings.MaxReplications)
        {
            throw new InputException(
                $"The study has {count} replications, and this server takes {settings.MaxReplications} "
                + "(--max-replications). Ask for fewer, or run it in parts.");
        }

        string title = string.Join(", ", plan.Sections.Select(section => section.Key()));
        var request = new JobRequest(StudyJob.Kind, title, caller.Id, Encoding.UTF8.GetString(plan.ToJson()), []);
        return jobs.SubmitAsync(request, caller, idempotencyKey, token);
    }
}
