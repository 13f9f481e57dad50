using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Analyses;

/// <summary>What the analyses of one audit share.</summary>
/// <param name="Spec">The resolved spec.</param>
/// <param name="Reference">The fitted pipeline.</param>
/// <param name="Plan">The analyses that run.</param>
/// <param name="Host">Progress, and where search starts run.</param>
internal sealed record AuditContext(Spec Spec, Reference Reference, AnalysisPlan Plan, AuditHost Host)
{
    private readonly Lazy<ProofBasis> basis = new(() => new ProofBasis(Reference, Reference.Limits(Spec.Capacities)));

    public Limits Limits { get; } = Reference.Limits(Spec.Capacities);

    /// <summary>In records, in the spec's order.</summary>
    public int[] Budgets { get; } = [.. Spec.Audit.Budgets.Select(budget => budget.Records(Reference.Rows))];

    /// <summary>Of the proofs under the audit's own catalog and capacities.</summary>
    public ProofBasis Basis => basis.Value;

    public double Threshold => Spec.Audit.Threshold;

    /// <summary>The direction in which the threshold lies.</summary>
    public Direction Toward => Reference.Effect.Toward(Threshold);

    public double Distance(Direction direction, Decision decision) =>
        Reference.Effect.Distance(direction, Threshold, decision);
}
