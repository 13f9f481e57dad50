namespace PoisonAudit.Core.Samples;

/// <summary>Complete, checked records in columns: a reference sample, a catalog file, or a slice of either.</summary>
/// <param name="Rows">
/// Each record's row as its user numbers it, ascending. It identifies the record in every slice, and breaks ties.
/// </param>
/// <param name="Covariates">Numbers, or text for a categorical covariate, with one spelling for each category.</param>
/// <param name="Treated">One or zero.</param>
/// <param name="Outcome">On the user's scale.</param>
/// <param name="Sources">
/// One column for each of <see cref="Specs.Spec.SourceLevels"/>. A label names one group in the whole sample: a level
/// declared <c>within</c> another has labels joined by <see cref="SourceLabel"/>.
/// </param>
internal sealed record RecordSet(int[] Rows, Column[] Covariates, double[] Treated, double[] Outcome, TextColumn[] Sources)
{
    public int Count => Rows.Length;

    /// <summary>The supplied propensity, control and treated predictions, as the user gave them.</summary>
    public NumberColumn[]? Predictions { get; init; }

    /// <summary>The sampling weights as the user gave them: positive and finite.</summary>
    public double[]? Weights { get; init; }

    /// <summary>Each record's cluster. A reference sample and its catalog file share one list of labels.</summary>
    public TextColumn? Clusters { get; init; }

    /// <summary>For a catalog file: a number that the alternatives of one profile share.</summary>
    public int[]? Profiles { get; init; }

    /// <summary>For a reference sample that needs the random baseline: see <see cref="Samples.DrawKeys"/>.</summary>
    public long[]? DrawKeys { get; init; }

    /// <summary>The records at the given ascending positions.</summary>
    public RecordSet Take(int[] positions) =>
        new(Rows.Gather(positions),
            [.. Covariates.Select(column => column.Take(positions))],
            Treated.Gather(positions),
            Outcome.Gather(positions),
            [.. Sources.Select(column => column.Take(positions))])
        {
            Predictions = Predictions?.Select(column => column.Take(positions)).ToArray(),
            Weights = Weights?.Gather(positions),
            Clusters = Clusters?.Take(positions),
            Profiles = Profiles?.Gather(positions),
            DrawKeys = DrawKeys?.Gather(positions),
        };
}
