using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Safeguards;

/// <summary>Runs each safeguard that the spec asks about and the pipeline allows.</summary>
internal static class SafeguardAudit
{
    public static async Task<SafeguardResult?> RunAsync(
        AuditContext audit, Bracket[] brackets, Effect uncapped, List<string> warnings)
    {
        var (asked, plan) = (audit.Spec.Safeguards ?? new(), audit.Plan);
        bool Starts(string key, string? obstacle, string stage)
        {
            if (obstacle is not null)
            {
                warnings.Add($"Not run: safeguards.{key}. {obstacle}");
                return false;
            }

            audit.Host.Report(stage);
            return true;
        }

        var result = new SafeguardResult();
        if (asked.Caps is { } rule && Starts("caps", CapComparison.Obstacle(audit, rule), "Comparing weight caps"))
        {
            result = result with { Caps = await new CapComparison(audit, rule, uncapped).RunAsync() };
        }

        // Supplied predictions still allow the exact comparison. Sites that refuse refits also refuse repeated rankings.
        if (asked.Policies is { Count: > 0 } policies && Starts("policies", plan.SitesObstacle, "Comparing policies"))
        {
            var rows = await Task.WhenAll(brackets.Select(bracket =>
                Task.Run(new PolicyComparison(audit, policies, bracket.Direction, bracket.Search).RunAsync)));
            result = result with { Policies = [.. rows.SelectMany(direction => direction)] };
        }

        if (asked.Quota is { } quota
            && Starts("quota", plan.Obstacle(Analysis.Certificate), "Seeking the largest certified quota"))
        {
            result = result with { Quota = await new QuotaSearch(audit, quota.Level).RunAsync() };
        }

        return result == new SafeguardResult() ? null : result;
    }
}
