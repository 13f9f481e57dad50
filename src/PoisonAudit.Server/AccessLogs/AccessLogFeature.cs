using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.AccessLogs;

internal sealed class AccessLogFeature : ServerFeature
{
    private static readonly Dictionary<string, AccessAction> Actions =
        Enum.GetValues<AccessAction>().ToDictionary(action => action.Key());

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options) =>
        builder.Services.AddSingleton<AccessLog>();

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options) =>
        routes.MapGet("/v1/access-log", FindAsync).WithTags("Projects")
            .WithSummary("Search a project's access log, newest first");

    private static Task<AccessPage> FindAsync(
        Caller caller,
        AccessLog log,
        CancellationToken token,
        string? who = null,
        string? action = null,
        string? target = null,
        bool? refused = null,
        DateTimeOffset? since = null,
        DateTimeOffset? until = null,
        int limit = 100,
        string? after = null)
    {
        if (action is not null && !Actions.ContainsKey(action))
        {
            throw new InputException($"action must be one of {string.Join(", ", Actions.Keys)}.");
        }

        var query = new AccessQuery(who, action is null ? null : Actions[action], target, refused, since, until);
        return log.FindAsync(caller.Project, query, limit, after, token);
    }
}
