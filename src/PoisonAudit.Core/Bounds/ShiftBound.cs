using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>Every feasible refit has Row'δ ≤ Most.</summary>
internal sealed record RowLimit(double[] Row, double Most)
{
    /// <summary>If there is one, the limit holds only for the refits that append this record, whose row it is.</summary>
    public ArmRecord? Given { get; init; }

    /// <summary>Compares rows by their values.</summary>
    public static IEqualityComparer<double[]> SameRows { get; } =
        EqualityComparer<double[]>.Create((left, right) => left!.SequenceEqual(right!), row => row.Sum().GetHashCode());
}

/// <summary>
/// Step 1, for one model and one budget: an ellipsoid that holds the coefficient change δ of every feasible refit.
/// The refit's equations give |δ|²_K ≤ T + z |δ|_K, where T is the work of the appended records and z the drift.
/// For removed and altered records, a <see cref="PushBound"/> gives the radius.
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
    private RowLimit[] limits = [];
    private double work = double.PositiveInfinity;
    private int roundsLeft;
    private int trials;

    /// <summary>The region over which the present K was taken, while that K is not proved.</summary>
    private (Metric Metric, double Radius)? trial;

    /// <summary>The radius at which the work is measured next. Any value is sound; the true radius is best.</summary>
    private double guess;

    private Ellipsoid? ellipsoid;

    private ShiftBound(ProofBasis basis, int model, int budget, double weight, Metric hessian)
    {
        (this.basis, ModelIndex, Budget, Weight, Metric) = (basis, model, budget, weight, hessian);
        bool isLogistic = basis.IsLogistic(model);
        IsProved = !isLogistic;
        roundsLeft = Kind.TakesRow ? (isLogistic ? 2 : 1)
            : isLogistic ? 2 + (basis.Passes / 4)
            : Math.Min(4, 2 + (basis.Passes / 8));
        guess = Math.Sqrt(weight) * (isLogistic ? 0.5 : basis.Range / 8);
        Secants = isLogistic ? new(hessian.Whitener, 0) : null;
        Drift = FindDrift();
    }

    public int ModelIndex { get; }

    public int Budget { get; }

    /// <summary>The most that the records can weigh together, W.</summary>
    public double Weight { get; }

    /// <summary>See <see cref="Enclosure.Growth"/>.</summary>
    public double Growth => Kind.Growth * Weight;

    /// <summary>z: the records' share of a ridge, the fit's residual gradient, and rounding in that.</summary>
    public double Drift { get; private set; }

    /// <summary>
    /// The region over which a logistic model's K was taken, which fixes each row's c. Null for a linear one.
    /// </summary>
    public Ellipsoid? Secants { get; private set; }

    public Metric Metric { get; private set; }

    /// <summary>Whether the ellipsoid is known to hold every refit.</summary>
    public bool IsProved { get; private set; }

    public double Radius => ((Drift / 2) + Math.Sqrt((Drift * Drift / 4) + work)) * (1 + Allowances.Tolerance);

    public Ellipsoid Ellipsoid => ellipsoid ??= new(Metric.Whitener, Radius)
    {
        Cuts = limits.Length == 0 ? null : [.. limits.Select(limit => Cut.Of(limit.Row, limit.Most, Metric, Radius))],
    };

    /// <summary>The limits that hold only once their own record is appended, which therefore cut nothing.</summary>
    public WeightLimit[] WeightLimits { get; private set; } = [];

    private bool IsOpen => IsProved ? roundsLeft > 0 : trials < MostTrials;

    private EditKind Kind => basis.Reference.Catalog.Kind;

    /// <summary>
    /// Starts from the metric of the reference fit's Hessian. It is null if that is singular, or if the records could empty
    /// an arm.
    /// </summary>
    public static ShiftBound? TryOf(ProofBasis basis, int model, int budget, double weight)
    {
        var (kind, summary) = (basis.Reference.Catalog.Kind, basis.Reference.Summary);
        bool empties = kind == EditKind.Remove
            && (budget >= Math.Min(summary.Treated, summary.Rows - summary.Treated) || weight >= basis.Weight);
        return !empties && basis.Allowances.Below(basis.Curvatures[model], LeastPenalty(basis, model, weight)) is { } hessian
            ? new(basis, model, budget, weight, hessian)
            : null;
    }

    /// <summary>Runs every bound's rounds. They advance together, so they share round trips and passes.</summary>
    public static async ValueTask TightenAsync(ProofBasis basis, ShiftBound[] bounds)
    {
        for (var open = bounds; open.Length > 0; open = Array.FindAll(open, bound => bound.IsOpen))
        {
            var logistic = Array.FindAll(open, bound => basis.IsLogistic(bound.ModelIndex) && double.IsFinite(bound.work));
            var queries = Array.ConvertAll(logistic, bound => bound.NextSecants());
            double[][] secants = logistic.Length == 0 ? [] : await basis.Reference.Fitter.SumAsync([.. queries]);
            foreach (var (bound, query, sums) in logistic.Zip(queries, secants))
            {
                bound.Stiffen(query.Shifts, sums);
            }

            if (basis.Reference.Catalog.Kind.TakesRow)
            {
                foreach (var (bound, (radius, limits)) in open.Zip(await PushBound.FindAsync(basis, open)))
                {
                    bound.Take(radius, limits);
                }

                // A budget with one model unbounded has no proof, and each round is dear.
                var lost = bounds.Where(bound => !bound.IsOpen && !bound.IsProved).Select(bound => bound.Budget).ToHashSet();
                open = Array.FindAll(open, bound => !lost.Contains(bound.Budget));
                continue;
            }

            var tops = await basis.Reference.TopAsync(Array.ConvertAll(open, bound => bound.WorkAtGuess()));
            foreach (var (bound, top) in open.Zip(tops))
            {
                bound.Tighten(top.Totals.Max());
            }
        }
    }

    /// <summary>Cuts the ellipsoid by limits that every refit obeys, in place of any earlier ones.</summary>
    public void CutBy(IEnumerable<RowLimit> proved)
    {
        var isGiven = proved.ToLookup(limit => limit.Given is not null);
        (limits, ellipsoid) = ([.. isGiven[false]], null);
        WeightLimits =
        [
            .. isGiven[true].Select(limit => WeightLimit.Of(limit.Given!, limit, basis.Fit[ModelIndex]))
                .Where(limit => limit.Most < basis.Scoring.Cap),
        ];
    }

    /// <summary>A ridge is smallest when the most weight is removed.</summary>
    private static double[] LeastPenalty(ProofBasis basis, int model, double weight) =>
        basis.Penalty(model, Math.Min(0, basis.Reference.Catalog.Kind.Growth * weight));

    private SecantSums NextSecants()
    {
        // Removed rows push harder in a larger region, so a trial that grew fast could leap over all that hold.
        double growth = Kind == EditKind.Remove ? 0.35 : 0.5 * Math.Pow(2, trials - 1);
        trial = IsProved ? null : (Metric, Radius * (1 + growth));
        return new(
            basis.Fit[ModelIndex], trial is { } region ? new(Metric.Whitener, region.Radius) : Ellipsoid)
        { ModelIndex = ModelIndex };
    }

    private TopQuery WorkAtGuess()
    {
        var values = new WorkValues(ModelIndex, basis.Fit[ModelIndex], new Ellipsoid(Metric.Whitener, guess))
        {
            Logistic = ModelIndex != Model.Propensity && basis.IsLogistic(ModelIndex),
            Grain = basis.IsLogistic(ModelIndex) ? 0 : basis.Grain,
        };
        return new(values, basis.Limits, Budget);
    }

    /// <summary>
    /// The work grows no faster than the radius. So either the radius is within the guess, or it is at most
    /// <c>implied</c> and the work is larger in that proportion.
    /// </summary>
    private void Tighten(double workAtGuess)
    {
        double implied = (workAtGuess / guess) + Drift;
        work = Math.Min(work, workAtGuess * Math.Max(1, implied / guess));
        guess *= Math.Pow(implied / guess, 0.7);
        EndRound();
    }

    /// <summary>Takes a radius that holds in the present K alone. Without a finite one, the proof ends.</summary>
    private void Take(double radius, RowLimit[] proved)
    {
        (work, limits) = (Math.Max(0, radius * (radius - Drift)), proved);
        if (!double.IsFinite(work))
        {
            (IsProved, trial, trials) = (false, null, MostTrials);
        }

        EndRound();
    }

    private void EndRound()
    {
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
    private void Stiffen(Ellipsoid region, double[] secants)
    {
        if (basis.Allowances.Below(secants, LeastPenalty(basis, ModelIndex, Weight)) is not { } next)
        {
            trial = null;
            return;
        }

        guess *= Math.Pow(Metric.Size / next.Size, 0.3);
        (Metric, Secants) = (next, region);
        Drift = FindDrift();
        work = IsProved ? work : double.PositiveInfinity;
    }

    private double FindDrift()
    {
        int model = ModelIndex;
        double[] fit = basis.Fit[model];
        double[] gradient = Lanes.Sum(basis.Residuals[model], DiagonalPenalty.Apply(basis.Penalty(model), fit), -1);
        var range = basis.Reference.Estimator.Range;
        double response = basis.IsLogistic(model) ? 1 : Math.Max(Math.Abs(range.Low), Math.Abs(range.High));

        // By Cauchy–Schwarz, the terms of the gradient's jth sum have magnitudes of at most √(Σ ω b_j²) · terms.
        double terms = (Math.Sqrt(basis.Weight) * response)
            + fit.Zip(basis.Squares, (x, square) => Math.Abs(x) * Math.Sqrt(square)).Sum();
        double error = (basis.Allowances.Sums * terms * Metric.Reach(basis.Squares))
            + (basis.IsLogistic(model) ? 0 : basis.Allowances.Grain * Math.Sqrt(basis.Weight));
        return (Math.Abs(Growth) * basis.Ridge * Metric.DualNorm(fit)) + Metric.DualNorm(gradient) + error;
    }
}
