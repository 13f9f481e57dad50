using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// Stands in for the reference rows near one fit, the anchor, so that a climb asks them nothing. Linear models need
/// only their Gram matrices, and stay exact. Each logistic loss becomes its quadratic at the anchor. The score's sum
/// becomes its tangent there. Sums over an edit, and scans, are the shard's own. Nothing computed on it may be reported.
/// </summary>
/// <param name="shard">The real records.</param>
/// <param name="anchor">The anchor, with the losses and slopes of the reference rows alone.</param>
/// <param name="totals">Those rows' scores there.</param>
internal sealed class LocalModel(IShard shard, Linearisation anchor, ScoreTotals totals) : IShard
{
    private Coefficients Anchor => anchor.Fit.Coefficients;

    /// <summary>
    /// The reference as the model sees it, with the score's standard error. Away from the reference fit, it takes one
    /// question about the rows. It is null if a Hessian cannot be factored.
    /// </summary>
    public static async ValueTask<Reference?> AroundAsync(Reference reference, Fit anchor)
    {
        var (fitter, fit) = (reference.Fitter, reference.Fit);
        var (at, totals) = (reference.Derivatives, fit.Totals);
        if (anchor.Edit is not null)
        {
            var scores = new ScoreSums(anchor.Coefficients, fitter.Scoring, anchor.Estimate, WithSlopes: true)
            {
                WithDenominator = !fitter.IsPlainMean,
            };
            double[][] sums = await fitter.SumAsync(
            [
                scores,
                .. at.ReferenceLosses.Select((_, model) =>
                    new LogisticSums(anchor.Coefficients[model], WithCurvature: true) { ModelIndex = model }),
            ]);
            int width = fitter.Preprocessing.Width;
            var losses = Array.ConvertAll(sums[1..], loss => new LogisticLoss(loss, width));
            at = new(anchor, losses, ScoreSums.Slopes(sums[0], width), at.Adjoint);
            totals = scores.Totals(sums[0], fitter.Rows);
        }

        var local = fitter with { Shard = new LocalModel(fitter.Shard, at, totals) };
        var estimator = reference.Estimator with { Fitter = local, Sandwich = false, Clustered = false };
        return await local.LineariseAsync(fit) is { } start
            ? new(estimator, fit, await estimator.EffectAsync(fit), start)
            : null;
    }

    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        if (request is not SumsRequest sums)
        {
            return await shard.AskAsync(request, cancellation);
        }

        var overEdits = Array.FindAll(sums.Queries, query => query.Edit is not null);
        Queue<double[]> real = new(
            overEdits.Length == 0 ? [] : await shard.AskAsync(sums with { Queries = overEdits }, cancellation));
        return (TReply)(object)Array.ConvertAll(sums.Queries, query => query switch
        {
            { Edit: not null } => real.Dequeue(),
            LogisticSums loss => Loss(loss),
            ScoreSums scores => Scores(scores),
            _ => throw new InvalidOperationException($"The local model has no {query.GetType().Name}."),
        });
    }

    private double[] Loss(LogisticSums query)
    {
        var loss = anchor.ReferenceLosses[query.ModelIndex];
        double[] step = Lanes.Sum(query.Beta, Anchor[query.ModelIndex], -1), bend = Symmetric.Multiply(loss.Curvature, step);
        double value = loss.Value - Lanes.Dot(loss.Residuals, step) + (Lanes.Dot(bend, step) / 2);
        return [value, .. Lanes.Sum(loss.Residuals, bend, -1), .. query.WithCurvature ? loss.Curvature : []];
    }

    /// <summary>The denominators and the spread of the rows' terms stay as they are at the anchor.</summary>
    private double[] Scores(ScoreSums query)
    {
        var slopes = anchor.Slopes;
        double moved = slopes.Dot(query.Coefficients) - slopes.Dot(Anchor);

        // A move of the sum is shared among the rows in proportion to their denominators, as a move of the centre is.
        double shift = query.Centre - totals.Centre - (moved / totals.Denominator);
        double[] gradient = query.WithSlopes ? [.. slopes.Propensity, .. slopes.Control, .. slopes.Treated] : [];
        double[] denominators = query.WithDenominator
            ? [totals.Denominator, totals.Products - (shift * totals.DenominatorSquares), totals.DenominatorSquares]
            : [];
        double squares = totals.SquaresAround(totals.Centre + shift);
        return [totals.Terms - (shift * totals.Denominator), squares, .. gradient, .. denominators];
    }
}
