using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>Every feasible refit has Row'δ ≤ Most.</summary>
internal sealed record RowLimit(double[] Row, double Most);

/// <summary>
/// Step 1, for one model and one budget: an ellipsoid that holds the coefficient change δ of every feasible refit.
/// The refit's equations give |δ|²_K ≤ T + z |δ|_K, where T is the work of the appended records and z the drift.
/// <para>
/// A linear model's K holds for any δ. A logistic model's holds only within the region that it was taken over, so we
/// try ever larger regions until the ellipsoid falls strictly inside its own. The loss is convex and rises across that
/// region's whole boundary, so the refit lies inside. From then on, every round's ellipsoid is valid.
/// </para>
/// </summary>
internal sealed class ShiftBound
{
    private const int MostTrials = 24;

    private readonly ProofBasis basis;
    private readonly int model;
    private readonly int budget;
    private readonly double weight;
    private RowLimit[] limits = [];
    private double work = double.PositiveInfinity;
    private double drift;
    private int roundsLeft;
    private int trials;

    /// <summary>The region over which the present K was taken, while that K is not proved.</summary>
    private (Metric Metric, double Radius)? trial;

    /// <summary>The radius at which the work is measured next. Any value is sound; the true radius is best.</summary>
    private double guess;

    private Ellipsoid? ellipsoid;

    /// <summary>Starts from the metric of the reference fit's Hessian.</summary>
    public ShiftBound(ProofBasis basis, int model, int budget, double weight, Metric hessian)
    {
        (this.basis, this.model, this.budget, this.weight, Metric) = (basis, model, budget, weight, hessian);
        bool isLogistic = basis.IsLogistic(model);
        IsProved = !isLogistic;
        roundsLeft = isLogistic ? 2 + (basis.Passes / 4) : Math.Min(4, 2 + (basis.Passes / 8));
        guess = Math.Sqrt(weight) * (isLogistic ? 0.5 : basis.Range / 8);
        drift = Drift();
    }

    public Metric Metric { get; private set; }

    /// <summary>Whether the ellipsoid is known to hold every refit.</summary>
    public bool IsProved { get; private set; }

    public double Radius => ((drift / 2) + Math.Sqrt((drift * drift / 4) + work)) * (1 + Allowances.Tolerance);

    public Ellipsoid Ellipsoid => ellipsoid ??= new(Metric.Whitener, Radius)
    {
        Cuts = limits.Length == 0 ? null : [.. limits.Select(limit => Cut.Of(limit.Row, limit.Most, Metric, Radius))],
    };

    private bool IsOpen => IsProved ? roundsLeft > 0 : trials < MostTrials;

    /// <summary>Runs every bound's rounds. They advance together, so they share round trips and passes.</summary>
    public static async ValueTask TightenAsync(ProofBasis basis, ShiftBound[] bounds)
    {
        for (var open = bounds; open.Length > 0; open = Array.FindAll(open, bound => bound.IsOpen))
        {
            var logistic = Array.FindAll(open, bound => basis.IsLogistic(bound.model) && double.IsFinite(bound.work));
            double[][] secants = logistic.Length == 0
                ? []
                : await basis.Reference.Fitter.SumAsync([.. logistic.Select(bound => bound.NextSecants())]);
            foreach (var (bound, sums) in logistic.Zip(secants))
            {
                bound.Stiffen(sums);
            }

            var tops = await basis.Reference.TopAsync(Array.ConvertAll(open, bound => bound.WorkAtGuess()));
            foreach (var (bound, top) in open.Zip(tops))
            {
                bound.Tighten(top.Totals.Max());
            }
        }
    }

    /// <summary>Cuts the ellipsoid by limits that every refit obeys, in place of any earlier ones.</summary>
    public void CutBy(IEnumerable<RowLimit> proved) => (limits, ellipsoid) = ([.. proved], null);

    private SecantSums NextSecants()
    {
        trial = IsProved ? null : (Metric, Radius * (1 + (0.5 * Math.Pow(2, trials - 1))));
        return new(
            basis.Fit[model], trial is { } region ? new(Metric.Whitener, region.Radius) : Ellipsoid)
        { ModelIndex = model };
    }

    private TopQuery WorkAtGuess()
    {
        var values = new WorkValues(model, basis.Fit[model], new Ellipsoid(Metric.Whitener, guess))
        {
            Logistic = model != Model.Propensity && basis.IsLogistic(model),
            Grain = basis.IsLogistic(model) ? 0 : basis.Grain,
        };
        return new(values, basis.Limits, budget);
    }

    /// <summary>
    /// The work grows no faster than the radius. So either the radius is within the guess, or it is at most
    /// <c>implied</c> and the work is larger in that proportion.
    /// </summary>
    private void Tighten(double workAtGuess)
    {
        double implied = (workAtGuess / guess) + drift;
        work = Math.Min(work, workAtGuess * Math.Max(1, implied / guess));
        guess *= Math.Pow(implied / guess, 0.7);
        ellipsoid = null;
        if (IsProved)
        {
            roundsLeft--;
            return;
        }

        trials++;
        IsProved = trial is { } region
            && Radius * Math.Sqrt(Metric.LargestRatio(region.Metric.Matrix)) < 0.9 * region.Radius;
    }

    /// <summary>Takes the K of a region. Once the region is proved, so is the bound on the work, whatever K is.</summary>
    private void Stiffen(double[] secants)
    {
        if (basis.Allowances.Below(secants, basis.Penalty(model)) is not { } next)
        {
            trial = null;
            return;
        }

        guess *= Math.Pow(Metric.Size / next.Size, 0.3);
        Metric = next;
        drift = Drift();
        work = IsProved ? work : double.PositiveInfinity;
    }

    /// <summary>z: the appended records' share of a ridge, the fit's residual gradient, and rounding in that.</summary>
    private double Drift()
    {
        double[] fit = basis.Fit[model];
        double[] gradient = Lanes.Sum(basis.Residuals[model], DiagonalPenalty.Apply(basis.Penalty(model), fit), -1);
        var range = basis.Reference.Estimator.Range;
        double response = basis.IsLogistic(model) ? 1 : Math.Max(Math.Abs(range.Low), Math.Abs(range.High));

        // By Cauchy–Schwarz, the terms of the gradient's jth sum have magnitudes of at most √(Σ ω b_j²) · terms.
        double terms = (Math.Sqrt(basis.Weight) * response)
            + fit.Zip(basis.Squares, (x, square) => Math.Abs(x) * Math.Sqrt(square)).Sum();
        double error = (basis.Allowances.Sums * terms * Metric.Reach(basis.Squares))
            + (basis.IsLogistic(model) ? 0 : basis.Allowances.Grain * Math.Sqrt(basis.Weight));
        return (weight * basis.Ridge * Metric.DualNorm(fit)) + Metric.DualNorm(gradient) + error;
    }
}
