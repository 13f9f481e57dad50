using System.Security.Cryptography;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>How many different things of one kind an audit may ask about. An allowance of one pins the first.</summary>
internal sealed record Allowance(string Name, int Most, string Rule = Rules.AllowRefit);

/// <summary>
/// What one audit has asked so far. A repeated request tells nothing new, so it is free, and a restarted coordinator
/// can begin again. The counts are stored, so restarting the site does not renew them.
/// </summary>
internal sealed class Allowances(IStore store, string folder) : IDisposable
{
    public static readonly Allowance Preprocessings = new("preprocessing", 1, Rules.Protocol);

    private static readonly Allowance NewtonSteps = new("propensity steps", 30);
    private static readonly Allowance OutcomeSteps = new("steps of the logistic outcome models", 60);
    private static readonly Allowance FeatureMoments = new("request for moments of features", 1);
    private static readonly Allowance PropensityModels = new("fitted propensity model", 1);
    private static readonly Allowance OutcomeModels = new("pair of outcome models", 1);
    private static readonly Allowance Clips = new("outcome range", 1);
    private static readonly Allowance Origins = new("origin of the outcome", 1);
    private static readonly Allowance RatioCentres = new("centre for the slopes of a ratio", 1);
    private static readonly Allowance Catalogs = new("catalog", 1);
    private static readonly Allowance Adjoints = new("influence function", 1);
    private static readonly Allowance Scores = new("sums of scores", 8);
    private static readonly Allowance ResidualRounds = new("rounds of residual counts", 16);
    private static readonly Allowance GainLists = new("gain lists", 64);

    private readonly SemaphoreSlim gate = new(1);
    private HashSet<string>? spent;

    /// <summary>What a request that is well formed and aggregate uses up.</summary>
    public static IEnumerable<(Allowance Allowance, object Subject)> ChargesOf(ShardRequest request) => request switch
    {
        SumsRequest sums => sums.Queries.SelectMany(Of),
        FeatureMomentsRequest moments => [(FeatureMoments, moments.Features)],
        ClusterTotalsRequest totals => totals.Queries.SelectMany(query => Of(query.Gains).Append((Scores, query.Gains))),
        OverlapRequest overlap => [(PropensityModels, overlap.Beta)],
        ResidualCountsRequest counts => [.. Of(counts.Model), (ResidualRounds, counts.Thresholds)],
        TopRequest top => [.. Of(top.Catalog), .. top.Queries.SelectMany(Of)],
        LargestNormsRequest norms => [.. Of(norms.Catalog), .. Of(norms.Fit)],
        _ => [],
    };

    /// <summary>Records the charges before the reply exists, or refuses them all.</summary>
    public async Task SpendAsync(IEnumerable<(Allowance Allowance, object Subject)> charges, CancellationToken token)
    {
        var keys = charges.Select(charge => (charge.Allowance, Key: Prefix(charge.Allowance) + Digest(charge.Subject)))
            .Distinct().ToList();
        await gate.WaitAsync(token);
        try
        {
            spent ??= await store.ListAsync(folder, token).ToHashSetAsync(cancellationToken: token);
            var fresh = keys.Where(charge => !spent.Contains(charge.Key))
                .ToLookup(charge => charge.Allowance, charge => charge.Key);
            SiteRefusalException.ThrowIfAny([.. fresh.Where(Exceeds).Select(group => new Breach(
                group.Key.Rule,
                $"one audit may use at most {group.Key.Most} {group.Key.Name}"
                + (group.Key.Rule == Rules.AllowRefit ? " at a site that has not set allow_refit." : ".")))]);
            await Task.WhenAll(fresh.SelectMany(group => group).Select(key => store.WriteAsync(key, [], token)));
            spent.UnionWith(fresh.SelectMany(group => group));
        }
        finally
        {
            gate.Release();
        }

        bool Exceeds(IGrouping<Allowance, string> group) =>
            spent.Concat(group).Count(key => key.StartsWith(Prefix(group.Key), StringComparison.Ordinal))
            > group.Key.Most;
    }

    public void Dispose() => gate.Dispose();

    private static string Digest(object subject) =>
        Convert.ToHexStringLower(SHA256.HashData(ShardWire.WriteReply(subject)));

    private static IEnumerable<(Allowance, object)> Of(SumQuery query) => query switch
    {
        LogisticSums { ModelIndex: Model.Propensity } logistic => [(NewtonSteps, logistic.Beta)],
        LogisticSums logistic => [(OutcomeSteps, new object[] { logistic.ModelIndex, logistic.Beta })],
        BalanceSums balance => [(PropensityModels, balance.Beta)],
        ScoreSums scores => Of(scores),
        _ => [],
    };

    /// <summary>A ratio's slopes around two centres differ by those of one arm, in which one row may stand out.</summary>
    private static IEnumerable<(Allowance, object)> Of(ScoreSums scores)
    {
        IEnumerable<(Allowance, object)> plain = [.. Of(scores.Coefficients), .. Of(scores.Scoring), (Scores, scores)];
        return scores is { WithSlopes: true, Scoring.IsRatio: true } ? plain.Append((RatioCentres, scores.Centre)) : plain;
    }

    /// <summary>A gain is linear in its offset, so a list with denominators already tells the gains at any other.</summary>
    private static IEnumerable<(Allowance, object)> Of(TopQuery query)
    {
        var gains = (Gains)query.Values;
        return Of(gains).Append((GainLists, gains.WithDenominators ? query with { Values = gains with { Offset = 0 } } : query));
    }

    private static IEnumerable<(Allowance, object)> Of(Gains gains)
    {
        IEnumerable<(Allowance, object)> direct = [.. Of(gains.Coefficients), .. Of(gains.Scoring)];
        return gains.Adjoint is null ? direct : direct.Append((Adjoints, gains.Adjoint));
    }

    private static IEnumerable<(Allowance, object)> Of(Coefficients fit) =>
        [(PropensityModels, fit.Propensity), (OutcomeModels, new[] { fit.Control, fit.Treated })];

    private static IEnumerable<(Allowance, object)> Of(Scoring scoring)
    {
        yield return (Clips, new Extremes(scoring.Low, scoring.High));
        if (scoring.RatioOrigin is { } origin)
        {
            yield return (Origins, origin);
        }
    }

    private static IEnumerable<(Allowance, object)> Of(ResidualModel model) =>
        [(OutcomeModels, new[] { model.Control, model.Treated }), (Clips, new Extremes(model.Low, model.High))];

    private static IEnumerable<(Allowance, object)> Of(CatalogRule rule) => [.. Of(rule.Model), (Catalogs, rule)];

    private string Prefix(Allowance allowance) => $"{folder}{StoreKey.Segment(allowance.Name)}/";
}
