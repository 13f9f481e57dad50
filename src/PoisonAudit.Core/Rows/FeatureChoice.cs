using System.Globalization;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Rows;

/// <summary>The moments of some features before they are standardised, where a <see cref="Summary"/> lacks them.</summary>
internal sealed record FeatureMomentsRequest(Feature[] Features) : ShardRequest<Moments[]>
{
    public override Moments[] Answer(MemoryShard shard, CancellationToken cancellation) =>
        Array.ConvertAll(Features, feature => Moments.Of(feature.Encode(shard.Sample.Reference.Covariate).Values));

    public override Moments[] Merge(IReadOnlyList<Moments[]> parts) =>
        [.. Features.Select((_, index) => parts.Select(part => part[index]).Aggregate((sum, next) => sum + next))];

    public override bool IsWellFormed() => Features.Length < Preprocessing.MostFeatures;
}

/// <summary>
/// The features that each penalty makes of the covariates. The weak penalty keeps every level's indicator as 0 or 1,
/// so that no level is special. The others drop the first level and standardise everything. Only the ridge squares and
/// multiplies raw values; the others centre them first. docs/method.md has the table.
/// </summary>
internal sealed class FeatureChoice(Summary summary, Spec spec, List<string> warnings)
{
    private readonly Penalty penalty = spec.Model.Penalty;

    public async ValueTask<Feature[]> ChooseAsync(IShard shard, CancellationToken cancellation)
    {
        List<(Feature Feature, Moments? Moments)> all = [.. summary.Covariates.SelectMany(OwnFeatures)];
        CheckCount(all.Select(entry => entry.Feature).Concat(Interactions()));
        all.AddRange(Interactions().Select(feature => (feature, (Moments?)null)));

        Feature[] unknown = [.. all.Where(entry => entry.Moments is null).Select(entry => entry.Feature)];
        Queue<Moments> asked = new(
            unknown.Length == 0 ? [] : await shard.AskAsync(new FeatureMomentsRequest(unknown), cancellation));
        Feature[] features = [.. all.Select(entry => Standardise(entry.Feature, entry.Moments ?? asked.Dequeue()))];

        InputException.ThrowIfAny([.. features.Where(feature => !double.IsFinite(feature.Spread)).Select(feature =>
            $"The values of '{feature.Name}' are too large to standardise. Rescale the column.")]);

        // An empty cell of an interaction is ordinary, and needs no word.
        warnings.AddRange(features.Where(feature => feature is { Spread: 0, Times: null })
            .Select(feature => Constant(feature.Name)));
        return Array.FindAll(features, feature => feature.Spread > 0);
    }

    private static string Constant(string name) => $"'{name}' is constant, so it was left out of the models.";

    /// <summary>In numeric order if all are numbers, and else by their folded text.</summary>
    private static IEnumerable<string> InOrder(ICollection<string> labels)
    {
        var ordered = labels.Order(StringComparer.Ordinal);
        return labels.All(label => Number(label) is not null) ? ordered.OrderBy(Number) : ordered;

        static double? Number(string label) =>
            double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out double number) ? number : null;
    }

    private static void CheckCount(IEnumerable<Feature> features)
    {
        var counts = features.CountBy(feature => string.Join(" × ", feature.Columns)).ToList();
        long total = counts.Sum(count => (long)count.Value);
        if (total >= Preprocessing.MostFeatures)
        {
            var widest = counts.MaxBy(count => count.Value);
            throw new InputException(
                $"The covariates make {total + 1} features, and the limit is {Preprocessing.MostFeatures}. "
                + $"Column '{widest.Key}' makes {widest.Value}: group its categories, or shorten data.covariates.");
        }
    }

    private IEnumerable<(Feature, Moments?)> OwnFeatures(CovariateSummary covariate)
    {
        if (covariate.Levels is { Count: 1 })
        {
            warnings.Add(Constant(covariate.Name));
        }

        foreach (var factor in Factors(covariate))
        {
            if (factor.Level is { } level)
            {
                double rows = summary.Rows, count = covariate.Levels![level];
                yield return (Feature.Of(factor), new Moments(summary.Rows, count / rows, count * (rows - count) / rows));
                continue;
            }

            // The indicator of one of two values is not constant, and nothing else of its moments is used.
            yield return (Feature.Of(factor with { Origin = 0 }), covariate.Values);
            if (covariate.Squares is not null && !factor.IsIndicator)
            {
                yield return (Feature.Of(factor) with { Squared = true }, factor.Origin == 0 ? covariate.Squares : null);
            }
        }
    }

    private IEnumerable<Feature> Interactions() =>
        from pair in spec.Data.Interactions
        from left in Factors(summary.Covariates.First(covariate => covariate.Name == pair[0]))
        from right in Factors(summary.Covariates.First(covariate => covariate.Name == pair[1]))
        select Feature.Of(left) with { Times = right };

    private IEnumerable<Factor> Factors(CovariateSummary covariate)
    {
        var whole = new Factor(covariate.Name);
        if (covariate.Levels is { } levels)
        {
            int dropped = penalty == Penalty.Weak && levels.Count > 1 ? 0 : 1;
            return InOrder(levels.Keys).Skip(dropped).Select(label => whole with { Level = label });
        }

        // A perturbed column takes more than its two values.
        return penalty == Penalty.Weak && covariate is { FewValues: [_, _] values, Range: null }
            ? values.Select(value => whole with { Value = value })
            : [whole with { Origin = penalty == Penalty.Ridge ? 0 : covariate.Values!.Value.Mean }];
    }

    /// <summary>A constant feature gets a spread of zero.</summary>
    private Feature Standardise(Feature feature, Moments moments)
    {
        bool staysIndicator = penalty == Penalty.Weak && feature.IsIndicator && feature.Times?.IsIndicator != false;
        return staysIndicator && moments.Deviations > 0
            ? feature
            : feature with { Mean = moments.Mean, Spread = moments.Spread };
    }
}
