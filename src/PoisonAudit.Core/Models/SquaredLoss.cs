using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Models;

/// <summary>
/// The loss Σ ω (y − b'γ)² / 2 of each arm, as the sums Σ ω b y and Σ ω b b', control first. The minimiser solves
/// (Σ ω b b' + P) γ = Σ ω b y, so a refit needs no pass over the reference rows.
/// </summary>
internal readonly record struct SquaredLoss(double[] Sums, int Width)
{
    /// <summary>Σ ω over both arms.</summary>
    public double Weight => Gram(Model.Control)[0] + Gram(Model.Treated)[0];

    public static int Length(int width) => 2 * (width + Symmetric.Length(width));

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Add(in Tile tile, Span<double> sums)
    {
        Span<double> buffer = stackalloc double[tile.Length], weighted = stackalloc double[tile.Length];
        for (int model = Model.Control; model <= Model.Treated; model++)
        {
            var weights = Model.Weights(model, tile, buffer);
            Lanes.Multiply(weights, tile.Outcome, weighted);
            var own = sums[Start(model, tile.Width)..];
            tile.AddWeightedRows(weighted, own);
            tile.AddGram(weights, own[tile.Width..]);
        }
    }

    /// <summary>Σ ω b y.</summary>
    public ReadOnlySpan<double> Moment(int model) => Sums.AsSpan(Start(model, Width), Width);

    /// <summary>The <see cref="Symmetric"/> Σ ω b b'.</summary>
    public ReadOnlySpan<double> Gram(int model) => Sums.AsSpan(Start(model, Width) + Width, Symmetric.Length(Width));

    /// <summary>Σ ω b b' over both arms.</summary>
    public double[] WholeGram() => Lanes.Sum(Gram(Model.Control), Gram(Model.Treated));

    /// <summary>Σ ω b (y − b'γ).</summary>
    public double[] Residuals(int model, double[] coefficients) =>
        Lanes.Sum(Moment(model), Symmetric.Multiply(Gram(model), coefficients), -1);

    public SquaredLoss Plus(double[] sums) => this with { Sums = Lanes.Sum(Sums, sums) };

    private static int Start(int model, int width) => (model - Model.Control) * Length(width) / 2;
}
