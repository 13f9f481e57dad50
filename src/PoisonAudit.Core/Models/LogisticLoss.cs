using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Models;

/// <summary>
/// The unpenalised logistic loss at θ and its derivatives, for a response y of 0 or 1, η = b'θ and e = σ(η).
/// </summary>
internal readonly record struct LogisticLoss(double[] Sums, int Width)
{
    /// <summary>Σ ω (log(1 + exp η) − yη).</summary>
    public double Value => Sums[0];

    /// <summary>Σ ω b (y − e), which is minus the gradient.</summary>
    public ReadOnlySpan<double> Residuals => Sums.AsSpan(1, Width);

    /// <summary>The <see cref="Symmetric"/> Σ ω e (1 − e) b b'. Empty when it was not asked for.</summary>
    public ReadOnlySpan<double> Curvature => Sums.AsSpan(1 + Width);

    public static int Length(int width, bool withCurvature) => 1 + width + (withCurvature ? Symmetric.Length(width) : 0);

    /// <summary>The loss at θ = 0. Every e is then a half, so the arms' Gram matrices hold it.</summary>
    public static LogisticLoss AtZero(int model, SquaredLoss arms)
    {
        double[] gram = model == Model.Propensity ? arms.WholeGram() : arms.Gram(model).ToArray();
        var ones = model == Model.Propensity
            ? Symmetric.FirstColumn(arms.Gram(Model.Treated), arms.Width)
            : arms.Moment(model);
        double[] residuals = Lanes.Sum(ones, Symmetric.FirstColumn(gram, arms.Width), -0.5);
        return new([gram[0] * Math.Log(2), .. residuals, .. Lanes.Scale(gram, 0.25)], arms.Width);
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(in Tile tile, int model, double[] coefficients, bool withCurvature, Span<double> sums)
    {
        var buffer = Lanes.Aligned(stackalloc double[(5 * Tile.Size) + Lanes.Line]);
        Span<double> logits = buffer[..tile.Length], odds = buffer.Slice(Tile.Size, tile.Length);
        Span<double> residuals = buffer.Slice(2 * Tile.Size, tile.Length);
        Span<double> variances = buffer.Slice(3 * Tile.Size, tile.Length);
        var weight = Model.Weights(model, tile, buffer[(4 * Tile.Size)..]).Vectors();
        var response = Model.Response(model, tile).Vectors();
        tile.Predict(coefficients, logits);
        var logit = logits.Vectors();
        var lesserOdds = odds.Vectors();
        var residual = residuals.Vectors();
        var variance = variances.Vectors();

        // In one loop, the chain of dependent steps would be too long for the processor to overlap rows.
        for (int i = 0; i < logit.Length; i++)
        {
            lesserOdds[i] = Lanes.Exp(-Vector.Abs(logit[i]));
        }

        // With z = exp(−|η|), the loss is max(η, 0) − yη + log(1 + z).
        Vector<double> linear = default;
        for (int i = 0; i < logit.Length; i++)
        {
            var larger = Vector<double>.One / (Vector<double>.One + lesserOdds[i]);
            var smaller = lesserOdds[i] * larger;
            var isNegative = Vector.LessThan(logit[i], Vector<double>.Zero);
            linear += weight[i] * (Vector.MaxNative(logit[i], Vector<double>.Zero) - (response[i] * logit[i]));

            // Taken as 1 − e, a tiny residual would round to zero, and a fit that runs away would seem to have converged.
            var (ifNegative, otherwise) = (response[i] - smaller, response[i] - Vector<double>.One + smaller);
            residual[i] = weight[i] * Vector.ConditionalSelect(isNegative, ifNegative, otherwise);
            variance[i] = weight[i] * smaller * larger;
        }

        sums[0] += Vector.Sum(linear) + (tile.IsWeighted ? SumOfLogs(weight, lesserOdds) : LogOfProduct(weight, lesserOdds));
        AddDerivatives(tile, residuals, withCurvature ? variances : [], sums);
    }

    /// <summary>Adds the rows' weighted residuals and, unless there are none, their weighted variances.</summary>
    public static void AddDerivatives(
        in Tile tile, ReadOnlySpan<double> residuals, ReadOnlySpan<double> variances, Span<double> sums)
    {
        tile.AddWeightedRows(residuals, sums[1..]);
        if (!variances.IsEmpty)
        {
            tile.AddGram(variances, sums[(1 + tile.Width)..]);
        }
    }

    public LogisticLoss Plus(double[] sums) => this with { Sums = Lanes.Sum(Sums, sums) };

    /// <summary>Σ ω log(1 + z).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double SumOfLogs(ReadOnlySpan<Vector<double>> weights, ReadOnlySpan<Vector<double>> odds)
    {
        Vector<double> total = default;
        for (int i = 0; i < odds.Length; i++)
        {
            total += weights[i] * Vector.Log(Vector<double>.One + odds[i]);
        }

        return Vector.Sum(total);
    }

    /// <summary>
    /// The same for weights of 0 or 1. A product of <see cref="Tile.Size"/> factors in [1, 2] cannot overflow.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double LogOfProduct(ReadOnlySpan<Vector<double>> weights, ReadOnlySpan<Vector<double>> odds)
    {
        var product = Vector<double>.One;
        for (int i = 0; i < odds.Length; i++)
        {
            product = Vector.MultiplyAddEstimate(product, odds[i] * weights[i], product);
        }

        double total = 1;
        for (int lane = 0; lane < Vector<double>.Count; lane++)
        {
            total *= product[lane];
        }

        return Math.Log(total);
    }
}
