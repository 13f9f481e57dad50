using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// As <see cref="ReferenceBounds"/>, for logistic outcome models whose boxes are wide. A cover that touches a row's term at
/// the centre would then need a large curvature. These are lowest on average when the coefficients are spread around the
/// centre with a given covariance. Their constants are proven maxima, whatever that is.
/// <para>
/// The sums are <see cref="ReferenceTotals"/>, with residuals averaged over each row's <see cref="WorstLaw"/> and no
/// slopes. Each model's <see cref="Work"/> follows.
/// </para>
/// </summary>
/// <param name="Multipliers">The multipliers.</param>
/// <param name="Spreads">For each model, the <see cref="Metric.Whitener"/> of that covariance's inverse.</param>
internal sealed record SpreadBounds(Multipliers Multipliers, double[][] Spreads) : SumQuery
{
    /// <summary>See <see cref="CoverRule.Leeway"/>.</summary>
    private const double Leeway = 0.5;

    private enum Part
    {
        Linear,
        Residuals,
        Quadratic,
        Hessian,
        Work,
    }

    /// <summary>Σ ω shift · residual, averaged in the same way.</summary>
    public static ref double Work(Span<double> sums, int model) => ref sums[^(Model.Count - model)];

    public override int Length(int width) => ReferenceTotals.Length(width, Model.Count) + Model.Count;

    public override bool Fits(int width) =>
        Multipliers.Fits(width) && Multipliers.Scoring.Logistic && Spreads.Length == Model.Count
            && Spreads.All(spread => Symmetric.Fits(spread, width));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        const int Parts = (int)Part.Work + 1;
        var terms = new TileTerms(Multipliers, tile, stackalloc double[TileTerms.Columns * tile.Length]);
        var variances = new Predictions(stackalloc double[Model.Count * tile.Length], tile.Length);
        Span<double> columns = stackalloc double[Parts * Model.Count * tile.Length];
        for (int model = 0; model < Model.Count; model++)
        {
            Metric.Leverages(Spreads[model], tile, variances[model]);
        }

        Vec total = default;
        for (int i = 0; i * Vec.Count < tile.Count; i++)
        {
            Vec arm = tile.Treated.Vectors()[i], side = arm + arm - Vec.One, weight = tile.Weights.Vectors()[i];
            Vec control = variances.Control.Vectors()[i], treated = variances.Treated.Vectors()[i];
            var variance =
                (variances.Logit.Vectors()[i], Scoring.OfArm(arm, control, treated), Scoring.OfArm(arm, treated, control));
            total += weight * Cover(terms, tile, i, variance, out var term, out var logit, out var own);

            var row = new RowWriter(columns.Vectors()[i..], terms.Count, arm, weight);
            row.Write((int)Part.Linear, side * term.LogitShift.Slope, term.OwnShift.Slope, term.OtherShift.Slope);
            row.Write((int)Part.Quadratic, term.LogitShift.Curvature, term.OwnShift.Curvature, term.OtherShift.Curvature);
            row.Write((int)Part.Residuals, side * logit.Residual, own.Residual, Vec.Zero);
            row.Write((int)Part.Hessian, logit.Secant, own.Secant, Vec.Zero);
            row.Write((int)Part.Work, logit.Work, own.Work, Vec.Zero);
        }

