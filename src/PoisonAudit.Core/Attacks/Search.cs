using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// The multi-start search for one goal. It keeps every set that any start found and answers from all of them, so
/// a larger budget or a looser policy can never show less movement.
/// </summary>
internal sealed class Search(Reference audited, Goal goal, StartRunner runStarts)
{
    private readonly Reference reference = goal.In(audited);
    private readonly List<Found> found = [new([], 0)];
    private readonly SearchEffort effort = SearchEffort.Of(audited);
    private readonly HashSet<(Limits Limits, int Budget)> climbed = [];

    /// <summary>The candidates that were left out, since a refit with one of them gave no estimate.</summary>
    public IEnumerable<long> Unfitted => found.SelectMany(set => set.Unfitted).Distinct();

    private double Tolerance => reference.Tolerance;

    private bool WidensByClusters => goal.Decision == Decision.Significance && reference.Estimator.Clustered;

    public static Task<Found[]> RunOnThreads(Reference reference, SearchStart[] starts) =>
        Task.WhenAll(starts.Select(start => Lockstep.Fork(() => start.RunAsync(reference))));

    /// <summary>The strongest set found that the limits and the budget admit.</summary>
    public Found Best(Limits limits, int budget)
    {
        // Of sets that differ by rounding the first is named, with the larger movement: no refit may exceed the search.
        var admitted = found.FindAll(set => set.Records.Length <= budget && limits.Admits(set.Records));
        double movement = admitted.Max(set => set.Movement);
        return admitted.First(set => set.Movement >= movement - (Tolerance / 100)) with { Movement = movement };
    }

    /// <summary>The smallest set found that moves the estimate by the distance.</summary>
    public Found? Fewest(Limits limits, double distance) =>
        found.Where(set => set.Movement >= distance && limits.Admits(set.Records))
            .MinBy(set => set.Records.Length) is { } fewest
            ? Best(limits, fewest.Records.Length)
            : null;

    /// <summary>
    /// Takes some steps in turn. Across sites they go side by side instead, each from what is known now, so that they
    /// share their round trips.
    /// </summary>
    public async Task TakeAsync<T>(IEnumerable<T> steps, Func<Search, T, Task> take)
    {
        if (audited.Remoteness == Remoteness.Nothing)
        {
            foreach (var step in steps)
            {
                await take(this, step);
            }

            return;
        }

        int known = found.Count;
        var branches = await Task.WhenAll(steps.Select(step => Lockstep.Fork(async () =>
        {
            var branch = new Search(audited, goal, runStarts);
            branch.Learn(this, 1);
            await take(branch, step);
            return branch;
        })));
        Array.ForEach(branches, branch => Learn(branch, known));
    }

    /// <summary>Adds a feasible set whose estimate has been refitted elsewhere, if it has one.</summary>
    public void Remember(Ranked[] records, Fit? fit) =>
        found.AddRange(fit is null ? [] : [new Found(CandidatesOf(records), fit.Movement(goal.Direction))]);

    /// <summary>Refits some feasible sets, and adds them.</summary>
    public async Task TryAsync(params Candidate[][] sets)
    {
        var fits = await reference.RefitAsync(Array.ConvertAll(sets, Edit.Of));
        double?[] movements = await Movements.OfAsync(reference, fits, goal.Direction, goal.Decision);
        found.AddRange(sets.Zip(movements).Where(set => set.Second is not null)
            .Select(set => new Found(set.First, set.Second!.Value)));
    }

    /// <summary>
    /// Starts from nothing, from the paper's two selections, and from the best set known within the budget.
    /// </summary>
    public async Task ExploreAsync(Limits limits, int budget)
    {
        var known = Best(limits, budget).Records;
        var selections = await reference.TopAsync(
            new TopQuery(reference.TotalInfluence(goal.Direction), limits, budget),
            new TopQuery(reference.DirectGains(goal.Direction), limits, budget));
        Candidate[][] sets = Array.ConvertAll(selections, selection => CandidatesOf(selection.Set(budget)));
        await TryAsync(sets);
        Candidate[][] seeds = effort.ManyStarts ? [.. sets, known, []] : [Best(limits, budget).Records];
        if (effort.Aims && budget > 1 && reference.Catalog.Kind == EditKind.Append)
        {
            int first = found.Count;
            await TryAsync(await AimedSeeds.FindAsync(reference, goal.Direction, limits, budget));
            seeds = [.. seeds, .. found[first..].OrderByDescending(set => Math.Round(set.Movement / Tolerance)).Take(2)
                .Select(set => set.Records)];
        }

        await ClimbAsync(limits, selections[0].Count, seeds);
    }

