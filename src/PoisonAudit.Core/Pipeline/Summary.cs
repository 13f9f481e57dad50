using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Shards;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Pipeline;

/// <summary>What the preprocessing needs to know of the reference sample.</summary>
/// <param name="Treated">The treated rows.</param>
/// <param name="Outcome">The outcome's moments, whose count is that of the rows.</param>
/// <param name="OutcomeRange">Its extremes, or null when there are no rows.</param>
/// <param name="TwoValued">Whether every outcome is one of those extremes.</param>
/// <param name="Covariates">In the sample's order.</param>
/// <param name="Sources">The source columns, in the order of a candidate's labels.</param>
/// <param name="CatalogRows">The records of a catalog file.</param>
internal sealed record Summary(
    int Treated,
    Moments Outcome,
    Extremes? OutcomeRange,
    bool TwoValued,
    CovariateSummary[] Covariates,
    string[] Sources,
    int CatalogRows)
{
    /// <summary>
    /// The sites that answer only for all their rows together. They append nothing to a fit, evaluate no single
    /// candidate, and rank under ids that mean nothing from one list to the next.
    /// </summary>
    public string[] RefusingRefits { get; init; } = [];

    public int Rows => Outcome.Count;
}

internal sealed record Extremes(double Low, double High)
{
    public static Extremes? Of(double[] values)
    {
        double low = double.PositiveInfinity, high = double.NegativeInfinity;
        foreach (double value in values)
        {
            (low, high) = (value < low ? value : low, value > high ? value : high);
        }

        return values.Length == 0 ? null : new(low, high);
    }

    public static Extremes? Union(Extremes? left, Extremes? right) =>
        left is null || right is null ? left ?? right : new(Math.Min(left.Low, right.Low), Math.Max(left.High, right.High));
}

/// <summary>A numeric covariate's moments, or a categorical one's counts by label.</summary>
internal sealed record CovariateSummary(string Name)
{
    public Moments? Values { get; init; }

    public Moments? Squares { get; init; }

    /// <summary>Only for a covariate that the catalog perturbs.</summary>
    public Extremes? Range { get; init; }

    /// <summary>By <see cref="Spelling.Fold"/>ed label.</summary>
    public Dictionary<string, int>? Levels { get; init; }
}

/// <summary>The first request of an audit.</summary>
internal sealed record SummaryRequest(string[] Squared, string[] Perturbed) : ShardRequest<Summary>
{
    private const int RowsWorthThreads = 50_000;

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
            candidates?.Count ?? 0);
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
        };
    }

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
