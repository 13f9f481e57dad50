using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

// These sums only guide the choice of multipliers. An error in one loosens the bound and cannot falsify it.
namespace PoisonAudit.Core.Bounds;

/// <summary>
/// For each arm, Σ ω b b' over the rows whose leverage on it is near one or more, such as those of a rare category. One
/// appended record there is absorbed whole, so its first-order influence is far too large and the adjoint is damped.
/// </summary>
internal sealed record RareRowSums(double[][] Whiteners) : SumQuery
{
    private const double HalfWeightLeverage = 0.7;

    /// <summary>A matrix to add to each model's Hessian. The propensity's is zero.</summary>
    public static async Task<double[][]> OfAsync(ProofBasis basis)
    {
        var arms = basis.Reference.Fit.Arms;
        int length = Symmetric.Length(basis.Width);
        if (basis.Reference.Catalog.Kind.TakesRow)
        {
            // A row that is already in the fit absorbs nothing more.
            return Model.Each(_ => new double[length]);
        }

        // A logistic model's row counts for its variance, of which the mean will do.
        double Variance(int model) => basis.Curvatures[model][0] / arms.Gram(model)[0];
        double[] Whitener(int model) => Metric.TryOf(basis.Curvatures[model], basis.Penalty(model)) is { } metric
            ? Lanes.Scale(metric.Whitener, Math.Sqrt(Variance(model)))
            : new double[length];

        double[] sums =
            (await basis.Reference.Fitter.SumAsync(new RareRowSums([Whitener(Model.Control), Whitener(Model.Treated)])))[0];
        return [new double[length], Lanes.Scale(sums.AsSpan(0, length), Variance(Model.Control)), Lanes.Scale(
            sums.AsSpan(length), Variance(Model.Treated))];
    }

    public override int Length(int width) => Whiteners.Length * Symmetric.Length(width);

    public override bool Fits(int width) => Whiteners.All(whitener => Symmetric.Fits(whitener, width));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        Span<double> leverages = stackalloc double[tile.Length], weights = stackalloc double[tile.Length];
        for (int arm = 0; arm < Whiteners.Length; arm++)
        {
            Metric.Leverages(Whiteners[arm], tile, leverages);
            for (int i = 0; i < weights.Vectors().Length; i++)
            {
                Vec weight = tile.Weights.Vectors()[i];
                Vec leverage = weight * leverages.Vectors()[i], square = leverage * leverage;
                weights.Vectors()[i] = weight * square / (square + new Vec(HalfWeightLeverage * HalfWeightLeverage));
            }

            tile.AddGram(weights, sums[(arm * Symmetric.Length(tile.Width))..]);
        }
    }
}

/// <summary>
/// The records of largest influence at the reference fit: their pull on each model, and their typical slopes.
/// </summary>
internal sealed record OpeningSums(Coefficients Fit, Coefficients Adjoint, Scoring Scoring) : CandidateSums
{
    private const int LogitSlopes = 0;
    private const int OutcomeSlopes = 1;
    private const int Residuals = 2;
    private const int Scalars = 3;

    /// <summary>
    /// The τ at which these records' terms are about level in each shift. A model that the score ignores needs none.
    /// </summary>
    public static double[] Taus(double[] sums, double weight, ProofBasis basis, Score score)
    {
        double arms = sums[OutcomeSlopes] / (sums[Residuals] + (1e-3 * weight * basis.Range)) * (basis.Scoring.Logistic
            ? 0.3
            : 1);

        // Under alteration a linear model's terms bend only at the clips.
        arms *= basis.Reference.Catalog.Kind == EditKind.Alter && !basis.Scoring.Logistic ? 0.03 : 1;
        double control = Math.Abs(score.OfControls.Corrected), treated = Math.Abs(score.OfTreated.Corrected);
        double logit = (sums[LogitSlopes] / weight) + (1e-3 * basis.Range);
        return [logit * (Math.Max(control, treated) + 1e-6), arms * (control + 1e-6), arms * (treated + 1e-6)];
    }

    /// <summary>Σ ω residual · b.</summary>
    public static Span<double> Pull(Span<double> sums, int width, int model) => sums.Slice(Scalars + (model * width), width);

    public override int Length(int width) => Scalars + (Model.Count * width);

    public override bool Fits(int width) => Fit.Fits(width) && Adjoint.Fits(width) && Scoring.IsWellFormed();

