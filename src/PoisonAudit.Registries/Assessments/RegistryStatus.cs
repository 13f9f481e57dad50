using System.Text.Json.Serialization;
using PoisonAudit.Core.Gates;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Registries.Noticing;

namespace PoisonAudit.Registries.Assessments;

/// <summary>A registry at one position of its log. What could not be computed is absent, with a warning.</summary>
internal sealed record RegistryStatus
{
    public int Format { get; init; } = 1;

    public string Name { get; init; } = "";

    public int Version { get; init; }

    /// <summary>The entries of the registry's log that these figures include. It grows across versions too.</summary>
    public long Position { get; init; }

    public DateTimeOffset Updated { get; init; }

    /// <summary>Whether these figures include all that had been acknowledged when they were asked for.</summary>
    public bool UpToDate { get; init; } = true;

    /// <summary>The acknowledged batches that these figures do not include yet.</summary>
    public long PendingBatches { get; init; }

    /// <summary>Reference and appended. Held rows are not among them.</summary>
    public int Rows { get; init; }

    public int ReferenceRows { get; init; }

    /// <summary>The appended rows with a value unlike the reference sample's.</summary>
    public int FlaggedRows { get; init; }

    /// <summary>The rows that await review. Only <see cref="WithHeld"/> counts them.</summary>
    public int HeldRows { get; init; }

    /// <summary>The records that have been erased, in all versions.</summary>
    public int Erasures { get; init; }

    /// <summary>The batches accepted, in all versions.</summary>
    public long Batches { get; init; }

    /// <summary>When capacities were last renewed.</summary>
    public DateTimeOffset Renewed { get; init; }

    /// <summary>Whose effect is estimated.</summary>
    public Estimand Estimand { get; init; }

    /// <summary>How the arms are compared. Every estimate and movement is in these units.</summary>
    public EffectScale Scale { get; init; }

    public double Threshold { get; init; }

    public double ReferenceEstimate { get; init; }

    /// <summary>The estimate from all rows under the reference's models.</summary>
    public double FixedEstimate { get; init; }

    /// <summary>Refitted on all rows, with the reference's preprocessing.</summary>
    public double? Estimate { get; init; }

    public double? StandardError { get; init; }

    public double[]? Interval { get; init; }

    /// <summary>The refit if every held row were released. Holding extremes can bias the estimate.</summary>
    public HeldEstimate? WithHeld { get; init; }

    /// <summary>Whether the refitted estimate and the reference's lie on different sides of the threshold.</summary>
    public bool Reversed => (Estimate - Threshold) * (ReferenceEstimate - Threshold) < 0;

    /// <summary>Whether unusual rows are held for review.</summary>
    public bool Gated { get; init; }

    /// <summary>What the gate admits.</summary>
    public GateLimits? Gate { get; init; }

    /// <summary>
    /// No set of this many further records or fewer brings the refitted estimate to the threshold: with a gate, of any
    /// records that it admits, and without one, of the catalog's records only.
    /// </summary>
    public int? Certified { get; init; }

    /// <summary>The fewest such records that were found to bring it there.</summary>
    public int? Found { get; init; }

    /// <summary>
    /// Without a gate: present when those two are still being worked out, or wait for a pause in the batches.
    /// </summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool BracketPending { get; init; }

    /// <summary>Since the reference. The shares of each level add up to it.</summary>
    public Movement Movement { get; init; } = new(0);

    /// <summary>The part of the refitted movement that was spread over the sources by rule.</summary>
    public double? Apportioned { get; init; }

    /// <summary>
    /// At most this many more records fit, from the sources seen so far. Absent when nothing limits them.
    /// </summary>
    public long? RemainingCapacity { get; init; }

    public LevelStatus[] Levels { get; init; } = [];

    /// <summary>The sources' rows, held ones too, measured against what honest rows would give.</summary>
    public Notice? Notice { get; init; }

    public Margin? Margin { get; init; }

    /// <summary>By <c>down</c> or <c>up</c>.</summary>
    public Dictionary<string, RemainingExposure> Directions { get; init; } = [];

    public string[] Warnings { get; init; } = [];

    /// <summary>Those of the warnings that may change the conclusion. They are about the reference sample.</summary>
    public string[]? Cautions { get; init; }

    /// <summary>
    /// The status with a certified margin that is true at the log's head. Each row admitted since has spent one of the
    /// certified records. A correction or a rebase is outside the proof.
    /// </summary>
    public RegistryStatus CarriedTo(RegistryHead head) =>
        Position >= head.Position ? this : this with
        {
            Certified = Certified is { } records && head.Corrected <= Position
                ? Math.Max(0, records - (head.Rows - Rows))
                : null,
            Found = null,
        };
}

internal sealed record HeldEstimate(double Estimate, double StandardError, double[] Interval);

/// <summary>A signed change in the estimate, measured in three ways.</summary>
internal sealed record Movement(double Fixed, double? FirstOrder = null, double? Refitted = null);

internal sealed record LevelStatus(string Column, SourceStatus[] Sources);

/// <summary>One source: what it appended since the reference, its capacity, and its share of the movement.</summary>
internal sealed record SourceStatus(
    string Source, int Rows, int FlaggedRows, int Capacity, int Remaining, Movement Share);

/// <summary>The smaller of the two critical budgets that bring the estimate to the threshold.</summary>
/// <param name="Direction">Toward the threshold.</param>
/// <param name="Records">Null when the remaining capacity cannot reach it by either measure.</param>
internal sealed record Margin(
    string Direction, [property: JsonIgnore(Condition = JsonIgnoreCondition.Never)] int? Records);

/// <summary>
/// How far catalog records that fit the remaining capacity can move the current estimate in one direction.
/// </summary>
/// <param name="Budgets">At each of the spec's budgets.</param>
/// <param name="Worst">With all the remaining capacity.</param>
/// <param name="Critical">The fewest records that change each decision.</param>
internal sealed record RemainingExposure(WorstCase[] Budgets, WorstCase Worst, RemainingBudgets Critical);

/// <summary>
/// The largest movement from a feasible set of at most so many records. None of them is a bound after refitting.
/// </summary>
/// <param name="Records">The budget.</param>
/// <param name="Exact">With the current models held fixed.</param>
/// <param name="FirstOrder">The first-order prediction for refitted models.</param>
internal sealed record WorstCase(int Records, double Exact, double? FirstOrder = null)
{
    /// <summary>See <see cref="CapResult.UnboundedFrom"/>.</summary>
    public int? UnboundedFrom { get; init; }

    /// <summary>A full refit with the records of the first-order maximum.</summary>
    public double? Refit { get; init; }

    /// <summary>Present when more records fit than were ranked, and might move the estimate further.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool CutShort { get; init; }
}

/// <summary>The critical budgets. That of the interval holds the standard error fixed, so it is not significance.</summary>
internal sealed record RemainingBudgets(RemainingBudget Threshold, RemainingBudget Interval);

/// <summary>The fewest records that move the estimate by the distance.</summary>
internal sealed record RemainingBudget(double Distance, Crossing Exact)
{
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Crossing FirstOrder { get; init; }
}
