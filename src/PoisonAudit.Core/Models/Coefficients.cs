using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Models;

/// <summary>One vector for each of the three models: θ = (β, γ₀, γ₁), or anything of its shape.</summary>
internal sealed record Coefficients(double[] Propensity, double[] Control, double[] Treated)
{
    /// <summary>See <see cref="Preprocessing.Supplied"/>.</summary>
    public static Coefficients Supplied { get; } = new([0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]);

    public double[] this[int model] => model == Model.Propensity ? Propensity : model == Model.Control ? Control : Treated;

    public static Coefficients Of(Func<int, double[]> ofModel) =>
        new(ofModel(Model.Propensity), ofModel(Model.Control), ofModel(Model.Treated));

    public bool Fits(int width) => Propensity.Fits(width) && Control.Fits(width) && Treated.Fits(width);

    public double Dot(Coefficients other) =>
        Lanes.Dot(Propensity, other.Propensity) + Lanes.Dot(Control, other.Control) + Lanes.Dot(Treated, other.Treated);

    /// <summary>Writes the three linear predictions of a tile into a buffer of 3 · tile.Length values.</summary>
    public Predictions Predict(in Tile tile, Span<double> buffer)
    {
        var predictions = new Predictions(buffer, tile.Length);
        tile.Predict(Propensity, predictions.Logit);
        tile.Predict(Control, predictions.Control);
        tile.Predict(Treated, predictions.Treated);
        return predictions;
    }
}

/// <summary>A tile's three linear predictions, before any link or clip.</summary>
internal readonly ref struct Predictions(Span<double> buffer, int length)
{
    public Span<double> Logit { get; } = buffer[..length];

    public Span<double> Control { get; } = buffer.Slice(length, length);

    public Span<double> Treated { get; } = buffer.Slice(2 * length, length);

    public Span<double> this[int model] => model == Model.Propensity ? Logit : model == Model.Control ? Control : Treated;
}
