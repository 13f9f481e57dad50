using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// Runs the starts for one goal, budget and set of limits on a <see cref="LocalModel"/>, and refits only the best set
/// that they propose. The model then moves to that refit and the climb goes on, until the refits stop gaining.
/// </summary>
internal static class Rehearsal
{
    private const int MostRounds = 4;

    /// <summary>A round is worth another if it gains this share of the movement.</summary>
    private const double Progress = 0.005;

    /// <summary>A <see cref="StartRunner"/> that gives the sets that were really refitted, in place of each start's.</summary>
    public static async Task<Found[]> RunAsync(Reference audited, SearchStart[] starts)
    {
        var goal = starts[0].Goal;
        var reference = goal.In(audited);
        List<Found> confirmed = [];
        var anchor = reference.Fit;
        while (confirmed.Count < MostRounds && await LocalModel.AroundAsync(reference, anchor) is { } local)
        {
            var proposal = (await Search.RunOnThreads(local, starts)).MaxBy(found => Math.Round(found.Movement / reference.Tolerance))!;
            if (proposal.Records.Length == 0 || confirmed.Exists(found => IsSame(found.Records, proposal.Records)))
            {
                break;
            }

            var fits = await reference.RefitAsync([Edit.Of(proposal.Records)]);
            if ((await Movements.OfAsync(reference, fits, goal.Direction, goal.Decision))[0] is not { } movement)
            {
                break;
            }

            double before = confirmed.Select(found => found.Movement).DefaultIfEmpty(double.NaN).Max();
            confirmed.Add(new(proposal.Records, movement));
            if (Math.Abs(movement - before) <= Progress * before)
            {
                break;
            }

            (anchor, starts) = (fits[0]!, [starts[0] with { Seed = proposal.Records }]);
        }

        return [.. confirmed];
    }

    private static bool IsSame(Candidate[] left, Candidate[] right) =>
        Edit.Of(left).Candidates.ToHashSet().SetEquals(Edit.Of(right).Candidates);
}
