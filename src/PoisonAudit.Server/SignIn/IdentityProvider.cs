using System.Net;
using System.Net.Http.Headers;
using System.Security.Claims;
using System.Text;
using System.Text.Json;
using Microsoft.Extensions.Logging;
using Microsoft.IdentityModel.JsonWebTokens;
using Microsoft.IdentityModel.Protocols;
using Microsoft.IdentityModel.Protocols.OpenIdConnect;
using Microsoft.IdentityModel.Tokens;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;

namespace PoisonAudit.Server.SignIn;

/// <summary>This server's side of OpenID Connect. The provider is first called when somebody signs in.</summary>
internal sealed partial class IdentityProvider : IDisposable
{
    private readonly OidcSettings settings;
    private readonly ILogger logger;
    private readonly HttpClient http;
    private readonly ConfigurationManager<OpenIdConnectConfiguration> discovery;
    private readonly JsonWebTokenHandler tokens = new();

    public IdentityProvider(OidcSettings settings, ILogger<IdentityProvider> logger)
    {
        (this.settings, this.logger) = (settings, logger);
        bool isLocal = new Uri(settings.Issuer!).IsLoopback;
        var handler = new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseCookies = false,
            UseProxy = !isLocal,
            PooledConnectionLifetime = TimeSpan.FromMinutes(5),
        };
        http = new HttpClient(handler) { Timeout = TimeSpan.FromSeconds(10), MaxResponseContentBufferSize = 1 << 20 };
        discovery = new(
            $"{settings.Issuer!.TrimEnd('/')}/.well-known/openid-configuration",
            new OpenIdConnectConfigurationRetriever(),
            new HttpDocumentRetriever(http) { RequireHttps = !isLocal });
    }

    /// <summary>Where a browser goes to sign in, less what only the browser knows.</summary>
    public async Task<string> AuthorisationUrlAsync(CancellationToken token) =>
        new OpenIdConnectMessage
        {
            IssuerAddress = (await DiscoverAsync(token)).AuthorizationEndpoint,
            ClientId = settings.ClientId,
            ResponseType = OpenIdConnectResponseType.Code,
            Scope = settings.Scope,
            EnableTelemetryParameters = false,
        }.CreateAuthenticationRequestUrl();

    /// <summary>Trades an authorisation code for an ID token, which is yet to be validated.</summary>
    public async Task<string> RedeemAsync(SessionRequest grant, CancellationToken token)
    {
        using var request = new HttpRequestMessage(HttpMethod.Post, (await DiscoverAsync(token)).TokenEndpoint)
        {
            Headers = { Authorization = ClientCredentials() },
            Content = new FormUrlEncodedContent(
            [
                new("grant_type", "authorization_code"),
                new("client_id", settings.ClientId!),
                new("code", grant.Code),
                new("code_verifier", grant.Verifier),
                new("redirect_uri", grant.RedirectUri),
            ]),
        };
        try
        {
            using var response = await http.SendAsync(request, token);
            var answer = new OpenIdConnectMessage(await response.Content.ReadAsStringAsync(token));
            return answer.IdToken ?? throw new RefusedException(
                Refusal.Unauthorized,
                $"The identity provider refused the sign-in ({Wording.Printable(answer.Error ?? "no ID token")}). "
                + "Try again. If it goes on, check --oidc-client-id and --oidc-client-secret.");
        }
        catch (Exception error) when (
            error is HttpRequestException or TaskCanceledException or ArgumentException or JsonException)
        {
            throw Unavailable(error.GetType().Name);
        }
    }

    /// <summary>The claims of a current token that the provider signed for this audience, or else null.</summary>
    public async Task<ClaimsIdentity?> ValidateAsync(string jwt, string audience, CancellationToken token)
    {
        if (!tokens.CanReadToken(jwt))
        {
            return null;
        }

        // A provider that is away is an outage, and no fault of the token.
        await DiscoverAsync(token);
        var result = await tokens.ValidateTokenAsync(jwt, new TokenValidationParameters
        {
            ConfigurationManager = discovery,
            ValidIssuer = settings.Issuer,
            ValidAudience = audience,
            ClockSkew = TimeSpan.FromMinutes(1),
        });
        if (!result.IsValid)
        {
            LogInvalid(logger, result.Exception.GetType());
        }

        return result.IsValid ? result.ClaimsIdentity : null;
    }

    public void Dispose() => http.Dispose();

    /// <summary>RFC 6749, section 2.3.1.</summary>
    private AuthenticationHeaderValue? ClientCredentials()
    {
        string pair = $"{WebUtility.UrlEncode(settings.ClientId)}:{WebUtility.UrlEncode(settings.ClientSecret)}";
        return settings.ClientSecret is null ? null : new("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes(pair)));
    }

    private async Task<OpenIdConnectConfiguration> DiscoverAsync(CancellationToken token)
    {
        OpenIdConnectConfiguration provider;
        try
        {
            provider = await discovery.GetConfigurationAsync(token);
        }
        catch (InvalidOperationException error)
        {
            throw Unavailable(error.GetBaseException().Message);
        }

        if (provider.Issuer != settings.Issuer)
        {
            throw Unavailable($"It calls itself {Wording.Quote(provider.Issuer ?? "")}. Give that as --oidc-issuer.");
        }

        string?[] endpoints = [provider.AuthorizationEndpoint, provider.TokenEndpoint];
        return settings.ClientId is null
            || endpoints.All(text => Uri.TryCreate(text, UriKind.Absolute, out var url) && OidcSettings.IsSafe(url))
                ? provider
                : throw Unavailable("Its authorisation and token endpoints must be https URLs.");
    }

    private RefusedException Unavailable(string reason)
    {
        LogUnavailable(logger, reason);
        return new(Refusal.Unavailable, "The identity provider cannot be used just now. The server's log has the reason.");
    }

    [LoggerMessage(LogLevel.Warning, "The identity provider cannot be used: {Reason}")]
    private static partial void LogUnavailable(ILogger logger, string reason);

    [LoggerMessage(LogLevel.Debug, "A token of the identity provider was refused: {Reason}")]
    private static partial void LogInvalid(ILogger logger, Type reason);
}
