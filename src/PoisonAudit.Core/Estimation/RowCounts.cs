using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

// Counts of rows, which a masked audit asks for where another would ask for an extreme.
namespace PoisonAudit.Core.Estimation;

/// <summary>For the control arm and then the treated arm, the rows whose inverse weight is above each threshold.</summary>
internal sealed record WeightCounts(double[] Beta, double[] Thresholds) : SumQuery
{
    public override int Length(int width) => 2 * Thresholds.Length;

    public override bool Fits(int width) => Beta.Fits(width) && Thresholds.All(threshold => threshold >= 1);

    public override void Add(in Tile tile, Span<double> sums)
    {
        Span<double> logits = stackalloc double[tile.Length];
        tile.Predict(Beta, logits);
        for (int i = 0; i < tile.Count; i++)
        {
            int arm = (int)tile.Treated[i];
            double weight = Math.Min(1 + Math.Exp(arm == 1 ? -logits[i] : logits[i]), Estimands.Scoring.LargestWeight);
            for (int index = 0; index < Thresholds.Length; index++)
            {
                sums[(arm * Thresholds.Length) + index] += weight > Thresholds[index] ? 1 : 0;
            }
        }
    }
}

/// <summary>The rows for which a linear outcome model predicts beyond the clips.</summary>
internal sealed record ClippedCounts(double[] Beta, double Low, double High) : SumQuery
{
    public override int Length(int width) => 1;

    public override bool Fits(int width) => Beta.Fits(width) && Extremes.IsRange(Low, High);

    public override void Add(in Tile tile, Span<double> sums)
    {
        Span<double> predictions = stackalloc double[tile.Length];
        tile.Predict(Beta, predictions);
        foreach (double prediction in predictions[..tile.Count])
        {
            sums[0] += prediction < Low || prediction > High ? 1 : 0;
        }
    }
}

/// <summary>The rows whose |b|² lies in [2^k, 2^(k+1)), for each k. The last count takes all larger ones too.</summary>
internal sealed record NormCounts : SumQuery
{
    private const int Doublings = 48;

    /// <summary>A number that no counted row's |b|² exceeds.</summary>
    public static double Bound(double[] counts) =>
        counts[^1] > 0 ? double.PositiveInfinity : Math.ScaleB(1, Array.FindLastIndex(counts, count => count > 0) + 1);

    public override int Length(int width) => Doublings;

    public override bool Fits(int width) => true;

    public override void Add(in Tile tile, Span<double> sums)
    {
        Span<double> norms = stackalloc double[tile.Length];
        tile.SquaredNorms(norms);
        foreach (double norm in norms[..tile.Count])
        {
            sums[Math.Clamp(Math.ILogB(norm), 0, Doublings - 1)]++;
        }
    }
}
