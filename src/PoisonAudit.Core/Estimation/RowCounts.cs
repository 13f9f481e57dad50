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
