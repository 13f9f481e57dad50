using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// The candidates in order of a gain, within some capacities. For a plain mean, the movement with k records is their
/// best total gain over n + k: exact for direct gains (the paper's Theorem 1), and first-order for total influence.
/// Other estimators have their mean denominator in place of one for each row, and an exact curve of their own.
/// </summary>
internal sealed record Ranking(Reference Reference, TopQuery Query, MovementCurve Curve)
{
    public static Ranking Of(Reference reference, TopQuery query, BestSets sets) =>
        new(reference, query, new([.. sets.Totals.Select((total, k) => total / Divisor(reference, k))], sets.Set));

    /// <summary>The fewest records that move the estimate by the distance, over the whole feasible range.</summary>
    public async ValueTask<int?> CrossingAsync(double distance)
    {
        var (query, totals) = (Query, (double[]?)null);
        Func<int, double> needed = records => distance * Divisor(Reference, records);
        if (Query.Values is Gains { Adjoint: null } direct && !Reference.Fitter.IsPlainMean)
        {
            // A quotient passes c just when the gains around c outweigh what the reference rows lose around c.
            query = query with { Values = direct with { Offset = direct.Offset + (direct.Sign * distance) } };
            needed = _ => distance * Divisor(Reference, 0);
        }
        else
        {
            totals = [.. Enumerable.Range(0, Curve.Count + 1).Select(k => Curve.Exactly(k) * Divisor(Reference, k))];
        }

        for (; ; totals = null)
        {
            totals ??= (await Reference.TopAsync(query))[0].Totals;
            int count = totals.Length - 1;
            int crossing = Enumerable.Range(0, totals.Length).FirstOrDefault(k => totals[k] >= needed(k), -1);
            if (crossing >= 0 || count < query.Count)
            {
                return crossing >= 0 ? crossing : null;
            }

            // Later gains are no larger than the last, so they may never catch up with what is needed.
            double progress = totals[count] - totals[count - 1] - (needed(count) - needed(count - 1));
            double fewest = count + ((needed(count) - totals[count]) / progress);
            if (!(progress > 0) || fewest > Math.Min(query.Limits.Network, Reference.Candidates) + 1.0)
            {
                return null;
            }

            query = query with { Count = (int)Math.Min(int.MaxValue, Math.Min(2 * fewest, 16.0 * count) + 1) };
        }
    }

    /// <summary>The edit of the best so many records, for each size.</summary>
    public Edit[] Edits(params int[] sizes) => Array.ConvertAll(sizes, size => Edit.Of(Curve.Set(size)));

    /// <summary>What a total gain of so many records is divided by.</summary>
    public static double Divisor(Reference reference, int records) =>
        reference.Fit.Totals.Denominator / reference.Rows * reference.RowsAfter(records);
}

/// <summary>What to rank, and what to refit.</summary>
/// <param name="Direction">The way to move the estimate.</param>
/// <param name="Limits">The capacities.</param>
/// <param name="Budgets">The budgets at which the curves must be exact.</param>
internal sealed record RankingPlan(Direction Direction, Limits Limits, int[] Budgets)
{
    public bool WithInfluence { get; init; } = true;

    /// <summary>Whether to refit the records of largest total influence at each budget.</summary>
    public bool WithRefits { get; init; } = true;

    /// <summary>Whether every point of the exact curve is wanted, and not only the budgets.</summary>
    public bool WholeCurve { get; init; }
}

/// <summary>
/// The paper's audit of one direction, for audits, safeguards, registries and studies alike: rank by direct gain, rank
/// by total influence, and refit the second ranking's records. Both rankings go one record beyond the largest budget,
/// which tells whether the capacities end there.
/// </summary>
/// <param name="Exact">By direct gain.</param>
/// <param name="Influence">By total influence, unless predictions were supplied or it was not wanted.</param>
/// <param name="Refits">For each budget, if wanted. One is null where its records leave no estimate.</param>
internal sealed record Rankings(Ranking Exact, Ranking? Influence, Fit?[] Refits)
{
    public static async ValueTask<Rankings> OfAsync(Reference reference, RankingPlan plan) =>
        (await AllAsync(reference, [plan])).Each[0];

    /// <summary>Several plans and any other scans, which share each round trip and each pass over the rows.</summary>
    public static async ValueTask<(Rankings[] Each, BestSets[] Others)> AllAsync(
        Reference reference, RankingPlan[] plans, params TopQuery[] others)
    {
        TopQuery[][] queries = Array.ConvertAll(plans, plan => Queries(reference, plan));
        Queue<BestSets> scans = new(await reference.TopAsync([.. queries.SelectMany(own => own), .. others]));
        List<Rankings> all = [];
        foreach (var (plan, own) in plans.Zip(queries))
        {
            var exact = reference.Fitter.IsPlainMean
                ? Ranking.Of(reference, own[0], scans.Dequeue())
                : new(reference, own[0], await new QuotientCurve(reference, own[0], plan).FindAsync(scans.Dequeue()));
            all.Add(new(exact, own.Length > 1 ? Ranking.Of(reference, own[1], scans.Dequeue()) : null, []));
        }

        Edit[][] edits = [.. plans.Zip(all, (plan, own) => plan.WithRefits ? own.Influence?.Edits(plan.Budgets) ?? [] : [])];
        Queue<Fit?> fits = new(await reference.RefitAsync([.. edits.SelectMany(own => own)]));
        return ([.. all.Zip(edits, (own, edited) => own with { Refits = Array.ConvertAll(edited, _ => fits.Dequeue()) })],
            [.. scans]);
    }

    private static TopQuery[] Queries(Reference reference, RankingPlan plan)
    {
        var gains = reference.DirectGains(plan.Direction) with { WithDenominators = !reference.Fitter.IsPlainMean };
        var direct = new TopQuery(gains, plan.Limits, (int)Math.Min(plan.Budgets.Max() + 1L, int.MaxValue));
        return plan.WithInfluence && reference.Linearisation is not null
            ? [direct, direct with { Values = reference.TotalInfluence(plan.Direction) }]
            : [direct];
    }
}
