using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Server.Tests.Fixtures;

/// <summary>A real store, whose writes and deletions a test may hold up or fail.</summary>
internal sealed class FaultyStore : IStore
{
    public IStore Inner { get; set; } = null!;

    /// <summary>Is given each change's key, and the means to make the change.</summary>
    public Func<string, Func<Task>, Task>? Meddle { get; set; }

    public static StoreUnavailableException Failure() => new("The store did not answer.");

    public void AddTo(WebApplicationBuilder builder)
    {
        Inner = (IStore)builder.Services.Last(service => service.ServiceType == typeof(IStore)).ImplementationInstance!;
        builder.Services.AddSingleton<IStore>(this);
    }

    /// <summary>Fails the next change to such a key, before or after it has happened.</summary>
    public void FailOnce(string keyPart, bool written) =>
        Once(keyPart, async change =>
        {
            await (written ? change() : Task.CompletedTask);
            throw Failure();
        });

    public void Once(string keyPart, Func<Func<Task>, Task> meddle)
    {
        int met = 0;
        Meddle = (key, change) =>
            key.Contains(keyPart, StringComparison.Ordinal) && Interlocked.Increment(ref met) == 1
                ? meddle(change)
                : change();
    }

    public Task<StoredValue?> ReadAsync(string key, CancellationToken token) => Inner.ReadAsync(key, token);

    public Task WriteAsync(string key, byte[] value, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        return ChangeAsync(key, () => Inner.WriteAsync(key, value, CancellationToken.None));
    }

    public async Task<string?> TryWriteAsync(string key, byte[] value, string? version, CancellationToken token)
    {
        string? next = null;
        await ChangeAsync(key, async () => next = await Inner.TryWriteAsync(key, value, version, token));
        return next;
    }

    public async Task<bool> DeleteAsync(string key, string? version, CancellationToken token)
    {
        bool deleted = false;
        await ChangeAsync(key, async () => deleted = await Inner.DeleteAsync(key, version, token));
        return deleted;
    }

    public IAsyncEnumerable<string> ListAsync(string prefix, string? after, CancellationToken token) =>
        Inner.ListAsync(prefix, after, token);

    public Task ScrubAsync() => ChangeAsync("(scrub)", Inner.ScrubAsync);

    private Task ChangeAsync(string key, Func<Task> change) => Meddle?.Invoke(key, change) ?? change();
}
