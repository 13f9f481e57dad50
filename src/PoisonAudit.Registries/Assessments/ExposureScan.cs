using PoisonAudit.Core;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Registries.Assessments;

/// <summary>The audit's capacity scan, at the current fit and under the remaining capacities.</summary>
/// <param name="Current">The fit on all rows, with the registry's catalog.</param>
/// <param name="Limits">The remaining capacities.</param>
/// <param name="Budgets">In records.</param>
/// <param name="Threshold">The effect at which the decision changes.</param>
internal sealed record ExposureScan(Reference Current, Limits Limits, int[] Budgets, double Threshold)
{
    /// <summary>
    /// The most records ranked for the worst case, unless a budget is larger. It keeps a refresh short.
    /// </summary>
    public int Horizon { get; init; } = 10_000;

    public async ValueTask<RemainingExposure> RunAsync(Direction direction)
    {
        int horizon = Math.Min(Math.Max(Horizon, Budgets.Max()), int.MaxValue - 1);
        var plan = new RankingPlan(direction, Limits, [.. Budgets, horizon]) { WithRefits = false };
        var (exact, influence, _) = await Rankings.OfAsync(Current, plan);
        MovementCurve[] curves = influence is null ? [exact.Curve] : [exact.Curve, influence.Curve];
        if (curves.Skip(Current.Effect.IsRatio ? 1 : 0).Any(curve => !double.IsFinite(curve.Exactly(curve.Count))))
        {
            throw new InputException("The gains of the catalog's records overflow.");
        }

        // The rankings go one record beyond the horizon, which tells whether a curve ends or falls there.
        var refits = await Current.RefitAsync(influence?.Edits(influence.Curve.BestSize(horizon)) ?? []);
        var worst = At(Math.Min(horizon, exact.Curve.Count)) with
        {
            Refit = refits.FirstOrDefault()?.Movement(direction),
            CutShort = Array.Exists(curves, curve => curve.BestSize(horizon + 1) > horizon),
        };
        return new(
            Array.ConvertAll(Budgets, At),
            worst,
            new(await CriticalAsync(Decision.Threshold), await CriticalAsync(Decision.Interval)));

        WorstCase At(int budget) => new(budget, exact.Curve.BoundedAtMost(budget), influence?.Curve.AtMost(budget))
        {
            UnboundedFrom = exact.Curve.UnboundedFrom <= budget ? exact.Curve.UnboundedFrom : null,
        };

        async ValueTask<RemainingBudget> CriticalAsync(Decision decision)
        {
            double distance = Current.Effect.Distance(direction, Threshold, decision);
            return new(distance, new(await exact.CrossingAsync(distance)))
            {
                FirstOrder = influence is null ? default : new(await influence.CrossingAsync(distance)),
            };
        }
    }
}
