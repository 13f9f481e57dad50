using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Chooses the multipliers for one budget by damped gradient steps of fixed lengths. Every choice gives a valid bound,
/// so long as the centre stays at the reference fit under removal. The constants were chosen by trial on the public
/// and the synthetic data.
/// </summary>
internal sealed class Tuner : ITuner
{
    /// <summary>After so many quadratics in a row that are not concave, the rows lose their leeway.</summary>
    public const int MostSetbacks = 3;

    private const double Leeway = 0.2;
    private const double CentreStep = 0.25;
    private const double TauStep = 0.55;

    /// <summary>The centre stays within this fraction of the radius.</summary>
    private const double FarthestCentre = 0.7;

    private readonly ProofBasis basis;
    private readonly Enclosure enclosure;
    private readonly int sign;
    private readonly double[][] rareRows;
    private readonly double[][] centres;
    private readonly double[] taus;
    private Tangent[] tangents;
    private int steps;
    private int setbacks;

    /// <param name="basis">The problem.</param>
    /// <param name="enclosure">Step 1's result.</param>
    /// <param name="direction">The way in which the aim rises with the estimate.</param>
    /// <param name="aim">The first aim.</param>
    /// <param name="rareRows">Each model's <see cref="RareRowSums"/>.</param>
    /// <param name="opening">The <see cref="OpeningSums"/> of the budget's records of largest influence.</param>
    public Tuner(ProofBasis basis, Enclosure enclosure, Direction direction, Aim? aim, double[][] rareRows, double[] opening)
    {
        (this.basis, this.enclosure, sign, this.rareRows) = (basis, enclosure, (int)direction, rareRows);
        centres = Model.Each(model => basis.Fit[model]);
        taus = OpeningSums.Taus(opening, enclosure.Weight, basis, Multipliers.ScoreOf(basis.Scoring, sign, aim));
        var slopes = basis.Reference.Derivatives.Slopes;
        tangents = Model.Each(model =>
            TangentAt(model, Lanes.Scale(slopes[model], sign), basis.Residuals[model], basis.Curvatures[model]));
        for (int model = 0; model < Model.Count; model++)
        {
            MoveCentre(model, OpeningSums.Pull(opening, basis.Width, model), CentreStep);
        }
    }

    /// <summary>Rare categories throw the first τ far off, so it needs longer to settle.</summary>
    public int Passes => (enclosure.Propensity.WeightLimits.Length > 2 ? 2 : 1) * basis.Passes;

    private ShiftBound[] Shifts => enclosure.Shifts;

    private EditKind Kind => basis.Reference.Catalog.Kind;

    public SumQuery Propose(Aim? aim)
    {
        var multipliers = Multipliers.Of(basis, enclosure, sign, aim, Model.Each(MultiplierOf));
        double variance = Math.Max(1e-6, basis.Curvatures[Model.Propensity][0] / basis.Weight);
        return new ReferenceBounds(multipliers, setbacks < MostSetbacks ? Leeway : 0, variance)
        {
            FixedLogits = Kind == EditKind.Alter,
        };
    }

    public DualBound? Bound(SumQuery query, double[] sums) => DualBound.TryOf(basis, enclosure, (ReferenceBounds)query, sums);

    /// <summary>Raises τ wherever the reference rows' quadratic was not concave.</summary>
    public void Retreat(double[] referenceSums)
    {
        Relinearise(referenceSums);
        for (int model = 0; model < Model.Count; model++)
        {
            taus[model] *= Math.Max(1, Demand(model, referenceSums) / 0.75);
        }

        setbacks++;
    }

