using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.AccessLogs;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.SignIn;

/// <summary>Where the dashboard sends people to sign in, if anywhere.</summary>
internal sealed record SignInOffer(string? Url);

/// <summary>What a browser brings back from the provider, with the PKCE verifier that it made before it went.</summary>
internal sealed record SessionRequest(string Code, string Verifier, string RedirectUri)
{
    public override string ToString() => nameof(SessionRequest);
}

internal sealed record IssuedSession(string Secret)
{
    public override string ToString() => nameof(IssuedSession);
}

/// <summary>
/// The authorisation code flow. The tab keeps its own state and then its session's secret, so there is no cookie to
/// forge a request with, and each step may go to another API process.
/// </summary>
internal sealed class SignInFeature : ServerFeature
{
    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        builder.Services.AddSingleton<SessionStore>();
        if (options.Oidc.Issuer is not null)
        {
            builder.Services.AddSingleton(options.Oidc).AddSingleton<IdentityProvider>().AddSingleton<People>();
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/dashboard").ExcludeFromDescription();
        group.MapGet("/sign-in", OfferAsync);
        group.MapPost("/session", StartAsync);
        group.MapDelete("/session", EndAsync);
    }

    private static async Task<SignInOffer> OfferAsync(
        HttpContext context, ServerOptions options, CancellationToken token) =>
        new(options.Oidc.ClientId is null
            ? null
            : await context.RequestServices.GetRequiredService<IdentityProvider>().AuthorisationUrlAsync(token));

    private static async Task<IssuedSession> StartAsync(
        SessionRequest request, HttpContext context, ServerOptions options, SessionStore sessions, AccessLog log,
        CancellationToken token)
    {
        if (options.Oidc.ClientId is null)
        {
            throw new RefusedException(Refusal.NotFound, "This server has no identity provider. Sign in with a token.");
        }

        var person = await context.RequestServices.GetRequiredService<People>().SignInAsync(request, token);
        var entry = AccessEntry.Now(ProjectNames.Default, AccessAction.SignIn).By(person) with
        {
            Address = context.Connection.RemoteIpAddress?.ToString(),
            Refused = person.Roles.Count == 0 ? StatusCodes.Status403Forbidden : null,
        };
        await log.WriteAsync(entry, token);
        return entry.Refused is null
            ? new IssuedSession(await sessions.StartAsync(person, token))
            : throw People.Roleless();
    }

    private static async Task<NoContent> EndAsync(HttpRequest request, SessionStore sessions, CancellationToken token)
    {
        await sessions.EndAsync(AccessGate.SecretOf(request)!, token);
        return TypedResults.NoContent();
    }
}
