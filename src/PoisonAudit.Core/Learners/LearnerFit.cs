using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Learners;

/// <summary>One checked fit of a learner.</summary>
/// <param name="Run">Its seed and estimate.</param>
/// <param name="IsOwnEstimate">Whether the learner gave the estimate itself.</param>
/// <param name="Predictions">
/// Its propensity, control and treated predictions for each row of its input, or of the sample.
/// </param>
internal sealed record LearnerFit(LearnerRun Run, bool IsOwnEstimate, NumberColumn[] Predictions)
{
    /// <summary>
    /// With predictions for the sample's rows alone. Another fit's stand in for the rows that the input lacked.
    /// </summary>
    public LearnerFit ForSample(int[] present, LearnerFit clean) => this with
    {
        Predictions =
        [
            .. clean.Predictions.Zip(Predictions, (whole, own) =>
            {
                double[] values = [.. whole.Values];
                foreach (var (place, row) in present.Index())
                {
                    values[row] = own.Values[place];
                }

                return own with { Values = values };
            }),
        ],
    };

    /// <summary>The mean predictions of several fits, in which less is owed to the seed.</summary>
    public static NumberColumn[] MeanPredictions(LearnerFit[] fits) =>
    [
        .. fits[0].Predictions.Select((column, index) => column with
        {
            Values = [.. Enumerable.Range(0, column.Count)
                .Select(row => fits.Average(fit => fit.Predictions[index].Values[row]))],
        }),
    ];
}
