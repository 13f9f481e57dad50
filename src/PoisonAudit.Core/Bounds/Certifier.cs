using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Proves how far any feasible set of records can move the refitted estimate in one direction or, given a threshold,
/// that none brings the refitted interval to it. It covers every built-in estimator against appended records. It
/// remembers its answers, so that later ones agree with them: ask one question at a time, and ask for the bounds first.
/// </summary>
internal sealed class Certifier
{
    private readonly ProofBasis basis;
    private readonly Direction direction;
    private readonly Decision decision;
    private readonly Prover prover;
    private readonly Func<Enclosure, Task<IClaim?>> claimFor;

    /// <summary>The bounds given so far, which never decrease with the budget. Infinity is no certificate.</summary>
    private readonly SortedList<int, double> settled = new() { [0] = 0 };

    /// <summary>No feasible set is larger. It becomes exact when a budget exceeds the true limit.</summary>
    private int most;

    private Certifier(ProofBasis basis, Direction direction, double? significanceOf)
    {
        (this.basis, this.direction, prover) = (basis, direction, new Prover(basis, direction));
        most = (int)Math.Min(basis.Reference.Candidates, basis.Limits.Network);
        decision = significanceOf is null ? Decision.Threshold : Decision.Significance;
        var choice = new ClaimChoice(basis, prover, direction);
        claimFor = significanceOf is { } threshold ? enclosure =>
            choice.ForSignificanceAsync(enclosure, threshold) : choice.ForMovementAsync;
    }

    public static Certifier OfEstimate(ProofBasis basis, Direction direction) => new(basis, direction, null);

    /// <summary>
    /// Ask it only about the distance of <see cref="Decision.Significance"/>: its bounds mean nothing else.
    /// </summary>
    public static Certifier OfSignificance(ProofBasis basis, Direction direction, double threshold) =>
        new(basis, direction, threshold);

    /// <summary>Why the refitted interval cannot be certified, or null if it can.</summary>
    public static string? SignificanceObstacle(Reference reference) =>
        !reference.Estimator.HasScoreError
            ? "The proof covers the score's standard error, not a sandwich or a clustered one."
        : reference.Summary.FirstReleaseSites is [_, ..] sites
            ? $"These sites run an earlier release: {string.Join(", ", sites)}."
        : null;

    /// <summary>For each budget, a bound on the movement of any set of at most that many records, or null.</summary>
    public async ValueTask<double?[]> BoundsAsync(int[] budgets)
    {
        await LimitAsync(budgets.DefaultIfEmpty().Max());
        int[] feasible = Array.ConvertAll(budgets, budget => Math.Min(budget, most));
        int[] open = [.. feasible.Except(settled.Keys).OrderDescending()];
        foreach (double[] bounds in await ProveAsync(open))
        {
            Settle(bounds.Length - 1, bounds[^1]);
        }

        return Array.ConvertAll(feasible, budget => double.IsFinite(settled[budget]) ? settled[budget] : (double?)null);
    }

    /// <summary>Whether the bound at a budget is below a distance. It stops as soon as that is known.</summary>
    public async ValueTask<bool> CertifiesAsync(int budget, double distance)
    {
        if (!(distance > 0))
        {
            return false;
        }

        budget = await LimitAsync(budget);
        var (low, high) = Bracket(distance);
        if (budget <= low || budget >= high)
        {
            return budget <= low;
        }

        // No proof can succeed if a real set crosses.
        var refit = await prover.RefitOpeningAsync(budget);
        bool crosses = (await Movements.OfAsync(basis.Reference, [refit], direction, decision))[0] >= distance;
        return !crosses && (await ProveAsync([budget], distance))[0][^1] < distance;
    }

