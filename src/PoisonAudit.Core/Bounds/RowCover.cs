using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// For a vector of reference rows: a constant and three shifts' quadratics, whose sum is at least the row's term
/// everywhere in its box.
/// </summary>
internal readonly record struct RowCover(Vec Constant, Shift Logit, Shift Own, Shift Other, RowTangent Centre);

/// <summary>
/// How a reference row gets its <see cref="RowCover"/>. The slopes and curvatures are rules of thumb; the constant is then
/// a proven maximum, whatever they are.
/// </summary>
/// <param name="Leeway">A row's curvature is at most Leeway · τ / ωh². At zero, the sum is sure to be concave.</param>
/// <param name="Variance">The mean of e (1 − e), which puts the logit and the outcome on one scale.</param>
/// <param name="FixedLogits">
/// Whether the propensity stays as it is, but for rounding, so that no curvature is spent on it.
/// </param>
internal readonly record struct CoverRule(double Leeway, double Variance, bool FixedLogits)
{
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public RowCover Cover(in TileTerms terms, in Tile tile, int i)
    {
        var models = terms.Multipliers.Models;
        Vec arm = tile.Treated.Vectors()[i];
        Vec controlTau = new(models[Model.Control].Tau), treatedTau = new(models[Model.Treated].Tau);
        var (logitLimit, ownLimit, otherLimit) = Limits(terms, tile, i, Leeway);
        RowTerm term = default;
        var square = Describe(terms, tile, i, (logitLimit, ownLimit, otherLimit), ref term);
        var centre = RowTangent.Linearise(ref term);
        Vec own = centre.OwnCurvature(term, FixedLogits ? double.PositiveInfinity : Variance);
        term.OwnShift.Curvature = ReferenceBounds.Grant(own, term.OwnTau, ownLimit);
        term.OtherShift.Curvature = ReferenceBounds.Grant(
            RowTangent.OtherCurvature(term), Scoring.OfArm(arm, treatedTau, controlTau), otherLimit);
        Span<Knot> knots = stackalloc Knot[RowTerm.Knots];
        term.Sweep(knots);
        Vec logit =
            FixedLogits ? -term.LogitTau * centre.Residual * (Vec.One - centre.Residual) : term.FlatteningCurvature(knots);
        term.LogitShift.Curvature = ReferenceBounds.Grant(logit, term.LogitTau, logitLimit);
        Vec constant = term.Maximum(knots, out _);
        constant += term.LogitShift.Absorb(square.Logit, FixedLogits ? term.LogitShift.Curvature : logitLimit)
            + term.OwnShift.Absorb(square.Own, ownLimit)
            + term.OtherShift.Absorb(square.Other, otherLimit);
        return new(constant, term.LogitShift, term.OwnShift, term.OtherShift, centre);
    }

    /// <summary>The most curvature that each of a row's shifts may have.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (Vec Logit, Vec Own, Vec Other) Limits(in TileTerms terms, in Tile tile, int i, double leeway)
    {
        var models = terms.Multipliers.Models;
        Vec arm = tile.Treated.Vectors()[i], weight = tile.Weights.Vectors()[i];
        Vec logit = ReferenceBounds.Limit(new(models[Model.Propensity].Tau), leeway, weight * terms.Propensity.Leverage(i));
        Vec control = ReferenceBounds.Limit(new(models[Model.Control].Tau), leeway, weight * terms.Control.Leverage(i));
        Vec treated = ReferenceBounds.Limit(new(models[Model.Treated].Tau), leeway, weight * terms.Treated.Leverage(i));
        return (logit, Scoring.OfArm(arm, control, treated), Scoring.OfArm(arm, treated, control));
    }

    /// <summary>
    /// Describes a reference row's term, and returns the curvatures that the aim's square needs on top of it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (Vec Logit, Vec Own, Vec Other) Describe(
        in TileTerms terms, in Tile tile, int i, (Vec Logit, Vec Own, Vec Other) limits, ref RowTerm term)
    {
        terms.DescribeWithoutSquare(i, tile.Treated.Vectors()[i], tile.Outcome.Vectors()[i], ref term);
        return terms.Multipliers.Aim is { Square: > 0 } aim
            ? AddSquare(ref term, aim.Square * tile.Weights.Vectors()[i], aim.ChordsOnly, limits)
            : default;
    }

    /// <summary>
    /// Makes the square linear by its tangent, and returns the curvatures that this needs. A row that has too little
    /// room for those takes the chord instead.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (Vec Logit, Vec Own, Vec Other) AddSquare(
        ref RowTerm term, Vec factor, bool chordsOnly, (Vec Logit, Vec Own, Vec Other) limits)
    {
        if (chordsOnly)
        {
            term.AddSquare(factor);
            return default;
        }

        var byChord = term;
        Vec slack = byChord.AddSquare(factor);
        var (logit, own, other) = term.AddTangentOfSquare(factor);
        Vec excess = term.LogitShift.Excess(logit, limits.Logit) + term.OwnShift.Excess(own, limits.Own)
            + term.OtherShift.Excess(other, limits.Other);
        var chord = Vector.LessThan(slack, excess);
        Vec Pick(Vec ifChord, Vec ifTangent) => Vector.ConditionalSelect(chord, ifChord, ifTangent);
        var (first, second) = (byChord.Score, term.Score);
        term.Score = new(
            Pick(first.Corrected, second.Corrected),
            Pick(first.Other, second.Other),
            Pick(first.Observed, second.Observed),
            Pick(first.Constant, second.Constant));
        return (Pick(Vec.Zero, logit), Pick(Vec.Zero, own), Pick(Vec.Zero, other));
    }
}
