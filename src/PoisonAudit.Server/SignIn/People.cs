using System.Buffers.Text;
using System.Globalization;
using System.Security.Claims;
using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Projects;

namespace PoisonAudit.Server.SignIn;

/// <summary>Turns what the identity provider says of a person into roles. The server keeps no list of people.</summary>
internal sealed class People(
    OidcSettings settings, IdentityProvider provider, SessionStore sessions, ProjectStore projects)
{
    private const int LongestName = 200;

    /// <summary>The strongest first. Sites and contributors hold the server's own tokens.</summary>
    private static readonly Role[] Grantable = [Role.Administrator, Role.Analyst, Role.Viewer];

    public static RefusedException Roleless() =>
        new(Refusal.Forbidden, "The identity provider gives you no role on this server. Ask its administrator for one.");

    /// <summary>The person behind a dashboard's session or one of the provider's access tokens, if it is current.</summary>
    public async Task<Identity?> IdentifyAsync(string secret, CancellationToken token)
    {
        if (await sessions.FindAsync(secret, token) is { } person)
        {
            return person;
        }

        return settings.Audience is null
            ? null
            : await PersonAsync(await provider.ValidateAsync(secret, settings.Audience, token), token);
    }

    /// <summary>The person who has just signed in at the provider, until the end of a session.</summary>
    public async Task<Identity> SignInAsync(SessionRequest grant, CancellationToken token)
    {
        var claims = await provider.ValidateAsync(await provider.RedeemAsync(grant, token), settings.ClientId!, token);

        // The nonce is the verifier's hash, so a stolen code is useless even at a provider that ignores PKCE.
        string nonce = Base64Url.EncodeToString(SHA256.HashData(Encoding.UTF8.GetBytes(grant.Verifier)));
        bool isOurs = claims?.FindFirst("nonce")?.Value == nonce
            && (claims.FindFirst("azp")?.Value ?? settings.ClientId) == settings.ClientId;
        return isOurs && await PersonAsync(claims, token) is { } person
            ? person with { Expires = DateTimeOffset.UtcNow.AddMinutes(settings.SessionMinutes) }
            : throw new RefusedException(
                Refusal.Unauthorized, "The identity provider's ID token is not valid for this sign-in. Try again.");
    }

    private async Task<Identity?> PersonAsync(ClaimsIdentity? claims, CancellationToken token)
    {
        if (claims?.FindFirst("sub")?.Value is not { Length: > 0 } subject)
        {
            return null;
        }

        string name = (claims.FindFirst("preferred_username") ?? claims.FindFirst("name"))?.Value ?? subject;
        string id = $"person-{StoreKey.Digest([settings.Issuer!, subject])}";
        bool hasEnd = long.TryParse(claims.FindFirst("exp")?.Value, CultureInfo.InvariantCulture, out long end);
        return new Identity(id, Plain(name), await RolesInAsync(claims, token))
        {
            Subject = Plain(subject),
            Expires = hasEnd && end < DateTimeOffset.MaxValue.ToUnixTimeSeconds()
                ? DateTimeOffset.FromUnixTimeSeconds(end)
                : null,
        };

        static string Plain(string text) => Wording.Printable(string.Concat(text.EnumerateRunes().Take(LongestName)));
    }

    /// <summary>A provider may serve several servers, so a role in a project that this one lacks is ignored.</summary>
    private async Task<Dictionary<string, Role>> RolesInAsync(ClaimsIdentity claims, CancellationToken token)
    {
        string prefix = $"{settings.RolePrefix}.";
        var granted =
            from role in Grantable
            from claim in claims.FindAll(claim => claim.Type == settings.RolesClaim)
            where claim.Value.StartsWith(prefix, StringComparison.Ordinal)
            let parts = claim.Value[prefix.Length..].Split('.')
            where parts.Length == 2 && parts[1] == role.Key()
            select (Project: parts[0], Role: role);
        Dictionary<string, Role> roles = [];
        foreach (var (project, role) in granted)
        {
            if (await projects.ExistsAsync(project, token))
            {
                roles.TryAdd(project, role);
            }
        }

        return roles;
    }
}
