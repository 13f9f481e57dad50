namespace PoisonAudit.Registries.Assessments;

/// <summary>What the history keeps of each status. Its fields mean what they do there.</summary>
internal sealed record HistoryPoint(
    long Position, int Version, DateTimeOffset Updated, int Rows, long Batches, double FixedEstimate, Movement Movement)
{
    public double? Estimate { get; init; }

    public double[]? Interval { get; init; }

    public long? RemainingCapacity { get; init; }

    public Margin? Margin { get; init; }

    /// <summary>By direction.</summary>
    public Dictionary<string, WorstCase> Worst { get; init; } = [];

    public static HistoryPoint Of(RegistryStatus status) =>
        new(
            status.Position,
            status.Version,
            status.Updated,
            status.Rows,
            status.Batches,
            status.FixedEstimate,
            status.Movement)
        {
            Estimate = status.Estimate,
            Interval = status.Interval,
            RemainingCapacity = status.RemainingCapacity,
            Margin = status.Margin,
            Worst = status.Directions.ToDictionary(direction => direction.Key, direction => direction.Value.Worst),
        };
}
