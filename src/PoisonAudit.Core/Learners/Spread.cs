using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Learners;

/// <summary>How a learner's estimate varies from seed to seed.</summary>
internal static class Spread
{
    public static LearnerRuns Of(LearnerFit[] fits, Direction direction, double threshold)
    {
        LearnerRun[] runs = Array.ConvertAll(fits, fit => fit.Run);
        return new(
            runs.Average(run => run.Estimate),
            Pooled([fits]),
            runs.Count(run => (int)direction * (run.Estimate - threshold) >= 0),
            runs);
    }

    /// <summary>The standard deviation within groups, each of fits to one table.</summary>
    public static double Pooled(List<LearnerFit[]> groups) =>
        Math.Sqrt(groups.Sum(Squares) / groups.Sum(fits => fits.Length - 1));

    /// <summary>The sum of squared deviations. Taken from the first run, it is exactly zero when all agree.</summary>
    private static double Squares(LearnerFit[] fits)
    {
        double[] estimates = Array.ConvertAll(fits, fit => fit.Run.Estimate);
        double shift = estimates.Average(estimate => estimate - estimates[0]);
        return estimates.Sum(estimate => Math.Pow(estimate - estimates[0] - shift, 2));
    }
}
