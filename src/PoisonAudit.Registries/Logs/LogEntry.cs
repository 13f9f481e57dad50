using System.Text.Json;
using System.Text.Json.Serialization;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Logs;

/// <summary>
/// One step of a registry: a new version, a renewal of capacities, some batches, a review, or the fact of an erasure.
/// Only an erasure changes an entry.
/// </summary>
internal sealed record LogEntry(DateTimeOffset Time) : IStatesFormat
{
    public VersionEntry? Version { get; init; }

    /// <summary>The time for which the schedule had set this renewal.</summary>
    public DateTimeOffset? Renewal { get; init; }

    public BatchEntry[] Batches { get; init; } = [];

    public Review? Review { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Erasure { get; init; }

    /// <summary>The first release would count rows that must not count, or admit them past a gate.</summary>
    public int Format() =>
        Review is not null || Erasure || Version is { Gated: true } or { Notes: not null }
        || Array.Exists(Batches, batch => batch.Ids is not null || batch.Held is not null)
            ? StoredFormat.WithCorrections
            : StoredFormat.First;
}

/// <summary>What makes a batch count once.</summary>
/// <param name="Id">Its sender's name for it.</param>
/// <param name="Sender">The key of the sender's scope, or empty for an analyst or administrator.</param>
/// <param name="Digest">Of its records' values. It is empty once one of them has been erased.</param>
/// <param name="Version">The version that took it.</param>
/// <param name="Flagged">Its flagged rows.</param>
internal sealed record BatchMark(string Id, string Sender, string Digest, int Version, int Flagged)
{
    /// <summary>When it was accepted. In its own entry it has that entry's time.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public DateTimeOffset Time { get; init; }

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Retracted { get; init; }

    /// <summary>Without what was worked out from the values of its rows.</summary>
    public BatchMark Erased() => this with { Digest = "", Flagged = 0 };
}

/// <summary>An accepted batch, with the id of the token that sent it, its records' bytes and their SHA-256.</summary>
internal sealed record BatchEntry(BatchMark Mark, string Token, byte[] Records, string Sha256)
{
    public string[]? Ids { get; init; }

    public HeldRow[]? Held { get; init; }
}

/// <summary>A row that was held when it arrived, by its number in its sender's file.</summary>
internal sealed record HeldRow(int Row, string Reason);

/// <summary>A decision about a batch.</summary>
/// <param name="Batch">Its <see cref="KeptBatch.Number"/>.</param>
/// <param name="Fate">What becomes of some held rows. Without one, the whole batch is retracted.</param>
/// <param name="Rows">Those rows, by their numbers in the sender's file.</param>
/// <param name="Token">The id of the token that decided.</param>
internal sealed record Review(int Batch, Fate? Fate, int[] Rows, string Token);

/// <summary>The start of a version. With it, no earlier entry is needed.</summary>
/// <param name="Number">From one.</param>
/// <param name="Owner">The id of the token that created the registry.</param>
/// <param name="Request">Identifies the request that made it, so that a repeat makes no other.</param>
/// <param name="Spec">The resolved spec, as a result has it.</param>
/// <param name="Coding">The user's spellings.</param>
/// <param name="Ranges">The declared ranges of covariates.</param>
/// <param name="Reference">The SHA-256 under which all the rows so far are stored.</param>
internal sealed record VersionEntry(
    int Number, string Owner, string Request, JsonElement Spec, Coding Coding, Dictionary<string, Extremes> Ranges,
    string Reference)
{
    /// <summary>The SHA-256 under which the catalog's file is stored.</summary>
    public string? Candidates { get; init; }

    /// <summary>The SHA-256 under which the <see cref="RowNotes"/> are stored. The first release stored none.</summary>
    public string? Notes { get; init; }

    /// <summary>The batches of all earlier versions.</summary>
    public BatchMark[] Marks { get; init; } = [];

    /// <summary>The requests that made all earlier versions.</summary>
    public string[] EarlierRequests { get; init; } = [];

    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public bool Gated { get; init; }

    /// <summary>When the registry was created, unless this entry did so.</summary>
    public DateTimeOffset? Created { get; init; }

    /// <summary>The erasures during all earlier versions.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public int Erasures { get; init; }

    /// <summary>
    /// In version 1: the SHA-256 of the reference's file, by which an erasure finds its uploads and audits.
    /// </summary>
    public string? FileSha256 { get; init; }

    public bool Answers(string request) => Request == request || EarlierRequests.Contains(request);
}

/// <summary>What a version stores about its rows, besides their values.</summary>
internal sealed record RowNotes : IStatesFormat
{
    public string[]? Ids { get; init; }

    /// <summary>Each row's <see cref="KeptBatch.Number"/>, or zero for a row of the first reference.</summary>
    public int[]? Batches { get; init; }

    public AsideRow[] Aside { get; init; } = [];

    public int Format() => StoredFormat.WithCorrections;
}

/// <summary>A held or rejected row: its place among a version's stored rows, and its number in its sender's file.</summary>
internal sealed record AsideRow(int Position, int Row, Fate Fate, string? Reason);
