using System.Collections.Concurrent;
using Orleans.Concurrency;

namespace PoisonAudit.Grains.Calls;

/// <summary>A re-entrant grain with <see cref="LongCalls"/>.</summary>
internal interface ILongCallGrain : IGrainWithStringKey
{
    /// <summary>Says that the caller needs nothing more of a call.</summary>
    [OneWay]
    Task AbandonAsync(Guid call);
}

/// <summary>
/// Work that may outlast a grain call. It runs on the thread pool, so the grain's turn stays free. A call that has
/// waited <see cref="ClusterSettings.CallPatience"/> returns null, and the caller asks again with the same id. If the
/// activation was lost, asking again starts the work again, so it must be a pure function. Work is cancelled, and its
/// parcel discarded, when its caller abandons it or has not asked for a minute.
/// </summary>
internal sealed class LongCalls(Parcels parcels, ClusterSettings settings)
{
    private static readonly TimeSpan Lease = TimeSpan.FromMinutes(1);

    private readonly ConcurrentDictionary<Guid, Running> running = new();

    /// <summary>The caller's side: asks until the answer comes.</summary>
    public static async Task<byte[]> AwaitAsync(
        ILongCallGrain grain, Func<Guid, Task<Parcel?>> ask, Parcels parcels, CancellationToken token)
    {
        var call = Guid.NewGuid();
        Parcel? answer = null;
        try
        {
            while (answer is null)
            {
                token.ThrowIfCancellationRequested();
                answer = await ask(call).WaitAsync(token);
            }

            return await parcels.OpenAsync(answer, token);
        }
        finally
        {
            // Orleans's own cancellation reaches only a call in flight, and would miss the gap between two.
            if (token.IsCancellationRequested || answer?.Key is not null)
            {
                grain.AbandonAsync(call).Ignore();
            }
        }
    }

    /// <summary>The grain's side, called in its turn: starts the work or joins it.</summary>
    public async Task<Parcel?> JoinAsync(Guid call, string folder, Func<CancellationToken, Task<byte[]>> work)
    {
        if (!running.TryGetValue(call, out var known))
        {
            var source = new CancellationTokenSource();
            var stop = source.Token;
            var answer = Task.Run(async () => await parcels.PackAsync(await work(stop), folder, stop));
            known = new Running(answer, source);
            running[call] = known;
            stop.UnsafeRegister(_ => DropAsync(call, answer).Ignore(), null);
        }

        known.Stop.CancelAfter(Lease);
        await ((Task)known.Work).WaitAsync(settings.CallPatience, known.Stop.Token).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        if (known.Stop.IsCancellationRequested)
        {
            throw new TimeoutException("The work was abandoned.");
        }

        if (!known.Work.IsCompleted)
        {
            return null;
        }

        // A stored parcel stays ours until the caller has opened it.
        if (!known.Work.IsCompletedSuccessfully || (await known.Work).Key is null)
        {
            running.TryRemove(call, out _);
            known.Stop.Dispose();
        }

        return await known.Work;
    }

    public Task AbandonAsync(Guid call) =>
        running.TryGetValue(call, out var known) ? known.Stop.CancelAsync() : Task.CompletedTask;

    public Task AbandonAllAsync() => Task.WhenAll(running.Keys.Select(AbandonAsync));

    /// <summary>The work may be storing its parcel at this moment, after the job's folder has been emptied.</summary>
    private async Task DropAsync(Guid call, Task<Parcel> answer)
    {
        running.TryRemove(call, out _);
        await parcels.DiscardAsync(await answer.ConfigureAwait(false));
    }

    private sealed record Running(Task<Parcel> Work, CancellationTokenSource Stop);
}
