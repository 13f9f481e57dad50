using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// Runs the starts for one goal, budget and set of limits on a <see cref="LocalModel"/>, and refits only the best set
/// that they propose. The model then moves to that refit and the climb goes on, until a refit is as the model foretold
/// or gains nothing.
/// </summary>
internal static class Rehearsal
{
    private const int MostRounds = 4;

    /// <summary>Movements that differ by less than this share are as good as equal.</summary>
    private const double Alike = 0.005;

    /// <summary>
    /// A <see cref="StartRunner"/> that gives the sets that were really refitted, in place of each start's.
    /// </summary>
    public static async Task<Found[]> RunAsync(Reference audited, SearchStart[] starts)
    {
        var goal = starts[0].Goal;
        var reference = goal.In(audited);
        List<Found> confirmed = [];
        var anchor = reference.Fit;
        while (confirmed.Count < MostRounds && await LocalModel.AroundAsync(reference, anchor) is { } local)
        {
            var proposals = await Search.RunOnThreads(local, starts);
            var proposal = proposals.MaxBy(found => Math.Round(found.Movement / reference.Tolerance))!;
            if (proposal.Records.Length == 0 || confirmed.Exists(found => IsSame(found.Records, proposal.Records)))
            {
                break;
            }

            var fits = await reference.RefitAsync([Edit.Of(proposal.Records)]);
            if ((await Movements.OfAsync(reference, fits, goal.Direction, goal.Decision))[0] is not { } movement)
            {
                break;
            }

            bool isExpected = confirmed.Append(proposal)
                .Any(known => Math.Abs(movement - known.Movement) <= Alike * Math.Abs(movement));
            confirmed.Add(new(proposal.Records, movement));
            if (isExpected)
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
