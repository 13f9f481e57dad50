using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>Fits a synthetic catalog's law to the sample's totals. It needs none that the fit did not.</summary>
internal static class TwinLaws
{
    /// <summary>Without a declared range, a number stays within so many standard deviations of its mean.</summary>
    private const double Reach = 3;

    /// <summary>Added to the diagonal of the correlations, so that collinear covariates have a factor too.</summary>
    private const double Jitter = 1e-7;

    /// <summary>The fitter, with the law in its preprocessing if the spec's catalog is synthetic.</summary>
    public static Fitter WithTwins(this Fitter fitter, Spec spec, Summary summary, SquaredLoss arms)
    {
        if (spec.Catalog.Kind != CatalogKind.Synthetic)
        {
            return fitter;
        }

        double? weight = fitter.Preprocessing.MeanWeight is { } mean ? Twins.Round(mean, Decimals(mean) + 3) : null;
        List<TwinNumber> numbers = [];
        List<TwinCategory> categories = [];
        List<TwinSource> kept = [];
        foreach (var covariate in summary.Covariates.OrderBy(covariate => covariate.Name, StringComparer.Ordinal))
        {
            var range = spec.Catalog.Ranges?.GetValueOrDefault(covariate.Name) is [var low, var high]
                ? new Extremes(low, high)
                : null;
            if (AsSource(covariate, spec) is { } source)
            {
                RequireNoRange(covariate, range, "labels sources, so each synthetic record keeps its row's value");
                kept.Add(spec.Data.Sites is null || IsKnownToAll(covariate.Name, spec) ? source : throw new InputException(
                    $"catalog.kind: covariate {Wording.Quote(covariate.Name)} is also a level, so a synthetic record keeps "
                    + "it, but its labels stay inside the sites. Leave it out of data.covariates."));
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

        double[] factor = Factor(numbers, fitter.Preprocessing, arms);
        var law = new TwinLaw(spec.Audit.Seed, [.. numbers], factor, [.. categories], [.. kept])
        {
            Weight = weight,
            Cluster = spec.Data.Cluster,
            Offsets = summary.Sources.Length > 0 ? [] : [.. summary.Seats.Select((seat, index) =>
                new TwinOffset(seat.FirstRow, summary.Seats.Take(index).Sum(earlier => (long)earlier.Rows)))],
        };
        return fitter with { Preprocessing = fitter.Preprocessing with { Twins = law } };
    }

    /// <summary>Those that keep three digits of a size. The factor keeps a size of exactly one off the boundary.</summary>
    private static int Decimals(double size) => 2 - (int)Math.Floor(Math.Log10(1.03 * size));

    private static void RequireNoRange(CovariateSummary covariate, Extremes? range, string reason)
    {
        if (range is not null)
        {
            throw new InputException(
                $"catalog.ranges.{Wording.Printable(covariate.Name)}: the column {reason}. Remove the key.");
        }
    }

    /// <summary>Whether a source column is the sites, or a level that holds whole sites.</summary>
    private static bool IsKnownToAll(string column, Spec spec) =>
        SourceCheck.IsSite(column) || spec.AllCapacities().Any(named => named.Capacities.Levels
            .SkipWhile(level => !SourceCheck.IsSite(level.Column))
            .Any(level => Spelling.Fold(level.Column) == Spelling.Fold(column)));

    private static TwinSource? AsSource(CovariateSummary covariate, Spec spec) =>
        spec.SourceLevels()
            .SelectMany(level => SourceCheck.Lineage(spec, level.Column).Index(), (level, part) => (level.Column, Part: part))
            .Where(place => Spelling.Fold(place.Part.Item) == Spelling.Fold(covariate.Name))
            .Select(place => new TwinSource(AsCategory(covariate), place.Column, place.Part.Index))
            .FirstOrDefault();

    private static TwinCategory AsCategory(CovariateSummary covariate)
    {
        string[] labels = [.. (covariate.Levels ?? []).Keys.Order(StringComparer.Ordinal)];
        return new(
            covariate.Name, labels, Array.ConvertAll(labels, label => covariate.Levels![label]), covariate.Levels is null);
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

    /// <summary>Each number is a feature, so the Gram matrix holds their correlations under the sampling weights.</summary>
    private static double[] Factor(List<TwinNumber> numbers, Preprocessing preprocessing, SquaredLoss arms)
    {
        double[] gram = arms.WholeGram();
        int[] columns = [.. numbers.Select(number => 1 + Array.FindIndex(preprocessing.Features, feature =>
            feature.Column == number.Column && feature is { Squared: false, Times: null }))];
        double Sum(int j, int k) => gram[Symmetric.Index(Math.Max(j, k), Math.Min(j, k))];
        double Covariance(int j, int k) => Sum(j, k) - (Sum(j, 0) * Sum(k, 0) / gram[0]);
        double Correlation(int j, int k) =>
            Covariance(j, j) * Covariance(k, k) is > 0 and var product ? Covariance(j, k) / Math.Sqrt(product) : 0;

        double[] correlations = [.. columns.SelectMany((j, row) => columns[..(row + 1)].Select(k => Correlation(j, k)))];
        var factor = Cholesky.TryFactor(correlations, [.. numbers.Select(_ => Jitter)], out int dependent)
            ?? throw new InputException(
                $"Column '{numbers[dependent].Column}' varies too little for a synthetic catalog. Leave it out.");
        return [.. Enumerable.Range(0, numbers.Count).SelectMany(row => factor.Row(row).ToArray())];
    }
}
