using PoisonAudit.Core;
using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Catalogs;
using PoisonAudit.Core.Pipeline;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Shards;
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
        // One record beyond the horizon tells whether the curve ends or falls there.
        int horizon = Math.Min(Math.Max(Horizon, Budgets.Max()), int.MaxValue - 1);
        var direct = new TopQuery(Current.DirectGains(direction), Limits, horizon + 1);
        TopQuery[] queries = Current.Linearisation is null
            ? [direct]
            : [direct, direct with { Values = Current.TotalInfluence(direction) }];
        var curves = await MovementCurve.ScanAsync(Current, queries);
        if (!Array.TrueForAll(curves, curve => double.IsFinite(curve.Sets.Totals[^1])))
        {
            throw new InputException("The gains of the catalog's records overflow.");
        }

        var (exact, influence) = (curves[0], curves.ElementAtOrDefault(1));
        var worst = At(Math.Min(horizon, exact.Sets.Count)) with
        {
            Refit = influence is null
                ? null
                : await RefitAsync(influence.Sets.Set(influence.BestSize(horizon)), direction),
            CutShort = Array.Exists(curves, curve => curve.BestSize(horizon + 1) > horizon),
        };
        return new(
            Array.ConvertAll(Budgets, At),
            worst,
            new(await CriticalAsync(Decision.Threshold), await CriticalAsync(Decision.Interval)));

        WorstCase At(int budget) => new(budget, exact.AtMost(budget), influence?.AtMost(budget));

        async ValueTask<RemainingBudget> CriticalAsync(Decision decision)
        {
            double distance = Current.Fit.Effect.Distance(direction, Threshold, decision);
            return new(distance, await CrossingAsync(0))
            {
                FirstOrder = influence is null ? default : await CrossingAsync(1),
            };

            async ValueTask<Crossing> CrossingAsync(int index) =>
                new((await curves[index].ExtendAsync(Current, queries[index], distance)).Crossing(distance));
        }
    }

    /// <summary>Null when the records leave the models without a best fit, as they can without a ridge penalty.</summary>
    private async ValueTask<double?> RefitAsync(Ranked[] records, Direction direction)
    {
        try
        {
            double change = records.Length == 0
                ? 0
                : (int)direction * (await Current.RefitAsync([Addition.Of(records)]))[0].Change;
            return double.IsFinite(change) ? change : null;
        }
        catch (InputException)
        {
            return null;
        }
    }
}
