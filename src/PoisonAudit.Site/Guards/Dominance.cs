using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Pipeline;
using PoisonAudit.Core.Shards;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// The logistic sums and the slopes are each Σ m b, for multipliers m that the request's coefficients decide. Each
/// arm's Σ b is known, so such a sum shows a record when that record's m alone stands out from its arm's.
/// </summary>
internal static class Dominance
{
    /// <summary>
    /// Beyond it a propensity is all but zero or one, and a sum is that of the rows on one side of a plane.
    /// </summary>
    private const double LargestSoftLogit = 10;

    public static bool SinglesOut(SumQuery query, Design design, int minCell)
    {
        switch (query)
        {
            case LogisticSums logistic:
                var logits = ByArm(design, row => Lanes.Dot(logistic.Beta, row));
                return logits.Sum(arm => arm.Count(logit => Math.Abs(logit) < LargestSoftLogit)) < minCell
                    || IsDominated(logits, Logistic)
                    || IsDominated(logits, logit => Logistic(logit) * Logistic(-logit));
            case ScoreSums { WithSlopes: true } scores:
                var slopes = ByArm(design, row => Slopes(scores, row));
                return IsDominated(slopes, row => row.Logit) || IsDominated(slopes, row => row.Control)
                    || IsDominated(slopes, row => row.Treated);
            default:
                return false;
        }
    }

    private static double Logistic(double logit) => 1 / (1 + Math.Exp(-logit));

    /// <summary>One row's multipliers in <see cref="ScoreSums"/>.</summary>
    private static (double Logit, double Control, double Treated) Slopes(ScoreSums scores, double[] row)
    {
        var (fit, (cap, low, high)) = (scores.Coefficients, scores.Scoring);
        double a = row[^2], control = Lanes.Dot(fit.Control, row), treated = Lanes.Dot(fit.Treated, row);
        double full = 1 + Math.Exp((1 - (2 * a)) * Lanes.Dot(fit.Propensity, row));
        double weight = Math.Min(Math.Max(full, Scoring.SmallestWeight), cap);
        double residual = row[^1] - Math.Clamp(a == 1 ? treated : control, low, high);
        return (
            weight == full ? (1 - weight) * residual : 0,
            control >= low && control <= high ? ((1 - a) * weight) - 1 : 0,
            treated >= low && treated <= high ? 1 - (a * weight) : 0);
    }

    private static List<T>[] ByArm<T>(Design design, Func<double[], T> evaluate)
    {
        List<T>[] arms = [[], []];
        double[] values = new double[design.Stride];
        for (int row = 0; row < design.Rows; row++)
        {
            design.CopyRow(row, values);
            arms[(int)values[design.Width]].Add(evaluate(values));
        }

        return arms;
    }

    private static bool IsDominated<T>(List<T>[] arms, Func<T, double> multiplier)
    {
        double largest = 0, total = 0;
        foreach (double[] sorted in arms.Select(arm => arm.Select(multiplier).Order().ToArray()))
        {
            foreach (double value in sorted)
            {
                double median = sorted[sorted.Length / 2];
                double gap = value - median, square = Math.Abs(gap) <= 1e-14 * Math.Abs(median) ? 0 : gap * gap;
                (largest, total) = (Math.Max(largest, square), total + square);
            }
        }

        return !double.IsFinite(total) || largest > CellRules.LargestShare * total;
    }
}
