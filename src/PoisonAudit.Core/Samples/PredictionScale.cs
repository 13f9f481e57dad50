using System.Globalization;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>Finds supplied predictions that are not on the scale of what they predict, or are for the other arm.</summary>
internal static class PredictionScale
{
    /// <summary>How many standard errors a mean must be off by, so that chance raises no alarm.</summary>
    private const double Significant = 4;

    public static void Check(TableCheck table, RecordSet records)
    {
        if (records.Predictions is not [var propensity, var control, var treated])
        {
            return;
        }

        CheckPropensity(table, propensity, records.Treated);
        CheckOutcomes(table, control, records, arm: 0);
        CheckOutcomes(table, treated, records, arm: 1);
    }

    private static void CheckPropensity(TableCheck table, NumberColumn propensity, double[] treated)
    {
        double asGiven = MeanSquaredError(treated, propensity.Values);
        double turnedRound = MeanSquaredError(treated, Array.ConvertAll(propensity.Values, value => 1 - value));

        // Each row's difference of the two squared errors lies from -1 to 1.
        double noise = Math.Sqrt(propensity.Values.Average(value => Math.Pow((2 * value) - 1, 2)) / treated.Length);
        if (asGiven - turnedRound > Significant * noise)
        {
            table.Caution($"Propensity {Quote(propensity.Name)} fits the treatment worse than one minus itself does. "
                + "Check that it is the probability of treatment, and not of control.");
        }
    }

    private static void CheckOutcomes(TableCheck table, NumberColumn predictions, RecordSet records, double arm)
    {
        const string Fix = "Give predictions in the outcome's own units, and not as log odds, logarithms or percentages.";
        string name = Quote(predictions.Name);
        if (records.Outcome.All(outcome => outcome is 0 or 1))
        {
            // A linear model of a probability strays a little, and in a few rows.
            int beyond = predictions.Values.Count(value => value is < -0.25 or > 1.25);
            if (beyond > 0.05 * records.Count)
            {
                var (least, most) = predictions.Values.Ends();
                table.Caution($"Predictions {name} run from {Rounded(least)} to {Rounded(most)}, but the outcome is 0 "
                    + $"or 1. {Fix}");
                return;
            }
        }

        int[] rows = [.. Enumerable.Range(0, records.Count).Where(row => records.Treated[row] == arm)];
        double[] observed = records.Outcome.Gather(rows);
        double[] predicted = predictions.Values.Gather(rows);
        double mean = observed.Average();
        double variance = observed.Average(value => (value - mean) * (value - mean));
        double error = MeanSquaredError(observed, predicted);
        double bias = Math.Abs(predicted.Average() - mean);
        bool isOffCentre = bias > 0.25 * Math.Sqrt(variance) && bias > Significant * Math.Sqrt(error / rows.Length);

        // Constant predictions are a choice: zeros make the estimate inverse weighting alone.
        bool varies = predicted.AsSpan().ContainsAnyExcept(predicted[0]);
        if (rows.Length >= 20 && varies && (isOffCentre || (variance > 0 && error > 4 * variance)))
        {
            table.Caution($"Predictions {name} lie far from the outcomes of the {(arm == 1 ? "treated" : "control")} "
                + $"rows: they average {Rounded(predicted.Average())} against {Rounded(mean)}, and typically miss by "
                + $"{Rounded(Math.Sqrt(error))}. {Fix} Check too that the arms are not swapped.");
        }
    }

    private static double MeanSquaredError(double[] observed, double[] predicted) =>
        observed.Zip(predicted, (value, prediction) => (value - prediction) * (value - prediction)).Average();

    private static string Rounded(double value) =>
        value.ToString(Math.Abs(value) >= 100 ? "N0" : "G3", CultureInfo.InvariantCulture);
}
