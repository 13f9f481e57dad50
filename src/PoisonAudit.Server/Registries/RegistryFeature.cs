using System.Diagnostics;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Schedules;
using PoisonAudit.Registries.Text;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.Jobs;
using PoisonAudit.Server.Telemetry;

namespace PoisonAudit.Server.Registries;

/// <summary>The source for which a new token will append.</summary>
/// <param name="Source">Its label, by column. An empty column name means the innermost level.</param>
/// <param name="Expires">When the token stops working. By default it never does.</param>
internal sealed record InviteRequest(Dictionary<string, string> Source, DateTimeOffset? Expires = null);

/// <summary><see cref="BatchOptions"/>, as a query spells them.</summary>
internal sealed record BatchQuery(
    [FromQuery(Name = "replace")] bool Replace = false,
    [FromQuery(Name = "new_categories")] bool NewCategories = false,
    [FromQuery(Name = "sheet")] string? Sheet = null,
    [FromQuery(Name = "header_row")] int? HeaderRow = null,
    [FromQuery(Name = "delimiter")] string? Delimiter = null,
    [FromQuery(Name = "decimal_mark")] string? DecimalMark = null,
    [FromQuery(Name = "encoding")] string? Encoding = null)
{
    public BatchOptions Options => new(Replace, NewCategories, Sheet, HeaderRow, Delimiter, DecimalMark, Encoding);
}

/// <summary>The access gate gives each route its <c>name</c> as a <see cref="RegistryKeys.FullName"/>.</summary>
internal sealed class RegistryFeature : ServerFeature
{
    public static async Task RequireOwnershipAsync(string name, Caller caller, IGrainFactory grains) =>
        caller.RequireOwnership((await grains.Registry(name).HeadAsync()).Owner, "this registry");

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        builder.Services.AddSingleton<RegistryViews>().AddSingleton<RegistryCreation>();
        if (options.HostsSilo)
        {
            builder.Services.AddKeyedSingleton<IJobKind, RegistryAuditJob>(RegistryAuditJob.Kind);
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/v1/registries").WithTags("Registries");
        group.MapGet("", ListAsync).WithSummary("List registries");
        group.MapPost("", CreateAsync).WithSummary("Create a registry from an uploaded reference sample");
        group.MapGet("/{name}", StatusAsync).WithSummary("Show a registry's estimates, shares, capacity and exposure");
        group.MapPost("/{name}/batches", AppendAsync).WithSummary("Append the body, a table, as one batch")
            .Accepts<Stream>("*/*")
            .WithBodyLimit(BatchLimits.FileBytes);
        group.MapPost("/{name}/rebase", RebaseAsync)
            .WithSummary("Make the current rows the reference, and renew capacities");
        group.MapGet("/{name}/history", HistoryAsync).WithSummary("List a registry's past figures, newest first");
        group.MapGet("/{name}/records", RecordsAsync).WithSummary("Fetch the reference and appended rows of a version")
            .Produces<Stream>(StatusCodes.Status200OK, "text/csv");
        group.MapPost("/{name}/tokens", InviteAsync).WithSummary("Create a token that appends for one source");
        group.MapPost("/{name}/audits", AuditAsync).WithSummary("Submit a full audit of the current rows");
        group.MapGet("/{name}/schedule", ScheduleAsync).WithSummary("Show when capacities renew and audits run");
        group.MapPatch("/{name}/schedule", RescheduleAsync).WithSummary("Change when capacities renew and audits run");
    }

    private static Task<RegistryList> ListAsync(Caller caller, RegistryViews views, CancellationToken token) =>
        views.ListAsync(caller.Project, token);

    private static async Task<Created<RegistryStatus>> CreateAsync(
        RegistryRequest request,
        [FromHeader(Name = JobSubmission.KeyHeader)] string? idempotencyKey,
        Caller caller,
        RegistryCreation creation,
        RegistryViews views,
        CancellationToken token)
    {
        string spec = RequestLimits.Document(request.Spec);
        string name = RegistryKeys.FullName(caller.Project, request.Name);
        caller.Touch($"registries/{request.Name}");
        caller.TouchUpload(request.Data);
        caller.TouchUpload(request.Catalog);
        var warnings = await creation.CreateAsync(
            request, spec, caller.Project, caller.Id, RequestId(caller, idempotencyKey), token);
        var status = await views.StatusAsync(name, RegistryViews.LongestWait);
        return TypedResults.Created(
            $"/v1/registries/{request.Name}", status with { Warnings = [.. warnings.Union(status.Warnings)] });
    }

