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
        Proof[] proofs = Array.ConvertAll(tasks, task => new Proof(task.Enclosure));
        ProofLine[] open = [.. proofs.SelectMany((proof, i) => LinesOf(proof, tasks[i].Claim, rareRows, sums[i]))];
        while (open.Length > 0)
        {
            open = await AttemptAsync(open, enough, basis.Resolution == 0 ? wanted : 0);
        }

        return Array.ConvertAll(proofs, proof => proof.Bounds);
    }

    /// <summary>No one way of covering the rows is always the best, so each that might be is tried.</summary>
    private List<ProofLine> LinesOf(Proof proof, IClaim claim, double[][] rareRows, double[] opening)
    {
        var enclosure = proof.Enclosure;
        ProofLine ByTangents(IClaim form) =>
            new(proof, form, new Tuner(basis, enclosure, direction, form.Aim, rareRows, opening));

        List<ProofLine> lines = [ByTangents(claim)];
        if (claim.WithChords is { } chords)
        {
            lines.Add(ByTangents(chords));
            (lines[0].Rival, lines[1].Rival) = ((lines[1], false), (lines[0], true));
        }

        if (enclosure.IsWide)
        {
            lines.Add(new(proof, claim.Cautious, new SpreadTuner(basis, enclosure, direction, claim.Aim, opening)));
        }

        return lines;
    }

    private Gains DampedInfluence(double[][] rareRows)
    {
        var (_, _, slopes, adjoint) = Reference.Derivatives;
        double[] Damped(int model) =>
            Metric.TryOf(Lanes.Sum(basis.Curvatures[model], rareRows[model]), basis.Penalty(model))?.Solve(slopes[model])
                ?? adjoint[model];

        return Reference.DirectGains(direction) with { Adjoint = Coefficients.Of(Damped) };
    }

    /// <summary>One bound for each line, in three round trips that they share. It returns the lines that go on.</summary>
    private async ValueTask<ProofLine[]> AttemptAsync(ProofLine[] lines, double enough, double wanted)
    {
        var queries = Array.ConvertAll(lines, line => line.Tuner.Propose(line.Claim.Aim));
        double[][] sums = await Reference.Fitter.SumAsync(queries);
        List<(ProofLine Line, double[] Sums, DualBound Bound)> concave = [];
        foreach (var (line, query, own) in lines.Zip(queries, sums))
        {
            if (line.Tuner.Bound(query, own) is { } bound)
            {
                concave.Add((line, own, bound));
            }
            else
            {
                line.Retreat(own);
            }
        }

        var tops = concave.Count == 0 ? [] : await Reference.TopAsync(
            [.. concave.Select(next => new TopQuery(next.Bound.Values, basis.Limits, next.Line.Proof.Enclosure.Budget))]);
        var worst = concave.Zip(tops, (next, top) => next.Line.Accept(next.Bound.Totals(top.Totals))).ToArray();
        var open = Array.FindAll(lines, line => line.IsOpen(enough, wanted));
        int[] going = [.. Enumerable.Range(0, concave.Count).Where(i => open.Contains(concave[i].Line))];
        double[][] derivatives = going.Length == 0 ? [] : await Reference.Fitter.SumAsync(
            [.. going.Select(i => concave[i].Bound.WorstCase with { Edit = Edit.Of(tops[i].Set(worst[i].Records)) })]);
        foreach (var (i, worstCase) in going.Zip(derivatives))
        {
            concave[i].Line.Tuner.Advance(concave[i].Sums, concave[i].Bound, worstCase, worst[i].Records, worst[i].Movement);
        }

        return open;
    }
}
