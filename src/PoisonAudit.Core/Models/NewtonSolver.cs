using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Models;

/// <summary>
/// Minimises a <see cref="LogisticLoss"/> plus ½ θ'Pθ, one evaluation at a time, so that many fits can share
/// each round trip. A step is Newton's when the sums have a curvature, and otherwise a BFGS update of the last one.
/// Steps are halved until the objective falls: full steps diverge when one record is repeated many times.
/// </summary>
/// <param name="start">The first point.</param>
/// <param name="penalty">The diagonal of P.</param>
/// <param name="rows">The sample's total weight.</param>
internal sealed class NewtonSolver(double[] start, double[] penalty, double rows)
{
    private const int MostEvaluations = 400;

    /// <summary>The root mean square change in the logits, weighted by their variances, at which we stop.</summary>
    private const double Tolerance = 1e-9;

    /// <summary>Under separation that change vanishes while the coefficients still run away.</summary>
    private const double LargestFinalStep = 1e-4;

    private readonly List<(double[] Move, double[] Change, double Product)> updates = [];
    private Cholesky? curvature;
    private Cholesky? firstCurvature;
    private double[] accepted = start, descent = [], step = [];
    private double objective = double.PositiveInfinity, decrement = double.PositiveInfinity, fraction = 1;
    private int evaluations;

    /// <summary>
    /// The share of its first curvature below which a direction counts as running away. It is for sums that were made by
    /// subtraction, whose rounding would hide that.
    /// </summary>
    public double LeastCurvature { get; init; }

    /// <summary>The point to evaluate next or, once <see cref="Done"/>, the minimiser.</summary>
    public double[] Point { get; private set; } = start;

    public bool NeedsCurvature { get; private set; } = true;

    /// <summary>
    /// Whether the last step was so short that a fresh curvature would not save an evaluation. Without a penalty that
    /// is never known: under separation the curvature keeps falling, and a stale one makes a long step look short.
    /// </summary>
    public bool IsClose => decrement <= Tolerance * rows && !NeedsCurvature && !penalty.AsSpan(1).Contains(0);

    public bool Done { get; private set; }

    /// <summary>Set, with <see cref="Done"/>, when there is no minimum: the column that is dependent or runs away.</summary>
    public int? ColumnAtFault { get; private set; }

    public void Advance(LogisticLoss loss)
    {
        evaluations++;
        double[] shrinkage = DiagonalPenalty.Apply(penalty, Point);
        double value = loss.Value + (Lanes.Dot(Point, shrinkage) / 2);
        double rounding = 1e-12 * (rows + Math.Abs(value));
        if (evaluations > MostEvaluations)
        {
            Fail(FastestColumn());
            return;
        }

        if (evaluations > 1 && !(value <= objective - (1e-4 * fraction * decrement) + rounding))
        {
            fraction /= 2;
            Point = Lanes.Sum(accepted, step, fraction);
            return;
        }

        double[] downhill = Lanes.Sum(loss.Residuals, shrinkage, -1);
        if (loss.Curvature.IsEmpty)
        {
            Update(downhill);
        }
        else
        {
            updates.Clear();
            curvature = Cholesky.TryFactor(loss.Curvature, penalty, out int dependent);
            firstCurvature ??= curvature;
            if (curvature is null || (LeastCurvature > 0 && HasFlattened()))
            {
                Fail(evaluations == 1 ? dependent : FastestColumn());
                return;
            }
        }

        double previous = decrement;
        (accepted, descent, objective, fraction) = (Point, downhill, value, 1);
        step = Direction();
        decrement = Lanes.Dot(descent, step);
        Point = Lanes.Sum(accepted, step);
        Done = decrement <= Tolerance * Tolerance * rows && Array.TrueForAll(step, x => Math.Abs(x) < LargestFinalStep);
        NeedsCurvature = updates.Count >= 3 && decrement > previous / 8;
        if (!double.IsFinite(decrement))
        {
            Fail(FastestColumn());
        }
    }

    private bool HasFlattened() => Enumerable.Range(0, penalty.Length)
        .Any(j => Math.Pow(curvature!.Row(j)[j] / firstCurvature!.Row(j)[j], 2) < LeastCurvature);

    private void Fail(int column) => (Done, ColumnAtFault) = (true, column);

    /// <summary>The feature whose coefficient has run farthest, or the intercept if there is no other.</summary>
    private int FastestColumn() =>
        Enumerable.Range(1, accepted.Length - 1).DefaultIfEmpty(0).MaxBy(column => Math.Abs(accepted[column]));

    private void Update(double[] downhill)
    {
        double[] move = Lanes.Sum(Point, accepted, -1), change = Lanes.Sum(descent, downhill, -1);
        double product = Lanes.Dot(move, change);
        if (product > 0)
        {
            updates.Add((move, change, product));
        }
    }

    /// <summary>The two-loop recursion of limited-memory BFGS, around the last exact curvature.</summary>
    private double[] Direction()
    {
        double[] remainder = [.. descent], weights = new double[updates.Count];
        for (int i = updates.Count - 1; i >= 0; i--)
        {
            weights[i] = Lanes.Dot(updates[i].Move, remainder) / updates[i].Product;
            Lanes.AddTo(remainder, updates[i].Change, -weights[i]);
        }

        double[] direction = curvature!.Solve(remainder);
        for (int i = 0; i < updates.Count; i++)
        {
            Lanes.AddTo(
                direction,
                updates[i].Move,
                weights[i] - (Lanes.Dot(updates[i].Change, direction) / updates[i].Product));
        }

        return direction;
    }
}
