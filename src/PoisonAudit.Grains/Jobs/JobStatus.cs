using System.Text.Json.Serialization;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Grains.Jobs;

/// <summary>A job as the API shows it.</summary>
[GenerateSerializer, Immutable]
internal sealed record JobStatus(string Id, string Kind, string Title, string Owner, DateTimeOffset Created)
{
    [Id(0)]
    public JobState State { get; init; }

    [Id(1)]
    public DateTimeOffset? Started { get; init; }

    [Id(2)]
    public DateTimeOffset? Finished { get; init; }

    /// <summary>How often the job was started. More than once means that it resumed after an outage.</summary>
    [Id(3)]
    public int Attempts { get; init; }

    /// <summary>The silo that directs, or last directed, the job.</summary>
    [Id(4)]
    public string? Silo { get; init; }

    [Id(5)]
    public JobProgress? Progress { get; init; }

    [Id(6)]
    public ReplicationCounts? Replications { get; init; }

    [Id(7)]
    public JobError? Error { get; init; }

    /// <summary>The names of the results, once the job has succeeded.</summary>
    [Id(8)]
    public string[] Files { get; init; } = [];

    [Id(9)]
    public string Project { get; init; } = ProjectNames.Default;

    /// <summary>What its owner was called when it was submitted.</summary>
    [Id(10)]
    public string? OwnerName { get; init; }

    /// <summary>The name of the table that it audits, if that was uploaded.</summary>
    [Id(11)]
    public string? File { get; init; }

    /// <summary>The headline of a finished audit.</summary>
    [Id(12)]
    public string? Verdict { get; init; }

    [JsonIgnore]
    public bool IsOpen => State is JobState.Queued or JobState.Running;
}

internal enum JobState
{
    Queued,
    Running,
    Succeeded,
    Failed,
    Cancelled,
}

[GenerateSerializer, Immutable]
internal sealed record JobProgress(string Stage, int Done, int Total);

/// <summary>The replications finished so far.</summary>
/// <param name="BySilo">How many each silo computed.</param>
/// <param name="Reused">How many of those the latest attempt found already stored.</param>
[GenerateSerializer, Immutable]
internal sealed record ReplicationCounts(Dictionary<string, int> BySilo, int Reused);

/// <summary>Why a job failed.</summary>
/// <param name="BadInput">Whether the fault lies in the spec or the data.</param>
/// <param name="Problems">What went wrong, for the user.</param>
[GenerateSerializer, Immutable]
internal sealed record JobError(bool BadInput, string[] Problems);
