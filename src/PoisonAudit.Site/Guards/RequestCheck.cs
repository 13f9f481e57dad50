using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Catalogs;
using PoisonAudit.Core.Pipeline;
using PoisonAudit.Core.Shards;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>The list of requests that a site answers. A kind that is not named here is refused.</summary>
/// <param name="spec">The audit's spec, as the site resolved it and its rules admitted it.</param>
internal sealed class RequestCheck(Spec spec)
{
    /// <summary>A round of <see cref="ResidualRanks"/> has at most 6 × 31 for an arm.</summary>
    private const int MostThresholds = 256;

    private readonly double ownCap = default(Scoring).WithCap(spec.Model.WeightCap).Cap;

    /// <summary>
    /// What the request would have the site compute from. Null for the summary, which comes before that.
    /// </summary>
    public static Preprocessing? PreprocessingOf(ShardRequest request) => request switch
    {
        SummaryRequest => null,
        SumsRequest sums => sums.Preprocessing,
        OverlapRequest overlap => overlap.Preprocessing,
        ResidualCountsRequest counts => counts.Preprocessing,
        TopRequest top => top.Preprocessing,
        LargestNormsRequest norms => norms.Preprocessing,
        RecordsRequest records => records.Preprocessing,
        ValuesRequest values => values.Preprocessing,
        DrawsRequest draws => draws.Preprocessing,
        _ => throw Malformed(),
    };

    public static SiteRefusalException Malformed() =>
        new(Rules.Protocol, "the request is not one that an audit of this spec makes.");

    /// <summary>Whether it makes only features that the cell and size rules saw.</summary>
    public bool Admits(Preprocessing preprocessing) =>
        preprocessing.Supplied == spec.Model.Predictions is not null
        && double.IsFinite(preprocessing.OutcomeCentre)
        && preprocessing.Features.Length < (preprocessing.Supplied ? 1 : Preprocessing.MostFeatures)
        && preprocessing.Features.All(Admits)
        && preprocessing.Features.CountBy(feature => (feature.Column, feature.Squared, feature.Level))
            .All(same => same.Value == 1)
        && preprocessing.Perturbations.Length == (spec.Catalog.Perturb?.Count ?? 0)
        && preprocessing.Perturbations.All(perturbation =>
            spec.Catalog.Perturb!.Contains(new(perturbation.Column, perturbation.Step))
                && IsRange(perturbation.Range.Low, perturbation.Range.High));

    /// <summary>Whether its vectors have the models' width, and its numbers are finite.</summary>
    public bool IsWellFormed(ShardRequest request, int width) => request switch
    {
        SummaryRequest summary => summary.Squared.ToHashSet().SetEquals(spec.Data.Squares)
            && summary.Perturbed.ToHashSet().SetEquals(spec.Catalog.Perturb?.Keys ?? []),
        SumsRequest sums => (sums.Catalog is null || Fits(sums.Catalog, width))
            && sums.Queries.Sum(query => (long)(query?.Length(width) ?? int.MaxValue)) < Exchange.MaxMessageBytes
            && sums.Queries.All(query => Fits(query, width) && (query.Added is null || sums.Catalog is not null)),
        OverlapRequest overlap => Fits(overlap.Beta, width) && overlap.Cap >= 1,
        ResidualCountsRequest counts => Fits(counts.Model, width)
            && counts.Thresholds is [{ Length: <= MostThresholds }, { Length: <= MostThresholds }],
        TopRequest top => Fits(top.Catalog, width) && top.Queries.All(query => Fits(query, width)),
        LargestNormsRequest norms =>
            Fits(norms.Catalog, width) && Fits(norms.Fit, width) && norms.Ridge == spec.Model.Ridge,
        RecordsRequest records =>
            Fits(records.Catalog, width) && Fits(records.Beta, width) && HasOwnColumns(records),
        ValuesRequest values =>
            Fits(values.Catalog, width) && values.Queries.All(query => query is not null && Fits(query.Values, width)),
        DrawsRequest draws => Fits(draws.Catalog, width) && draws is { Draws: Baselines.Draws, Fraction: > 0 },
        _ => false,
    };

