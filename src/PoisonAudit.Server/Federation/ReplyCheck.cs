using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>
/// Whether a reply has the shape and size that its request implies, finite numbers, and only the site's own
/// candidates and labels. It cannot tell whether the numbers are true.
/// </summary>
internal sealed class ReplyCheck(Seat seat, Offer offer)
{
    private readonly IReadOnlyList<Level> levels = seat.Spec.SourceLevels();
    private readonly bool[] shared =
        [.. seat.Spec.SourceLevels().Select(level => SiteLevels.IsShared(seat.Spec, level.Column))];
    private readonly string pseudonyms = SourceLabel.Join(seat.Name, "");

    /// <summary>The first sound summary, against which later counts are checked.</summary>
    public Summary? Summary { get; private set; }

    public bool IsSound(ShardRequest request, object? reply) => (request, reply) switch
    {
        (SummaryRequest asked, Summary summary) =>
            IsSound(asked, summary) && (Summary ??= summary).Rows == summary.Rows,
        (SumsRequest asked, double[][] sums) =>
            Each(asked.Queries, sums, (query, own) =>
                (query is BalanceSums && own is [] && !offer.AllowRefit) || IsSound(query, asked.Preprocessing, own)),
        (FeatureMomentsRequest asked, Moments[] moments) =>
            Each(asked.Features, moments, (_, own) => IsSound(own, Summary!.Rows)),
        (ClusterTotalsRequest asked, ClusterTotals[] totals) => Each(asked.Queries, totals, IsSound),
        (OverlapRequest, ArmWeights[] arms) => Each(ArmSizes(), arms, IsSound),
        (ResidualCountsRequest asked, int[][] counts) => Each([.. asked.Thresholds.Zip(ArmSizes())], counts, IsSound),
        (TopRequest asked, Ranked[][] lists) =>
            Each(asked.Queries, lists, (query, list) => IsSound(query, asked.Preprocessing, list)),
        (ValuesRequest asked, double[][] values) => Each(asked.Queries, values, (query, own) =>
            Each(query.Candidates, own, (id, value) =>
                Holds(id, asked.Preprocessing) ? double.IsFinite(value) || query.Values is not Gains : value == 0)),
        (BundleRequest asked, BundleReply bundle) =>
            Each(asked.Sums, bundle.Sums, IsSound) && Each(asked.Tops, bundle.Tops, IsSound)
            && Each(asked.Values, bundle.Values, IsSound) && Each(asked.Clusters, bundle.Clusters, IsSound),
        (LargestNormsRequest, LargestNorms norms) => AreSizes(norms.Features, Math.Abs(norms.EstimatingFunction)),
        (DrawsRequest asked, Draw[] draws) => draws.Length == asked.Draws && draws.All(IsSound),
        (RecordsRequest, ListedRecord[] records) => records.Length == 0,
        _ => false,
    };

    /// <summary>Whether any of the rows that the query sums over are this site's.</summary>
    public bool Concerns(SumQuery query, Preprocessing preprocessing) =>
        query.Edit is not { } added
        || added.Candidates.Any(id => Holds(id, preprocessing))
        || added.Random.Any(record => seat.HoldsRow(record.Row));

    private static bool Each<TAsked, TGiven>(
        IReadOnlyList<TAsked> asked, TGiven[] given, Func<TAsked, TGiven, bool> fits) =>
        asked.Count == given.Length
            && asked.Zip(given).All(pair => pair.Second is not null && fits(pair.First, pair.Second));

    private static bool AreSizes(params double[] values) => values.All(value => double.IsFinite(value) && value >= 0);

    private static bool IsSound(Moments? moments, int rows) =>
        moments is { } own && own.Count == rows && AreSizes(Math.Abs(own.Mean), own.Deviations);

    private static bool IsSound(Extremes? range) => range is not null && AreSizes(range.High - range.Low);

    private static bool IsSound((double[] Thresholds, int Rows) arm, int[] counts) =>
        counts.Length == arm.Thresholds.Length && counts.All(count => count >= 0 && count <= arm.Rows);

    /// <summary>An inverse weight is at least one. Sampling weights and other estimands can make it smaller.</summary>
    private bool IsSound(int rows, ArmWeights arm) =>
        arm.Rows == rows && arm.CappedRows >= 0 && arm.CappedRows <= rows && arm.Histogram is null
        && AreSizes(arm.LowestPropensity, 1 - arm.LowestPropensity, arm.HighestPropensity, 1 - arm.HighestPropensity)
        && AreSizes(arm.LargestWeight, arm.Weights - (rows * LeastWeight), arm.SquaredWeights - (rows * LeastWeight));

