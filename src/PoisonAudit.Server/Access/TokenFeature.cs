using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Access;

internal sealed record TokenRequest(string Name, Role Role, string? Scope = null, DateTimeOffset? Expires = null);

internal sealed record TokenList(IReadOnlyList<Token> Tokens);

internal sealed class TokenFeature : ServerFeature
{
    public override void AddServices(WebApplicationBuilder builder, ServerOptions options) =>
        builder.Services.AddSingleton<TokenStore>();

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/v1").WithTags("Tokens");
        group.MapGet("/whoami", (Caller caller) => caller).WithSummary("Describe the calling token");
        group.MapGet("/tokens", ListAsync).WithSummary("List tokens, without their secrets");
        group.MapPost("/tokens", IssueAsync).WithSummary("Create a token and show its secret, once");
        group.MapDelete("/tokens/{id}", RevokeAsync).WithSummary("Revoke a token");
    }

    /// <summary>Issues a token in the caller's project.</summary>
    public static async Task<Created<IssuedToken>> IssueForAsync(
        Caller caller, TokenRequest request, TokenStore tokens, CancellationToken cancel)
    {
        if (request.Expires <= DateTimeOffset.UtcNow)
        {
            throw new InputException("expires lies in the past. Give a later time, or none for a token that lasts.");
        }

        var issued = await tokens.IssueAsync(request, caller.Project, cancel);
        caller.Touch($"tokens/{issued.Token.Id}");
        return TypedResults.Created((string?)null, issued);
    }

    private static async Task<TokenList> ListAsync(Caller caller, TokenStore tokens, CancellationToken cancel) =>
        new(await tokens.ListAsync(caller.Project, cancel));

    private static Task<Created<IssuedToken>> IssueAsync(
        TokenRequest request, Caller caller, TokenStore tokens, CancellationToken cancel)
    {
        if (!Enum.IsDefined(request.Role))
        {
            throw new InputException("A token has exactly one role.");
        }

        bool needsScope = request.Role is Role.Site or Role.Contributor;
        if (needsScope != (request.Scope is not null))
        {
            throw new InputException("A token for a site or a contributor needs a scope, and no other takes one.");
        }

        string name = RequestLimits.CheckedName(request.Name, "name");
        string? scope = request.Scope is null ? null : RequestLimits.CheckedName(request.Scope, "scope");
        return IssueForAsync(caller, request with { Name = name, Scope = scope }, tokens, cancel);
    }

    private static Task<Token> RevokeAsync(string id, Caller caller, TokenStore tokens, CancellationToken cancel) =>
        tokens.RevokeAsync(id, caller.Project, cancel);
}
