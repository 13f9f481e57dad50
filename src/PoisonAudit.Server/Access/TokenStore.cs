using System.Buffers.Text;
using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Access;

/// <summary>A token without its secret. The id is random, so it tells nothing of the secret.</summary>
internal sealed record Token(string Id, string Name, Role Role, DateTimeOffset Created) : IStatesFormat
{
    /// <summary>The project in which it has its role.</summary>
    public string Project { get; init; } = ProjectNames.Default;

    public DateTimeOffset? Expires { get; init; }

    /// <summary>The one site or contributor for which the token speaks.</summary>
    public string? Scope { get; init; }

    public DateTimeOffset? Revoked { get; init; }

    public bool IsValid() => Revoked is null && !(Expires <= DateTimeOffset.UtcNow);

    /// <summary>The server keeps at least one such token, so that it can always be administered.</summary>
    public bool IsLastingAdministrator() =>
        this is { Role: Role.Administrator, Project: ProjectNames.Default, Revoked: null, Expires: null };

    public Identity Identity() =>
        new(Id, Name, new Dictionary<string, Role> { [Project] = Role }) { Scope = Scope, Expires = Expires };

    public int Format() => Expires is null ? ProjectNames.FormatOf(Project) : StoredFormat.WithProjects;
}

/// <summary>A new token, with the only copy of its secret.</summary>
internal sealed record IssuedToken(string Secret, Token Token)
{
    public override string ToString() => Token.ToString();
}

/// <summary>Tokens, each under the SHA-256 of its secret. With 256 random bits, a slow hash would add nothing.</summary>
internal sealed class TokenStore(IStore store)
{
    private const string Prefix = "tokens/";

    /// <summary>The ids of the administrator tokens whose revocation has begun.</summary>
    private const string LeavingKey = "leaving-administrators";

    public static string NewSecret() => "pa_" + Base64Url.EncodeToString(RandomNumberGenerator.GetBytes(32));

    public static string Digest(string secret) => Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes(secret)));

    public Task<Token?> FindAsync(string secret, CancellationToken cancel) =>
        store.ReadRecordAsync<Token>(Key(secret), cancel);

    public async Task<bool> AnyAsync(CancellationToken cancel) => await store.ListAsync(Prefix, cancel).AnyAsync(cancel);

    public async Task<IReadOnlyList<Token>> ListAsync(string project, CancellationToken cancel) =>
    [
        .. (await store.ReadRecordsAsync<Token>(Prefix, cancel))
            .Where(token => token.Project == project)
            .OrderBy(token => token.Created),
    ];

    public async Task<IssuedToken> IssueAsync(TokenRequest request, string project, CancellationToken cancel)
    {
        var token = New(request.Name, request.Role) with
        {
            Project = project,
            Scope = request.Scope,
            Expires = request.Expires?.ToUniversalTime(),
        };
        var issued = new IssuedToken(NewSecret(), token);
        await store.WriteRecordAsync(Key(issued.Secret), issued.Token, cancel);
        return issued;
    }

    /// <summary>
    /// Makes the secret an administrator's if the server has never had a token, or when restoring. Revoked tokens stay
    /// on record, so a restart never brings one back.
    /// </summary>
    public async Task<bool> AddFirstAsync(string secret, bool restoring, CancellationToken cancel)
    {
        if (restoring && await FindAsync(secret, cancel) is { } known && !known.IsLastingAdministrator())
        {
            throw new InputException(
                "--restore-administrator: POISONAUDIT_TOKEN is revoked, expires or has another role. Set a new one.");
        }

        byte[] record = StoredFormat.Write(
            New(restoring ? "restored administrator" : "first administrator", Role.Administrator));
        return (restoring || !await AnyAsync(cancel))
            && await store.TryWriteAsync(Key(secret), record, null, cancel) is not null;
    }

    public async Task<Token> RevokeAsync(string id, string project, CancellationToken cancel)
    {
        var tokens = await store.ReadKeyedRecordsAsync<Token>(Prefix, cancel);
        var (key, token) = tokens.FirstOrDefault(entry => entry.Record.Id == id && entry.Record.Project == project);
        if (token is null)
        {
            throw new RefusedException(Refusal.NotFound, "There is no token with that id.");
        }

        if (token.Revoked is not null)
        {
            return token;
        }

        if (token.IsLastingAdministrator())
        {
            await LetLeaveAsync(id, cancel);
        }

        token = token with { Revoked = DateTimeOffset.UtcNow };
        await store.WriteRecordAsync(key, token, cancel);
        return token;
    }

    /// <summary>
    /// Refuses the last administrator. Two tokens are two keys, so concurrent revocations, in any processes, take turns
    /// through the version of a third.
    /// </summary>
    private async Task LetLeaveAsync(string id, CancellationToken cancel)
    {
        while (true)
        {
            var stored = await store.ReadAsync(LeavingKey, cancel);
            string[] leaving = [.. stored is null ? [] : StoredFormat.Read<string[]>(stored.Bytes, LeavingKey), id];
            if (!(await ListAsync(ProjectNames.Default, cancel)).Any(
                other => other.IsLastingAdministrator() && !leaving.Contains(other.Id)))
            {
                throw new RefusedException(
                    Refusal.Conflict, "That is the last administrator token that never expires. Create another first.");
            }

            byte[] next = StoredFormat.Write(leaving.Distinct());
            if (await store.TryWriteAsync(LeavingKey, next, stored?.Version, cancel) is not null)
            {
                return;
            }
        }
    }

    private static Token New(string name, Role role) =>
        new(RandomNumberGenerator.GetHexString(16, lowercase: true), name, role, DateTimeOffset.UtcNow);

    private static string Key(string secret) => Prefix + Digest(secret);
}
