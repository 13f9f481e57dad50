using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// The logistic sums, the slopes and the balance are each Σ ω m b, for multipliers m that the request's coefficients
/// decide. Each arm's Σ ω b is known, so such a sum shows a record when that record's m alone stands out from its arm's.
/// The multipliers of a score come from the code that makes the sums.
/// </summary>
internal static class Dominance
{
    /// <summary>
    /// Beyond it a probability is all but zero or one, and a sum is that of the rows on one side of a plane.
    /// </summary>
    private const double LargestSoftLogit = 10;

    /// <summary>Writes ω m for each row of a tile.</summary>
    private delegate void Multipliers(in Tile tile, Span<double> values);

    public static bool SinglesOut(SumQuery query, Design design, int minCell) => query switch
    {
        LogisticSums loss => SinglesOut(loss, design, minCell),
        ScoreSums { WithSlopes: true } scores => Model.Each(model => Rows(design, (in tile, values) =>
        {
            var slopes = new Predictions(new double[Model.Count * tile.Length], tile.Length);
            var predictions = scores.Coefficients.Predict(tile, new double[Model.Count * tile.Length]);
            TileScores.Slopes(scores.Scoring, scores.Scoring.Centred(scores.Centre), tile, predictions, slopes);
            slopes[model].CopyTo(values);
        })).Any(IsDominated),
        _ => false,
    };

    /// <summary>The balance has a sum for each arm, so one arm's rows cannot hide a row of the other.</summary>
    public static bool SinglesOutOfAnArm(BalanceSums balance, Design design) =>
        Rows(design, balance.Weigh).GroupBy(row => row.Treated).Any(arm => IsDominated([.. arm]));

    private static bool SinglesOut(LogisticSums loss, Design design, int minCell)
    {
        var logits = Rows(design, (in tile, values) =>
        {
            tile.Predict(loss.Beta, values);
            Lanes.Multiply(values, tile.Weights, values);
        });
        logits.RemoveAll(row => loss.ModelIndex != Model.Propensity && row.Treated != (loss.ModelIndex == Model.Treated));
        return logits.Count(row => Math.Abs(row.Multiplier) < LargestSoftLogit) < minCell
            || IsDominated(logits.ConvertAll(row => row with { Multiplier = Logistic(row.Multiplier) }))
            || IsDominated(
                logits.ConvertAll(row => row with { Multiplier = Logistic(row.Multiplier) * Logistic(-row.Multiplier) }));
    }

    private static double Logistic(double logit) => Lanes.Logistic(new(logit))[0];

    private static List<Row> Rows(Design design, Multipliers multipliers)
    {
        List<Row> rows = new(design.Rows);
        double[] values = new double[Tile.Size];
        foreach (var tile in design.Part(0, 1, CancellationToken.None))
        {
            multipliers(tile, values.AsSpan(0, tile.Length));
            for (int i = 0; i < tile.Count; i++)
            {
                rows.Add(new(tile.Treated[i] == 1, tile.Weights[i], values[i] / tile.Weights[i]));
            }
        }

        return rows;
    }

    private static bool IsDominated(List<Row> rows)
    {
        double largest = 0, total = 0;
        foreach (var arm in rows.GroupBy(row => row.Treated))
        {
            double median = arm.Select(row => row.Multiplier).Order().ElementAt(arm.Count() / 2);
            foreach (var (_, weight, multiplier) in arm)
            {
                double gap = multiplier - median;
                double square = Math.Abs(gap) <= 1e-14 * Math.Abs(median) ? 0 : Math.Pow(weight * gap, 2);
                (largest, total) = (Math.Max(largest, square), total + square);
            }
        }

        return !double.IsFinite(total) || largest > CellRules.LargestShare * total;
    }

    private readonly record struct Row(bool Treated, double Weight, double Multiplier);
}
