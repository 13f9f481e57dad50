using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using PoisonAudit.Server.AccessLogs;

namespace PoisonAudit.Server.Access;

/// <summary>Who may call each route. A route that is not listed here is closed to everyone.</summary>
internal static class AccessRules
{
    private static readonly AccessRule Anyone = new([], NeedsToken: false);
    private static readonly AccessRule AnyToken = new(Enum.GetValues<Role>()) { Reach = Reach.Self };
    private static readonly AccessRule Viewers = new([Role.Administrator, Role.Analyst, Role.Viewer]);
    private static readonly AccessRule Analysts = new([Role.Administrator, Role.Analyst]);
    private static readonly AccessRule Administrators = new([Role.Administrator]);
    private static readonly AccessRule ServerAdministrators = Administrators with { Reach = Reach.Server };
    private static readonly AccessRule Nobody = new([]);

    private static readonly Dictionary<string, AccessRule> Rules = new()
    {
        ["GET /health/live"] = Anyone,
        ["GET /health/ready"] = Anyone,
        ["GET /metrics"] = Viewers with { Reach = Reach.Server },
        ["GET /{documentName:regex(^v1$)}/openapi.json"] = AnyToken,

        ["GET /"] = Anyone,
        ["GET /dashboard/registries/{name}"] = Viewers,

        ["POST /dashboard/drafts"] = Analysts with { Action = AccessAction.Submit },
        ["GET /dashboard/sign-in"] = Anyone,
        ["POST /dashboard/session"] = Anyone,
        ["DELETE /dashboard/session"] = AnyToken,

        ["GET /v1/projects"] = Viewers with { Reach = Reach.Self },
        ["POST /v1/projects"] = ServerAdministrators,
        ["PATCH /v1/projects/{project}/retention"] = ServerAdministrators,
        ["GET /v1/access-log"] = Administrators,

        ["GET /v1/whoami"] = AnyToken,
        ["GET /v1/tokens"] = Administrators,
        ["POST /v1/tokens"] = Administrators,
        ["DELETE /v1/tokens/{id}"] = Administrators,

        ["GET /v1/uploads"] = Analysts,
        ["POST /v1/uploads"] = Analysts with { Action = AccessAction.Submit },
        ["DELETE /v1/uploads/{id}"] = Analysts,

        ["GET /v1/registries"] = Viewers,
        ["POST /v1/registries"] = Analysts,
        ["GET /v1/registries/{name}"] = Viewers,
        ["POST /v1/registries/{name}/batches"] =
            new([.. Analysts.Roles, Role.Contributor]) { Action = AccessAction.Submit },
        ["GET /v1/registries/{name}/batches"] = Viewers,
        ["GET /v1/registries/{name}/held"] = Analysts with { Action = AccessAction.Export },
        ["POST /v1/registries/{name}/release"] = Analysts,
        ["POST /v1/registries/{name}/reject"] = Analysts,
        ["POST /v1/registries/{name}/retract"] = Analysts,
        ["POST /v1/registries/{name}/erase"] = Administrators,
        ["DELETE /v1/registries/{name}"] = Administrators,
        ["POST /v1/registries/{name}/rebase"] = Analysts,
        ["GET /v1/registries/{name}/history"] = Viewers,
        ["GET /v1/registries/{name}/records"] = Analysts with { Action = AccessAction.Export },
        ["POST /v1/registries/{name}/tokens"] = Administrators,
        ["POST /v1/registries/{name}/audits"] = Analysts with { Action = AccessAction.Submit },
        ["GET /v1/registries/{name}/schedule"] = Viewers,
        ["PATCH /v1/registries/{name}/schedule"] = Analysts,
        ["GET /v1/registries/{name}/alerts"] = Viewers,
        ["PUT /v1/registries/{name}/alerts/{rule}"] = Administrators,
        ["POST /v1/registries/{name}/alerts/{rule}/rotate"] = Administrators,
        ["DELETE /v1/registries/{name}/alerts/{rule}"] = Administrators,

        ["POST /v1/audits"] = Analysts with { Action = AccessAction.Submit },
        ["POST /v1/studies"] = Analysts with { Action = AccessAction.Submit },
        ["GET /v1/jobs"] = Viewers,
        ["GET /v1/jobs/{id}"] = Viewers,
        ["GET /v1/jobs/{id}/files/{name}"] = Viewers with { Action = AccessAction.Export },
        ["POST /v1/jobs/{id}/cancel"] = Analysts,
        ["DELETE /v1/jobs/{id}"] = Analysts,

        ["GET /v1/sites"] = Viewers,
        ["POST /v1/sites/exchange"] = new([Role.Site]) { Action = AccessAction.Exchange },
    };

    public static IEnumerable<string> Routes => Rules.Keys;

    public static AccessRule For(string route) => Rules.GetValueOrDefault(route, Nobody);

    /// <summary>The method and pattern that a request matched, or null if it matched none.</summary>
    public static string? RouteOf(HttpContext context) =>
        context.GetEndpoint() is RouteEndpoint endpoint ? Name(context.Request.Method, endpoint) : null;

    public static string Name(string method, RouteEndpoint endpoint) =>
        $"{method.ToUpperInvariant()} /{endpoint.RoutePattern.RawText?.Trim('/')}";
}

internal sealed record AccessRule(IReadOnlyList<Role> Roles, bool NeedsToken = true)
{
    public Reach Reach { get; init; }

    /// <summary>What the access log calls it. By default a GET is a read, and anything else a change.</summary>
    public AccessAction? Action { get; init; }
}

/// <summary>The project in which a caller needs one of a rule's roles.</summary>
internal enum Reach
{
    /// <summary>The one that the request concerns.</summary>
    Project,

    /// <summary>The default one, because the route concerns the whole server.</summary>
    Server,

    /// <summary>Any, because the route concerns only its caller.</summary>
    Self,
}
