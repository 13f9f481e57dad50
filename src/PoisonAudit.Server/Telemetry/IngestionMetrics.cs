using System.Diagnostics;
using System.Diagnostics.Metrics;
using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Telemetry;
using PoisonAudit.Registries.Logs;

namespace PoisonAudit.Server.Telemetry;

/// <summary>
/// Counts the batches that this process hands to registries. A source's label is a record's value, so none appears.
/// </summary>
internal static class IngestionMetrics
{
    private static readonly Counter<long> Batches = Signals.Meter.CreateCounter<long>(
        "poisonaudit.ingestion.batches", "{batch}", "Batches that a registry was asked to append.");

    private static readonly Counter<long> Rows = Signals.Meter.CreateCounter<long>(
        "poisonaudit.ingestion.rows", "{row}", "Rows in accepted batches.");

    private static readonly Counter<long> FlaggedRows = Signals.Meter.CreateCounter<long>(
        "poisonaudit.ingestion.flagged_rows", "{row}", "Accepted rows with a value beyond the reference sample's.");

    private static readonly Histogram<double> Duration = Signals.Meter.CreateHistogram(
        "poisonaudit.ingestion.duration",
        "s",
        "The time to check an accepted batch and make it durable.",
        tags: null,
        new InstrumentAdvice<double> { HistogramBucketBoundaries = [0.003, 0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30] });

    public static async Task<Receipt> CountAsync(string name, Func<Task<Receipt>> append)
    {
        // Any viewer of the default project may read the metrics, so they name no other project's registry.
        bool isNamed = RegistryKeys.ProjectIn(name) == ProjectNames.Default;
        KeyValuePair<string, object?> registry = new("registry", isNamed ? name : "(other projects)");
        long start = Stopwatch.GetTimestamp();
        try
        {
            var receipt = await append();
            Batches.Add(1, registry, new("outcome", receipt.Repeated ? "repeated" : "accepted"));
            if (!receipt.Repeated)
            {
                Rows.Add(receipt.Rows, registry);
                FlaggedRows.Add(receipt.FlaggedRows, registry);
                Duration.Record(Stopwatch.GetElapsedTime(start).TotalSeconds, registry);
            }

            return receipt;
        }
        catch (Exception error) when (OutcomeOf(error) is { } outcome)
        {
            Batches.Add(1, registry, new("outcome", outcome));
            throw;
        }
    }

    /// <summary>Null for an unknown registry, whose name is only the caller's text.</summary>
    private static string? OutcomeOf(Exception error) => error switch
    {
        RefusedException { Reason: Refusal.NotFound } => null,
        RefusedException { Reason: Refusal.Forbidden } => "forbidden",
        RefusedException => "conflict",
        InputException => "bad_input",
        _ => "failed",
    };
}
