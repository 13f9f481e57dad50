using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;

namespace PoisonAudit.Server.Access;

/// <summary>Who may call each route. A route that is not listed here is closed to everyone.</summary>
internal static class AccessRules
{
    private static readonly AccessRule Anyone = new([], NeedsToken: false);
    private static readonly AccessRule AnyToken = new(Enum.GetValues<Role>());
    private static readonly AccessRule Viewers = new([Role.Administrator, Role.Analyst, Role.Viewer]);
    private static readonly AccessRule Analysts = new([Role.Administrator, Role.Analyst]);
    private static readonly AccessRule Administrators = new([Role.Administrator]);
    private static readonly AccessRule Nobody = new([]);

    private static readonly Dictionary<string, AccessRule> Rules = new()
    {
        ["GET /health/live"] = Anyone,
        ["GET /health/ready"] = Anyone,
        ["GET /metrics"] = Viewers,
        ["GET /{documentName:regex(^v1$)}/openapi.json"] = AnyToken,

        ["GET /"] = Anyone,
        ["GET /dashboard/registries/{name}"] = Viewers,

        ["GET /v1/whoami"] = AnyToken,
        ["GET /v1/tokens"] = Administrators,
        ["POST /v1/tokens"] = Administrators,
        ["DELETE /v1/tokens/{id}"] = Administrators,

        ["GET /v1/uploads"] = Analysts,
        ["POST /v1/uploads"] = Analysts,
        ["DELETE /v1/uploads/{id}"] = Analysts,

        ["GET /v1/registries"] = Viewers,
        ["POST /v1/registries"] = Analysts,
        ["GET /v1/registries/{name}"] = Viewers,
        ["POST /v1/registries/{name}/batches"] = new([.. Analysts.Roles, Role.Contributor]),
        ["POST /v1/registries/{name}/rebase"] = Analysts,
        ["GET /v1/registries/{name}/history"] = Viewers,
        ["GET /v1/registries/{name}/records"] = Analysts,
        ["POST /v1/registries/{name}/tokens"] = Administrators,
        ["POST /v1/registries/{name}/audits"] = Analysts,
        ["GET /v1/registries/{name}/schedule"] = Viewers,
        ["PATCH /v1/registries/{name}/schedule"] = Analysts,
        ["GET /v1/registries/{name}/alerts"] = Viewers,
        ["PUT /v1/registries/{name}/alerts/{rule}"] = Administrators,
        ["POST /v1/registries/{name}/alerts/{rule}/rotate"] = Administrators,
        ["DELETE /v1/registries/{name}/alerts/{rule}"] = Administrators,

        ["POST /v1/audits"] = Analysts,
        ["POST /v1/studies"] = Analysts,
        ["GET /v1/jobs"] = Viewers,
        ["GET /v1/jobs/{id}"] = Viewers,
        ["GET /v1/jobs/{id}/files/{name}"] = Viewers,
        ["POST /v1/jobs/{id}/cancel"] = Analysts,
        ["DELETE /v1/jobs/{id}"] = Analysts,

        ["GET /v1/sites"] = Viewers,
        ["POST /v1/sites/exchange"] = new([Role.Site]),
    };

    public static IEnumerable<string> Routes => Rules.Keys;

    public static AccessRule For(string route) => Rules.GetValueOrDefault(route, Nobody);

    /// <summary>The method and pattern that a request matched, or null if it matched none.</summary>
    public static string? RouteOf(HttpContext context) =>
        context.GetEndpoint() is RouteEndpoint endpoint ? Name(context.Request.Method, endpoint) : null;

    public static string Name(string method, RouteEndpoint endpoint) =>
        $"{method.ToUpperInvariant()} /{endpoint.RoutePattern.RawText?.Trim('/')}";
}

internal sealed record AccessRule(IReadOnlyList<Role> Roles, bool NeedsToken = true);
