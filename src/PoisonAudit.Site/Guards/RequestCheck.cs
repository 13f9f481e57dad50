using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// Whether a request is one that an audit of this spec makes. Each kind of request checks its own shape; what is here
/// ties it to the spec. A site that has not set allow_refit answers only the kinds that
/// <see cref="IsAggregate(ShardRequest)"/> names.
/// </summary>
/// <param name="sample">The audit's records and spec, as the site resolved them and its rules admitted them.</param>
internal sealed class RequestCheck(CheckedSample sample)
{
    private readonly Spec spec = sample.Spec;
    private readonly double ownCap = Scoring.CapOf(sample.Spec.Model.WeightCap);

    private bool IsFitted => spec.Model.Predictions is null;

    private bool NeedsClusterTotals =>
        spec.Data.Cluster is not null || spec.Model.StandardError == StandardErrorKind.Sandwich;

    public static SiteRefusalException Malformed() =>
        new(Rules.Protocol, "the request is not one that an audit of this spec makes.");

    /// <summary>Whether it makes only features that the cell and size rules saw.</summary>
    public bool Admits(Preprocessing preprocessing) =>
        preprocessing.Supplied != IsFitted
        && double.IsFinite(preprocessing.OutcomeCentre)
        && (spec.Data.Weights is null ? preprocessing.MeanWeight is null : IsScale(preprocessing.MeanWeight ?? 0))
        && Admits(preprocessing.Features)
        && (preprocessing.Twins is null || Admits(preprocessing.Twins))
        && preprocessing.Perturbations.Length == (spec.Catalog.Perturb?.Count ?? 0)
        && preprocessing.Perturbations.All(perturbation =>
            spec.Catalog.Perturb!.Contains(new(perturbation.Column, perturbation.Step))
                && Extremes.IsRange(perturbation.Range.Low, perturbation.Range.High));

    public bool Admits(ShardRequest request) => request.IsWellFormed() && request switch
    {
        SummaryRequest summary => summary.Squared.ToHashSet().SetEquals(spec.Data.Squares)
            && summary.Perturbed.ToHashSet().SetEquals(spec.Catalog.Perturb?.Keys ?? []),
        FeatureMomentsRequest moments => Admits(moments.Features),
        SumsRequest sums =>
            sums.Queries.Sum(query => (long)query.Length(sums.Preprocessing.Width)) < Exchange.MaxMessageBytes,
        TopRequest top => top.Queries.All(HasOwnLevels),
        LargestNormsRequest norms => norms.Ridge == spec.Model.Ridge,
        RecordsRequest records => HasOwnColumns(records),
        RowsRequest => false,
        _ => request is IPreprocessed,
    };

    /// <summary>
    /// Whether it is about all the rows together. Only the estimate is also given without the spec's cap: slopes under
    /// two caps differ by the capped rows alone, and there may be just one.
    /// </summary>
    public bool IsAggregate(ShardRequest request) => request switch
    {
        SummaryRequest or FeatureMomentsRequest or ResidualCountsRequest or LargestNormsRequest or RecordsRequest => true,
        OverlapRequest overlap => overlap.Cap == ownCap && overlap.Estimand == spec.Model.Estimand,
        SumsRequest sums => sums.Queries.All(query => query.Edit is null && IsAggregate(query)),
        ClusterTotalsRequest totals => NeedsClusterTotals && totals.Queries.All(query =>
            query.Candidates.Length == 0 && IsOwn(query.Gains.Scoring, orUncapped: query.Gains.Adjoint is null)),
        TopRequest top =>
            top.Queries.All(query => query is { Held: [], Singly: false, Values: Gains gains } && IsOwn(gains.Scoring)),
        _ => false,
    };

    private static bool IsScale(double value) => value > 0 && double.IsFinite(value + (1 / value));

    private bool IsAggregate(SumQuery query) => query switch
    {
        ScoreSums { WithSlopes: false } scores => IsOwn(scores.Scoring, orUncapped: true),
        ScoreSums scores => IsFitted && IsOwn(scores.Scoring),
        BalanceSums balance => IsFitted && IsOwn(balance.Scoring),
        LogisticSums loss =>
            IsFitted && (loss.ModelIndex == Model.Propensity || spec.Model.OutcomeModel == OutcomeModel.Logistic),
        ArmSums => IsFitted,
        _ => false,
    };

    private bool IsOwn(Scoring scoring, bool orUncapped = false) =>
        (scoring.Cap == ownCap || (orUncapped && scoring.Cap == Scoring.LargestWeight))
        && scoring.Estimand == spec.Model.Estimand
        && scoring.IsRatio == (spec.Model.Scale == EffectScale.Ratio)
        && scoring.Logistic == (spec.Model.OutcomeModel == OutcomeModel.Logistic);

    private bool HasOwnLevels(TopQuery query) =>
        query.Held.All(held => held.Sources?.Length == spec.SourceLevels().Count)
        && query.Limits.Nested == query.Limits.Quotas.Length
        && query.Limits.Quotas.All(quota =>
            quota is not null && spec.SourceLevels().ElementAtOrDefault(quota.Source)?.Column == quota.Level.Column);

    /// <summary>The two after the covariates only head the treatment and the outcome.</summary>
    private bool HasOwnColumns(RecordsRequest records) =>
        records.Covariates == spec.Data.Covariates!.Count
        && records.Weights == spec.Data.Weights
        && !records.Columns[..records.Covariates].Concat(records.Columns[(records.Covariates + 2)..])
            .Except(
                [.. spec.Data.Covariates, .. spec.SourceLevels()
                    .Select(level => level.Column), spec.Data.Cluster, spec.Data.Weights])
            .Any();

    private bool Admits(TwinLaw law) =>
        spec.Catalog.Kind == CatalogKind.Synthetic && law.IsWellFormed()
        && law.Cluster == spec.Data.Cluster && law.Weight is null == spec.Data.Weights is null
        && law.Kept.All(kept => spec.SourceLevels().Any(level => level.Column == kept.Source)
            && SourceCheck.Lineage(spec, kept.Source).ElementAtOrDefault(kept.Part) is not null)
        && law.Categories.Concat(law.Kept.Select(kept => kept.Values)).Select(values => (values.Column, values.IsNumber))
            .Concat(law.Numbers.Select(number => (number.Column, IsNumber: true)))
            .Order()
            .SequenceEqual(spec.Data.Covariates!.Select(name => (name, !spec.Data.Categorical.Contains(name))).Order());

    private bool Admits(Feature[] features) =>
        features.Length < (IsFitted ? Preprocessing.MostFeatures : 1)
        && features.All(Admits)
        && features.DistinctBy(feature => feature.Name).Count() == features.Length;

    private bool Admits(Feature? feature) =>
        feature is not null && IsScale(feature.Spread) && double.IsFinite(feature.Mean) && AdmitsFactor(feature)
        && (!feature.Squared || (spec.Data.Squares.Contains(feature.Column) && feature.Times is null))
        && (feature.Times is not { } other
            || (AdmitsFactor(other) && spec.Data.Interactions.Any(pair => pair.SequenceEqual(feature.Columns))));

    /// <summary>The indicator of one value of a column that has many could be that of one record.</summary>
    private bool AdmitsFactor(Factor factor) =>
        spec.Data.Covariates!.Contains(factor.Column)
        && spec.Data.Categorical.Contains(factor.Column) == factor.Level is not null
        && double.IsFinite(factor.Origin)
        && (factor.Value is null
            || (sample.Sample.Reference.Covariate(factor.Column) is NumberColumn numbers
                && !numbers.Values.Distinct().Skip(2).Any()));
}
