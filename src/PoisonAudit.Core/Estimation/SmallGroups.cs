using System.Globalization;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Estimation;

/// <summary>
/// What a masked audit does not ask, because two totals would differ by a few rows alone. Scores under two caps differ
/// by the rows above the lower one, and their slopes also by those between the two. The balance and the slopes differ by
/// the rows whose prediction is clipped. Counts of those rows decide, before any such total is asked for.
/// </summary>
/// <param name="HidesBalance">Whether the balance is left out.</param>
/// <param name="HidesUncapped">Whether the estimate without the cap is, and with it any comparison of caps.</param>
/// <param name="HiddenCaps">The candidates of <c>safeguards.caps</c> that are.</param>
/// <param name="Warnings">A sentence for each.</param>
internal sealed record SmallGroups(bool HidesBalance, bool HidesUncapped, double[] HiddenCaps, string[] Warnings)
{
    /// <summary>An audit that is not masked hides nothing, and asks nothing here.</summary>
    public static async ValueTask<SmallGroups> OfAsync(Reference reference, Spec spec)
    {
        int least = reference.Summary.SmallestGroup;
        if (least <= 1)
        {
            return new(false, false, [], []);
        }

        var (scoring, fit) = (reference.Fitter.Scoring, reference.Fit.Coefficients);
        double[] candidates = [.. spec.Safeguards?.Caps?.Candidates.Distinct().OrderDescending().AsEnumerable() ?? []];
        double[] caps = [scoring.Cap, Scoring.LargestWeight, .. candidates.Select(cap => Scoring.CapOf(cap))];
        double[][] counts = await reference.Fitter.SumAsync(
            new WeightCounts(fit.Propensity, caps),
            new ClippedCounts(fit[Model.Control], scoring.Low, scoring.High),
            new ClippedCounts(fit[Model.Treated], scoring.Low, scoring.High));

        // The target arm of an effect on one arm has no inverse weights.
        int[] arms = scoring.Estimand switch { Estimand.Att => [0], Estimand.Atc => [1], _ => [0, 1] };
        bool balance = !scoring.Logistic && !reference.Preprocessing.Supplied && counts[1..].Any(rows => IsFew(rows[0]));
        bool uncapped = UncappedDiffersByFew(0);
        List<int> asked = [0];
        List<double> hidden = [];
        for (int cap = 2; cap < caps.Length && !uncapped; cap++)
        {
            if (UncappedDiffersByFew(cap) || asked.Exists(other => SlopesDifferByFew(cap, other)))
            {
                hidden.Add(candidates[cap - 2]);
            }
            else
            {
                asked.Add(cap);
            }
        }

        return new(balance, uncapped, [.. hidden], [.. Explain(balance, uncapped, candidates, hidden, least)]);

        bool IsFew(double rows) => rows > 0 && rows < least;

        double Above(int cap, int arm) => counts[0][(arm * caps.Length) + cap];

        bool UncappedDiffersByFew(int cap) =>
            reference.Estimator.Sandwich ? SlopesDifferByFew(cap, 1) : IsFew(arms.Sum(arm => Above(cap, arm)));

        bool SlopesDifferByFew(int one, int other) => caps[one] != caps[other] && arms.Any(arm =>
            IsFew(Math.Max(Above(one, arm), Above(other, arm))) || IsFew(Math.Abs(Above(one, arm) - Above(other, arm))));
    }

    private static IEnumerable<string> Explain(
        bool balance, bool uncapped, double[] candidates, List<double> hidden, int least)
    {
        string few = $"would set apart fewer than {Wording.Count(least, "row")} (the sites' min_network_cell)";
        if (balance)
        {
            yield return $"There is no balance table. Beside the other totals, it {few}: those whose predictions lie "
                + "beyond the outcome range.";
        }

        if (uncapped)
        {
            yield return $"There is no estimate without the weight cap{(candidates is [] ? "" : ", and no comparison of caps")}. "
                + $"The difference that the cap makes {few}.";
        }

        if (hidden.Count > 0)
        {
            string listed = Wording.List(hidden.Select(cap => cap.ToString(CultureInfo.InvariantCulture)), 20);
            yield return $"Left out of safeguards.caps: {listed}. The difference from another cap, or from none, {few}.";
        }
    }
}
