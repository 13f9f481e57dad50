using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Safeguards;

/// <summary>Runs each safeguard that the spec asks about and the pipeline allows.</summary>
internal static class SafeguardAudit
{
    /// <summary>
    /// They follow the brackets' own work, one after another. Across sites those that need no search go beside it
    /// instead, and share its round trips.
    /// </summary>
    public static async Task<SafeguardResult?> RunAsync(
        AuditContext audit, Bracket[] brackets, Task bracketed, Diagnostics clean, List<string> warnings)
    {
        var (asked, plan) = (audit.Spec.Safeguards ?? new(), audit.Plan);
        bool inTurn = audit.Reference.Remoteness == Remoteness.Nothing;
        var caps = clean.Small.Allowed(asked.Caps) is { } rule && Runs("caps", CapComparison.Obstacle(audit, rule))
            ? AfterAsync(inTurn ? bracketed : null, "Comparing weight caps",
                new CapComparison(audit, rule, clean.Uncapped ?? audit.Reference.Effect).RunAsync)
            : Task.FromResult<CapChoice?>(null);

        // Supplied predictions still allow the exact comparison. Sites that refuse refits also refuse repeated rankings.
        var policies = asked.Policies is { Count: > 0 } named && Runs("policies", plan.SitesObstacle)
            ? AfterAsync(inTurn ? Task.WhenAll(bracketed, caps) : bracketed, "Comparing policies", () => CompareAsync(named))
            : Task.FromResult<PolicyResult[]?>(null);
        var quota = asked.Quota is { Level: var level } && Runs("quota", plan.Obstacle(Analysis.Certificate))
            ? AfterAsync(inTurn ? Task.WhenAll(bracketed, caps, policies) : null, "Seeking the largest certified quota",
                new QuotaSearch(audit, level).RunAsync)
            : Task.FromResult<QuotaResult?>(null);

        await Task.WhenAll(bracketed, caps, policies, quota);
        var result = new SafeguardResult { Caps = await caps, Policies = await policies, Quota = await quota };
        return result == new SafeguardResult() ? null : result;

        bool Runs(string key, string? obstacle)
        {
            warnings.AddRange(obstacle is null ? [] : [$"Not run: safeguards.{key}. {obstacle}"]);
            return obstacle is null;
        }

        async Task<T?> AfterAsync<T>(Task? earlier, string stage, Func<Task<T>> run)
        {
            if (earlier is not null)
            {
                await earlier;
                audit.Host.Report(stage);
            }

            return await run();
        }

        async Task<PolicyResult[]> CompareAsync(IReadOnlyDictionary<string, CapacitySpec> named)
        {
            var rows = await Task.WhenAll(brackets.Select(bracket =>
                Lockstep.Fork(new PolicyComparison(audit, named, bracket.Direction, bracket.Search).RunAsync)));
            return [.. rows.SelectMany(direction => direction)];
        }
    }

    /// <summary>The rule without the caps that would set a few rows apart, if any are left.</summary>
    private static CapRule? Allowed(this SmallGroups small, CapRule? rule) =>
        !small.HidesUncapped && rule?.Candidates.Except(small.HiddenCaps).ToArray() is [_, ..] caps
            ? rule with { Candidates = caps }
            : null;
}
