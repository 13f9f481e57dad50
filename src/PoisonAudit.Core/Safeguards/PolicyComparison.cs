using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Safeguards;

/// <summary>
/// Capacity policies side by side. All share one search, and each is credited with every set found that it admits, so
/// a looser policy cannot look safer for having been attacked less well.
/// </summary>
internal sealed class PolicyComparison(
    AuditContext audit, IReadOnlyDictionary<string, CapacitySpec> policies, Direction direction, Search search)
{
    private readonly (string Name, Limits Limits)[] limits =
        [.. policies.Select(policy => (policy.Key, audit.Reference.Limits(policy.Value)))];
    private readonly int[] budgets = [.. audit.Budgets.Distinct().Order()];
    private readonly bool searches = audit.Plan.Obstacle(Analysis.Search) is null;

    public async Task<PolicyResult[]> RunAsync()
    {
        var proving = Task.WhenAll(limits.Select(policy => Lockstep.Fork(async () =>
            audit.Plan.Runs(Analysis.Certificate)
                ? await Certifier.OfEstimate(new ProofBasis(audit.Reference, policy.Limits), direction).BoundsAsync(budgets)
                : new double?[budgets.Length])));
        await Task.WhenAll(proving, search.TakeAsync(searches ? budgets : [], async (atBudget, budget) =>
        {
            await atBudget.TakeAsync(limits, (branch, policy) => branch.ExploreAsync(policy.Limits, budget));
            await atBudget.TakeAsync(limits, (branch, policy) => branch.PolishAsync(policy.Limits, budget));
        }));

        var (rankings, _) = await Rankings.AllAsync(
            audit.Reference,
            [.. limits.Select(policy => new RankingPlan(direction, policy.Limits, budgets) { WithInfluence = false })]);
        double?[][] proofs = await proving;
        return [.. limits.SelectMany((policy, p) =>
            budgets.Select((budget, b) => Row(policy.Name, policy.Limits, budget, rankings[p].Exact.Curve, Proof(p, b))))];

        // A proof for a looser policy holds for a stricter one too.
        double? Proof(int policy, int budget) =>
            proofs.Where((_, other) => limits[policy].Limits.IsWithin(limits[other].Limits)).Min(bounds => bounds[budget]);
    }

    private PolicyResult Row(string name, Limits policy, int budget, MovementCurve exact, double? certificate)
    {
        var found = searches ? search.Best(policy, budget) : null;
        var records = found?.Records
            ?? Array.ConvertAll(exact.Set(exact.BestSize(budget)), record => record.Candidate);
        Bracket.RequireOrder(found?.Movement, certificate, audit.Reference);

        // The deepest hierarchy that the spec declares says which column is the site and which the contributor.
        var levels = policies.Values.Prepend(audit.Spec.Capacities)
            .Select(capacities => capacities.Levels)
            .MaxBy(chain => chain.Count)!;
        int Position(Index level) => Array.IndexOf(audit.Reference.Summary.Sources, levels[level].Column);
        int? MostFromOne(Index level) => levels.Count == 0 || records.Length == 0
            ? null
            : records.CountBy(record => record.Sources[Position(level)] ?? "").Max(source => source.Value);
        return new PolicyResult
        {
            Policy = name,
            Direction = direction,
            Records = budget,
            Exact = exact.BoundedAtMost(budget),
            UnboundedFrom = exact.UnboundedFrom <= budget ? exact.UnboundedFrom : null,
            Search = found?.Movement,
            Certificate = certificate,
            TopSiteShare = MostFromOne(^1) / (double)records.Length,
            MostPerContributor = MostFromOne(0),
        };
    }
}
