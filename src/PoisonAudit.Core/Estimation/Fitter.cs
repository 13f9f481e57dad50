using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>Fits the three models from a shard's sums, with or without an edit.</summary>
/// <param name="Shard">The records.</param>
/// <param name="Preprocessing">The frozen map to features.</param>
/// <param name="Models">Each model's loss and penalty.</param>
/// <param name="Scoring">The estimand, the clips and the cap.</param>
/// <param name="Rows">The reference rows, n.</param>
/// <param name="Cancellation">Stops every request.</param>
internal sealed record Fitter(
    IShard Shard, Preprocessing Preprocessing, Model[] Models, Scoring Scoring, int Rows, CancellationToken Cancellation)
{
    /// <summary>Needed before any edit.</summary>
    public CatalogRule? Catalog { get; init; }

    /// <summary>The paper's λ, or zero under another penalty.</summary>
    public double Ridge => Models[Model.Propensity].Penalty.Ridge;

    /// <summary>Whether the estimate is a plain mean over the rows, as in the paper.</summary>
    public bool IsPlainMean => Scoring.HasUnitDenominator && !Preprocessing.IsWeighted;

    public EditKind Edits => Catalog?.Kind ?? EditKind.Append;

    private int Width => Preprocessing.Width;

    /// <summary>The logistic models are the first so many.</summary>
    private int LogisticModels => Scoring.Logistic ? Model.Count : 1;

    public ValueTask<double[][]> SumAsync(params SumQuery[] queries) =>
        Shard.AskAsync(new SumsRequest(Preprocessing, Catalog, queries), Cancellation);

    /// <summary>The fit on the reference rows.</summary>
    /// <exception cref="InputException">A model has no best fit, or the estimate does not exist.</exception>
    public async ValueTask<Fit> FitReferenceAsync()
    {
        if (Preprocessing.Supplied)
        {
            return await ScoreReferenceAsync(Coefficients.Supplied, new([], Width));
        }

        var arms = new SquaredLoss((await SumAsync(new ArmSums()))[0], Width);
        var zero = Coefficients.Of(_ => new double[Width]);
        var attempt = new FitAttempt(Models, edit: null, arms, zero, model => LogisticLoss.AtZero(model, arms));
        await ConvergeAsync([attempt]);
        return attempt.Failure is { } failure
            ? throw new InputException(failure.Explain(this, arms))
            : await ScoreReferenceAsync(attempt.Coefficients, arms);
    }

    /// <summary>The estimate from given models. The variance is summed around the estimate, in a second pass.</summary>
    public async ValueTask<Fit> ScoreReferenceAsync(Coefficients coefficients, SquaredLoss arms)
    {
        var totals = await TotalsAsync(0);
        if (Scoring.IsRatio && !(totals.Denominator > 0 && totals.Terms > 0))
        {
            throw new InputException(
                $"model.scale: a ratio needs a positive mean outcome in both arms, and that of the "
                + $"{(totals.Denominator > 0 ? "treated" : "control")} arm is not. Use scale: difference.");
        }

        totals = totals.IsDefined ? await TotalsAsync(totals.Estimate) : totals;
        return totals.IsDefined
            ? new Fit(null, arms, coefficients, totals)
            : throw new InputException("The scores overflow. Rescale the outcome to smaller units.");

        async ValueTask<ScoreTotals> TotalsAsync(double centre)
        {
            var query = Scores(coefficients, centre);
            return query.Totals((await SumAsync(query))[0], Rows);
        }
    }

    /// <summary>
    /// One full refit for each edit, or null where it leaves no estimate. They advance together, so they share round
    /// trips and passes.
    /// </summary>
    public async ValueTask<Fit?[]> RefitAsync(Edit[] edits, Linearisation start, Fit reference)
    {
        RefitCount.Add(edits.Length);
        SumQuery[] opening = [.. Losses(start.Fit.Coefficients), new ArmSums()];
        double[][] sums = await SumAsync([.. edits.SelectMany(edit => opening.Select(query => query with { Edit = edit }))]);
        FitAttempt[] attempts =
        [
            .. edits.Zip(sums.Chunk(opening.Length), (edit, own) => new FitAttempt(
                Models,
                edit,
                reference.Arms.Plus(own[^1]),
                start.Fit.Coefficients,
                model => start.ReferenceLosses[model].Plus(own[model]),
                takenFrom: Edits.TakesRow ? reference.Arms : null)),
        ];
        await ConvergeAsync(attempts);

        var solved = Array.FindAll(attempts, attempt => attempt.Failure is null);
        var scores = Array.ConvertAll(
            solved, attempt => Scores(attempt.Coefficients, reference.Estimate) with { Edit = attempt.Edit });
        double[][] scoreSums = await SumWithReferenceAsync(scores);
        var fits = new Fit?[edits.Length];
        for (int index = 0, next = 0; index < fits.Length; index++)
        {
            if (attempts[index].Failure is null)
            {
                var totals = scores[next].Totals(scoreSums[next], Edit.RowsAfter(Rows, edits[index].Count, Edits));
                fits[index] = totals.IsDefined && totals.Denominator > LeastShare(reference)
                    ? new(edits[index], attempts[index].Arms, scores[next].Coefficients, totals)
                    : null;
                next++;
            }
        }

        return fits;
    }

    /// <summary>Null if a Hessian cannot be factored.</summary>
    public async ValueTask<Linearisation?> LineariseAsync(Fit fit)
    {
        SumQuery[] queries = [.. Losses(fit.Coefficients), Scores(
            fit.Coefficients, fit.Estimate) with { WithSlopes = true }];
        double[][] sums = await SumAsync(
            fit.Edit is null ? queries : [.. queries, .. queries.Select(query => query with { Edit = fit.Edit })]);
        double[] Total(int index) => fit.Edit is null ? sums[index] : Lanes.Sum(sums[index], sums[queries.Length + index]);

        var slopes = ScoreSums.Slopes(Total(LogisticModels), Width);
        var hessians = Array.ConvertAll(Models, model => Cholesky.TryFactor(
            model.IsLogistic ? new LogisticLoss(Total(model.Index), Width).Curvature : fit.Arms.Gram(model.Index),
            model.Penalty.At(fit.Arms.Weight),
            out _));
        if (hessians.Contains(null))
        {
            return null;
        }

        var adjoint = Coefficients.Of(model => hessians[model]!.Solve(slopes[model]));
        var losses = Array.ConvertAll(sums[..LogisticModels], loss => new LogisticLoss(loss, Width));
        return adjoint.Fits(Width) ? new Linearisation(fit, losses, slopes, adjoint) : null;
    }

    /// <summary>A denominator that subtraction has brought below this is rounding.</summary>
    private double LeastShare(Fit reference) => Edits.TakesRow ? FitAttempt.Trace * reference.Totals.Denominator : 0;

    private ScoreSums Scores(Coefficients coefficients, double centre) =>
        new(coefficients, Scoring, centre, WithSlopes: false) { WithDenominator = !IsPlainMean };

    private IEnumerable<SumQuery> Losses(Coefficients at) =>
        Enumerable.Range(0, LogisticModels)
            .Select(model => new LogisticSums(at[model], WithCurvature: true) { ModelIndex = model });

    private async ValueTask ConvergeAsync(FitAttempt[] attempts)
    {
        List<NewtonSolver> open = [];
        List<SumQuery> queries = [];
        while (true)
        {
            open.Clear();
            queries.Clear();
            foreach (var attempt in attempts)
            {
                attempt.AddNextSteps(open, queries);
            }

            if (open.Count == 0)
            {
                return;
            }

            double[][] totals = await SumWithReferenceAsync([.. queries]);
            for (int i = 0; i < open.Count; i++)
            {
                open[i].Advance(new LogisticLoss(totals[i], Width));
            }
        }
    }

    /// <summary>
    /// Each query's sums over the reference rows and its edit together. All of them have an edit, or none.
    /// </summary>
    private async ValueTask<double[][]> SumWithReferenceAsync(SumQuery[] queries)
    {
        if (queries is not [{ Edit: not null }, ..])
        {
            return queries.Length == 0 ? [] : await SumAsync(queries);
        }

        double[][] sums = await SumAsync([.. queries, .. Array.ConvertAll(queries, query => query with { Edit = null })]);
        for (int i = 0; i < queries.Length; i++)
        {
            Lanes.AddTo(sums[i], sums[queries.Length + i]);
        }

        return sums[..queries.Length];
    }
}