    /// <summary>
    /// Whether it is about all the rows together. Only the estimate is also given without the spec's cap: slopes under
    /// two caps differ by the capped rows alone, and there may be just one.
    /// </summary>
    public bool IsAggregate(ShardRequest request) => request switch
    {
        SummaryRequest or ResidualCountsRequest or LargestNormsRequest or RecordsRequest => true,
        OverlapRequest overlap => overlap.Cap == ownCap,
        SumsRequest sums => sums.Queries.All(query => query.Added is null && query switch
        {
            ScoreSums { WithSlopes: false } scores =>
                scores.Scoring.Cap == ownCap || scores.Scoring.Cap == Scoring.LargestWeight,
            ScoreSums scores => scores.Scoring.Cap == ownCap && !sums.Preprocessing.Supplied,
            ArmSums or LogisticSums => !sums.Preprocessing.Supplied,
            _ => false,
        }),
        TopRequest top => top.Queries.All(query =>
            query is { Held: [], Singly: false, Values: Gains gains } && gains.Scoring.Cap == ownCap),
        _ => false,
    };

    public static bool Fits(Scoring scoring) => IsRange(1, scoring.Cap) && IsRange(scoring.Low, scoring.High);

    private static bool IsRange(double low, double high) =>
        double.IsFinite(low) && double.IsFinite(high) && low <= high;

    private static bool Fits(double[] vector, int width) => vector.Length == width && vector.All(double.IsFinite);

    private static bool Fits(Coefficients coefficients, int width) =>
        Fits(coefficients.Propensity, width) && Fits(coefficients.Control, width) && Fits(coefficients.Treated, width);

    private static bool Fits(ResidualModel model, int width) =>
        Fits(model.Control, width) && Fits(model.Treated, width) && IsRange(model.Low, model.High);

    private static bool Fits(CatalogRule rule, int width) =>
        Fits(rule.Model, width) && IsRange(rule.Range.Low, rule.Range.High)
        && Fits(rule.Slots, CatalogRule.SlotCount) && Fits(rule.Central, CatalogRule.SlotCount);

    private static bool Fits(SumQuery query, int width) => query switch
    {
        ArmSums => true,
        LogisticSums logistic => Fits(logistic.Beta, width),
        ScoreSums scores => Fits(scores.Coefficients, width) && Fits(scores.Scoring) && double.IsFinite(scores.Centre),
        _ => new CertificateShapes(width).Fits(query),
    };

    private static bool Fits(CandidateValues values, int width) =>
        values is Gains gains
            ? Fits(gains.Coefficients, width) && Fits(gains.Scoring) && double.IsFinite(gains.Offset)
                && gains.Sign is 1 or -1 && (gains.Adjoint is null || Fits(gains.Adjoint, width))
            : new CertificateShapes(width).Fits(values);

    private bool Fits(TopQuery? query, int width) =>
        query is { Count: >= 0 } && Fits(query.Values, width)
        && query.Held.All(held => held.Sources?.Length == spec.SourceLevels().Count)
        && query.Limits.Nested == query.Limits.Quotas.Length
        && query.Limits.Quotas.All(quota =>
            quota is not null && spec.SourceLevels().ElementAtOrDefault(quota.Source)?.Column == quota.Level.Column);

    /// <summary>The two after the covariates only head the treatment and the outcome.</summary>
    private bool HasOwnColumns(RecordsRequest records) =>
        records.Covariates == spec.Data.Covariates!.Count
        && records.Columns.Length >= records.Covariates + 2
        && !records.Columns.Contains(null)
        && !records.Columns[..records.Covariates].Concat(records.Columns[(records.Covariates + 2)..])
            .Except(spec.Data.Covariates.Concat(spec.SourceLevels().Select(level => level.Column)))
            .Any();

    private bool Admits(Feature? feature) =>
        feature is { Spread: > 0 } && double.IsFinite(feature.Mean + feature.Spread + (1 / feature.Spread))
        && spec.Data.Covariates!.Contains(feature.Column)
        && spec.Data.Categorical.Contains(feature.Column) == feature.Level is not null
        && (!feature.Squared || spec.Data.Squares.Contains(feature.Column));
}
