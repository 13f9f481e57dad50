namespace PoisonAudit.Server.SignIn;

/// <summary>The OpenID Connect provider whose people this server admits. Without an issuer there is none.</summary>
internal sealed record OidcSettings
{
    public const string DefaultScope = "openid profile";
    public const string DefaultRolesClaim = "roles";
    public const string DefaultRolePrefix = "poisonaudit";
    public const int DefaultSessionMinutes = 60;

    public string? Issuer { get; init; }

    /// <summary>The dashboard's registration. Without one, the dashboard takes only the server's own tokens.</summary>
    public string? ClientId { get; init; }

    public string? ClientSecret { get; init; }

    /// <summary>What an access token must be meant for. Without one, the API takes none of the provider's.</summary>
    public string? Audience { get; init; }

    public string Scope { get; init; } = DefaultScope;

    public string RolesClaim { get; init; } = DefaultRolesClaim;

    /// <summary>A value of that claim counts if it reads PREFIX.PROJECT.ROLE.</summary>
    public string RolePrefix { get; init; } = DefaultRolePrefix;

    public int SessionMinutes { get; init; } = DefaultSessionMinutes;

    public IEnumerable<string> Problems()
    {
        bool hasUse = ClientId is not null || Audience is not null;
        if (hasUse ? Issuer is null : Issuer is not null)
        {
            yield return "--oidc-issuer goes with --oidc-client-id (the dashboard), --oidc-audience (the API) or both.";
        }

        if (Issuer is not null && !(Uri.TryCreate(Issuer, UriKind.Absolute, out var url) && IsSafe(url) && url.Query == ""))
        {
            yield return "--oidc-issuer must be the provider's https URL, exactly as its tokens give it in 'iss'.";
        }

        if (ClientSecret is not null && ClientId is null)
        {
            yield return "--oidc-client-secret needs --oidc-client-id.";
        }

        if (!Scope.Split(' ').Contains("openid"))
        {
            yield return "--oidc-scope must include openid. Separate scopes with spaces.";
        }
    }

    public static bool IsSafe(Uri url) => url is { Scheme: "https" } or { Scheme: "http", IsLoopback: true };

    /// <summary>The generated form would print the secret.</summary>
    public override string ToString() => nameof(OidcSettings);
}
