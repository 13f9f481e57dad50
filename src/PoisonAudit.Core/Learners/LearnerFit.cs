using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;

namespace PoisonAudit.Core.Learners;

/// <summary>One checked fit of a learner.</summary>
/// <param name="Run">Its seed and estimate.</param>
/// <param name="IsOwnEstimate">Whether the learner gave the estimate itself.</param>
/// <param name="Predictions">Its propensity, control and treated predictions for each row of its input.</param>
internal sealed record LearnerFit(LearnerRun Run, bool IsOwnEstimate, NumberColumn[] Predictions)
{
    /// <summary>The mean predictions of several fits for the first rows, in which less is owed to the seed.</summary>
    public static NumberColumn[] MeanPredictions(LearnerFit[] fits, int rows) =>
    [
        .. fits[0].Predictions.Select((column, index) => column with
        {
            Values = [.. Enumerable.Range(0, rows).Select(row => fits.Average(fit => fit.Predictions[index].Values[row]))],
        }),
    ];
}
