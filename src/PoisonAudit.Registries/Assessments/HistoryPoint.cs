namespace PoisonAudit.Registries.Assessments;

/// <summary>What the history keeps of each status. Its fields mean what they do there.</summary>
internal sealed record HistoryPoint(
    long Position, int Version, DateTimeOffset Updated, int Rows, long Batches, double FixedEstimate, Movement Movement)
{
    public double? Estimate { get; init; }

    public double[]? Interval { get; init; }

    public long? RemainingCapacity { get; init; }

    public Margin? Margin { get; init; }

    public bool Gated { get; init; }

    /// <summary>Of a gated registry only.</summary>
    public int? Certified { get; init; }

    public int? Found { get; init; }

    public int HeldRows { get; init; }

    public bool Reversed { get; init; }

    /// <summary>How many the status's notice lists.</summary>
    public int UnusualSources { get; init; }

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
            Gated = status.Gated,
            Certified = status.Certified,
            Found = status.Found,
            HeldRows = status.HeldRows,
            Reversed = status.Reversed,
            UnusualSources = status.Notice?.Unusual.Length ?? 0,
            Worst = status.Directions.ToDictionary(direction => direction.Key, direction => direction.Value.Worst),
        };
}