    private static async Task<RegistryStatus> StatusAsync(
        string name, RegistryViews views, CancellationToken token, int? version = null,
        double wait = RegistryViews.DefaultWait, bool bracket = true)
    {
        long start = Stopwatch.GetTimestamp();
        var status = version is null
            ? await views.StatusAsync(name, wait)
            : await views.StatusAsync(name, version.Value, wait, token);
        return bracket
            ? await views.WithBracketAsync(name, status, Math.Max(0, wait - Stopwatch.GetElapsedTime(start).TotalSeconds))
            : status;
    }

    private static async Task<Receipt> AppendAsync(
        string name, string id, HttpRequest request, Caller caller, IGrainFactory grains,
        [AsParameters] BatchQuery query, CancellationToken token, string file = "batch")
    {
        var scope = ContributorScope.Read(caller, RegistryKeys.NameIn(name));
        if (query.NewCategories && scope is not null)
        {
            throw new RefusedException(
                Refusal.Forbidden, "A contributor cannot admit a new category. Ask an analyst to send the first such row.");
        }

        if (query.Replace && scope is null)
        {
            await RequireOwnershipAsync(name, caller, grains);
        }

        var registry = grains.Registry(name);
        (id, file) = (RequestLimits.CheckedName(id, "The batch's id"), RequestLimits.CheckedName(file, "file"));
        byte[] body = await request.ReadFileAsync(
            $"{file} is larger than {BatchLimits.FileBytes >> 20} MiB. Split it into several batches.", token);
        var batch = new BatchFile(id, file, body, caller.Id, scope, query.Options);
        return await IngestionMetrics.CountAsync(name, () => registry.AppendAsync(batch));
    }

    private static async Task<RegistryStatus> RebaseAsync(
        string name,
        [FromHeader(Name = JobSubmission.KeyHeader)] string? idempotencyKey,
        Caller caller,
        IGrainFactory grains,
        RegistryViews views)
    {
        await RequireOwnershipAsync(name, caller, grains);
        int far = await grains.Registry(name).RebaseAsync(RequestId(caller, idempotencyKey));
        var status = await views.StatusAsync(name, RegistryViews.LongestWait);
        string held = $"Held for review, and left out of the reference: {Wording.Count(far, "row")} far beyond the earlier "
            + "reference's range. `poisonaudit registry held` lists them. Release any that are right, and rebase again.";
        return far == 0 ? status : status with { Warnings = [held, .. status.Warnings] };
    }

    private static Task<HistoryPage> HistoryAsync(
        string name, RegistryViews views, CancellationToken token, int limit = 200, long? before = null) =>
        views.HistoryAsync(name, limit, before, token);

    private static async Task<FileContentHttpResult> RecordsAsync(
        string name, IGrainFactory grains, IStore store, CancellationToken token, int? version = null,
        bool plain = false)
    {
        var head = await grains.Registry(name).HeadAsync();
        var log = new RegistryLog(store, name);
        var state = await log.ReplayAsync(
            version is null ? head.Start : await log.StartOfAsync(version.Value, token), token);
        return TypedResults.File(RegistryRecords.Csv(state, plain), "text/csv", $"{RegistryKeys.NameIn(name)}.csv");
    }

    private static async Task<Created<IssuedToken>> InviteAsync(
        string name, InviteRequest request, Caller caller, IGrainFactory grains, TokenStore tokens,
        CancellationToken token)
    {
        var labels = await grains.Registry(name).ResolveAsync(request.Source);
        string holder = RequestLimits.CheckedName(string.Join(", ", labels.Values), "The source's labels");
        string scope = ContributorScope.Write(RegistryKeys.NameIn(name), labels);
        return await TokenFeature.IssueForAsync(
            caller, new TokenRequest(holder, Role.Contributor, scope, request.Expires), tokens, token);
    }

    private static async Task<Accepted<JobStatus>> AuditAsync(
        string name,
        [FromHeader(Name = JobSubmission.KeyHeader)] string? idempotencyKey,
        Caller caller,
        IGrainFactory grains,
        JobSubmission jobs,
        CancellationToken token)
    {
        await grains.Registry(name).HeadAsync();
        return await jobs.SubmitAsync(RegistryAuditJob.Request(name, caller.Id), caller, idempotencyKey, token);
    }

    private static async Task<Schedule> ScheduleAsync(string name, IGrainFactory grains)
    {
        await grains.Registry(name).HeadAsync();
        return await grains.Scheduler(name).ScheduleAsync();
    }

    private static async Task<Schedule> RescheduleAsync(
        string name, ScheduleChange change, Caller caller, IGrainFactory grains)
    {
        await RequireOwnershipAsync(name, caller, grains);
        return await grains.Scheduler(name).RescheduleAsync(change);
    }

    private static string RequestId(Caller caller, string? idempotencyKey) =>
        idempotencyKey is null
            ? $"{Guid.NewGuid():N}"
            : $"{caller.Id}/{RequestLimits.CheckedName(idempotencyKey, JobSubmission.KeyHeader)}";
}
