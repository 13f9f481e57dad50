using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Rows;

/// <summary>The first request of an audit.</summary>
internal sealed record SummaryRequest(string[] Squared, string[] Perturbed) : ShardRequest<Summary>
{
    private const int RowsWorthThreads = 50_000;

    /// <summary>Whether to fill <see cref="CovariateSummary.FewValues"/>.</summary>
    [AfterFirstRelease]
    public bool SeeksTwoValues { get; init; }

    public static SummaryRequest For(Spec spec) => new([.. spec.Data.Squares], [.. spec.Catalog.Perturb?.Keys ?? []])
    {
        SeeksTwoValues = spec.Model is { Penalty: Penalty.Weak, Predictions: null }
            || spec.Catalog.Kind == CatalogKind.Synthetic,
    };

    public override bool IsWellFormed() => true;

    public override Summary Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var (records, candidates, _) = shard.Sample;
        var range = Extremes.Of(records.Outcome);
        return new Summary(
            (int)Lanes.Dot(records.Treated, records.Treated),
            Moments.Of(records.Outcome),
            range,
            Array.TrueForAll(records.Outcome, outcome => outcome == range!.Low || outcome == range.High),
            records.Count < RowsWorthThreads
                ? Array.ConvertAll(records.Covariates, Summarise)
                : Design.InParts(records.Covariates.Length, index => Summarise(records.Covariates[index]), cancellation),
            Array.ConvertAll((candidates ?? records).Sources, source => source.Name),
            candidates?.Count ?? 0)
        {
            Weighted = records.Weights is { } weights ? WeightSums.Of(weights, records.Outcome) : null,
        };
    }

    public override Summary Merge(IReadOnlyList<Summary> parts) => parts.Aggregate((left, right) =>
    {
        var range = Extremes.Union(left.OutcomeRange, right.OutcomeRange);
        var others = right.Covariates.ToDictionary(covariate => covariate.Name);
        if (others.Count != left.Covariates.Length || !left.Covariates.All(covariate => others.ContainsKey(covariate.Name)))
        {
            throw new InputException("The parts of the data have different covariates. List them in data.covariates.");
        }

        return new Summary(
            left.Treated + right.Treated,
            left.Outcome + right.Outcome,
            range,
            AtExtremes(left) && AtExtremes(right),
            Array.ConvertAll(left.Covariates, covariate => Combine(covariate, others[covariate.Name])),
            left.Sources,
            left.CatalogRows + right.CatalogRows)
        {
            RefusingRefits = [.. left.RefusingRefits, .. right.RefusingRefits],
            FirstReleaseSites = [.. left.FirstReleaseSites, .. right.FirstReleaseSites],
            Seats = [.. left.Seats, .. right.Seats],
            Weighted = left.Weighted?.Plus(right.Weighted!),
        };

        bool AtExtremes(Summary part) => part.TwoValued && (part.OutcomeRange is not { } own
            || new[] { own.Low, own.High }.All(value => value == range!.Low || value == range.High));
    });

    private CovariateSummary Summarise(Column column)
    {
        if (column is TextColumn text)
        {
            Dictionary<string, int> levels = [];
            foreach (var label in text.Used())
            {
                AddLevel(levels, Spelling.Fold(label.Text), label.Rows);
            }

            return new(column.Name) { Levels = levels };
        }

        double[] values = ((NumberColumn)column).Values;
        return new(column.Name)
        {
            Values = Moments.Of(values),
            Squares = Squared.Contains(column.Name) ? Moments.Of(Array.ConvertAll(values, value => value * value)) : null,
            Range = Perturbed.Contains(column.Name) ? Extremes.Of(values) : null,
            FewValues = SeeksTwoValues ? AtMostTwo(values) : null,
        };
    }

    private static double[]? AtMostTwo(IEnumerable<double> values) =>
        values.Distinct().Take(3).Order().ToArray() is { Length: <= 2 } few ? few : null;

    private static CovariateSummary Combine(CovariateSummary left, CovariateSummary right) =>
        left.Levels is null != right.Levels is null
            ? throw new InputException(
                $"Column '{left.Name}' holds numbers in one part of the data and text in another. "
                + "Correct the text, or list the column in data.categorical.")
            : left with
            {
                Values = left.Values + right.Values,
                Squares = left.Squares + right.Squares,
                Range = Extremes.Union(left.Range, right.Range),
                Levels = left.Levels is null ? null : Total(left.Levels, right.Levels!),
                FewValues = left.FewValues is null || right.FewValues is null
                    ? null
                    : AtMostTwo([.. left.FewValues, .. right.FewValues]),
            };

    private static Dictionary<string, int> Total(Dictionary<string, int> left, Dictionary<string, int> right)
    {
        Dictionary<string, int> total = new(left);
        foreach (var (label, count) in right)
        {
            AddLevel(total, label, count);
        }

        return total;
    }

    private static void AddLevel(Dictionary<string, int> levels, string label, int count)
    {
        if (!levels.TryAdd(label, count))
        {
            levels[label] += count;
        }
    }
}
