namespace PoisonAudit.Core.Samples;

/// <summary>All that one shard holds. Either part of a slice may be empty.</summary>
/// <param name="Reference">The reference records.</param>
/// <param name="Candidates">The records of a catalog file, with the same columns.</param>
/// <param name="Coding">How the user writes treatment and outcome.</param>
internal sealed record Sample(RecordSet Reference, RecordSet? Candidates, Coding Coding);

/// <summary>The user's own spellings, for writing chosen records back.</summary>
/// <param name="Control">The treatment column's value for a control.</param>
/// <param name="Treated">Its value for a treated record.</param>
/// <param name="OutcomeLabels">When the outcome was text: the labels that were read as zero and one.</param>
internal sealed record Coding(string Control, string Treated, string[]? OutcomeLabels = null);

/// <summary>A table checked against a spec.</summary>
/// <param name="Sample">Its complete rows.</param>
/// <param name="Spec">The spec, with its covariates listed and each column spelt as in <paramref name="Sample"/>.</param>
/// <param name="Warnings">What was dropped or assumed.</param>
/// <param name="Sha256">The digest of the data's file, if there was one.</param>
internal sealed record CheckedSample(Sample Sample, Specs.Spec Spec, IReadOnlyList<string> Warnings, string? Sha256)
{
    /// <summary>Those of the warnings that may change the conclusion.</summary>
    public IReadOnlyList<string> Cautions { get; init; } = [];

    /// <summary>Whether a row of the reference sample was left out for a missing value.</summary>
    public bool DroppedIncomplete { get; init; }

    /// <summary>The digest of the catalog's file, if there was one.</summary>
    public string? CatalogSha256 { get; init; }
}
