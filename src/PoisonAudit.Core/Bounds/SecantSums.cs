using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Σ ω c b b' over a logistic model's rows, where c is the least slope (σ(η + t) − σ(η)) / t over the shifts t that an
/// ellipsoid allows.
/// </summary>
internal sealed record SecantSums(double[] Beta, Ellipsoid Shifts) : SumQuery
{
    /// <summary>A narrower box is widened to this, so that 1 − exp(−reach) keeps twelve digits.</summary>
    private const double SmallestReach = 1e-4;

    /// <summary>By default, the propensity.</summary>
    [AfterFirstRelease]
    public int ModelIndex { get; init; }

    /// <summary>The least slope over |t| ≤ reach, which is that of the full step away from zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec LeastSlope(Vec logit, Vec reach)
    {
        reach = Vector.Max(reach, new Vec(SmallestReach));
        Vec odds = Lanes.Exp(-Vector.Abs(logit)), decay = Lanes.Exp(-reach);
        return (1 - 1e-11) * odds * (Vec.One - decay) / ((Vec.One + odds) * (Vec.One + (odds * decay)) * reach);
    }

    /// <summary>Each row's c under an ellipsoid. Without one the model is linear, and c is one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Slopes(Ellipsoid? shifts, in Tile tile, ReadOnlySpan<double> logits, Span<double> slopes)
    {
        if (shifts is null)
        {
            slopes.Fill(1);
            return;
        }

        Metric.Leverages(shifts.Whitener, tile, slopes);
        var slope = slopes.Vectors();
        for (int i = 0; i < slope.Length; i++)
        {
            slope[i] = LeastSlope(logits.Vectors()[i], shifts.Radius * Vector.SquareRoot(slope[i]));
        }
    }

    public override int Length(int width) => Symmetric.Length(width);

    public override bool Fits(int width) => Beta.Length == width && Shifts.Fits(width) && Model.Exists(ModelIndex);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Add(in Tile tile, Span<double> sums)
    {
        Span<double> logits = stackalloc double[tile.Length], slopes = stackalloc double[tile.Length];
        tile.Predict(Beta, logits);
        Slopes(Shifts, tile, logits, slopes);
        Lanes.Multiply(Model.Weights(ModelIndex, tile, stackalloc double[tile.Length]), slopes, slopes);
        tile.AddGram(slopes, sums);
    }
}
