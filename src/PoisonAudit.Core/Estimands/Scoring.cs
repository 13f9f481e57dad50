using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Estimands;

/// <summary>
/// The estimate ψ = Σ ω · numerator / Σ ω · denominator, for row weights ω. For the average effect the denominator is
/// one, and the numerator is the paper's AIPW score. The inverse weight is w = 1 + exp(−(2a − 1) η) for the logit η,
/// held to [<see cref="SmallestWeight"/>, Cap].
/// </summary>
/// <param name="Cap">The user's cap or, without one, the weight at the propensity clip.</param>
/// <param name="Low">The lowest prediction of a linear outcome model, on the centred scale.</param>
/// <param name="High">The highest.</param>
internal readonly record struct Scoring(double Cap, double Low, double High)
{
    public const double PropensityClip = 1e-7;
    public const double SmallestWeight = 1 / (1 - PropensityClip);
    public const double LargestWeight = 1 / PropensityClip;

    [AfterFirstRelease]
    public Estimand Estimand { get; init; }

    /// <summary>For a ratio, the outcome's centre, which it must add back. Null for a difference.</summary>
    [AfterFirstRelease]
    public double? RatioOrigin { get; init; }

    /// <summary>Whether the outcome models predict logits.</summary>
    [AfterFirstRelease]
    public bool Logistic { get; init; }

    public bool IsRatio => RatioOrigin is not null;

    public bool HasUnitDenominator => Estimand == Estimand.Ate && !IsRatio;

    public Score Numerator =>
        RatioOrigin is { } origin ? WithTreatment + (origin * Target) : WithTreatment - WithoutTreatment;

    public Score Denominator => RatioOrigin is { } origin ? WithoutTreatment + (origin * Target) : Target;

    /// <summary>One for a row of the population that the effect is about.</summary>
    private Score Target =>
        new(new(Constant: Estimand == Estimand.Att ? 0 : 1), new(Constant: Estimand == Estimand.Atc ? 0 : 1));

    /// <summary>Sums to that population's total outcome under treatment.</summary>
    private Score WithTreatment => Estimand switch
    {
        Estimand.Att => new(default, new(Observed: 1)),
        Estimand.Atc => new(new(Other: 1), new(Corrected: 1, Observed: -1)),
        _ => new(new(Other: 1), new(Corrected: 1)),
    };

    private Score WithoutTreatment => Estimand switch
    {
        Estimand.Att => new(new(Corrected: 1, Observed: -1), new(Other: 1)),
        Estimand.Atc => new(new(Observed: 1), default),
        _ => new(new(Corrected: 1), new(Other: 1)),
    };

    /// <summary>The scoring of a spec, given the outcome range on the centred scale.</summary>
    public static Scoring Of(ModelSpec model, Preprocessing preprocessing, Extremes range)
    {
        // Supplied and unpenalised predictions are not clipped, so that our estimate is the user's own.
        var clips = preprocessing.Supplied || model.Penalty == Penalty.None ? new(double.MinValue, double.MaxValue) : range;
        return new(CapOf(model.WeightCap), clips.Low, clips.High)
        {
            Estimand = model.Estimand,
            RatioOrigin = model.Scale == EffectScale.Ratio ? preprocessing.OutcomeCentre : null,
            Logistic = model.OutcomeModel == OutcomeModel.Logistic,
        };
    }

    public static double CapOf(double? cap) => Math.Min(cap ?? LargestWeight, LargestWeight);

    /// <summary>Of a control and a treated value, the one of each row's arm.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Vec OfArm(Vec treated, Vec ifControl, Vec ifTreated) =>
        Vector.ConditionalSelect(Vector.IsZero(treated), ifControl, ifTreated);

    /// <summary>
    /// numerator − centre · denominator. While Σ ω · denominator is positive, its sum has the sign of ψ − centre.
    /// </summary>
    public Score Centred(double centre) => Numerator - (centre * Denominator);

    public bool IsWellFormed() =>
        Extremes.IsRange(1, Cap) && Extremes.IsRange(Low, High) && Enum.IsDefined(Estimand)
            && double.IsFinite(RatioOrigin ?? 0);

    /// <summary>The outcome that a linear prediction stands for in the fit.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Fitted(Vec prediction) => Logistic ? Lanes.Logistic(prediction) : prediction;

    /// <summary>The outcome that it stands for in the score.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Mean(Vec prediction) => Logistic ? Lanes.Logistic(prediction) : Clip(prediction);

    /// <summary>The derivative of <see cref="Mean"/>, which is zero where a clip binds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec MeanSlope(Vec prediction, Vec mean) =>
        Logistic ? mean * (Vec.One - mean) : Vector.ConditionalSelect(Vector.Equals(mean, prediction), Vec.One, Vec.Zero);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Clip(Vec prediction) => Vector.ClampNative(prediction, new Vec(Low), new Vec(High));

    /// <summary>The weight of a record whose own arm has the given odds against it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Vec Weight(Vec oddsAgainst) =>
        Vector.MinNative(Vector.MaxNative(Vec.One + oddsAgainst, new(SmallestWeight)), new(Cap));
}
