using System.Globalization;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>What the analyses have found in one direction.</summary>
/// <param name="Direction">The direction.</param>
/// <param name="Result">Their numbers.</param>
/// <param name="Attacks">The records that they chose.</param>
/// <param name="Refits">The refitted sets, which the search must at least match.</param>
/// <param name="Warnings">What they had to leave out.</param>
internal sealed record DirectionFindings(
    Direction Direction, DirectionResult Result, Attack[] Attacks, RefittedSet[] Refits, string[] Warnings);

internal sealed record RefittedSet(Ranked[] Records, Fit? Fit);

/// <summary>
/// The paper's analyses in one direction: the exact curve, total influence, the refit, the baselines and the bound.
/// </summary>
/// <param name="audit">The audit.</param>
/// <param name="direction">The direction.</param>
/// <param name="rankings">The rankings within the capacities, and their refits.</param>
/// <param name="strongest">The first few candidates by direct gain, whatever the capacities.</param>
internal sealed class PaperAudit(AuditContext audit, Direction direction, Rankings rankings, Ranked[] strongest)
{
    private const int RankingLength = 40;

    private AnalysisPlan Plan => audit.Plan;

    private MovementCurve Exact => rankings.Exact.Curve;

    private MovementCurve? Influence => rankings.Influence?.Curve;

    private MovementCurve? FirstOrder => Plan.Runs(Analysis.FirstOrder) ? Influence : null;

    /// <summary>All directions together, so that they share each round trip and each pass over the rows.</summary>
    public static async Task<DirectionFindings[]> RunAsync(AuditContext audit)
    {
        var (spec, reference, plan, _) = audit;
        Direction[] directions = [.. spec.Audit.Directions];
        var (rankings, unlimited) = await Rankings.AllAsync(
            reference,
            Array.ConvertAll(directions, direction => new RankingPlan(direction, audit.Limits, audit.Budgets)
            {
                WithInfluence = plan.Runs(Analysis.FirstOrder) || plan.Runs(Analysis.Refit),
                WithRefits = plan.Runs(Analysis.Refit),
                WholeCurve = plan.Runs(Analysis.Exact),
            }),
            Array.ConvertAll(directions, direction =>
                new TopQuery(reference.DirectGains(direction), Limits.None, plan.CanFollowCandidates ? RankingLength : 0)));

        Fit?[][]? repeated = null;
        double?[]? random = null;
        if (plan.Runs(Analysis.Baselines))
        {
            var copies = unlimited.SelectMany(
                sets => audit.Budgets.Select(budget => Baselines.Repeated(sets.Set(1)[0].Candidate, budget)));
            repeated = [.. (await reference.RefitAsync([.. copies])).Chunk(audit.Budgets.Length)];
            random = plan.DrawsRandomRecords
                ? await Baselines.RandomChangesAsync(reference, audit.Budgets, spec.Audit.Seed)
                : null;
        }

        var bound = plan.Runs(Analysis.LipschitzBound) ? await LipschitzBound.ForAsync(reference) : null;
        return await Task.WhenAll(directions.Select((direction, index) =>
            new PaperAudit(audit, direction, rankings[index], unlimited[index].Set(RankingLength))
                .FinishAsync(repeated?[index], random, bound)));
    }

    private static double? SharedFraction(Ranked[] left, Ranked[] right)
    {
        HashSet<long> ids = [.. Edit.Of(left).Candidates];
        return right.Length == 0 ? null : right.Count(record => ids.Contains(record.Candidate.Id)) / (double)right.Length;
    }

