using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Safeguards;

/// <summary>
/// The paper's cap rule: the largest cap, within the tolerance, under which the decision is proved to survive. For the
/// interval, the proof is of the one that a user would get after refitting.
/// </summary>
internal sealed class CapComparison(AuditContext audit, CapRule rule, Effect uncapped)
{
    private readonly int budget = rule.Budget.Records(audit.Reference.Rows);
    private readonly Direction direction = uncapped.Toward(audit.Threshold);

    /// <summary>Why the rule cannot be applied, or null if it can.</summary>
    public static string? Obstacle(AuditContext audit, CapRule rule) =>
        audit.Plan.Obstacle(Analysis.Certificate)
        ?? (rule.Decision == Decision.Threshold ? null : Certifier.SignificanceObstacle(audit.Reference));

    public async Task<CapChoice> RunAsync()
    {
        var bound = audit.Plan.LipschitzObstacle is null ? await LipschitzBound.ForAsync(audit.Reference) : null;
        var caps = await Task.WhenAll(
            rule.Candidates.Distinct().OrderDescending().Select(cap => Lockstep.Fork(() => TryAsync(cap, bound))));
        double? Largest(Func<CapResult, bool> protects) =>
            caps.FirstOrDefault(cap => cap.WithinTolerance && protects(cap))?.Cap;
        return new CapChoice
        {
            Records = budget,
            Selected = Largest(cap => cap.Certified == true),
            SelectedByLipschitzBound = Largest(
                cap => rule.Decision == Decision.Threshold && cap.LipschitzBound < cap.Distance),
            Candidates = caps,
        };
    }

    /// <summary>An attack tuned to one cap is weak against another, so each cap ranks the candidates afresh.</summary>
    private async Task<CapResult> TryAsync(double cap, LipschitzBound? bound)
    {
        var capped = await audit.Reference.WithCapAsync(cap);
        var (exact, influence, refits) = await Rankings.OfAsync(capped, new RankingPlan(direction, audit.Limits, [budget]));
        var basis = new ProofBasis(capped, audit.Limits);
        double? refit = refits[0]?.Movement(direction);
        double? certificate = (await Certifier.OfEstimate(basis, direction).BoundsAsync([budget]))[0];
        Bracket.RequireOrder(refit, certificate, capped);
        double Distance(Decision decision) => capped.Effect.Distance(direction, audit.Threshold, decision);
        double shift = capped.Estimate - uncapped.Estimate, firstOrder = influence!.Curve.AtMost(budget);
        return new CapResult
        {
            Cap = cap,
            Estimate = capped.Estimate,
            StandardError = capped.Effect.StandardError,
            Shift = shift,
            WithinTolerance = rule.Tolerance is not { } tolerance || Math.Abs(shift) <= tolerance,
            Direction = direction,
            Distance = Distance(rule.Decision),
            Exact = exact.Curve.BoundedAtMost(budget),
            UnboundedFrom = exact.Curve.UnboundedFrom <= budget ? exact.Curve.UnboundedFrom : null,
            FirstOrder = firstOrder,
            Refit = refit,
            LocalRisk = double.Hypot(capped.Effect.StandardError, firstOrder),
            LipschitzBound = bound?.AtMost(budget, cap, exact.Curve),
            Certificate = certificate,
            Certified = rule.Decision == Decision.Threshold
                ? certificate < Distance(Decision.Threshold)
                : await Certifier.OfSignificance(basis, direction, audit.Threshold)
                .CertifiesAsync(budget, Distance(Decision.Significance)),
        };
    }
}
