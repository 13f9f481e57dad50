using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Runs steps 2 and 3 for any budgets and claims, starting from the records that move the estimate in a direction.
/// One budget's result does not depend on the others. Ask one question at a time.
/// </summary>
internal sealed class Prover(ProofBasis basis, Direction direction)
{
    private const double NearMiss = 1.015;

    private Gains? influence;
    private BestSets? opening;
    private int opened;

    private Reference Reference => basis.Reference;

    /// <summary>The records of largest influence, from which proofs start. They are as many as are feasible.</summary>
    public async ValueTask<BestSets> OpenAsync(int budget)
    {
        influence ??= DampedInfluence(await basis.RareRows);
        if (opening is null || budget > opened)
        {
            (opening, opened) = ((await Reference.TopAsync(new TopQuery(influence, basis.Limits, budget)))[0], budget);
        }

        return opening;
    }

    public async ValueTask<Fit?> RefitOpeningAsync(int budget) =>
        (await Reference.RefitAsync([Edit.Of((await OpenAsync(budget)).Set(budget))]))[0];

    /// <summary>One claim's bound at its whole budget.</summary>
    public async ValueTask<double> BoundAsync(Enclosure enclosure, IClaim claim, double enough) =>
        (await ProveAsync([(enclosure, claim)], enough))[0][^1];

    /// <summary>
    /// For each feasible budget m, the bounds for at most 0, 1, ... m records, which are infinite where there is none.
    /// A proof stops early once its last bound is below <paramref name="enough"/>, and goes on longer while that is just
    /// above <paramref name="wanted"/>.
    /// </summary>
    public async ValueTask<double[][]> ProveAsync(
        (Enclosure Enclosure, IClaim Claim)[] tasks, double enough, double wanted = 0)
    {
        var sets = await OpenAsync(tasks.Max(task => task.Enclosure.Budget));
        var query = new OpeningSums(influence!.Coefficients, influence.Adjoint!, basis.Scoring);
        double[][] sums = await Reference.Fitter.SumAsync(
            [.. tasks.Select(task => query with { Edit = Edit.Of(sets.Set(task.Enclosure.Budget)) })]);
        double[][] rareRows = await basis.RareRows;
        Proof[] proofs =
        [
            .. tasks.Zip(sums, (task, own) =>
                new Proof(
                    task.Enclosure, task.Claim, new Tuner(
                        basis, task.Enclosure, direction, task.Claim.Aim, rareRows, own))),
        ];

        Proof[] open = proofs;
        for (int attempt = 0; attempt <= (2 * basis.Passes) + Tuner.MostSetbacks && open.Length > 0; attempt++)
        {
            await AttemptAsync(open, enough, wanted);
            open = Array.FindAll(open, proof => !proof.Done);
        }

        return Array.ConvertAll(proofs, proof => proof.Bounds);
    }

    private Gains DampedInfluence(double[][] rareRows)
    {
        var (_, _, slopes, adjoint) = Reference.Derivatives;
        double[] Damped(int model) =>
            Metric.TryOf(Lanes.Sum(basis.Curvatures[model], rareRows[model]), basis.Penalty(model))?.Solve(slopes[model])
                ?? adjoint[model];

        return Reference.DirectGains(direction) with { Adjoint = Coefficients.Of(Damped) };
    }

    /// <summary>One bound for each proof, in three round trips that they share.</summary>
    private async ValueTask AttemptAsync(Proof[] proofs, double enough, double wanted)
    {
        var queries = Array.ConvertAll(proofs, proof => proof.Tuner.Propose(proof.Claim.Aim));
        double[][] sums = await Reference.Fitter.SumAsync([.. queries]);
        List<(Proof Proof, double[] Sums, DualBound Bound)> concave = [];
        for (int i = 0; i < proofs.Length; i++)
        {
            if (DualBound.TryOf(basis, proofs[i].Enclosure, queries[i], sums[i]) is { } bound)
            {
                concave.Add((proofs[i], sums[i], bound));
            }
            else
            {
                proofs[i].Tuner.Retreat(sums[i]);
            }
        }

        if (concave.Count == 0)
        {
            return;
        }

        var tops = await Reference.TopAsync(
            [.. concave.Select(next => new TopQuery(next.Bound.Values, basis.Limits, next.Proof.Enclosure.Budget))]);
        List<(int Index, int Records, double Movement)> worst = [];
        for (int i = 0; i < tops.Length; i++)
        {
            var proof = concave[i].Proof;
            double[] totals = concave[i].Bound.Totals(tops[i].Totals), movements = proof.Claim.Movements(totals);
            int records = Enumerable.Range(1, totals.Length - 1).MaxBy(k => (movements[k], totals[k], k));
            proof.Accept(movements);
            bool isNearMiss = proof.Bounds[^1] >= wanted && proof.Bounds[^1] < NearMiss * wanted && basis.Resolution == 0;
            proof.Done = proof.Passes >= (isNearMiss ? 2 : 1) * basis.Passes || proof.Bounds[^1] < enough
                || !double.IsFinite(movements[records]);
            if (!proof.Done)
            {
                worst.Add((i, records, movements[records]));
            }
        }

        double[][] derivatives = worst.Count == 0 ? [] : await Reference.Fitter.SumAsync(
        [
            .. worst.Select(next => concave[next.Index].Bound.WorstCase with
            {
                Edit = Edit.Of(tops[next.Index].Set(next.Records)),
            }),
        ]);
        foreach (var ((index, records, movement), worstCase) in worst.Zip(derivatives))
        {
            concave[index].Proof.Tuner.Advance(concave[index].Sums, concave[index].Bound, worstCase, records, movement);
        }
    }

    private sealed class Proof(Enclosure enclosure, IClaim claim, Tuner tuner)
    {
        /// <summary>
        /// The least bound so far for exactly k records. Any attempt's bound holds, so each k keeps its best.
        /// </summary>
        private readonly double[] exactly = [0, .. Enumerable.Repeat(double.PositiveInfinity, enclosure.Budget)];

        public Enclosure Enclosure => enclosure;

        public IClaim Claim => claim;

        public Tuner Tuner => tuner;

        public int Passes { get; private set; }

        public bool Done { get; set; }

        public double[] Bounds { get; } = [0, .. Enumerable.Repeat(double.PositiveInfinity, enclosure.Budget)];

        public void Accept(double[] movements)
        {
            for (int k = 1; k < movements.Length; k++)
            {
                exactly[k] = movements[k] < exactly[k] ? movements[k] : exactly[k];
                Bounds[k] = Math.Max(Bounds[k - 1], exactly[k]);
            }

            Passes++;
        }
    }
}