    /// <summary>
    /// The largest budget whose bound is below a distance: zero if there is none, and at most the feasible count. For a
    /// large problem it may fall short of that budget by <see cref="ProofBasis.Resolution"/>.
    /// </summary>
    public async ValueTask<int> LargestCertifiedAsync(double distance)
    {
        if (!(distance > 0))
        {
            return 0;
        }

        double strongest = (await prover.OpenAsync(1)).Totals.ElementAtOrDefault(1) / basis.Reference.Fit.Totals.Denominator;
        await LimitAsync(1);
        for (int probes = 0; ; probes++)
        {
            var (low, high) = Bracket(distance);
            if (low == most || high - low <= Math.Max(1, low * basis.Resolution))
            {
                return low;
            }

            int budget = high is { } above
                ? Between(low, above, distance, probes)
                : Beyond(low, distance, probes, strongest);
            budget = await LimitAsync(budget);
            if (budget > low)
            {
                double[] bounds = (await ProveAsync([budget], wanted: distance))[0];
                Settle(budget, bounds[^1]);

                // A proof for one budget covers the smaller ones, a little less tightly than their own would.
                int within = Array.FindLastIndex(bounds, bound => bound < distance);
                if (within > low && basis.Resolution > 0)
                {
                    Settle(within, bounds[within]);
                }
            }
        }
    }

    /// <summary>The budget or, if no set is that large, the size of the largest feasible one.</summary>
    private async ValueTask<int> LimitAsync(int budget)
    {
        budget = Math.Min(budget, most);
        int feasible = (await prover.OpenAsync(budget)).Count;
        most = feasible < budget ? feasible : most;
        return Math.Min(budget, most);
    }

    /// <summary>For each feasible budget m, the bounds for at most 0, 1, ... m records.</summary>
    private async ValueTask<double[][]> ProveAsync(int[] budgets, double enough = 0, double wanted = 0)
    {
        List<(Enclosure Enclosure, IClaim Claim)> tasks = [];
        foreach (var enclosure in (await basis.EncloseAsync(budgets)).OfType<Enclosure>())
        {
            if (await claimFor(enclosure) is { } claim)
            {
                tasks.Add((enclosure, claim));
            }
        }

        double[][] proved = tasks.Count == 0 ? [] : await prover.ProveAsync([.. tasks], enough, wanted);
        return Array.ConvertAll(budgets, budget =>
            Array.Find(proved, bounds => bounds.Length == budget + 1)
                ?? [0, .. Enumerable.Repeat(double.PositiveInfinity, budget)]);
    }

    /// <summary>
    /// Holds a new bound between its neighbours. Raising a bound is sound, and so is a larger budget's.
    /// </summary>
    private void Settle(int budget, double bound)
    {
        double below = settled.Last(known => known.Key <= budget).Value;
        double above = settled.FirstOrDefault(known => known.Key >= budget, new(most, double.PositiveInfinity)).Value;
        settled[budget] = Math.Clamp(bound, below, above);
    }

    /// <summary>The largest budget known to be certified, and the smallest known not to be.</summary>
    private (int Low, int? High) Bracket(double distance)
    {
        int count = settled.Values.Count(bound => bound < distance);
        return (settled.Keys[count - 1], count < settled.Count ? settled.Keys[count] : null);
    }

    /// <summary>
    /// Extrapolates in proportion, and by a growing factor so that a bound that levels off is followed quickly.
    /// </summary>
    private int Beyond(int low, double distance, int probes, double strongest)
    {
        double perRecord = low > 0 ? settled[low] / low : strongest;
        double guess = Math.Min(perRecord > 0 ? distance / perRecord : most, low > 0 ? 16.0 * low : most);
        return (int)Math.Min(most, Math.Max(Math.Max(guess, low + 1), low * (1 + (probes / 4.0) + basis.Resolution)));
    }

    /// <summary>Interpolates a power law, and bisects at every third probe in case the bound is far from one.</summary>
    private int Between(int low, int high, double distance, int probes)
    {
        double start = Math.Max(low, 1), ratio = high / start;
        double fraction = low > 0
            ? Math.Log(distance / settled[low]) / Math.Log(settled[high] / settled[low])
            : 1 + (Math.Log(distance / settled[high]) / Math.Log(high));
        double guess = start * Math.Pow(ratio, probes % 3 < 2 && fraction is > 0 and <= 1 ? fraction : 0.5);

        // When a near miss is good enough, aim high: the probe then bounds the answer from both sides.
        return (int)Math.Clamp(Math.Round(guess * (1 + (basis.Resolution / 2))), low + 1, high - 1);
    }
}
