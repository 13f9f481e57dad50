using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Reports.Tests;

/// <summary>Results written by hand, to reach each case of the wording. The standard error is 0.5.</summary>
internal static class Invented
{
    public static AuditResult Result(
        CriticalBudget critical,
        double estimate = 3,
        double threshold = 0,
        Func<DirectionResult, DirectionResult>? change = null)
    {
        double distance = Math.Abs(estimate - threshold);
        var arm = new ArmOverlap
        {
            Rows = 500,
            LowestPropensity = 0.1,
            HighestPropensity = 0.9,
            LargestWeight = 10,
            EffectiveSampleSize = 400,
        };
        var findings = new DirectionResult
        {
            Budgets = [new() { Records = 10 }],
            Critical = new(critical with { Distance = distance }, new() { Distance = Math.Max(0, distance - 0.98) }),
        };
        return new AuditResult
        {
            Rows = 1000,
            Candidates = 4000,
            Estimate = estimate,
            StandardError = 0.5,
            Overlap = new(arm, arm),
            Spec = new()
            {
                Data = new() { Treatment = "drug", Outcome = "change" },
                Audit = new() { Threshold = threshold },
            },
            Directions = new Dictionary<Direction, DirectionResult>
            {
                [estimate >= threshold ? Direction.Down : Direction.Up] = change?.Invoke(findings) ?? findings,
            },
        };
    }

    public static AuditResult With(this AuditResult result, Func<Spec, Spec> change) =>
        result with { Spec = change(result.Spec) };

    public static AuditResult WithSignificance(this AuditResult result, CriticalBudget significance) => result with
    {
        Directions = result.Directions.ToDictionary(
            entry => entry.Key,
            entry => entry.Value with { Critical = entry.Value.Critical with { Significance = significance } }),
    };

    public static AuditResult WithSafeguards(
        this AuditResult result, double? cap = 5, int? quota = 4, bool unlimited = false)
    {
        CapResult Cap(double weight, double shift, double bound) => new()
        {
            Cap = weight,
            Estimate = 3 + shift,
            StandardError = 0.5,
            Shift = shift,
            WithinTolerance = true,
            Direction = Direction.Down,
            Distance = 3 + shift,
            Exact = 1,
            FirstOrder = 1.2,
            Refit = 0.9,
            LocalRisk = 1.3,
            LipschitzBound = 1e5,
            Certificate = bound,
        };
        PolicyResult Policy(string name, double search, double bound) => new()
        {
            Policy = name,
            Direction = Direction.Down,
            Records = 10,
            Exact = 2,
            Search = search,
            Certificate = bound,
            TopSiteShare = 0.4,
        };
        return result with
        {
            Spec = result.Spec with { Safeguards = new() { Caps = new() { Tolerance = 0.1 } } },
            Safeguards = new()
            {
                Caps = new() { Records = 10, Selected = cap, Candidates = [Cap(20, 0, 900), Cap(5, -0.04, 2)] },
                Policies = [Policy("<i>loose</i>", 2.4449, 3.5), Policy("strict", 1.1119, 1.5)],
                Quota = new()
                {
                    Level = "site",
                    Direction = Direction.Down,
                    Capacity = quota,
                    Records = 6 * quota,
                    Unlimited = unlimited,
                },
            },
        };
    }
}
