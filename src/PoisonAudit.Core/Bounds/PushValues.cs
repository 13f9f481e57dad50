using System.Numerics;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>What <see cref="PushValues"/> measures, with h² the row's leverage in the model's metric.</summary>
internal enum PushPart
{
    /// <summary>
    /// ω |e| h, where e is minus the residual of a removed row, or the change in an altered row's response.
    /// </summary>
    Push,

    /// <summary>ω c h²: how much of the metric a removed row takes with it.</summary>
    Support,

    /// <summary>h² itself, in either arm.</summary>
    Leverage,
}

/// <summary>How much removing or altering each row bears on one model's refit.</summary>
/// <param name="Model">The model.</param>
/// <param name="Fit">Its reference coefficients.</param>
/// <param name="Whitener">See <see cref="Metric.Whitener"/>.</param>
/// <param name="Secants">See <see cref="ShiftBound.Secants"/>.</param>
/// <param name="Grain">At least the rounding in e, but for that of the prediction.</param>
/// <param name="Size">γ χ |θ|_K, which bounds the rounding in a prediction when it is multiplied by h.</param>
/// <param name="Part">What to measure.</param>
internal sealed record PushValues(
    int Model, double[] Fit, double[] Whitener, Ellipsoid? Secants, double Grain, double Size, PushPart Part)
    : CandidateValues
{
    public override bool Fits(int width) =>
        Models.Model.Exists(Model) && Fit.Length == width && Symmetric.Fits(Whitener, width) && Secants?.Fits(width) != false;

    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        var pushes = new TilePushes(this, tile, stackalloc double[TilePushes.Columns * tile.Length]);
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            var value = values.Slice(slot * tile.Length, tile.Length).Vectors();
            for (int i = 0; i < value.Length; i++)
            {
                var (low, high) = pushes.Push(i, candidates.Kind, candidates.Outcome(slot).Vectors()[i]);
                value[i] = Part switch
                {
                    PushPart.Push => Vector.Max(high, -low) * Vector.SquareRoot(pushes.Leverage(i)),
                    PushPart.Support => pushes.Support(i) * pushes.Leverage(i),
                    _ => pushes.Leverage(i),
                };
            }
        }
    }
}

/// <summary>
/// The parts of a tile's <see cref="PushValues"/>. Those with a weight ω are zero outside the model's rows.
/// </summary>
internal readonly ref struct TilePushes
{
    /// <summary>The buffer's size, in values for each row.</summary>
    public const int Columns = 4;

    private readonly PushValues values;
    private readonly ReadOnlySpan<Vec> predictions;
    private readonly ReadOnlySpan<Vec> leverages;
    private readonly ReadOnlySpan<Vec> slopes;
    private readonly ReadOnlySpan<Vec> weights;
    private readonly ReadOnlySpan<Vec> responses;

    public TilePushes(PushValues values, in Tile tile, Span<double> buffer)
    {
        int length = tile.Length;
        tile.Predict(values.Fit, buffer);
        Metric.Leverages(values.Whitener, tile, buffer[length..]);
        SecantSums.Slopes(values.Secants, tile, buffer[..length], buffer.Slice(2 * length, length));
        this.values = values;
        predictions = buffer[..length].Vectors();
        leverages = buffer.Slice(length, length).Vectors();
        slopes = buffer.Slice(2 * length, length).Vectors();
        weights = Models.Model.Weights(values.Model, tile, buffer[(3 * length)..]).Vectors();
        responses = Models.Model.Response(values.Model, tile).Vectors();
    }

    /// <summary>h².</summary>
    public Vec Leverage(int i) => leverages[i];

    /// <summary>ω c.</summary>
    public Vec Support(int i) => weights[i] * slopes[i];

    /// <summary>An interval that holds ω e. An alteration leaves the propensity's response as it is.</summary>
    public (Vec Low, Vec High) Push(int i, EditKind kind, Vec outcome)
    {
        if (kind == EditKind.Alter && values.Model == Models.Model.Propensity)
        {
            return default;
        }

        Vec fitted = values.Secants is null ? predictions[i] : Lanes.Logistic(predictions[i]);
        Vec push = (kind == EditKind.Alter ? outcome : fitted) - responses[i];
        Vec error = new Vec(values.Grain) + (values.Size * Vector.SquareRoot(leverages[i]));
        return (weights[i] * (push - error), weights[i] * (push + error));
    }
}
