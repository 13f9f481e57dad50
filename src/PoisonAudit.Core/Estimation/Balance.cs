using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>For the control arm and then the treated arm, Σ b under the <see cref="TileScores.BalancingWeights"/>.</summary>
internal sealed record BalanceSums(double[] Beta, Scoring Scoring) : SumQuery
{
    public override int Length(int width) => 2 * width;

    public override bool Fits(int width) => Beta.Fits(width) && Scoring.IsWellFormed();

    public override void Add(in Tile tile, Span<double> sums)
    {
        Span<double> weights = stackalloc double[tile.Length], treated = stackalloc double[tile.Length];
        Weigh(tile, weights);
        Lanes.Multiply(weights, tile.Treated, treated);
        tile.AddWeightedRows(treated, sums[tile.Width..]);
        Lanes.AddTo(weights, treated, -1);
        tile.AddWeightedRows(weights, sums);
    }

    public void Weigh(in Tile tile, Span<double> weights)
    {
        Span<double> logits = stackalloc double[tile.Length];
        tile.Predict(Beta, logits);
        TileScores.BalancingWeights(Scoring, tile, logits, weights);
    }
}

/// <summary>
/// Each feature's standardised difference in means, treated less control, before and after weighting. Both are divided
/// by the root of the mean of the two arms' variances before weighting.
/// </summary>
internal static class Balance
{
    public static async ValueTask<FeatureBalance[]> OfAsync(Reference reference)
    {
        var (fitter, arms) = (reference.Fitter, reference.Fit.Arms);
        double[] sums = (await fitter.SumAsync(new BalanceSums(reference.Fit.Coefficients.Propensity, fitter.Scoring)))[0];
        double[] control = arms.Gram(Model.Control).ToArray(), treated = arms.Gram(Model.Treated).ToArray();
        var features = reference.Preprocessing.Features;
        return [.. features.Index().Where(entry => !Mirrors(entry.Item)).Select(entry => Row(entry.Item, entry.Index + 1))
            .Where(row => double.IsFinite(row.Before + row.After))];

        FeatureBalance Row(Feature feature, int j)
        {
            double spread = Math.Sqrt((Variance(control, j) + Variance(treated, j)) / 2);
            double after = (sums[arms.Width + j] / sums[arms.Width]) - (sums[j] / sums[0]);
            return new(feature.Name, (Mean(treated, j) - Mean(control, j)) / spread, after / spread);
        }

        // Of the two indicators of one covariate, the first says nothing that the second does not.
        bool Mirrors(Feature feature) =>
            feature is { IsIndicator: true, Times: null, Mean: 0 }
            && Array.FindAll(features, other => other.Column == feature.Column && other.Times is null) is [var first, _]
            && first == feature;
    }

    private static double Mean(double[] gram, int j) => gram[Symmetric.Index(j, 0)] / gram[0];

    private static double Variance(double[] gram, int j) =>
        Math.Max(0, (gram[Symmetric.Index(j, j)] / gram[0]) - (Mean(gram, j) * Mean(gram, j)));
}