    public override void Add(in CandidateTile candidates, Span<double> sums)
    {
        var tile = candidates.Tile;
        var fitted = Fit.Predict(tile, stackalloc double[Model.Count * tile.Length]);
        var adjoint = Adjoint.Predict(tile, stackalloc double[Model.Count * tile.Length]);
        var pulls = new Predictions(stackalloc double[Model.Count * tile.Length], tile.Length);
        for (int i = 0; i < tile.Count; i++)
        {
            int own = tile.Treated[i] == 1 ? Model.Treated : Model.Control;
            double side = own == Model.Treated ? 1 : -1, odds = Math.Exp(-side * fitted.Logit[i]), weight = tile.Weights[i];
            double outcome = candidates.Outcome(0)[i];
            double residual = outcome - Scoring.Fitted(new Vec(fitted[own][i]))[0];
            double slope = Math.Min(1 + odds, Scoring.Cap) + Math.Abs(adjoint[own][i]);
            sums[LogitSlopes] += weight * ((1 + odds < Scoring.Cap ? odds : 0) + (0.3 * slope)) * Math.Abs(residual);
            sums[OutcomeSlopes] += weight * slope;
            sums[Residuals] += weight * Math.Abs(residual);
            pulls.Logit[i] = candidates.Kind.TakesRow ? 0 : weight * side / (1 + (1 / odds));
            pulls[own][i] = weight * (candidates.Kind.TakesRow ? outcome - tile.Outcome[i] : residual);
        }

        for (int model = 0; model < Model.Count; model++)
        {
            tile.AddWeightedRows(pulls[model], Pull(sums, tile.Width, model));
        }
    }
}

/// <summary>The records that attain a bound, each at its worst shifts. These give the bound's derivatives.</summary>
internal sealed record WorstCaseSums(CandidateBounds Bounds) : SumQuery
{
    private const int Scalars = 2 * Model.Count;

    /// <summary>Σ ω shift · residual, which a larger τ adds to the bound.</summary>
    public static ref double Work(Span<double> sums, int model) => ref sums[model];

    /// <summary>Σ ω price · shift², which a larger τ takes from it.</summary>
    public static ref double Strain(Span<double> sums, int model) => ref sums[Model.Count + model];

    /// <summary>Σ ω residual · b.</summary>
    public static Span<double> Pull(Span<double> sums, int width, int model) => sums.Slice(Scalars + (model * width), width);

    /// <summary>Σ ω price · shift · b. This and the next are summed only for <see cref="Multipliers.IsFine"/>.</summary>
    public static Span<double> Tension(Span<double> sums, int width, int model) => Pull(sums, width, Model.Count + model);

    /// <summary>Σ ω (price · shift)² b b'.</summary>
    public static Span<double> TensionSquares(Span<double> sums, int width, int model) =>
        sums.Slice(Scalars + (2 * Model.Count * width) + (model * Symmetric.Length(width)), Symmetric.Length(width));

    public override int Length(int width) =>
        Scalars + (Model.Count * (Bounds.Multipliers.IsFine ? (2 * width) + Symmetric.Length(width) : width));

    public override bool Fits(int width) => Bounds.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        var terms = new TileTerms(Bounds.Multipliers, tile, stackalloc double[TileTerms.Columns * tile.Length]);
        var shares = new TileShares(Bounds, tile, stackalloc double[TileShares.Columns * tile.Length]);
        var pulls = new Predictions(stackalloc double[Model.Count * tile.Length], tile.Length);
        var tensions = new Predictions(stackalloc double[Model.Count * tile.Length], tile.Length);
        var squares = new Predictions(stackalloc double[Model.Count * tile.Length], tile.Length);
        Span<Knot> knots = stackalloc Knot[RowTerm.Knots];
        RowTerm term = default;
        for (int i = 0; i * Vec.Count < tile.Count; i++)
        {
            Vec arm = tile.Treated.Vectors()[i], side = arm + arm - Vec.One, weight = tile.Weights.Vectors()[i];
            Vec t = default, u = default;
            var groups = new CapGroups(Bounds, tile, i, arm);
            while (groups.TryTake(out double cap, out var lanes))
            {
                terms.Describe(i, arm, tile.Outcome.Vectors()[i], cap, ref term);
                shares.Charge(i, arm, ref term);
                term.Sweep(knots);
                term.Maximum(knots, out var worst);
                t = Vector.ConditionalSelect(lanes, worst, t);
                u = Vector.ConditionalSelect(lanes, term.BestOwnShift(worst), u);
            }

            Vec o = term.BestOtherShift(), left = term.Outcome - term.Scoring.Fitted(term.Own + u);
            ReadOnlySpan<Vec> shift = [side * t, Scoring.OfArm(arm, u, o), Scoring.OfArm(arm, o, u)];
            ReadOnlySpan<Vec> residual = [side * Lanes.Logistic(-term.Margin - t), (Vec.One - arm) * left, arm * left];
            for (int model = 0; model < Model.Count; model++)
            {
                Vec fromPeak = shift[model] - shares.Peak(model, i);
                Work(sums, model) += Vector.Sum(weight * fromPeak * residual[model]);
                Vec tension = weight * shares.Price(model, i) * fromPeak;
                Strain(sums, model) += Vector.Sum(tension * fromPeak);
                pulls[model].Vectors()[i] = weight * residual[model];
                tensions[model].Vectors()[i] = tension;
                squares[model].Vectors()[i] = tension * shares.Price(model, i) * fromPeak;
            }
        }

        for (int model = 0; model < Model.Count; model++)
        {
            tile.AddWeightedRows(pulls[model], Pull(sums, tile.Width, model));
            if (Bounds.Multipliers.IsFine)
            {
                tile.AddWeightedRows(tensions[model], Tension(sums, tile.Width, model));
                tile.AddGram(squares[model], TensionSquares(sums, tile.Width, model));
            }
        }
    }
}
