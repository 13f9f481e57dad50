using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>The three models of one fit, on their way to their minimisers. A linear one takes a single solve.</summary>
internal sealed class FitAttempt
{
    private readonly NewtonSolver?[] solvers = new NewtonSolver?[Model.Count];
    private readonly double[][] solved = new double[Model.Count][];
    private readonly FitFailure? singular;

    /// <param name="models">The losses and penalties.</param>
    /// <param name="edit">The edit, if any.</param>
    /// <param name="arms">The arms' sums over all the rows.</param>
    /// <param name="start">Where the logistic models start.</param>
    /// <param name="lossAtStart">A logistic model's loss there, over all the rows, with its curvature.</param>
    public FitAttempt(Model[] models, Edit? edit, SquaredLoss arms, Coefficients start, Func<int, LogisticLoss> lossAtStart)
    {
        (Edit, Arms) = (edit, arms);
        foreach (var (index, isLogistic, penalty) in models)
        {
            double[] diagonal = penalty.At(arms.Weight);
            if (isLogistic)
            {
                var solver = new NewtonSolver(start[index], diagonal, arms.Weight);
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
}
