using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Gates;

/// <summary>
/// The limits within which a gate admits a record, measured at its <see cref="Anchor"/>. Outcomes and linear predictions
/// are on the centred scale.
/// </summary>
/// <param name="Leverage">The most h² in each model.</param>
/// <param name="Margin">The logit of the record's own arm.</param>
/// <param name="Surprise">The most <see cref="SurpriseOf"/>.</param>
/// <param name="Weight">The most ω.</param>
/// <param name="Pull">ω times the <see cref="Anchor.Sensitivity"/> times the residual, if that is limited.</param>
/// <param name="Control">The control model's prediction.</param>
/// <param name="Treated">The treated model's.</param>
/// <param name="Difference">The second less the first.</param>
internal sealed record GateLimits(
    Leverages Leverage, Extremes Margin, double Surprise, double Weight, Extremes Pull,
    Extremes Control, Extremes Treated, Extremes Difference)
{
    /// <summary>The outcome less its own arm's prediction. It is not limited for a two-valued outcome.</summary>
    public Extremes? Residual { get; init; }

    /// <summary>The residual times ℓ √ω, where residuals are limited. See <see cref="Leverages.Against"/>.</summary>
    public Extremes? Torque { get; init; }

    /// <summary>The two values of a two-valued outcome. Holding the rarer one would bias the estimate too much.</summary>
    public Extremes? Outcomes { get; init; }

    /// <summary>
    /// The logarithm of ω times the odds against a record's arm after a typical attack, which shifts its logit in
    /// proportion to its ℓ. Without a cap, that is about the weight of its outcome.
    /// </summary>
    public static double SurpriseOf(double margin, double lever, double weight) => (3 * lever) - margin + Math.Log(weight);

    /// <summary>The residuals that a record may have, given its sensitivity, ℓ and ω. Any may be zero.</summary>
    public Extremes Residuals(double sensitivity, double lever, double weight)
    {
        double force = weight * sensitivity, arm = lever * Math.Sqrt(weight);
        return new(
            Math.Max(Residual!.Low, Math.Max(Pull.Low / force, Torque!.Low / arm)),
            Math.Min(Residual.High, Math.Min(Pull.High / force, Torque.High / arm)));
    }

    /// <summary>
    /// A little wider, to cover rounding: a record is judged by computed predictions, perhaps on another processor.
    /// </summary>
    public GateLimits Widened()
    {
        const double Share = 1e-6;
        double unit = new[] { Control.Low, Control.High, Treated.Low, Treated.High }.Max(Math.Abs);
        Extremes Wider(Extremes range, double size) => new(
            range.Low - (Share * (size + Math.Abs(range.Low))), range.High + (Share * (size + Math.Abs(range.High))));
        return this with
        {
            Leverage = Leverage.Scaled(1 + Share),
            Margin = Wider(Margin, 1),
            Surprise = Surprise + Share,
            Weight = Weight * (1 + Share),
            Pull = Wider(Pull, Residual is null ? 0 : unit),
            Control = Wider(Control, unit),
            Treated = Wider(Treated, unit),
            Difference = Wider(Difference, unit),
            Residual = Residual is null ? null : Wider(Residual, unit),
            Torque = Torque is null ? null : Wider(Torque, unit),
        };
    }
}
