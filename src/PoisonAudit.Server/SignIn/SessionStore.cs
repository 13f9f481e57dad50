using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Server.SignIn;

/// <summary>The dashboard's sessions, each under the SHA-256 of its secret, so that any API process knows them.</summary>
internal sealed class SessionStore(IStore store)
{
    private const string Prefix = "sessions/";

    /// <returns>The only copy of its secret.</returns>
    public async Task<string> StartAsync(Identity person, CancellationToken token)
    {
        string secret = TokenStore.NewSecret();
        await store.WriteRecordAsync(Key(secret), new Session(person), token);
        return secret;
    }

    public async Task<Identity?> FindAsync(string secret, CancellationToken token) =>
        await store.ReadRecordAsync<Session>(Key(secret), token) is { } session
        && DateTimeOffset.UtcNow < session.Person.Expires
            ? session.Person
            : null;

    public Task EndAsync(string secret, CancellationToken token) => store.DeleteAsync(Key(secret), null, token);

    public async Task DeleteExpiredAsync(DateTimeOffset now, CancellationToken token)
    {
        var all = await store.ReadKeyedRecordsAsync<Session>(Prefix, token);
        foreach (var (key, _) in all.Where(entry => entry.Record.Person.Expires <= now))
        {
            await store.DeleteAsync(key, null, token);
        }
    }

    private static string Key(string secret) => Prefix + TokenStore.Digest(secret);

    private sealed record Session(Identity Person) : IStatesFormat
    {
        public int Format() => StoredFormat.WithProjects;
    }
}
