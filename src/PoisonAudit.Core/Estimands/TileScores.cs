using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Estimands;

/// <summary>A score on the rows of a tile. Every value is multiplied by its row's weight ω.</summary>
internal static class TileScores
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Values(Scoring scoring, Score score, in Tile tile, Predictions predictions, Span<double> values)
    {
        var value = values[..tile.Length].Vectors();
        var logit = predictions.Logit.Vectors();
        var control = predictions.Control.Vectors();
        var treated = predictions.Treated.Vectors();
        var arm = tile.Treated.Vectors();
        var outcome = tile.Outcome.Vectors();
        var rowWeight = tile.Weights.Vectors();
        for (int i = 0; i < value.Length; i++)
        {
            Vec a = arm[i];
            Vec weight = scoring.Weight(Lanes.Exp((Vec.One - a - a) * logit[i]));
            Vec own = scoring.Mean(Scoring.OfArm(a, control[i], treated[i]));
            Vec other = scoring.Mean(Scoring.OfArm(a, treated[i], control[i]));
            value[i] = rowWeight[i] * RowScore.Of(score, a).Value(weight, outcome[i], own, other);
        }
    }

    /// <summary>The score's derivative in each of the three predictions. It is zero where a clip or the cap binds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Slopes(Scoring scoring, Score score, in Tile tile, Predictions predictions, Predictions slopes)
    {
        var logit = predictions.Logit.Vectors();
        var control = predictions.Control.Vectors();
        var treated = predictions.Treated.Vectors();
        var arm = tile.Treated.Vectors();
        var outcome = tile.Outcome.Vectors();
        var rowWeight = tile.Weights.Vectors();
        var alongLogit = slopes.Logit.Vectors();
        var alongControl = slopes.Control.Vectors();
        var alongTreated = slopes.Treated.Vectors();
        for (int i = 0; i < logit.Length; i++)
        {
            Vec a = arm[i], against = Vec.One - a - a;
            var row = RowScore.Of(score, a);
            Vec odds = Lanes.Exp(against * logit[i]), weight = scoring.Weight(odds);
            Vec weightSlope = Vector.ConditionalSelect(Vector.Equals(weight, Vec.One + odds), against * odds, Vec.Zero);
            Vec own = Scoring.OfArm(a, control[i], treated[i]), other = Scoring.OfArm(a, treated[i], control[i]);
            Vec ownMean = scoring.Mean(own);
            Vec alongOwn = row.AlongOwn(weight) * scoring.MeanSlope(own, ownMean);
            Vec alongOther = row.Other * scoring.MeanSlope(other, scoring.Mean(other));
            alongLogit[i] = rowWeight[i] * row.AlongWeight(outcome[i], ownMean) * weightSlope;
            alongControl[i] = rowWeight[i] * Scoring.OfArm(a, alongOwn, alongOther);
            alongTreated[i] = rowWeight[i] * Scoring.OfArm(a, alongOther, alongOwn);
        }
    }

    /// <summary>The weight that makes each row's arm resemble the population that the effect is about.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void BalancingWeights(Scoring scoring, in Tile tile, ReadOnlySpan<double> logits, Span<double> weights)
    {
        // It is the weight of the row's outcome in the difference.
        var difference = (scoring with { RatioOrigin = null }).Numerator;
        for (int i = 0; i < logits.Vectors().Length; i++)
        {
            Vec a = tile.Treated.Vectors()[i];
            Vec weight = scoring.Weight(Lanes.Exp((Vec.One - a - a) * logits.Vectors()[i]));
            weights.Vectors()[i] = tile.Weights.Vectors()[i] * Vector.Abs(RowScore.Of(difference, a).AlongOutcome(weight));
        }
    }
}
