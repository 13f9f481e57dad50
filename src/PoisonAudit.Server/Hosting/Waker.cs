using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Corrections;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Server.Hosting;

/// <summary>
/// Wakes the job queue and every registry's scheduler when a silo joins or leaves, sooner than their reminders would.
/// </summary>
internal sealed partial class Waker(
    IClusterMembershipService membership, IGrainFactory grains, IStore store, ILogger<Waker> logger) : BackgroundService
{
    protected override Task ExecuteAsync(CancellationToken stoppingToken) =>
        Task.WhenAll(
            AtEachChangeAsync("The job queue", () => grains.JobQueue().WakeAsync(), stoppingToken),
            AtEachChangeAsync("A registry", () => WakeRegistriesAsync(stoppingToken), stoppingToken));

    private async Task AtEachChangeAsync(string sleeper, Func<Task> wake, CancellationToken token)
    {
        await foreach (var _ in membership.MembershipUpdates.WithCancellation(token))
        {
            try
            {
                await Outage.RideOutAsync(() => wake().WaitAsync(token), TimeSpan.FromMinutes(1), token);
            }
            catch (Exception error) when (!token.IsCancellationRequested)
            {
                LogAsleep(sleeper, error.GetBaseException().Message);
            }
        }
    }

    /// <summary>A cluster's backup holds no reminders, and without one an idle scheduler would be collected.</summary>
    private async Task WakeRegistriesAsync(CancellationToken token)
    {
        var schedulers = (await RegistryKeys.NamesAsync(store, token)).ConvertAll(grains.Scheduler);
        await Task.WhenAll(schedulers.SelectMany(scheduler => new[] { scheduler.WakeAsync(), scheduler.RemindAsync() }));
        await Chore.ScrubIfOwedAsync(store, token);
    }

    [LoggerMessage(LogLevel.Warning, "{Sleeper} did not wake: {Reason}")]
    private partial void LogAsleep(string sleeper, string reason);
}
