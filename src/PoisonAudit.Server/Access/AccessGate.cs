using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core.Specs;
using PoisonAudit.Server.Api;

namespace PoisonAudit.Server.Access;

/// <summary>Applies <see cref="AccessRules"/>, in two steps with the rate limit between them.</summary>
internal static class AccessGate
{
    private const string Scheme = "Bearer ";

    /// <summary>Looks the token up afresh, so a revocation holds at once in every process.</summary>
    public static async Task IdentifyAsync(HttpContext context, RequestDelegate next)
    {
        if (RuleOf(context) is null or { NeedsToken: true }
            && context.Request.Headers.Authorization is [{ } header]
            && header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase))
        {
            var tokens = context.RequestServices.GetRequiredService<TokenStore>();
            if (await tokens.FindAsync(header[Scheme.Length..].Trim(), context.RequestAborted) is { Revoked: null } token)
            {
                context.Features.Set(new Caller(token.Id, token.Name, token.Role, token.Scope));
            }
        }

        await next(context);
    }

    /// <summary>A request that matched no route needs a token too, and then gets its 404 or 405.</summary>
    public static Task AdmitAsync(HttpContext context, RequestDelegate next)
    {
        var rule = RuleOf(context);
        if (rule is { NeedsToken: false })
        {
            return next(context);
        }

        if (context.Features.Get<Caller>() is not { } caller)
        {
            context.Response.Headers.WWWAuthenticate = Scheme.Trim();
            return Problems.WriteAsync(
                context,
                StatusCodes.Status401Unauthorized,
                "The token is missing, unknown or revoked. Send a valid one as 'Authorization: Bearer TOKEN'.");
        }

        return rule is null || rule.Roles.Contains(caller.Role)
            ? next(context)
            : Problems.WriteAsync(
                context, StatusCodes.Status403Forbidden, $"A token with the role '{caller.Role.Key()}' may not do this.");
    }

    private static AccessRule? RuleOf(HttpContext context) =>
        AccessRules.RouteOf(context) is { } route ? AccessRules.For(route) : null;
}
