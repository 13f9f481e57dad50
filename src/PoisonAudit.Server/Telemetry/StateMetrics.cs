using System.Diagnostics;
using System.Diagnostics.Metrics;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using Microsoft.Extensions.Logging;
using OpenTelemetry.Metrics;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Telemetry;
using PoisonAudit.Registries;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Telemetry;

/// <summary>
/// Metrics that are read when somebody collects them, so they outlast restarts and cost nothing in between.
/// </summary>
internal sealed partial class StateMetrics : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(5);

    /// <summary>Long enough for the gauges of one collection to share a reading.</summary>
    private static readonly TimeSpan Freshness = TimeSpan.FromMilliseconds(500);

    private readonly Meter meter = new(Signals.Name);
    private readonly Lock reading = new();
    private readonly IServiceProvider services;
    private readonly IHostApplicationLifetime lifetime;
    private readonly ILogger logger;
    private (long Time, State? State)? latest;

    public StateMetrics(
        IServiceProvider services,
        ServerOptions options,
        IHostApplicationLifetime lifetime,
        ILogger<StateMetrics> logger)
    {
        (this.services, this.lifetime, this.logger) = (services, lifetime, logger);
        if (options.HostsSilo)
        {
            meter.CreateObservableCounter(
                "poisonaudit.refits", () => RefitCount.Total, "{refit}", "Refits with candidate records appended.");
            meter.CreateObservableGauge(
                "poisonaudit.silos.active", ActiveSilos, "{silo}", "Active silos, as this one sees them.");
        }

        if (options.ServesApi)
        {
            ObserveState();
        }

        // The provider disposes this meter before its own last export, which would lose the last interval's counts.
        if (options.Otel.PushesMetrics)
        {
            lifetime.ApplicationStopped.Register(() =>
                services.GetRequiredService<MeterProvider>().ForceFlush((int)Patience.TotalMilliseconds));
        }
    }

    private bool IsServing =>
        lifetime.ApplicationStarted.IsCancellationRequested && !lifetime.ApplicationStopping.IsCancellationRequested;

    public void Dispose() => meter.Dispose();

    private void ObserveState()
    {
        meter.CreateObservableGauge(
            "poisonaudit.state.readable",
            () => IsServing ? Measure(Read()?.Registries.All(registry => registry.Error is null) == true ? 1 : 0) : [],
            description: "1 if the queue and the default project's registries could be read. What could not has no gauge.");
        meter.CreateObservableGauge(
            "poisonaudit.jobs.open", () => Measure(Read()?.OpenJobs), "{job}", "Jobs that are waiting or running.");
        ObserveRegistries(
            "critical_budget",
            point => point.Margin is { } margin ? margin.Records ?? double.PositiveInfinity : null,
            "The fewest catalog records found to bring the estimate to the threshold. It is not a bound.");
        ObserveRegistries(
            "remaining_capacity", point => point.RemainingCapacity, "Records that the capacities still admit.");
        ObserveRegistries(
            "certified_margin",
            point => point.Certified,
            "At the latest refresh, no set of this many records that the gate admits brings the estimate to the threshold.");
        ObserveRegistries("held_rows", point => point.HeldRows, "Rows that await review.");
        ObserveRegistries("rows", point => point.Rows, "Reference and appended rows in the latest status.");
    }

    private void ObserveRegistries(string name, Func<HistoryPoint, double?> figure, string description) =>
        meter.CreateObservableGauge(
            $"poisonaudit.registry.{name}",
            () => (Read()?.Registries ?? []).SelectMany(registry =>
                Measure(registry.Latest is null ? null : figure(registry.Latest), [new("registry", registry.Name)])),
            "{record}",
            description);

    private static IEnumerable<Measurement<double>> Measure(
        double? value, params KeyValuePair<string, object?>[] tags) =>
        value is null ? [] : [new(value.Value, tags)];

    private IEnumerable<Measurement<double>> ActiveSilos() =>
        Measure(IsServing
            ? services.GetRequiredService<IClusterMembershipService>().CurrentSnapshot.Members.Values
                .Count(member => member.Status == SiloStatus.Active)
            : null);

    /// <summary>
    /// It blocks, because collection is synchronous. A figure that cannot be read is absent, and never stale.
    /// </summary>
    private State? Read()
    {
        lock (reading)
        {
            if (latest is not { } known || Stopwatch.GetElapsedTime(known.Time) > Freshness)
            {
                var state = IsServing ? Task.Run(ReadAsync).GetAwaiter().GetResult() : null;
                latest = (Stopwatch.GetTimestamp(), state);
            }

            return latest.Value.State;
        }
    }

    private async Task<State?> ReadAsync()
    {
        using var limit = new CancellationTokenSource(Patience);
        try
        {
            var open = services.GetRequiredService<IGrainFactory>().JobQueue().CountAsync();
            var list = services.GetRequiredService<RegistryViews>().ListAsync(ProjectNames.Default, limit.Token);
            await Task.WhenAll(open, list).WaitAsync(limit.Token);
            var registries = (await list).Registries;
            foreach (string damage in registries.Select(registry => registry.Error).OfType<string>())
            {
                LogUnreadable(logger, damage);
            }

            return new State(await open, registries);
        }
        catch (Exception error)
        {
            LogUnreadable(logger, error.GetBaseException().Message);
            return null;
        }
    }

    [LoggerMessage(LogLevel.Warning, "The queue or a registry could not be read for metrics: {Reason}")]
    private static partial void LogUnreadable(ILogger logger, string reason);

    private sealed record State(int OpenJobs, IReadOnlyList<RegistrySummary> Registries);
}
