using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// As <see cref="CandidateBounds"/>, for candidates that take their row out. The reference rows' quadratic counts that
/// row's cover, so the candidate gives it back. An altered row then brings its new term.
/// </summary>
/// <param name="Bounds">The multipliers and the restraints.</param>
/// <param name="Rule">How the reference rows were covered.</param>
/// <param name="Secants">Each model's <see cref="ShiftBound.Secants"/>.</param>
internal sealed record EditBounds(CandidateBounds Bounds, CoverRule Rule, Ellipsoid?[] Secants) : CandidateValues
{
    public override bool Fits(int width) =>
        Bounds.Fits(width) && Secants.Length == Model.Count && Secants.All(secants => secants?.Fits(width) != false);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        var terms = new EditTerms(this, candidates, stackalloc double[EditTerms.Columns * tile.Length]);
        for (int i = 0; i * Vec.Count < tile.Count; i++)
        {
            var cover = terms.Cover(i);
            for (int slot = 0; slot < candidates.Slots; slot++)
            {
                Vec largest = terms.Largest(i, cover, candidates.Outcome(slot).Vectors()[i], out _);
                values[(slot * tile.Length)..].Vectors()[i] =
                    tile.Weights.Vectors()[i] * (largest + new Vec(Bounds.PerWeight));
            }
        }
    }
}

/// <summary>The <see cref="WorstCaseSums"/> of removed or altered rows. They only guide the choice of multipliers.</summary>
internal sealed record EditWorstCase(EditBounds Bounds) : CandidateSums
{
    public override int Length(int width) => new WorstCaseSums(Bounds.Bounds).Length(width);

    public override bool Fits(int width) => Bounds.Fits(width);

    public override void Add(in CandidateTile candidates, Span<double> sums)
    {
        var tile = candidates.Tile;
        var terms = new EditTerms(Bounds, candidates, stackalloc double[EditTerms.Columns * tile.Length]);
        var pulls = new Predictions(stackalloc double[Model.Count * tile.Length], tile.Length);
        for (int i = 0; i * Vec.Count < tile.Count; i++)
        {
            Vec arm = tile.Treated.Vectors()[i];
            Vec weight = tile.Weights.Vectors()[i], outcome = candidates.Outcome(0).Vectors()[i];
            terms.Largest(i, terms.Cover(i), outcome, out var at);
            Vec change = outcome - tile.Outcome.Vectors()[i];
            ReadOnlySpan<Vec> shift =
                [(arm + arm - Vec.One) * at.Logit, Scoring.OfArm(arm, at.Own, at.Other), Scoring.OfArm(
                    arm, at.Other, at.Own)];
            ReadOnlySpan<Vec> push = [Vec.Zero, (Vec.One - arm) * change, arm * change];
            for (int model = 0; model < Model.Count; model++)
            {
                Vec fromPeak = shift[model] - terms.Shares.Peak(model, i);
                WorstCaseSums.Work(sums, model) += Vector.Sum(weight * fromPeak * push[model]);
                WorstCaseSums.Strain(sums, model) += Vector.Sum(weight * terms.Shares.Price(model, i) * fromPeak * fromPeak);
                pulls[model].Vectors()[i] = weight * push[model];
            }
        }

        for (int model = 0; model < Model.Count; model++)
        {
            tile.AddWeightedRows(pulls[model], WorstCaseSums.Pull(sums, tile.Width, model));
        }
    }
}

