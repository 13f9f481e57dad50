using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// What the proofs for all budgets, directions and decisions share. Throughout this folder an array of three has one
/// entry for each <see cref="Model"/>. docs/certificate.md has the derivation and the notation.
/// </summary>
internal sealed class ProofBasis
{
    /// <summary>The multiplications of one pass up to which a problem gets the full effort.</summary>
    private const double SmallProblem = 3e7;

    private const int MostPasses = 16;
    private const int FewestPasses = 3;

    /// <summary>
    /// Across sites every pass fills the ledgers. With so many rows in each arm for each feature, the last few
    /// passes gain under a percent, and are left out. In a thinner sample they can gain a fifth.
    /// </summary>
    private const int AmpleRowsPerFeature = 100;

    /// <summary>A pass of fewer features is too short to be worth saving.</summary>
    private const int WideModel = 10;

    private const int PassesAcrossSites = 12;
    private const double ResolutionAcrossSites = 0.04;

    private readonly ByBudget<Enclosure?> enclosures;
    private readonly ByBudget<RowLimit[]> rowLimits;
    private readonly Lazy<Task<double[][]>> rareRows;

    public ProofBasis(Reference reference, Limits limits)
        : this(reference, limits, null)
    {
    }

    private ProofBasis(Reference reference, Limits limits, ByBudget<RowLimit[]>? knownLimits)
    {
        enclosures = new(budgets => Enclosure.FindAsync(this, budgets));
        rowLimits = knownLimits ?? new(budgets => CutSearch.FindAsync(this, budgets));
        (Reference, Limits, Allowances) = (reference, limits, Allowances.Of(reference));
        var (arms, losses) = (reference.Fit.Arms, reference.Derivatives.ReferenceLosses);
        Curvatures = Model.Each(model => (IsLogistic(model) ? losses[model].Curvature : arms.Gram(model)).ToArray());
        Residuals = Model.Each(
            model => IsLogistic(model) ? losses[model].Residuals.ToArray() : arms.Residuals(model, Fit[model]));
        Squares = Symmetric.Diagonal(arms.WholeGram(), Width);
        rareRows = new(() => RareRowSums.OfAsync(this));

        double passCost = (Rows + (reference.Candidates / 4.0)) * (((double)Width * Width) + 600) / 2;
        Passes = (int)Math.Clamp(MostPasses * Math.Sqrt(SmallProblem / passCost), FewestPasses, MostPasses);
        Resolution = Passes >= MostPasses / 2 ? 0 : 0.3 / Passes;
        int smallerArm = Math.Min(reference.Summary.Treated, Rows - reference.Summary.Treated);
        if (reference.Estimator.AcrossSites && Width >= WideModel && smallerArm >= AmpleRowsPerFeature * Width)
        {
            // A ratio proves its denominator first, and where sites hold the candidates a pass is three round trips.
            bool isLong = Scoring.IsRatio && reference.Remoteness == Remoteness.RowsAndCatalog;
            int most = isLong ? MostPasses / 2 : PassesAcrossSites;
            (Passes, Resolution) = (Math.Min(Passes, most), Math.Max(Resolution, ResolutionAcrossSites));
        }
    }

    public Reference Reference { get; }

    public Limits Limits { get; }

    public Allowances Allowances { get; }

    /// <summary>The reference coefficients θ.</summary>
    public Coefficients Fit => Reference.Fit.Coefficients;

    /// <summary>The Hessians of the reference rows' summed losses, without the penalty.</summary>
    public double[][] Curvatures { get; }

    /// <summary>Σ ω b · residual over the reference rows. It would equal Pθ if the fit were exact.</summary>
    public double[][] Residuals { get; }

    /// <summary>Σ ω b_j² over the reference rows, for each feature.</summary>
    public double[] Squares { get; }

    /// <summary>The bounds that are tried for one budget. It depends on the problem's size alone.</summary>
    public int Passes { get; }

    /// <summary>The fraction of itself to within which the largest certified budget is sought.</summary>
    public double Resolution { get; }

    /// <summary>Whether some site knows only the first release's proof, with its fixed allowances and no cuts.</summary>
    public bool IsLimited => Reference.Summary.FirstReleaseSites.Length > 0;

    /// <summary>The <see cref="Allowances.Grain"/> that the shards are told of.</summary>
    public double Grain => IsLimited ? 0 : Allowances.Grain;

    public int Rows => Reference.Rows;

    /// <summary>The reference rows' total weight.</summary>
    public double Weight => Reference.Fit.Arms.Weight;

    public int Width => Reference.Preprocessing.Width;

    public double Ridge => Reference.Fitter.Ridge;

    public Scoring Scoring => Reference.Fitter.Scoring;

    /// <summary>The length of the outcome range.</summary>
    public double Range => Reference.Estimator.Range.High - Reference.Estimator.Range.Low;

    /// <summary>Each model's <see cref="RareRowSums"/>.</summary>
    public Task<double[][]> RareRows => rareRows.Value;

    public bool IsLogistic(int model) => Reference.Fitter.Models[model].IsLogistic;

    /// <summary>The diagonal of a model's penalty, once records of this total weight are appended.</summary>
    public double[] Penalty(int model, double appended = 0) => Reference.Fitter.Models[model].Penalty.At(Weight + appended);

    /// <summary>The basis for outcomes at the ends of the range. They move the propensity as any others do.</summary>
    public ProofBasis WithAnyOutcome() => new(Reference.WithAnyOutcome(), Limits, rowLimits);

    /// <summary>Step 1 for each budget, or null where it fails.</summary>
    public Task<Enclosure?[]> EncloseAsync(int[] budgets) => enclosures.GetAsync(budgets);

    /// <summary>
    /// The cuts for each budget. They are dear and hold for smaller budgets too, so they are found only at three
    /// budgets in each doubling.
    /// </summary>
    public Task<RowLimit[][]> LimitRowsAsync(int[] budgets) => rowLimits.GetAsync(Array.ConvertAll(budgets, budget =>
        Enumerable.Range(0, 94).Select(step => (int)Math.Min(int.MaxValue, Math.Round(Math.Pow(2, step / 3.0))))
            .First(size => size >= budget)));

    /// <summary>Results that are found once for each budget, several at a time. None depends on another budget's.</summary>
    private sealed class ByBudget<T>(Func<int[], Task<T[]>> find)
    {
        private readonly Dictionary<int, Task<T>> known = [];

        public Task<T[]> GetAsync(int[] budgets)
        {
            lock (known)
            {
                int[] fresh = [.. budgets.Except(known.Keys)];
                var batch = fresh.Length == 0 ? null : Lockstep.Fork(() => find(fresh));
                foreach (var (index, budget) in fresh.Index())
                {
                    known[budget] = PickAsync(batch!, index);
                }

                return Task.WhenAll(Array.ConvertAll(budgets, budget => known[budget]));
            }

            static async Task<T> PickAsync(Task<T[]> batch, int index) => (await batch)[index];
        }
    }
}
