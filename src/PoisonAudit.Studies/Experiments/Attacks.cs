using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Studies.Experiments;

/// <summary>
/// What an experiment measures on one fitted sample. The exact, first-order and refitted movement are always in.
/// </summary>
/// <param name="Budgets">The budgets.</param>
/// <param name="Bracket">Whether to add the search and the certificate.</param>
internal sealed record Attacks(IReadOnlyList<Budget> Budgets, bool Bracket)
{
    public Direction Direction { get; init; } = Direction.Down;

    /// <summary>Given, it adds the repeated record and the random appends.</summary>
    public long? BaselineSeed { get; init; }

    /// <summary>Given, they are compared by the paper's multi-start. Otherwise only profiles have a capacity.</summary>
    public IReadOnlyDictionary<string, CapacitySpec>? Policies { get; init; }

    /// <summary>Given, it adds the paper's bound wherever weights are capped.</summary>
    public LipschitzBound? LipschitzBound { get; init; }

    /// <summary>Every cap's trials. The models are shared, and the candidates are ranked afresh for each cap.</summary>
    public async Task<Trial[]> ByCapAsync(Reference uncapped, IEnumerable<double?> caps, Trial setting)
    {
        List<Trial> trials = [];
        foreach (double? cap in caps)
        {
            trials.AddRange(
                await RunAsync(cap is null ? uncapped : await uncapped.WithCapAsync(cap.Value), setting with { Cap = cap }));
        }

        return [.. trials];
    }

    /// <summary>One trial for each policy and budget, made from the one that describes the sample.</summary>
    public async Task<Trial[]> RunAsync(Reference reference, Trial setting)
    {
        int sign = (int)Direction;
        int[] records = [.. Budgets.Select(budget => budget.Records(reference.Rows))];
        List<Policy> policies = [];
        foreach (string? name in Policies?.Keys.ToArray<string?>() ?? [null])
        {
            policies.Add(await ScanAsync(reference, name, records));
        }

        var (repeated, random) = await BaselinesAsync(reference, policies[0], records);
        Found[][]? starts = Policies is null ? null : await MultiStartAsync(reference, policies, records);
        var search = Bracket ? await SearchAsync(reference, policies, records) : null;
        List<Trial> trials = [];
        foreach (var (index, policy) in policies.Index())
        {
            double?[]? certificates =
                Bracket ? await Certifier.OfEstimate(new ProofBasis(reference, policy.Limits), Direction)
                    .BoundsAsync(records) : null;
            trials.AddRange(records.Select((budget, b) => setting with
            {
                Rows = reference.Rows,
                Policy = policy.Name,
                Direction = Direction,
                Budget = Budgets[b],
                Records = budget,
                Estimate = reference.Estimate,
                StandardError = reference.Effect.StandardError,
                Exact = policy.Exact.Curve.AtMost(budget),
                FirstOrder = policy.Influence.Curve.AtMost(budget),
                Refit = policy.Refits[b].Movement(Direction),
                Repeated = sign * repeated?[b].Change,
                Random = sign * random?[b],
                MultiStart = starts?[index][b].Movement,
                TopSiteShare = starts is null ? null : Share(starts[index][b].Records, source: 1),
                MostPerContributor = starts is null ? null : Most(starts[index][b].Records, source: 0),
                LipschitzBound = setting.Cap is { } cap ? LipschitzBound?.AtMost(budget, cap, policy.Exact.Curve) : null,
                Search = search?.Best(policy.Limits, budget).Movement,
                Certificate = certificates?[b],
            }));
        }

        return [.. trials];
    }

    private static int Most(Candidate[] records, int source) =>
        records.CountBy(record => record.Sources[source]!).Select(group => group.Value).DefaultIfEmpty().Max();

    private static double Share(Candidate[] records, int source) =>
        (double)Most(records, source) / Math.Max(1, records.Length);

    private async Task<Policy> ScanAsync(Reference reference, string? name, int[] records)
    {
        var limits = reference.Limits(name is null ? new() : Policies![name]);
        var (exact, influence, refits) = await Rankings.OfAsync(reference, new RankingPlan(Direction, limits, records));
        return new(name, limits, exact, influence!, refits.Required());
    }

    private async Task<(Fit[]? Repeated, double?[]? Random)> BaselinesAsync(Reference reference, Policy first, int[] records)
    {
        if (BaselineSeed is not { } seed)
        {
            return default;
        }

        // Only a policy can exclude the strongest candidate, so without one it needs no scan of its own.
        var strongest = Policies is null
            ? first.Exact.Curve.Set(1)[0]
            : (await reference.TopAsync(new TopQuery(reference.DirectGains(Direction), Limits.None, 1)))[0].Set(1)[0];
        var copies = Array.ConvertAll(records, budget => Baselines.Repeated(strongest.Candidate, budget));
        return ((await reference.RefitAsync(copies)).Required(), await Baselines.RandomChangesAsync(reference, records, seed));
    }

    /// <summary>
    /// By policy and budget, the strongest feasible one of the sets that either ranking gives under any policy.
    /// </summary>
    private async Task<Found[][]> MultiStartAsync(Reference reference, List<Policy> policies, int[] records)
    {
        var pools = Array.ConvertAll(records, _ => new Search(reference, new Goal(Direction), Search.RunOnThreads));
        foreach (var policy in policies.Where(policy => !policy.IsClosed))
        {
            var fits = await reference.RefitAsync(policy.Exact.Edits(records));
            foreach (var (b, pool) in pools.Index())
            {
                pool.Remember(policy.Exact.Curve.Set(records[b]), fits[b]);
                pool.Remember(policy.Influence.Curve.Set(records[b]), policy.Refits[b]);
            }
        }

        return [.. policies.Select(policy => pools.Select((pool, b) => pool.Best(policy.Limits, records[b])).ToArray())];
    }

    /// <summary>One search serves every policy. Its starts include every set that the multi-start refits.</summary>
    private async Task<Search> SearchAsync(Reference reference, List<Policy> policies, int[] records)
    {
        var search = new Search(reference, new Goal(Direction), Search.RunOnThreads);
        var open = policies.FindAll(policy => !policy.IsClosed);
        foreach (int budget in records.Distinct().Order())
        {
            foreach (var policy in open)
            {
                await search.ExploreAsync(policy.Limits, budget);
            }

            // A policy may admit a better start that a later one has found.
            foreach (var policy in open.SkipLast(1))
            {
                await search.PolishAsync(policy.Limits, budget);
            }
        }

        return search;
    }

    /// <summary>Both rankings under one policy, with the refit of the total-influence set at each budget.</summary>
    private sealed record Policy(string? Name, Limits Limits, Ranking Exact, Ranking Influence, Fit[] Refits)
    {
        /// <summary>It admits no record.</summary>
        public bool IsClosed => Exact.Curve.Count == 0;
    }
}
