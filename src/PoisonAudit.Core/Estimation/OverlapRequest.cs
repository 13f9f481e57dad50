using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Estimation;

/// <summary>One arm's propensities and weights, in a form that merges.</summary>
internal sealed record ArmWeights
{
    public const int Bins = 40;

    public int Rows { get; set; }

    /// <summary>One for an arm without rows.</summary>
    public double LowestPropensity { get; set; } = 1;

    public double HighestPropensity { get; set; }

    public double LargestWeight { get; set; }

    public int CappedRows { get; set; }

    public double Weights { get; set; }

    public double SquaredWeights { get; set; }

    /// <summary>Null when some part withholds it.</summary>
    public int[]? Histogram { get; init; } = new int[Bins];

    public ArmOverlap ToOverlap() => new()
    {
        Rows = Rows,
        LowestPropensity = LowestPropensity,
        HighestPropensity = HighestPropensity,
        LargestWeight = LargestWeight,
        CappedRows = CappedRows,
        EffectiveSampleSize = Weights * Weights / SquaredWeights,
        Histogram = Histogram,
    };
}

/// <summary>The overlap diagnostics of the control arm and the treated arm.</summary>
internal sealed record OverlapRequest(Preprocessing Preprocessing, double[] Beta, double Cap)
    : ShardRequest<ArmWeights[]>, IPreprocessed
{
    /// <summary>It decides the weights as used, of which the effective sample size is taken.</summary>
    [AfterFirstRelease]
    public Estimand Estimand { get; init; }

    public override bool IsWellFormed() => Beta.Fits(Preprocessing.Width) && Cap >= 1 && Enum.IsDefined(Estimand);

    public override ArmWeights[] Answer(MemoryShard shard, CancellationToken cancellation) =>
        Merge(shard.Design(Preprocessing).Fold<ArmWeights[]>(() => [new(), new()], Add, cancellation));

    public override ArmWeights[] Merge(IReadOnlyList<ArmWeights[]> parts) =>
        [parts.Select(part => part[0]).Aggregate(Combine), parts.Select(part => part[1]).Aggregate(Combine)];

    private static ArmWeights Combine(ArmWeights left, ArmWeights right) => new()
    {
        Rows = left.Rows + right.Rows,
        LowestPropensity = Math.Min(left.LowestPropensity, right.LowestPropensity),
        HighestPropensity = Math.Max(left.HighestPropensity, right.HighestPropensity),
        LargestWeight = Math.Max(left.LargestWeight, right.LargestWeight),
        CappedRows = left.CappedRows + right.CappedRows,
        Weights = left.Weights + right.Weights,
        SquaredWeights = left.SquaredWeights + right.SquaredWeights,
        Histogram = left.Histogram is null || right.Histogram is null
            ? null
            : [.. left.Histogram.Zip(right.Histogram, (x, y) => x + y)],
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(Tile tile, ArmWeights[] arms)
    {
        Span<double> odds = stackalloc double[tile.Length];
        Span<double> used = stackalloc double[tile.Length];
        tile.Predict(Beta, odds);
        TileScores.BalancingWeights(new Scoring(Cap, 0, 0) { Estimand = Estimand }, tile, odds, used);
        foreach (ref var lanes in odds.Vectors())
        {
            lanes = Lanes.Exp(lanes);
        }

        var treated = tile.Treated;
        for (int i = 0; i < tile.Count; i++)
        {
            var arm = arms[(int)treated[i]];
            double propensity = Math.Clamp(odds[i] / (1 + odds[i]), Scoring.PropensityClip, 1 - Scoring.PropensityClip);
            double full = Math.Clamp(
                1 + (treated[i] == 1 ? 1 / odds[i] : odds[i]), Scoring.SmallestWeight, Scoring.LargestWeight);
            arm.Rows++;
            arm.LowestPropensity = Math.Min(arm.LowestPropensity, propensity);
            arm.HighestPropensity = Math.Max(arm.HighestPropensity, propensity);
            arm.LargestWeight = Math.Max(arm.LargestWeight, full);
            arm.CappedRows += Cap < full ? 1 : 0;
            arm.Weights += used[i];
            arm.SquaredWeights += used[i] * used[i];
            arm.Histogram![(int)(propensity * ArmWeights.Bins)]++;
        }
    }
}
