using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Server.AccessLogs;
using PoisonAudit.Server.Projects;
using PoisonAudit.Server.SignIn;

namespace PoisonAudit.Server.Access;

/// <summary>Applies <see cref="AccessRules"/>, in two steps with the rate limit between them.</summary>
internal static class AccessGate
{
    public const string ProjectHeader = "PoisonAudit-Project";

    private const string Scheme = "Bearer ";

    public static string? SecretOf(HttpRequest request) =>
        request.Headers.Authorization is [{ } header] && header.StartsWith(Scheme, StringComparison.OrdinalIgnoreCase)
            ? header[Scheme.Length..].Trim()
            : null;

    /// <summary>Looks the secret up afresh, so a revocation holds at once in every process.</summary>
    public static async Task IdentifyAsync(HttpContext context, RequestDelegate next)
    {
        if (RuleOf(context) is null or { NeedsToken: true } && SecretOf(context.Request) is { } secret)
        {
            var (services, cancel) = (context.RequestServices, context.RequestAborted);
            if (await services.GetRequiredService<TokenStore>().FindAsync(secret, cancel) is { } token)
            {
                // The log names a token that no longer works, too.
                context.Features.Set(token);
                context.Features.Set(token.IsValid() ? token.Identity() : null);
            }
            else if (services.GetService<People>() is { } people)
            {
                context.Features.Set(await people.IdentifyAsync(secret, cancel));
            }
        }

        await next(context);
    }

    /// <summary>A request that matched no route needs a token too, and then gets its 404 or 405.</summary>
    public static async Task AdmitAsync(HttpContext context, RequestDelegate next)
    {
        var rule = RuleOf(context);
        var identity = context.Features.Get<Identity>();
        if (rule is null && identity is null)
        {
            throw Unidentified();
        }

        if (rule is { NeedsToken: true })
        {
            await AdmitAsync(context, rule, identity);
        }

        await next(context);
    }

    private static async Task AdmitAsync(HttpContext context, AccessRule rule, Identity? identity)
    {
        var presented = identity ?? context.Features.Get<Token>()?.Identity();
        string? project = ProjectOf(context.Request, rule, presented);
        var projects = context.RequestServices.GetRequiredService<ProjectStore>();
        bool exists = project is not null && await projects.ExistsAsync(project, context.RequestAborted);
        var record = RequestRecord.Begin(context, rule, presented, exists ? project! : ProjectNames.Default);

        var caller = CallerIn(project, identity ?? throw Unidentified());
        if (!exists)
        {
            throw ProjectStore.Unknown(caller.Project);
        }

        if (!rule.Roles.Contains(caller.Role))
        {
            throw new RefusedException(Refusal.Forbidden, $"A token with the role '{caller.Role.Key()}' may not do this.");
        }

        context.Features.Set(caller);
        await record.AllowAsync();

        // Done here, so that no route of a registry can forget to keep to the caller's project.
        if (AccessRules.RouteOf(context)!.Contains("/registries/{name}", StringComparison.Ordinal))
        {
            var values = context.Request.RouteValues;
            values["name"] = RegistryKeys.FullName(caller.Project, (string)values["name"]!);
        }
    }

    /// <summary>The project that the request names, or else the caller's only one. Data never goes to a guess.</summary>
    private static string? ProjectOf(HttpRequest request, AccessRule rule, Identity? identity)
    {
        if (rule.Reach == Reach.Server)
        {
            return ProjectNames.Default;
        }

        if (request.Headers[ProjectHeader].ToString() is { Length: > 0 } named)
        {
            return named;
        }

        return identity?.Roles.Count == 1 || rule.Reach == Reach.Self
            ? identity?.Roles.Keys.Order(StringComparer.Ordinal).FirstOrDefault()
            : null;
    }

    /// <summary>An outsider is told the same whether or not the project exists.</summary>
    private static Caller CallerIn(string? project, Identity identity)
    {
        if (identity.Roles.Count == 0)
        {
            throw People.Roleless();
        }

        if (project is null)
        {
            throw new InputException(
                "You have roles in several projects. Name one with --project, POISONAUDIT_PROJECT or the header "
                + $"{ProjectHeader}: {Wording.List(identity.Roles.Keys.Order(StringComparer.Ordinal))}.");
        }

        var role = identity.RoleIn(project)
            ?? throw new RefusedException(Refusal.Forbidden, $"You have no role in the project {Wording.Quote(project)}.");
        return new Caller(identity.Id, identity.Name, role, identity.Scope)
        {
            Project = project,
            Expires = identity.Expires,
        };
    }

    private static RefusedException Unidentified() =>
        new(
            Refusal.Unauthorized,
            "The token is missing, unknown, expired or revoked. Send a valid one as 'Authorization: Bearer TOKEN'.");

    private static AccessRule? RuleOf(HttpContext context) =>
        AccessRules.RouteOf(context) is { } route ? AccessRules.For(route) : null;
}
