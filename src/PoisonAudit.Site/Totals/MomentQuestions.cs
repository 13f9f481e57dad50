using System.Numerics;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Totals;

/// <summary>
/// A question whose answer is counts and moments of values in the user's units. Each set of moments is three words: n,
/// Σ x and Σ x². They are exact, so the spread loses nothing to a large mean, and a constant column has none.
/// </summary>
internal abstract record ExactQuestion<TTotal> : TotalQuestion<TTotal>
{
    protected const int MomentWords = 3;

    /// <summary>Of Σ x. Those of Σ x² are twice as many.</summary>
    private const int FractionBits = 512;

    /// <summary>Room for the square of a square of the largest value that a table may hold.</summary>
    public override int WordBytes => 192;

    protected static int Count(BigInteger total) => checked((int)(uint)total);

    protected static Moments ReadMoments(BigInteger[] words)
    {
        var (count, sum, squares) = (words[0], words[1], words[2]);
        return count.IsZero
            ? default
            : new(Count(count), Real(sum / count),
                Math.Max(0, Real((((count * squares) - (sum * sum)) / count) >> FractionBits)));
    }

    protected static double Real(BigInteger word) => Math.ScaleB((double)word, -FractionBits);

    protected static BigInteger Fix(double value) =>
        Math.ScaleB(value, FractionBits) is var scaled && double.IsFinite(scaled) ? new(scaled) : throw TooLarge();

    protected BigInteger?[] Words(Moments moments)
    {
        var mean = Fix(moments.Mean);
        var squares = (moments.Count * mean * mean) + (Fix(moments.Deviations) << FractionBits);
        return Masks.Holds(squares, WordBytes) ? [moments.Count, moments.Count * mean, squares] : throw TooLarge();
    }

    private static SiteRefusalException TooLarge() =>
        new(Rules.Data, "a column's values are too large to standardise. Rescale the column.");
}

/// <summary>The moments of some features.</summary>
internal sealed record MomentsQuestion(FeatureMomentsRequest Request) : ExactQuestion<Moments[]>
{
    public override long CountWords() => MomentWords * Request.Features.Length;

    public override bool IsAdmittedBy(Holding site) => site.Check.Admits(Request);

    public override async Task<Share> ShareAsync(Holding site, CancellationToken token)
    {
        var moments = await site.Shard.AskAsync(Request, token);
        return new(moments, [.. moments.SelectMany(Words)]);
    }

    public override Moments[] Read(BigInteger[] totals) => [.. totals.Chunk(MomentWords).Select(ReadMoments)];
}

/// <summary>A numeric column's part of a <see cref="Census"/>.</summary>
/// <param name="Name">The column.</param>
/// <param name="Values">Its moments.</param>
/// <param name="Squares">Those of its squares. Their count is zero unless the spec squares it.</param>
/// <param name="VariedSites">The sites at which it has more than two values.</param>
internal sealed record ColumnCensus(string Name, Moments Values, Moments Squares, int VariedSites);

/// <summary>The counts and moments of a site, or of the network.</summary>
/// <param name="Treated">The treated rows.</param>
/// <param name="DroppingSites">The sites that left out a row for a missing value.</param>
/// <param name="NegativeOutcomes">For a ratio, the rows with a negative outcome.</param>
/// <param name="Weighted">Zero without sampling weights.</param>
/// <param name="Columns">The outcome, and then the numeric covariates.</param>
internal sealed record Census(
    int Treated, int DroppingSites, int NegativeOutcomes, WeightSums Weighted, ColumnCensus[] Columns);

/// <summary>The first question of a masked audit.</summary>
/// <param name="Columns">The outcome, and then the numeric covariates.</param>
internal sealed record CensusQuestion(string[] Columns) : ExactQuestion<Census>
{
    private const int Scalars = 5;
    private const int ColumnWords = (2 * MomentWords) + 1;

    public static CensusQuestion For(Spec spec) =>
        new([spec.Data.Outcome, .. spec.Data.Covariates!.Except(spec.Data.Categorical)]);

    public override long CountWords() => Scalars + (ColumnWords * Columns.Length);

    public override bool IsAdmittedBy(Holding site) => Columns.SequenceEqual(For(site.Sample.Spec).Columns);

    public override Task<Share> ShareAsync(Holding site, CancellationToken token)
    {
        var (records, spec) = (site.Records, site.Sample.Spec);
        var own = new Census(
            (int)records.Treated.Sum(),
            site.Sample.DroppedIncomplete ? 1 : 0,
            spec.Model.Scale == EffectScale.Ratio ? records.Outcome.Count(outcome => outcome < 0) : 0,
            records.Weights is { } weights ? WeightSums.Of(weights, records.Outcome) : new(0, 0),
            [
                Of(Columns[0], records.Outcome),
                .. Columns[1..].Select(name => Of(name, ((NumberColumn)records.Covariate(name)).Values)),
            ]);
        var (total, mean) = own.Weighted;
        return Task.FromResult(new Share(own,
        [
            own.Treated, own.DroppingSites, own.NegativeOutcomes, Fix(total), Fix(total * mean),
            .. own.Columns.SelectMany(
                column => Words(column.Values).Concat(Words(column.Squares)).Append(column.VariedSites)),
        ]));

        ColumnCensus Of(string name, double[] values) => new(
            name,
            Moments.Of(values),
            spec.Data.Squares.Contains(name) ? Moments.Of(Array.ConvertAll(values, value => value * value)) : default,
            values.Distinct().Skip(2).Any() ? 1 : 0);
    }

    public override Census Read(BigInteger[] totals) => new(
        Count(totals[0]),
        Count(totals[1]),
        Count(totals[2]),
        new(Real(totals[3]), totals[3].IsZero ? 0 : Real(totals[4]) / Real(totals[3])),
        [
            .. Columns.Zip(totals[Scalars..].Chunk(ColumnWords), (name, words) =>
                new ColumnCensus(name, ReadMoments(words), ReadMoments(words[MomentWords..]), Count(words[^1]))),
        ]);
}
