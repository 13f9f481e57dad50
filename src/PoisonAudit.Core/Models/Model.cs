using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Models;

/// <summary>
/// One of the three regressions: of treatment on all rows, and of the outcome in each arm. It minimises
/// Σ ω · loss + ½ θ'Pθ over its own rows, for their weights ω and a diagonal P.
/// </summary>
/// <param name="Index">Which of the three it is.</param>
/// <param name="IsLogistic">Whether its loss is the <see cref="LogisticLoss"/> or the <see cref="SquaredLoss"/>.</param>
/// <param name="Penalty">P.</param>
internal sealed record Model(int Index, bool IsLogistic, DiagonalPenalty Penalty)
{
    public const int Propensity = 0;
    public const int Control = 1;
    public const int Treated = 2;
    public const int Count = 3;

    /// <summary>The three models of a spec.</summary>
    public static Model[] Of(ModelSpec spec, Preprocessing preprocessing) => Each(index => index == Propensity
        ? new Model(index, IsLogistic: true, DiagonalPenalty.Of(spec, preprocessing, spec.PropensityCovariates))
        : new Model(
            index,
            spec.OutcomeModel == OutcomeModel.Logistic,
            DiagonalPenalty.Of(spec, preprocessing, spec.OutcomeCovariates)));

    public static T[] Each<T>(Func<int, T> ofModel) => [ofModel(Propensity), ofModel(Control), ofModel(Treated)];

    public static bool Exists(int index) => index is >= 0 and < Count;

    /// <summary>One for a row that the model is fitted on, and otherwise zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vector<double> Membership(int index, Vector<double> treated) =>
        index == Propensity ? Vector<double>.One : index == Treated ? treated : Vector<double>.One - treated;

    /// <summary>What the model predicts.</summary>
    public static ReadOnlySpan<double> Response(int index, in Tile tile) =>
        index == Propensity ? tile.Treated : tile.Outcome;

    /// <summary>Each row's weight in the model: the tile's own, or written to the buffer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ReadOnlySpan<double> Weights(int index, scoped in Tile tile, Span<double> buffer)
    {
        if (index == Propensity)
        {
            return tile.Weights;
        }

        var weights = buffer[..tile.Length].Vectors();
        var all = tile.Weights.Vectors();
        var treated = tile.Treated.Vectors();
        for (int i = 0; i < weights.Length; i++)
        {
            weights[i] = all[i] * Membership(index, treated[i]);
        }

        return buffer[..tile.Length];
    }
}
