using Orleans.Concurrency;
using PoisonAudit.Grains;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Registries.Monitoring;

/// <summary>
/// Works out an ungated registry's <see cref="CatalogBracket"/> when someone asks, keyed by the registry's name. That
/// takes far longer than a refresh, so it is no part of one, and nothing is stored.
/// </summary>
internal interface IBracketGrain : IGrainWithStringKey
{
    /// <summary>The bracket at a position of a version, or null if it is not ready in time. The work then goes on.</summary>
    [ResponseTimeout(ClusterSettings.LongCallTimeout)]
    Task<CatalogBracket?> AtAsync(int version, long position, TimeSpan patience);

    Task ResetAsync();
}

/// <summary>One bracket is worked out at a time, and a request for another stops it.</summary>
[Reentrant]
internal sealed class BracketGrain(IStore store) : Grain, IBracketGrain
{
    private Work? work;

    public async Task<CatalogBracket?> AtAsync(int version, long position, TimeSpan patience)
    {
        if (work is null || work.Position != position || work.Bracket.IsFaulted)
        {
            Stop();
            var (log, stop) = (new RegistryLog(store, this.GetPrimaryKeyString()), new CancellationTokenSource());
            work = new Work(position, Task.Run(() => FindAsync(log, version, position, stop.Token), stop.Token), stop);
        }

        Task bracket = work.Bracket;
        var mine = work;
        await bracket.WaitAsync(patience)
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        return bracket.IsCompleted && !mine.Stop.IsCancellationRequested ? await mine.Bracket : null;
    }

    public Task ResetAsync()
    {
        Stop();
        return Task.CompletedTask;
    }

    public override Task OnDeactivateAsync(DeactivationReason reason, CancellationToken cancellationToken) => ResetAsync();

    private static async Task<CatalogBracket> FindAsync(RegistryLog log, int version, long position, CancellationToken token)
    {
        var state = await log.ReplayAsync(await log.StartOfAsync(version, token), token, position);
        return await CatalogBracket.OfAsync(state.Standing.Grown(), token);
    }

    private void Stop()
    {
        work?.Stop.Cancel();
        work?.Bracket.Ignore();
        work = null;
    }

    private sealed record Work(long Position, Task<CatalogBracket> Bracket, CancellationTokenSource Stop);
}