        var totals = new ReferenceTotals(sums, tile.Width);
        totals.Constant += Vector.Sum(total);
        for (int model = 0; model < Model.Count; model++)
        {
            tile.AddWeightedRows(columns[(Column(Part.Linear, model) * tile.Length)..], totals.Linear(model));
            tile.AddWeightedRows(columns[(Column(Part.Residuals, model) * tile.Length)..], totals.Residuals(model));
            tile.AddGram(columns[(Column(Part.Quadratic, model) * tile.Length)..], totals.Quadratic(model));
            tile.AddGram(columns[(Column(Part.Hessian, model) * tile.Length)..], totals.Hessian(model));
            Work(sums, model) += Lanes.Dot(tile.Present, columns[(Column(Part.Work, model) * tile.Length)..]);
        }
    }

    private static int Column(Part part, int model) => RowWriter.Column((int)part, model);

    /// <summary>Gives the term's shifts their quadratics, and returns the constant that completes the cover.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Vec Cover(
        in TileTerms terms, in Tile tile, int i, (Vec Logit, Vec Own, Vec Other) variance,
        out RowTerm term, out Averages logit, out Averages own)
    {
        var (scoring, models) = (Multipliers.Scoring, Multipliers.Models);
        Vec arm = tile.Treated.Vectors()[i];
        term = default;
        var limits = CoverRule.Limits(terms, tile, i, Leeway);
        var square = CoverRule.Describe(terms, tile, i, limits, ref term);
        var score = term.Score;

        // The product Δw Δσ is at most (β Δσ² + Δw² / β) / 2, which is tight for shifts of the usual sizes.
        Vec step = Vector.SquareRoot(variance.Logit), ownStep = Vector.SquareRoot(variance.Own);
        Vec weight = scoring.Weight(Lanes.Exp(-term.Margin)), mean = Lanes.Logistic(term.Own);
        Vec fall = scoring.Weight(Lanes.Exp(step - term.Margin)) - scoring.Weight(Lanes.Exp(-step - term.Margin));
        Vec rise = Lanes.Logistic(term.Own + ownStep) - Lanes.Logistic(term.Own - ownStep);
        Vec beta = (fall + (0.1 * step)) / (rise + (1e-3 * ownStep)), half = 0.5 * Vector.Abs(score.Corrected);

        Unsafe.SkipInit(out AtKnots values);
        var knots = new LogisticKnots(term.Margin, term.LogitShift);
        Vec alongWeight = score.AlongWeight(term.Outcome, mean), price = half / beta;
        for (int k = 0; k < LogisticKnots.Count; k++)
        {
            Vec change = Vector.MinNative(Vec.One / knots.Fitted[k], new Vec(scoring.Cap)) - weight;
            values[k] = ((term.LogitAdjoint + (term.LogitTau * knots.At[k])) * (Vec.One - knots.Fitted[k]))
                + ((alongWeight + (price * change)) * change);
        }

        var law = new WorstLaw(knots.At, values, variance.Logit);
        law.Cover(ref term.LogitShift, term.LogitTau, limits.Logit);
        logit = Averages.Of(law, term.Margin, Vec.One, variance.Logit);

        knots = new(term.Own, term.OwnShift);
        for (int k = 0; k < LogisticKnots.Count; k++)
        {
            Vec change = knots.Fitted[k] - mean;
            values[k] = ((term.OwnAdjoint + (term.OwnTau * knots.At[k])) * (term.Outcome - knots.Fitted[k]))
                + ((score.AlongOwn(weight) + (half * beta * change)) * change);
        }

        law = new(knots.At, values, variance.Own);
        law.Cover(ref term.OwnShift, term.OwnTau, limits.Own);
        own = Averages.Of(law, term.Own, term.Outcome, variance.Own);

        knots = new(term.Other, term.OtherShift);
        for (int k = 0; k < LogisticKnots.Count; k++)
        {
            values[k] = score.Other * knots.Fitted[k];
        }

        Vec otherTau = Scoring.OfArm(arm, new Vec(models[Model.Treated].Tau), new Vec(models[Model.Control].Tau));
        new WorstLaw(knots.At, values, variance.Other).Cover(ref term.OtherShift, otherTau, limits.Other);

        Span<Knot> sweep = stackalloc Knot[RowTerm.Knots];
        term.Sweep(sweep);
        return term.Maximum(sweep, out _) + term.LogitShift.Absorb(square.Logit, limits.Logit)
            + term.OwnShift.Absorb(square.Own, limits.Own) + term.OtherShift.Absorb(square.Other, limits.Other);
    }

    /// <summary>A row's residual and its work under its worst law, and the slope of σ over a usual shift.</summary>
    private readonly record struct Averages(Vec Residual, Vec Work, Vec Secant)
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public static Averages Of(in WorstLaw law, Vec prediction, Vec response, Vec variance)
        {
            Vec residual = default, work = default;
            for (int index = 0; index < 3; index++)
            {
                var (shift, chance) = law.Point(index);
                Vec part = chance * (response - Lanes.Logistic(prediction + shift));
                (residual, work) = (residual + part, work + (shift * part));
            }

            return new(residual, work, WorstLaw.UsualSlope(prediction, variance));
        }
    }
}