    private async Task<DirectionFindings> FinishAsync(Fit?[]? repeated, double?[]? randomChanges, LipschitzBound? bound)
    {
        var (largest, showsExact) = (audit.Budgets.Max(), Plan.Runs(Analysis.Exact));
        double[]? directParts = FirstOrder is not null && Plan.CanFollowCandidates
            ? await DirectPartsAsync(rankings.Influence!)
            : null;
        BudgetResult Row(int budget, int index) => new()
        {
            Records = budget,
            Exact = showsExact ? Exact.FiniteAtMost(budget) : null,
            FirstOrder = FirstOrder?.AtMost(budget),
            FirstOrderDirect = directParts?[index],
            FirstOrderRefit = FirstOrder?.AtMost(budget) - directParts?[index],
            SelectionOverlap = directParts is null ? null : SharedFraction(Exact.Set(budget), Influence!.Set(budget)),
            Refit = rankings.Refits.ElementAtOrDefault(index)?.Movement(direction),
            Repeated = repeated?[index]?.Movement(direction),
            Random = budget > audit.Reference.Rows ? null : (int)direction * randomChanges?[index],
            LipschitzBound = bound?.AtMost(budget, audit.Spec.Model.WeightCap!.Value, Exact),
        };

        var result = new DirectionResult
        {
            Exact = showsExact ? Exact.Points(largest) : null,
            FirstOrder = FirstOrder?.Points(largest),
            Budgets = [.. audit.Budgets.Select(Row)],
            Critical = new(await CriticalAsync(Decision.Threshold), await CriticalAsync(Decision.Interval)),
            MostRecords = Exact.Count <= largest ? Exact.Count : null,
            Ranking = showsExact && Plan.CanFollowCandidates ? Replayed(Exact.Set(largest)) : null,
        };
        int best = Exact.BestSize(largest);
        Attack?[] attacks =
        [
            showsExact
                ? new(
                    direction, Analysis.Exact, largest, Exact.Set(best)) { ScannedAround = Exact.ScannedAround?[best] ?? 0 }
                : null,
            Influence is null ? null : new(direction, Analysis.FirstOrder, largest, Influence.Set(largest)),
        ];
        RefittedSet[] refits = [.. rankings.Refits.Zip(
            audit.Budgets, (fit, budget) => new RefittedSet(Influence!.Set(budget), fit))];
        return new DirectionFindings(direction, result, [.. attacks.OfType<Attack>()], refits, [.. Warnings(repeated)]);
    }

    private IEnumerable<string> Warnings(Fit?[]? repeated)
    {
        if (Plan.Runs(Analysis.Exact) && Exact.UnboundedFrom is { } size && size <= audit.Budgets.Max())
        {
            yield return $"With the models held fixed, {Wording.Count(size, "record")} can "
                + (audit.Reference.Effect.IsRatio
                    ? "leave the control arm without a positive mean, so from there the ratio"
                    : "empty the arm that the effect is about, so from there the estimate")
                + $" has no exact worst case {direction.Key()}.";
        }

        if (Exact.Shortfall > 1e-3 * audit.Reference.Effect.StandardError)
        {
            yield return $"The exact curve {direction.Key()} is exact at the budgets. Between them, its points may fall short by about "
                + $"{Exact.Shortfall.ToString("G1", CultureInfo.InvariantCulture)}.";
        }

        foreach (var (name, fits) in new[] { ("refit", rankings.Refits), ("repeated record", repeated ?? []) })
        {
            if (audit.Budgets.Zip(fits).Where(pair => pair.Second is null).Select(pair => pair.First)
                .ToArray() is [_, ..] failed)
            {
                yield return $"No {name} {direction.Key()} at a budget of {Wording.List(failed.Select(budget => Wording.Number(budget)))}: "
                    + "with those records the analysis gives no estimate.";
            }
        }
    }

    private async Task<CriticalBudget> CriticalAsync(Decision decision)
    {
        double distance = audit.Distance(direction, decision);
        return new()
        {
            Distance = distance,
            Exact = Plan.Runs(Analysis.Exact)
            ? new(await rankings.Exact.CrossingAsync(distance))
            : default
        };
    }

    /// <summary>For each budget, what the records of the first-order maximum contribute through their own scores.</summary>
    private async Task<double[]> DirectPartsAsync(Ranking influence)
    {
        var edits = influence.Edits(Array.ConvertAll(audit.Budgets, influence.Curve.BestSize));
        var direct = audit.Reference.DirectGains(direction);
        double[][] gains = await audit.Reference.ValuesAsync(
            [.. edits.Select(edit => new ValuesQuery(direct, edit.Candidates))]);
        return Array.ConvertAll(gains, set => set.Sum() / Ranking.Divisor(audit.Reference, set.Length));
    }

    /// <summary>Replays the scan. Crossed limits have no scan, so there the best set says what is full.</summary>
    private RankedGain[] Replayed(Ranked[] best)
    {
        Candidate[] taken = audit.Limits.IsCrossed ? Array.ConvertAll(best, record => record.Candidate) : [];
        var tally = new Tally(audit.Limits, taken);
        return Array.ConvertAll(strongest, record =>
            Array.Exists(taken, other => other.Id == record.Candidate.Id) || tally.TryAdd(record.Candidate)
                ? new RankedGain(record.Gain)
                : new RankedGain(record.Gain, tally.Excluding(record.Candidate)));
    }
}
