using System.Text.Json;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Registries.Logs;

/// <summary>
/// One step of a registry: a new version, a renewal of capacities, or some batches. It is never changed.
/// </summary>
internal sealed record LogEntry(DateTimeOffset Time)
{
    public VersionEntry? Version { get; init; }

    /// <summary>The time for which the schedule had set this renewal.</summary>
    public DateTimeOffset? Renewal { get; init; }

    public BatchEntry[] Batches { get; init; } = [];
}

/// <summary>What makes a batch count once.</summary>
/// <param name="Id">Its sender's name for it.</param>
/// <param name="Sender">The key of the sender's scope, or empty for an analyst or administrator.</param>
/// <param name="Digest">Of its records' values.</param>
/// <param name="Version">The version that took it.</param>
/// <param name="Flagged">Its flagged rows.</param>
internal sealed record BatchMark(string Id, string Sender, string Digest, int Version, int Flagged);

/// <summary>An accepted batch, with the id of the token that sent it, its records' bytes and their SHA-256.</summary>
internal sealed record BatchEntry(BatchMark Mark, string Token, byte[] Records, string Sha256);

/// <summary>The start of a version. With it, no earlier entry is needed.</summary>
/// <param name="Number">From one.</param>
/// <param name="Owner">The id of the token that created the registry.</param>
/// <param name="Request">Identifies the request that made it, so that a repeat makes no other.</param>
/// <param name="Spec">The resolved spec, as a result has it.</param>
/// <param name="Coding">The user's spellings.</param>
/// <param name="Ranges">The declared ranges of covariates.</param>
/// <param name="Reference">The SHA-256 under which the reference sample is stored.</param>
internal sealed record VersionEntry(
    int Number, string Owner, string Request, JsonElement Spec, Coding Coding, Dictionary<string, Extremes> Ranges,
    string Reference)
{
    /// <summary>The SHA-256 under which the catalog's file is stored.</summary>
    public string? Candidates { get; init; }

    /// <summary>The batches of all earlier versions.</summary>
    public BatchMark[] Marks { get; init; } = [];

    /// <summary>The requests that made all earlier versions.</summary>
    public string[] EarlierRequests { get; init; } = [];

    public bool Answers(string request) => Request == request || EarlierRequests.Contains(request);
}
