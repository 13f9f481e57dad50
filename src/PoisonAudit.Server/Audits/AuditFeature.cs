using System.Text.Json;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Audits;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Replications;
using PoisonAudit.Grains.Shards;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Federation;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.Jobs;

namespace PoisonAudit.Server.Audits;

/// <summary>An audit to run.</summary>
/// <param name="Spec">The spec: an object, or YAML in a string.</param>
/// <param name="Data">The id of the table's upload.</param>
/// <param name="Catalog">For a file catalog, the id of the candidates' upload.</param>
internal sealed record AuditRequest(JsonElement Spec, string? Data = null, string? Catalog = null);

internal sealed class AuditFeature : ServerFeature
{
    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        if (options.HostsSilo)
        {
            builder.Services
                .AddSingleton<ShardTree>()
                .AddKeyedSingleton<IJobKind, AuditJob>(AuditJob.Kind)
                .AddKeyedSingleton<IReplicationKind, SearchStarts>(SearchStarts.Kind);
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options) =>
        routes.MapPost("/v1/audits", SubmitAsync).WithTags("Jobs").WithSummary("Submit an audit");

    private static async Task<Accepted<JobStatus>> SubmitAsync(
        AuditRequest request,
        [FromHeader(Name = JobSubmission.KeyHeader)] string? idempotencyKey,
        Caller caller,
        JobSubmission jobs,
        SiteDirectory sites,
        CancellationToken token)
    {
        string text = RequestLimits.Document(request.Spec);
        var spec = AuditJob.ParseSpec(text);
        InputException.ThrowIfAny([.. Mismatches(spec, request)]);
        string title = $"{spec.Data.Treatment} on {spec.Data.Outcome}";
        Dictionary<string, string> uploads = [];
        if (spec.Data.Sites is null)
        {
            uploads[AuditJob.Data] = request.Data!;
        }
        else
        {
            await sites.CheckAsync(spec, caller.Project, token);
        }

        if (request.Catalog is not null)
        {
            uploads[AuditJob.Catalog] = request.Catalog;
        }

        string kind = spec.Data.Sites is null ? AuditJob.Kind : FederatedAuditJob.Kind;
        var job = new JobRequest(kind, title, caller.Id, text, uploads) { DefaultsToWeakPenalty = true };
        return await jobs.SubmitAsync(job, caller, idempotencyKey, token);
    }

    private static IEnumerable<string> Mismatches(Spec spec, AuditRequest request)
    {
        const string Remedy = "The server opens no path in a spec: send the file to POST /v1/uploads, and give its id as";
        if (spec.Data.Sites is not null && request.Data is not null)
        {
            yield return "data.sites: the sites hold the data, so the request must not have a table.";
        }
        else if (spec.Data.Sites is null && request.Data is null)
        {
            yield return $"data.file: the request has no table. {Remedy} 'data'.";
        }

        if (spec.Catalog.Kind == CatalogKind.File && request.Catalog is null)
        {
            yield return $"catalog.file: the request has no catalog. {Remedy} 'catalog'.";
        }

        if (spec.Catalog.Kind != CatalogKind.File && request.Catalog is not null)
        {
            yield return "catalog.kind: the request has a catalog, so the spec must say 'kind: file'.";
        }
    }
}
