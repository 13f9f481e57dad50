using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// The most work that a candidate can do on one model: the shift of its prediction times its residual after the shift,
/// times its weight, over the shifts that an ellipsoid allows.
/// </summary>
internal sealed record WorkValues(int Model, double[] Fit, Ellipsoid Shifts) : CandidateValues
{
    /// <summary>Whether an outcome model is logistic, as the propensity always is.</summary>
    [AfterFirstRelease]
    public bool Logistic { get; init; }

    /// <summary>See <see cref="Allowances.Grain"/>.</summary>
    [AfterFirstRelease]
    public double Grain { get; init; }

    public override bool Fits(int width) => Models.Model.Exists(Model) && Fit.Length == width && Shifts.Fits(width);

    /// <summary>At least t σ(−margin − t) for every t ≤ reach.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec OnLogistic(Vec margin, Vec reach)
    {
        // The function rises while t σ(margin + t) ≤ 1, to the peak c with c + log c = −margin − 1. That equation is
        // convex and increasing in log c, so every Newton step ends at or above its root.
        Vec target = -margin - Vec.One;
        Vec logPeak = Vector.MinNative(target, Vector.Log(Vector.MaxNative(target, Vec.One)));
        for (int step = 0; step < 2; step++)
        {
            Vec peak = Lanes.Exp(logPeak);
            logPeak -= (peak + logPeak - target) / (peak + Vec.One);
        }

        Vec odds = Lanes.Exp(-margin - reach);
        var rising = Vector.LessThanOrEqual(reach, Vec.One + odds);
        return Vector.ConditionalSelect(rising, reach * (odds / (Vec.One + odds)), Lanes.Exp(logPeak));
    }

    /// <summary>The largest (residual − u) u over |u| ≤ reach.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec OnLinear(Vec residual, Vec reach)
    {
        Vec size = Vector.Abs(residual), shift = Vector.Min(reach, size * 0.5);
        return (size - shift) * shift;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        Span<double> predictions = stackalloc double[tile.Length], leverages = stackalloc double[tile.Length];
        tile.Predict(Fit, predictions);
        Metric.Leverages(Shifts.Whitener, tile, leverages);
        var prediction = predictions.Vectors();
        var leverage = leverages.Vectors();
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            var arm = candidates.Treated(slot).Vectors();
            var outcome = candidates.Outcome(slot).Vectors();
            var work = values.Slice(slot * tile.Length, tile.Length).Vectors();
            for (int i = 0; i < work.Length; i++)
            {
                Vec reach = Shifts.Radius * Vector.SquareRoot(leverage[i]);
                Vec response = Model == Models.Model.Propensity ? arm[i] : outcome[i];
                Vec most = Logistic || Model == Models.Model.Propensity
                    ? OnLogistic((response + response - Vec.One) * prediction[i], reach)
                    : OnLinear(Vector.Abs(response - prediction[i]) + new Vec(Grain), reach);
                work[i] = most * tile.Weights.Vectors()[i] * Models.Model.Membership(Model, arm[i]);
            }
        }
    }
}