    /// <summary>Moves each centre toward the refit of the worst case, and each τ downhill.</summary>
    public void Advance(double[] referenceSums, DualBound bound, double[] worstCase, int records, double movement)
    {
        Relinearise(referenceSums);
        double perRow = basis.Reference.Fit.Totals.Denominator / basis.Rows;
        double negligible = 0.06 * Math.Abs(movement) * perRow * basis.Reference.RowsAfter(enclosure.Budget);
        for (int model = 0; model < Model.Count; model++)
        {
            // A = τK − constant, so A grows faster than τ by about the ratio of τK to A.
            double elasticity = taus[model] * Shifts[model].Metric.Size / bound.Metrics[model].Size;
            double work = Kind == EditKind.Remove ? Math.Pow(Shifts[model].Radius, 2) : WorstCaseSums.Work(worstCase, model);
            double up = taus[model] * work;
            double down = elasticity * WorstCaseSums.Strain(worstCase, model);
            double slope = (up - down) / (Math.Abs(up) + down + negligible);

            // Under removal no centre moves, so τ can take longer steps.
            double stride = (Kind == EditKind.Remove ? 2 : 1) * TauStep * Math.Pow(0.9, steps);
            taus[model] *= Math.Max(Math.Exp(-stride * slope), Math.Sqrt(Demand(model, referenceSums) / 0.9));

            double[] pull = Lanes.Sum(WorstCaseSums.Pull(worstCase, basis.Width, model), tangents[model].Gradient);
            Lanes.AddTo(pull, centres[model], enclosure.Growth * (1 - ((double)records / enclosure.Budget)) * basis.Ridge);
            MoveCentre(model, pull, CentreStep / (1 + (0.2 * steps)));
        }

        steps++;
        setbacks = 0;
    }

    /// <summary>The adjoint that about cancels the linear part of the reference rows' quadratic at the centre.</summary>
    private Multiplier MultiplierOf(int model)
    {
        var (at, slopes, gradient, hessian) = tangents[model];
        double[] adjoint = hessian.Solve(Lanes.Sum(slopes, gradient, taus[model]));
        Lanes.AddTo(adjoint, Lanes.Sum(centres[model], at, -1), -taus[model]);
        return new(basis.Fit[model], Shifts[model].Ellipsoid, centres[model], adjoint, taus[model]);
    }

    private void Relinearise(double[] sums) => tangents = Model.Each(model =>
    {
        var totals = new ReferenceTotals(sums, basis.Width);
        var curvature = basis.IsLogistic(model) ? totals.Hessian(model) : basis.Curvatures[model];
        return TangentAt(model, [.. totals.Slopes(model)], totals.Residuals(model), curvature);
    });

    private Tangent TangentAt(int model, double[] slopes, ReadOnlySpan<double> residuals, ReadOnlySpan<double> curvature)
    {
        double[] penalty = basis.Penalty(model, enclosure.Growth);
        var hessian = Metric.TryOf(Lanes.Sum(curvature, rareRows[model]), penalty) ?? Shifts[model].Metric;
        return new(
            centres[model], slopes, Lanes.Sum(residuals, DiagonalPenalty.Apply(penalty, centres[model]), -1), hessian);
    }

    private void MoveCentre(int model, ReadOnlySpan<double> pull, double step)
    {
        // The term of a removed row holds only around the reference fit.
        if (Kind == EditKind.Remove)
        {
            return;
        }

        double[] fit = basis.Fit[model];
        double[] change = Lanes.Sum(Lanes.Sum(centres[model], fit, -1), tangents[model].Hessian.Solve(pull), step);
        double allowed = FarthestCentre * Shifts[model].Radius;
        centres[model] = Lanes.Sum(fit, change, allowed / Math.Max(allowed, Shifts[model].Metric.Norm(change)));
    }

    private double Demand(int model, double[] sums) =>
        Paraboloid.Demand(basis, enclosure, model, taus[model], new ReferenceTotals(sums, basis.Width).Quadratic(model));

    /// <summary>The reference rows' and the penalty's derivatives at the last centre that was visited.</summary>
    private sealed record Tangent(double[] At, double[] Slopes, double[] Gradient, Metric Hessian);
}
