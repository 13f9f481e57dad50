using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using PoisonAudit.Core;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Records;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Registries;

/// <summary>The record to erase. It is named in a body, since proxies log a URL.</summary>
/// <param name="Id">Its value in the column <c>data.id</c>.</param>
internal sealed record EraseRequest(string Id);

/// <summary>Reviews a registry's batches and held rows, erases records, and deletes registries.</summary>
internal sealed class CorrectionFeature : ServerFeature
{
    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/v1/registries/{name}").WithTags("Registries");
        group.MapGet("/batches", BatchesAsync).WithSummary("List a registry's batches, newest first");
        group.MapGet("/held", HeldAsync).WithSummary("List the rows that await review, oldest first");
        group.MapPost("/release", ReleaseAsync).WithSummary("Admit a batch's held rows");
        group.MapPost("/reject", RejectAsync).WithSummary("Reject a batch's held rows");
        group.MapPost("/retract", RetractAsync).WithSummary("Take back a whole batch");
        group.MapPost("/erase", EraseAsync).WithSummary("Erase a record from every version, figure and audit");
        group.MapDelete("", DeleteAsync).WithSummary("Delete a registry, with its audits, rules and schedule");
    }

    private static Task<BatchPage> BatchesAsync(string name, RegistryViews views, int limit = 200, int? before = null) =>
        views.BatchesAsync(name, limit, before);

    private static Task<HeldPage> HeldAsync(string name, RegistryViews views, int limit = 200, int skip = 0) =>
        views.HeldAsync(name, limit, skip);

    private static Task<ReviewOutcome> ReleaseAsync(
        string name, ReviewRequest request, Caller caller, IGrainFactory grains) =>
        ReviewAsync(name, request, Fate.Released, caller, grains);

    private static Task<ReviewOutcome> RejectAsync(
        string name, ReviewRequest request, Caller caller, IGrainFactory grains) =>
        ReviewAsync(name, request, Fate.Rejected, caller, grains);

    private static Task<ReviewOutcome> RetractAsync(
        string name, ReviewRequest request, Caller caller, IGrainFactory grains) =>
        ReviewAsync(name, request, null, caller, grains);

    private static async Task<ReviewOutcome> ReviewAsync(
        string name, ReviewRequest request, Fate? fate, Caller caller, IGrainFactory grains)
    {
        await RegistryFeature.RequireOwnershipAsync(name, caller, grains);
        var outcome = await grains.Registry(name).ReviewAsync(request, fate, caller.Id);
        caller.Touch($"registries/{RegistryKeys.NameIn(name)}/batches/{outcome.Batch.Number}");
        return outcome;
    }

    private static Task<ErasureOutcome> EraseAsync(string name, EraseRequest request, IGrainFactory grains) =>
        RecordIds.Key(request.Id).Length > 0
            ? grains.Registry(name).EraseAsync(request.Id)
            : throw new InputException("id is blank. Give the record's value in the column that data.id names.");

    /// <summary>The tokens go first, so that none can append to a later registry of the same name.</summary>
    private static async Task<NoContent> DeleteAsync(
        string name, Caller caller, IGrainFactory grains, IStore store, TokenStore tokens, CancellationToken token)
    {
        var invited = (await tokens.ListAsync(caller.Project, token)).Where(known =>
            known is { Role: Role.Contributor, Revoked: null }
            && ContributorScope.IsIn(known.Scope, RegistryKeys.NameIn(name)));
        foreach (var contributor in await store.ReadAsync(RegistryKeys.Index + name, token) is null ? [] : invited)
        {
            await tokens.RevokeAsync(contributor.Id, caller.Project, token);
            caller.Touch($"tokens/{contributor.Id}");
        }

        await grains.Registry(name).DeleteAsync();
        return TypedResults.NoContent();
    }
}