    /// <summary>A cluster that holds whole sites has a part from each. Any other is complete at its site.</summary>
    private bool IsSound(ClusterQuery query, ClusterTotals totals) =>
        SiteLevels.HasSharedClusters(seat.Spec)
            ? totals.Whole == default && totals.Parts.Count == 1 && double.IsFinite(totals.Parts.Values.Single())
            : totals is { Parts.Count: 0, Whole.Count: > 0 }
                && totals.Whole.Count <= Summary!.Rows + query.Candidates.Length
                && IsSound(totals.Whole, totals.Whole.Count);

    private int LeastWeight => seat.Spec is { Data.Weights: null, Model.Estimand: Estimand.Ate } ? 1 : 0;

    private int[] ArmSizes() => [Summary!.Rows - Summary.Treated, Summary.Treated];

    private bool Holds(long id, Preprocessing preprocessing) =>
        seat.HoldsCandidate(id, Catalog.Alternatives(preprocessing));

    private bool IsSound(SummaryRequest asked, Summary summary)
    {
        int rows = summary.Rows;
        return rows > 0 && rows <= seat.Rows && summary.Treated >= 0 && summary.Treated <= rows
            && summary.CatalogRows == 0
            && (seat.Spec.Data.Weights is null
                ? summary.Weighted is null
                : summary.Weighted is { Total: > 0 } weighted && AreSizes(weighted.Total, Math.Abs(weighted.MeanOutcome)))
            && IsSound(summary.Outcome, rows) && IsSound(summary.OutcomeRange)
            && summary.Sources.SequenceEqual(levels.Select(level => level.Column))
            && summary.RefusingRefits.SequenceEqual(offer.AllowRefit ? [] : [seat.Name])
            && Each(seat.Spec.Data.Covariates!, summary.Covariates, (name, covariate) => covariate.Name == name
                && (seat.Spec.Data.Categorical.Contains(name) ? IsCategorical(covariate) : IsNumeric(covariate)));

        bool IsCategorical(CovariateSummary covariate) =>
            covariate is { Values: null, Squares: null, Range: null, FewValues: null, Levels: { } counts }
            && counts.Count <= InputLimits.Categories
            && counts.Values.All(count => count > 0) && counts.Values.Sum(count => (long)count) == rows;

        bool IsNumeric(CovariateSummary covariate) =>
            covariate.Levels is null && IsSound(covariate.Values, rows)
            && (covariate.FewValues is not { } few || (few.Length is 1 or 2 && few.All(double.IsFinite)))
            && (asked.Squared.Contains(covariate.Name) ? IsSound(covariate.Squares, rows) : covariate.Squares is null)
            && (asked.Perturbed.Contains(covariate.Name) ? IsSound(covariate.Range) : covariate.Range is null);
    }

    /// <summary>A certificate's terms may overflow, which makes it give up. Those of a fit may not.</summary>
    private bool IsSound(SumQuery query, Preprocessing preprocessing, double[] sums) =>
        sums.Length == query.Length(preprocessing.Width)
        && (query is not (ArmSums or LogisticSums or ScoreSums or BalanceSums) || sums.All(double.IsFinite))
        && (Concerns(query, preprocessing) || sums.All(sum => sum == 0));

    private bool IsSound(TopQuery query, Preprocessing preprocessing, Ranked[] list)
    {
        int alternatives = Catalog.Alternatives(preprocessing);
        return list.Length <= Math.Min(query.Wanted, (long)Summary!.Rows * alternatives)
            && list.DistinctBy(record => record.Candidate.Id).Count() == list.Length
            && list.All(record => IsOwn(record.Candidate)
                && (query.Values is Gains ? double.IsFinite(record.Gain + record.Denominator) : !double.IsNaN(record.Gain)));

        bool IsOwn(Candidate candidate) =>
            seat.HoldsCandidate(candidate.Id, alternatives)
            && candidate.Profile
                == (offer.AllowRefit ? candidate.Id / alternatives : Seat.ProfileOfHandle(candidate.Id))
            && candidate.Sources?.Length == levels.Count
            && candidate.Sources.Index().All(source =>
                shared[source.Index] ? source.Item == offer.Labels[source.Index][0]
                : offer.AllowRefit ? source.Item?.StartsWith(pseudonyms, StringComparison.Ordinal) == true
                : source.Item is null);
    }

    private bool IsSound(Draw? draw) =>
        draw is not null && Math.Max(draw.Profiles.Count, draw.Donors.Count) <= Summary!.Rows
        && draw.Profiles.All(profile => profile is { Lot: >= 0 and < 1 } && seat.HoldsRow(profile.Row))
        && draw.Donors.All(donor => donor is { Lot: >= 0 and < 1 } && double.IsFinite(donor.Noise));
}