    /// <summary>Starts again from the best set known, which another policy's search may have found.</summary>
    public Task PolishAsync(Limits limits, int budget) => ClimbAsync(limits, budget, [Best(limits, budget).Records]);

    /// <summary>Looks for the fewest records that move the estimate by the distance, by secants on the size.</summary>
    public async Task SeekAsync(Limits limits, double distance)
    {
        // More appended records than reference rows would be another study, not an attack on this one.
        int most = reference.Rows, failed = 0;
        for (int probe = 0; probe < effort.Probes && distance > 0; probe++)
        {
            var crossing = Fewest(limits, distance);
            int ceiling = crossing is null ? most : crossing.Records.Length - 1;
            var below = Best(limits, ceiling);
            bool diluted = crossing is null && below.Records.Length < failed / 2;
            if (failed >= ceiling * (crossing is null ? 1 : 1 - effort.Resolution) || diluted)
            {
                return;
            }

            int size = Math.Min(ceiling, NextSize(below, crossing, Math.Max(failed, below.Records.Length), distance));
            if (crossing is null)
            {
                var all = new TopQuery(reference.DirectGains(goal.Direction), limits, size);
                int feasible = (await reference.TopAsync(all))[0].Count;
                (most, size) = (feasible < size ? feasible : most, feasible);
            }

            if (WidensByClusters && limits.Quotas.Length > 0)
            {
                await TryAsync(await CrowdedSeeds.FindAsync(reference, goal.Direction, limits, size));
            }

            if (crossing is not null || !climbed.Contains((limits, size)))
            {
                await ClimbAsync(limits, size, crossing is null ? [below.Records]
                    : effort.ManyStarts ? [crossing.Records, Best(limits, size).Records]
                    : [crossing.Records]);
            }

            failed = Best(limits, size).Movement < distance ? size : failed;
        }
    }

    private static Candidate[] CandidatesOf(Ranked[] records) => Array.ConvertAll(records, record => record.Candidate);

    private void Learn(Search other, int first)
    {
        found.AddRange(other.found.Skip(first));
        climbed.UnionWith(other.climbed);
    }

    /// <summary>Above the floor: between the two sets in proportion or, with no crossing yet, well beyond.</summary>
    private int NextSize(Found below, Found? crossing, int floor, double distance)
    {
        double guess = crossing is null
            ? floor * Math.Clamp(1.5 * distance / Math.Max(below.Movement, Tolerance), 1.5, 8)
            : double.Lerp(
                below.Records.Length,
                crossing.Records.Length,
                (distance - below.Movement) / (crossing.Movement - below.Movement));
        return (int)Math.Max(floor + 1, guess);
    }

    private async Task ClimbAsync(Limits limits, int budget, Candidate[][] seeds)
    {
        // A seed is tried once, unless refits are so cheap that more streams of kicks cost nothing.
        var distinct = effort.Refits >= 100.0 * budget
            ? seeds
            : seeds.DistinctBy(seed => string.Join(',', seed.Select(record => record.Id).Order()));
        List<SearchStart> starts = [.. distinct.Select(
            (seed, stream) =>
                new SearchStart(goal, limits, budget, seed, effort.Refits, stream) { FreeRivals = effort.FreeRivals })];
        if (!climbed.Contains((limits, budget)) && SearchEffort.Exhaustive(reference, budget) is { } refits)
        {
            starts.Add(new(goal, limits, budget, [], refits, starts.Count) { Exhaustive = true });
        }

        if (climbed.Add((limits, budget)) && effort.Rehearses && WidensByClusters
            && SearchEffort.RealSteps(reference, budget) is > 0 and int steps)
        {
            // The local model knows no clusters, so a short catalog is also tried record by record on the real rows.
            var real = new SearchStart(goal, limits, steps, [], steps * (int)reference.Candidates, 0) { Exhaustive = true };
            found.AddRange(await runStarts(audited, [real]));
        }

        var run = effort.Rehearses ? Rehearsal.RunAsync : runStarts;
        found.AddRange(budget == 0 ? [] : await run(audited, [.. starts]));
    }
}
