using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Estimation;

/// <summary>
/// Sign · ω (numerator − Offset · denominator): at Offset = ψ, a candidate's direct gain. With an adjoint v it is the
/// total influence, and the bracket also holds v'U(z): each model's b'v times the candidate's residual in it, less
/// the ridge's share. A candidate that takes its row out loses that row's gain.
/// </summary>
internal sealed record Gains(Coefficients Coefficients, Scoring Scoring, double Offset, int Sign, Coefficients? Adjoint)
    : CandidateValues
{
    /// <summary>The ridge's share λ v'θ. When the denominator is one, the offset holds it instead.</summary>
    [AfterFirstRelease]
    public double Shrinkage { get; init; }

    /// <summary>Whether a scan also gives each listed candidate's ω · denominator.</summary>
    [AfterFirstRelease]
    public bool WithDenominators { get; init; }

    public override CandidateValues? Denominators() => WithDenominators ? new DenominatorValues(this) : null;

    public override bool Fits(int width) =>
        Coefficients.Fits(width) && Adjoint?.Fits(width) != false && Scoring.IsWellFormed()
        && double.IsFinite(Offset) && double.IsFinite(Shrinkage) && Sign is 1 or -1;

    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        Fill(Scoring.Centred(Offset), candidates, values);
        if (Scoring.Estimand != Specs.Estimand.Ate && Adjoint is null)
        {
            RestoreTies(values[..(candidates.Slots * candidates.Tile.Length)]);
        }
    }

    /// <summary>
    /// Outside the target population, all candidates with a capped weight and the same residual have the same gain.
    /// Rounding it to twelve digits lets their rows break that tie, and not the last bits, which depend on the shards.
    /// </summary>
    private static void RestoreTies(Span<double> values)
    {
        const long Unit = 1 << 12;
        foreach (ref var gain in values.Vectors())
        {
            var bits = Vector.AsVectorInt64(gain) + new Vector<long>(Unit / 2);
            gain = Vector.AsVectorDouble(bits & new Vector<long>(-Unit));
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fill(Score score, in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        var predictions = Coefficients.Predict(tile, stackalloc double[Model.Count * tile.Length]);
        Span<double> buffer = stackalloc double[Model.Count * tile.Length];
        var adjoints = new Predictions(buffer, tile.Length);
        if (Adjoint is null)
        {
            buffer.Clear();
        }
        else
        {
            Adjoint.Predict(tile, buffer);
        }

        // Within an arm the gain is linear in the outcome, so each profile needs two lines.
        Span<Line> asControl = stackalloc Line[tile.Length / Vec.Count], asTreated = stackalloc Line[asControl.Length];
        var (scoring, shrinkage, sign) = (Scoring, new Vec(Shrinkage), new Vec(Sign));
        RowScore ofControls = RowScore.Of(score.OfControls), ofTreated = RowScore.Of(score.OfTreated);
        var rowWeight = tile.Weights.Vectors();
        for (int i = 0; i < asControl.Length; i++)
        {
            Vec control = predictions.Control.Vectors()[i], treated = predictions.Treated.Vectors()[i];
            Vec alongLogit = adjoints.Logit.Vectors()[i];
            Vec alongControl = adjoints.Control.Vectors()[i], alongTreated = adjoints.Treated.Vectors()[i];
            Vec odds = Lanes.Exp(predictions.Logit.Vectors()[i]);
            Vec weight0 = scoring.Weight(odds), weight1 = scoring.Weight(Vec.One / odds);
            Vec mean0 = scoring.Mean(control), mean1 = scoring.Mean(treated);
            Vec shared = -shrinkage - (alongLogit * (odds / (Vec.One + odds)));
            Vec start0 = ofControls.Value(weight0, Vec.Zero, mean0, mean1) - (alongControl * scoring.Fitted(control));
            Vec start1 = ofTreated.Value(weight1, Vec.Zero, mean1, mean0) - (alongTreated * scoring.Fitted(treated));
            Vec scale = sign * rowWeight[i];
            asControl[i] = new(scale * (start0 + shared), scale * (ofControls.AlongOutcome(weight0) + alongControl));
            asTreated[i] = new(
                scale * (start1 + shared + alongLogit), scale * (ofTreated.AlongOutcome(weight1) + alongTreated));
        }

        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            var arm = candidates.Treated(slot).Vectors();
            var outcome = candidates.Outcome(slot).Vectors();
            var gain = values.Slice(slot * tile.Length, tile.Length).Vectors();
            for (int i = 0; i < gain.Length; i++)
            {
                gain[i] = Scoring.OfArm(arm[i], asControl[i].At(outcome[i]), asTreated[i].At(outcome[i]));
            }

            for (int i = 0; i < gain.Length && candidates.Kind.TakesRow; i++)
            {
                Vec slope = Scoring.OfArm(arm[i], asControl[i].Slope, asTreated[i].Slope);
                gain[i] = candidates.Kind.WritesRow ? slope * (outcome[i] - tile.Outcome.Vectors()[i]) : -gain[i];
            }
        }
    }

    private readonly record struct Line(Vec Start, Vec Slope)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public Vec At(Vec outcome) => Vector.MultiplyAddEstimate(Slope, outcome, Start);
    }

    private sealed record DenominatorValues(Gains Gains) : CandidateValues
    {
        public override bool Fits(int width) => Gains.Fits(width);

        public override void Fill(in CandidateTile candidates, Span<double> values) =>
            new Gains(Gains.Coefficients, Gains.Scoring, 0, 1, null).Fill(Gains.Scoring.Denominator, candidates, values);
    }
}
