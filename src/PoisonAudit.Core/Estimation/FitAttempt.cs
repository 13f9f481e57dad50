using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>The three models of one fit, on their way to their minimisers. A linear one takes a single solve.</summary>
internal sealed class FitAttempt
{
    /// <summary>Rows are taken out by subtracting their sums, so a sum that keeps less than this share is rounding.</summary>
    public const double Trace = 1e-10;

    private readonly NewtonSolver?[] solvers = new NewtonSolver?[Model.Count];
    private readonly double[][] solved = new double[Model.Count][];
    private readonly FitFailure? singular;

    /// <param name="models">The losses and penalties.</param>
    /// <param name="edit">The edit, if any.</param>
    /// <param name="arms">The arms' sums over all the rows.</param>
    /// <param name="start">Where the logistic models start.</param>
    /// <param name="lossAtStart">A logistic model's loss there, over all the rows, with its curvature.</param>
    /// <param name="takenFrom">The arms' sums before the edit, if it takes rows out.</param>
    public FitAttempt(
        Model[] models,
        Edit? edit,
        SquaredLoss arms,
        Coefficients start,
        Func<int, LogisticLoss> lossAtStart,
        SquaredLoss? takenFrom = null)
    {
        (Edit, Arms) = (edit, arms);
        foreach (var (index, isLogistic, penalty) in models)
        {
            double[] diagonal = penalty.At(arms.Weight);
            if (takenFrom is { } before && Emptied(index, before, diagonal) is { } column)
            {
                singular ??= new FitFailure(index, column);
            }
            else if (isLogistic)
            {
                var solver = new NewtonSolver(start[index], diagonal, arms.Weight)
                {
                    LeastCurvature = takenFrom is null ? 0 : Trace,
                };
                solver.Advance(lossAtStart(index));
                solvers[index] = solver;
            }
            else if (Cholesky.TryFactor(arms.Gram(index), diagonal, out int dependent) is { } factor)
            {
                solved[index] = factor.Solve(arms.Moment(index));
            }
            else
            {
                singular ??= new FitFailure(index, dependent);
            }
        }
    }

    public Edit? Edit { get; }

    public SquaredLoss Arms { get; }

    public FitFailure? Failure =>
        singular ?? (Array.FindIndex(solvers, solver => solver?.ColumnAtFault is not null) is >= 0 and int index
            ? new FitFailure(index, solvers[index]!.ColumnAtFault!.Value)
            : null);

    public Coefficients Coefficients => Coefficients.Of(model => solvers[model]?.Point ?? solved[model]);

    /// <summary>Adds each solver that is still at work, and the sums that it needs next.</summary>
    public void AddNextSteps(List<NewtonSolver> open, List<SumQuery> queries)
    {
        for (int index = 0; index < solvers.Length; index++)
        {
            if (solvers[index] is { Done: false } solver && Failure is null)
            {
                // The reference fit starts far away, where a fresh curvature saves passes. A refit starts close.
                bool withCurvature = Edit is null ? !solver.IsClose : solver.NeedsCurvature;
                open.Add(solver);
                queries.Add(new LogisticSums(solver.Point, withCurvature) { ModelIndex = index, Edit = Edit });
            }
        }
    }

    /// <summary>The intercept if an arm has no rows left, or a feature that is now zero on all of a model's rows.</summary>
    private int? Emptied(int model, SquaredLoss before, double[] penalty)
    {
        double[] Squares(SquaredLoss arms) =>
            Symmetric.Diagonal(model == Model.Propensity ? arms.WholeGram() : arms.Gram(model), arms.Width);

        var (left, whole) = (Squares(Arms), Squares(before));
        int column = Enumerable.Range(0, left.Length)
            .FirstOrDefault(j => left[j] <= Trace * whole[j] && (j == 0 || penalty[j] == 0), -1);
        return column < 0 ? null : column;
    }
}