/// <summary>The terms of a tile's <see cref="EditBounds"/>.</summary>
internal readonly ref struct EditTerms
{
    /// <summary>The buffer's size, in values for each row.</summary>
    public const int Columns = TileTerms.Columns + TileShares.Columns + Model.Count + 1;

    private readonly CandidateTile candidates;
    private readonly CoverRule rule;
    private readonly TileTerms terms;

    /// <summary>For removal, each model's c in step 1.</summary>
    private readonly Predictions slopes;

    public EditTerms(EditBounds bounds, in CandidateTile candidates, Span<double> buffer)
    {
        var (tile, multipliers) = (candidates.Tile, bounds.Bounds.Multipliers);
        this.candidates = candidates;
        rule = bounds.Rule;
        terms = new(multipliers, tile, buffer);
        Shares = new(bounds.Bounds, tile, buffer[(TileTerms.Columns * tile.Length)..]);
        buffer = buffer[((TileTerms.Columns + TileShares.Columns) * tile.Length)..];
        slopes = new(buffer, tile.Length);
        var logits = buffer.Slice(Model.Count * tile.Length, tile.Length);
        for (int model = 0; model < Model.Count && candidates.Kind == EditKind.Remove; model++)
        {
            tile.Predict(multipliers.Models[model].Fit, logits);
            SecantSums.Slopes(bounds.Secants[model], tile, logits, slopes[model]);
        }
    }

    public TileShares Shares { get; }

    public RowCover Cover(int i) => rule.Cover(terms, candidates.Tile, i);

    /// <summary>At least the candidate's term anywhere in its box, and shifts at or near which it is largest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Vec Largest(int i, in RowCover cover, Vec outcome, out (Vec Logit, Vec Own, Vec Other) at)
    {
        Vec arm = candidates.Tile.Treated.Vectors()[i];
        RowTerm term = default;
        terms.Describe(i, arm, outcome, ref term);
        Vec constant = cover.Constant - (term.Rounding * Vector.Abs(cover.Constant))
            + (Shares.Charge(i, arm, ref term) * (1 - Allowances.Tolerance));
        term.LogitShift.Add(cover.Logit);
        term.OwnShift.Add(cover.Own);
        term.OtherShift.Add(cover.Other);
        if (candidates.Kind == EditKind.Remove)
        {
            return OfRemoved(i, arm, term, out at) - constant;
        }

        Span<Knot> knots = stackalloc Knot[RowTerm.Knots];
        term.Sweep(knots);
        Vec largest = term.Maximum(knots, out var logit);
        at = (logit, term.BestOwnShift(logit), term.BestOtherShift());
        return largest - constant;
    }

    /// <summary>The largest value of τ (r x − c x²) less the shift's quadratic, with an allowance for rounding.</summary>
    private static Vec Top(in RowTerm term, in Shift shift, Vec tau, Vec residual, Vec slope, out Vec at)
    {
        Vec linear = (tau * residual) - shift.Slope, curvature = (tau * slope * (1 - Allowances.Tolerance)) + shift.Curvature;
        Vec Value(Vec x) => (linear - (curvature * x)) * x;

        // Where it is not concave, the vertex is no maximum and is thrown to the end toward which it rises.
        Vec vertex = Vector.Clamp(0.5 * linear / Vector.Max(curvature, new Vec(1e-300)), shift.Low, shift.High);
        Vec end = Vector.ConditionalSelect(Vector.GreaterThan(Value(shift.Low), Value(shift.High)), shift.Low, shift.High);
        at = Vector.ConditionalSelect(Vector.GreaterThan(Value(end), Value(vertex)), end, vertex);
        Vec length = Vec.One + shift.Extent + shift.Scale;
        Vec magnitude = shift.Magnitude + (tau * (Vector.Abs(residual) + length) * length);
        return Value(at) + (term.Rounding * magnitude) + (term.Grain * tau * shift.Extent);
    }

    /// <summary>
    /// Step 1 shows that ρ² + Σ ω (r x − c x²) over the removed rows is not negative. The bound adds τ times that, which
    /// makes up for the curvature that they take away. The centre is the reference fit, so x is measured from there.
    /// </summary>
    private Vec OfRemoved(int i, Vec arm, in RowTerm term, out (Vec Logit, Vec Own, Vec Other) at)
    {
        Vec ownSlope = Scoring.OfArm(arm, slopes.Control.Vectors()[i], slopes.Treated.Vectors()[i]);
        Vec ownResidual = term.Outcome - term.Scoring.Fitted(term.Own);
        return Top(
            term, term.LogitShift, term.LogitTau, Lanes.Logistic(-term.Margin), slopes.Logit.Vectors()[i], out at.Logit)
            + Top(term, term.OwnShift, term.OwnTau, ownResidual, ownSlope, out at.Own)
            + Top(term, term.OtherShift, Vec.Zero, Vec.Zero, Vec.Zero, out at.Other);
    }
}
