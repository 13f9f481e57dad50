using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>Fits a synthetic catalog's law to the sample's totals. Like the features, it ignores sampling weights.</summary>
internal static class TwinLaws
{
    /// <summary>Without a declared range, a number stays within so many standard deviations of its mean.</summary>
    private const double Reach = 3;

    /// <summary>Added to the diagonal of the correlations, so that collinear covariates have a factor too.</summary>
    private const double Jitter = 1e-7;

    /// <summary>The estimator, with the law in its preprocessing if the spec's catalog is synthetic.</summary>
    public static async ValueTask<Estimator> WithTwinsAsync(this Estimator estimator, Spec spec)
    {
        if (spec.Catalog.Kind != CatalogKind.Synthetic)
        {
            return estimator;
        }

        var fitter = estimator.Fitter;
        double? weight = fitter.Preprocessing.MeanWeight is { } mean ? Twins.Round(mean, Decimals(mean) + 3) : null;
        List<TwinNumber> numbers = [];
        List<TwinCategory> categories = [];
        List<TwinSource> kept = [];
        foreach (var covariate in estimator.Summary.Covariates.OrderBy(covariate => covariate.Name, StringComparer.Ordinal))
        {
            var range = spec.Catalog.Ranges?.GetValueOrDefault(covariate.Name) is [var low, var high]
                ? new Extremes(low, high)
                : null;
            if (AsSource(covariate, spec) is { } source)
            {
                RequireNoRange(covariate, range, "labels sources, so each synthetic record keeps its row's value");
                kept.Add(source);
            }
            else if (weight is { } own && Spelling.Fold(covariate.Name) == Spelling.Fold(spec.Data.Weights!))
            {
                RequireNoRange(covariate, range, "is the weight, so each synthetic record has its mean");
                categories.Add(new(covariate.Name, [Spelling.Of(own)], [1], IsNumber: true));
            }
            else if (covariate.Levels is not null || covariate.FewValues is not null)
            {
                categories.Add(covariate.Levels is null ? AsTwoValues(covariate, range) : AsCategory(covariate));
            }
            else
            {
                numbers.Add(AsNumber(covariate, range));
            }
        }

        var law = new TwinLaw(spec.Audit.Seed, [.. numbers], await FactorAsync(fitter, numbers), [.. categories], [.. kept])
        {
            Weight = weight,
            Cluster = spec.Data.Cluster,
        };
        return estimator with { Fitter = fitter with { Preprocessing = fitter.Preprocessing with { Twins = law } } };
    }

    /// <summary>Those that keep three digits of a size. The factor keeps a size of exactly one off the boundary.</summary>
    private static int Decimals(double size) => 2 - (int)Math.Floor(Math.Log10(1.03 * size));

    private static void RequireNoRange(CovariateSummary covariate, Extremes? range, string reason)
    {
        if (range is not null)
        {
            throw new InputException($"catalog.ranges.{Wording.Printable(covariate.Name)}: the column {reason}. Remove the key.");
        }
    }

    private static TwinSource? AsSource(CovariateSummary covariate, Spec spec) =>
        spec.SourceLevels()
            .SelectMany(level => SourceCheck.Lineage(spec, level.Column).Index(), (level, part) => (level.Column, Part: part))
            .Where(place => Spelling.Fold(place.Part.Item) == Spelling.Fold(covariate.Name))
            .Select(place => new TwinSource(AsCategory(covariate), place.Column, place.Part.Index))
            .FirstOrDefault();

    private static TwinCategory AsCategory(CovariateSummary covariate)
    {
        string[] labels = [.. (covariate.Levels ?? []).Keys.Order(StringComparer.Ordinal)];
        return new(covariate.Name, labels, Array.ConvertAll(labels, label => covariate.Levels![label]), covariate.Levels is null);
    }

    /// <summary>The mean says how many rows have each value. A value outside a declared range is not drawn.</summary>
    private static TwinCategory AsTwoValues(CovariateSummary covariate, Extremes? range)
    {
        var (values, (rows, mean, _)) = (covariate.FewValues!, covariate.Values!.Value);
        int higher = values.Length < 2 ? 0 : (int)Math.Round(rows * (mean - values[0]) / (values[1] - values[0]));
        var allowed = values.Zip([rows - higher, higher])
            .Where(value => range is null || (value.First >= range.Low && value.First <= range.High)).ToList();
        return allowed.Count > 0
            ? new(covariate.Name, [.. allowed.Select(value => Spelling.Of(value.First))],
                [.. allowed.Select(value => value.Second)], IsNumber: true)
            : throw new InputException(
                $"catalog.ranges.{Wording.Printable(covariate.Name)}: the column's only values are "
                + $"{Wording.List(values.Select(Spelling.Of))}. Widen the range, or remove it.");
    }

    private static TwinNumber AsNumber(CovariateSummary covariate, Extremes? range)
    {
        var (mean, spread) = (covariate.Values!.Value.Mean, covariate.Values.Value.Spread);
        int decimals = spread > 0 ? Decimals(spread) : 12;
        range ??= new(Twins.Round(mean - (Reach * spread), decimals), Twins.Round(mean + (Reach * spread), decimals));
        return new(covariate.Name, mean, spread, decimals, range);
    }

    /// <summary>The correlations are the Gram matrix of the standardised numbers, after its intercept.</summary>
    private static async ValueTask<double[]> FactorAsync(Fitter fitter, List<TwinNumber> numbers)
    {
        if (numbers.Count < 2)
        {
            return [.. numbers.Select(_ => 1.0)];
        }

        Feature[] features = [.. numbers.Select(number =>
            new Feature(number.Column, number.Mean, number.Spread > 0 ? number.Spread : 1))];
        var plain = fitter with { Preprocessing = new(features, fitter.Preprocessing.OutcomeCentre, [], Supplied: false) };
        double[] gram = new SquaredLoss((await plain.SumAsync(new ArmSums()))[0], numbers.Count + 1).WholeGram();
        double[] correlations = [.. Enumerable.Range(1, numbers.Count)
            .SelectMany(row => gram[Symmetric.Index(row, 1)..Symmetric.Index(row + 1, 0)]).Select(sum => sum / fitter.Rows)];
        var factor = Cholesky.TryFactor(correlations, [.. numbers.Select(_ => Jitter)], out int dependent)
            ?? throw new InputException(
                $"The values of '{numbers[dependent].Column}' are too large for a synthetic catalog. Rescale the column.");
        return [.. Enumerable.Range(0, numbers.Count).SelectMany(row => factor.Row(row).ToArray())];
    }
}
