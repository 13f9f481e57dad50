using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Rows;

/// <summary>A numeric covariate that the catalog moves by a step, within its reference range.</summary>
internal sealed record Perturbation(string Column, double Step, Extremes Range);

/// <summary>
/// The map from records to rows of the models. The reference sample fixes it; appended records do not change it.
/// </summary>
/// <param name="Features">The features after the intercept, of both kinds of model.</param>
/// <param name="OutcomeCentre">What is subtracted from every outcome. All later outcomes are on that scale.</param>
/// <param name="Perturbations">For a perturbed catalog.</param>
/// <param name="Supplied">
/// Whether the user's predictions replace the fits. The features are then the supplied logit and the two supplied
/// outcomes, which fixed coefficients pick out, so the rest of the audit needs no second path.
/// </param>
internal sealed record Preprocessing(Feature[] Features, double OutcomeCentre, Perturbation[] Perturbations, bool Supplied)
{
    /// <summary>Gram matrices grow with the square of this, and their factors with its cube.</summary>
    public const int MostFeatures = 2000;

    /// <summary>32 MiB of standardised copies: beyond the cache, a copy saves nothing.</summary>
    private const long MostPackedValues = 4 << 20;

    /// <summary>Far beyond the propensity clip, and finite.</summary>
    private const double LargestLogit = 40;

    /// <summary>What divides every sampling weight. Without weights it is null, and each row counts once.</summary>
    [AfterFirstRelease]
    public double? MeanWeight { get; init; }

    /// <summary>For a synthetic catalog. It has no bearing on the reference rows.</summary>
    [AfterFirstRelease]
    public TwinLaw? Twins { get; init; }

    public bool IsWeighted => MeanWeight is not null;

    public int Width => Supplied ? 4 : Features.Length + 1;

    public static async ValueTask<Preprocessing> FreezeAsync(
        IShard shard, Summary summary, Spec spec, List<string> warnings, CancellationToken cancellation)
    {
        bool supplied = spec.Model.Predictions is not null;
        var features = supplied ? [] : await new FeatureChoice(summary, spec, warnings).ChooseAsync(shard, cancellation);
        var perturbations = summary.Covariates
            .Where(covariate => covariate.Range is not null)
            .Select(covariate => new Perturbation(covariate.Name, spec.Catalog.Perturb![covariate.Name], covariate.Range!));
        bool centred = spec.Model is { CenterOutcome: true, OutcomeModel: OutcomeModel.Linear } && !supplied;
        double centre = centred ? summary.Weighted?.MeanOutcome ?? summary.Outcome.Mean : 0;
        return new(features, centre, [.. perturbations], supplied) { MeanWeight = summary.Weighted?.Total / summary.Rows };
    }

    /// <summary>What a column of the models is called. The first is the intercept.</summary>
    public string NameOf(int column) => column == 0 ? "the intercept" : Features[column - 1].Name;

    public Design Encode(RecordSet records) => Assemble(records, FeatureColumns(records), 1);

    public ScaledColumn[] FeatureColumns(RecordSet records)
    {
        if (!Supplied)
        {
            return Array.ConvertAll(Features, feature => feature.Encode(records.Covariate));
        }

        var predictions = records.Predictions!;
        return [new(Array.ConvertAll(predictions[0].Values, Logit)), new(predictions[1].Values), new(predictions[2].Values)];

        static double Logit(double propensity) =>
            Math.Clamp(Math.Log(propensity / (1 - propensity)), -LargestLogit, LargestLogit);
    }

    /// <summary>A design of these features, one of <paramref name="designs"/> that will be held at once.</summary>
    public Design Assemble(RecordSet records, ScaledColumn[] features, int designs)
    {
        ScaledColumn[] weights = MeanWeight is { } mean ? [new(records.Weights!, 0, 1 / mean)] : [];
        return new(
            [.. features, new(records.Treated), new(records.Outcome, OutcomeCentre), .. weights],
            IsWeighted,
            pack: (long)records.Count * (Width + 2) * designs <= MostPackedValues);
    }

    public bool Equals(Preprocessing? other) =>
        ReferenceEquals(this, other)
        || (other is not null
            && (OutcomeCentre, Supplied, MeanWeight, Twins) == (other.OutcomeCentre, other.Supplied, other.MeanWeight,
                other.Twins)
            && Features.SequenceEqual(other.Features) && Perturbations.SequenceEqual(other.Perturbations));

    public override int GetHashCode() => HashCode.Combine(OutcomeCentre, Features.Length);
}

internal static class RecordColumns
{
    public static Column Covariate(this RecordSet records, string name) =>
        records.Covariates.First(column => column.Name == name);
}
