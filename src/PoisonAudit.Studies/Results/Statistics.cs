using MathNet.Numerics.Statistics;
using Library = MathNet.Numerics.Statistics;

namespace PoisonAudit.Studies.Results;

/// <summary>The summaries that the paper reports.</summary>
internal static class Statistics
{
    /// <summary>Linear between the two nearest order statistics (R's type 7). Values may be infinite.</summary>
    public static double Quantile(IEnumerable<double> values, double level)
    {
        double[] sorted = [.. values.Order()];
        double quantile = SortedArrayStatistics.QuantileCustom(sorted, level, QuantileDefinition.R7);

        // Interpolating beside an infinite value gives NaN.
        return double.IsNaN(quantile) ? sorted[(int)Math.Ceiling(level * (sorted.Length - 1))] : quantile;
    }

    public static double Median(IEnumerable<double> values) => Quantile(values, 0.5);

    public static double RootMeanSquare(IEnumerable<double> errors) => errors.RootMeanSquare();

    /// <summary>Pearson's correlation, or null when either side is constant.</summary>
    public static double? Correlation(double[] x, double[] y) => Defined(Library.Correlation.Pearson(x, y));

    /// <summary>Spearman's correlation. Ties share their mean rank.</summary>
    public static double? RankCorrelation(double[] x, double[] y) => Defined(Library.Correlation.Spearman(x, y));

    private static double? Defined(double correlation) => double.IsFinite(correlation) ? Math.Clamp(correlation, -1, 1) : null;
}
