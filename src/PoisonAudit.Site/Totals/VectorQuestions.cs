using System.Numerics;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Site.Masking;

namespace PoisonAudit.Site.Totals;

/// <summary>
/// A question whose answer is vectors of sums, in fixed point. They add exactly, so a total is rounded only once. Before
/// each vector comes a word that counts the sites at which it overflows, and any such vector is NaN throughout.
/// </summary>
internal abstract record VectorQuestion : TotalQuestion<double[][]>
{
    /// <summary>So a word resolves 2 × 10⁻³⁴, and holds up to 2 × 10³³.</summary>
    private const int FractionBits = 112;

    public override int WordBytes => 32;

    public override long CountWords() => Lengths().Sum(length => length + 1L);

    public override async Task<Share> ShareAsync(Holding site, CancellationToken token)
    {
        double[][] vectors = await SumAsync(site, token);
        return new(vectors, Words(vectors));
    }

    public BigInteger?[] Words(double[][] vectors) =>
    [
        .. vectors.Select(vector => Array.ConvertAll(vector, Fix))
            .SelectMany(words => words.Prepend(words.Contains(null) ? 1 : 0)),
    ];

    public override double[][] Read(BigInteger[] totals)
    {
        List<double[]> vectors = [];
        int start = 0;
        foreach (int length in Lengths())
        {
            bool overflows = !totals[start].IsZero;
            vectors.Add(Array.ConvertAll(
                totals[(start + 1)..(start + 1 + length)],
                total => overflows ? double.NaN : Math.ScaleB((double)total, -FractionBits)));
            start += 1 + length;
        }

        return [.. vectors];
    }

    protected abstract IEnumerable<int> Lengths();

    protected abstract Task<double[][]> SumAsync(Holding site, CancellationToken token);

    private BigInteger? Fix(double value) =>
        Math.Round(Math.ScaleB(value, FractionBits)) is var scaled && double.IsFinite(scaled)
        && new BigInteger(scaled) is var word && Masks.Holds(word, WordBytes)
            ? word
            : null;
}

/// <summary>Sums over the reference rows. The coordinator holds the catalog, so there is no edit.</summary>
internal sealed record SumsQuestion(SumsRequest Request) : VectorQuestion
{
    public override bool IsAdmittedBy(Holding site) => site.Admits(Request) && Request.Catalog is null;

    public override IEnumerable<object> Subjects()
    {
        string features = ShardWire.Digest(Request.Preprocessing);
        return Request.Queries.Select(query => new Subject(features, query));
    }

    protected override IEnumerable<int> Lengths() =>
        Request.Queries.Select(query => query.Length(Request.Preprocessing.Width));

    protected override async Task<double[][]> SumAsync(Holding site, CancellationToken token) =>
        await site.Shard.AskAsync(Request, token);

    private sealed record Subject(string Features, SumQuery Query);
}

/// <summary>For each arm, the residuals up to each threshold.</summary>
internal sealed record ResidualsQuestion(ResidualCountsRequest Request) : VectorQuestion
{
    public override bool IsAdmittedBy(Holding site) => site.Admits(Request);

    protected override IEnumerable<int> Lengths() => Request.Thresholds.Select(arm => arm.Length);

    protected override async Task<double[][]> SumAsync(Holding site, CancellationToken token) =>
        Array.ConvertAll(await site.Shard.AskAsync(Request, token), arm => Array.ConvertAll(arm, count => (double)count));
}

/// <summary>For each arm: the capped rows, the sums of the weights and of their squares, and the histogram.</summary>
internal sealed record OverlapQuestion(OverlapRequest Request) : VectorQuestion
{
    private const int Scalars = 3;

    /// <summary>An arm's diagnostics, with the outer edges of the histogram for its extremes.</summary>
    public static ArmWeights ToArm(double[] totals, double largestWeight)
    {
        int[] histogram = Array.ConvertAll(totals[Scalars..], count => checked((int)(uint)count));
        return new()
        {
            Rows = histogram.Sum(),
            LowestPropensity = (double)Array.FindIndex(histogram, count => count > 0) / ArmWeights.Bins,
            HighestPropensity = (Array.FindLastIndex(histogram, count => count > 0) + 1.0) / ArmWeights.Bins,
            LargestWeight = largestWeight,
            CappedRows = checked((int)(uint)totals[0]),
            Weights = totals[1],
            SquaredWeights = totals[2],
            Histogram = histogram,
        };
    }

    public override bool IsAdmittedBy(Holding site) => site.Admits(Request);

    protected override IEnumerable<int> Lengths() => [Scalars + ArmWeights.Bins, Scalars + ArmWeights.Bins];

    protected override async Task<double[][]> SumAsync(Holding site, CancellationToken token) =>
        Array.ConvertAll<ArmWeights, double[]>(
            await site.Shard.AskAsync(Request, token),
            arm => [arm.CappedRows, arm.Weights, arm.SquaredWeights, .. arm.Histogram!]);
}
