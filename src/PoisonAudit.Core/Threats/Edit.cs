using PoisonAudit.Core.Capacities;

namespace PoisonAudit.Core.Threats;

/// <summary>A record of the random baseline.</summary>
/// <param name="Row">The reference row whose covariates it has.</param>
/// <param name="Treated">Its arm.</param>
/// <param name="Noise">Its residual or, for a two-valued outcome, the uniform number that decides the value.</param>
internal readonly record struct RandomRecord(long Row, bool Treated, double Noise);

/// <summary>
/// A change to the sample: some candidates, which the catalog's rule appends, removes or alters. Each shard builds those
/// that it holds and ignores the rest. This is the one place that knows how many rows an edited sample has.
/// </summary>
internal sealed class Edit(long[] candidates)
{
    /// <summary>A refit asks about the same edit a dozen times, so a shard in this process keeps its rows here.</summary>
    private Gathered? gathered;

    public long[] Candidates { get; init; } = candidates;

    public RandomRecord[] Random { get; init; } = [];

    /// <summary>How many times each record is appended.</summary>
    public int Copies { get; init; } = 1;

    /// <summary>The records, with their copies.</summary>
    public double Count => (double)(Candidates.Length + Random.Length) * Copies;

    public static Edit Of(Ranked[] records) => new(Array.ConvertAll(records, record => record.Candidate.Id));

    public static Edit Of(Candidate[] records) => new(Array.ConvertAll(records, record => record.Id));

    /// <summary>The rows of a sample after an edit of so many records: the paper's n + k.</summary>
    public static double RowsAfter(double rows, double records, EditKind kind = EditKind.Append) =>
        rows + (kind.Growth * records);

    public EditedRows Gather(Catalog catalog, CatalogRule rule)
    {
        var known = gathered;
        if (known?.Catalog != catalog || !ReferenceEquals(known.Rule, rule))
        {
            known = new(catalog, rule, EditedRows.Of(catalog, rule, catalog.Find(Candidates), Random));
            gathered = known;
        }

        return known.Rows;
    }

    private sealed record Gathered(Catalog Catalog, CatalogRule Rule, EditedRows Rows);
}
