using System.Diagnostics.CodeAnalysis;
using System.Text.Json.Serialization;

namespace PoisonAudit.Core.Specs;

/// <summary>The audited AIPW pipeline.</summary>
public sealed record ModelSpec
{
    private readonly Penalty? penalty;
    private readonly double? ridge;
    private readonly bool? centerOutcome;

    /// <summary>
    /// The penalty of the propensity and outcome models. Unless it is stated, it is <see cref="Penalty.Ridge"/> when
    /// <see cref="Ridge"/> or <see cref="CenterOutcome"/> was set, and else <see cref="Penalty.Weak"/>.
    /// </summary>
    [JsonIgnore]
    public Penalty Penalty
    {
        get => penalty ?? (ridge is null && centerOutcome is null ? Penalty.Weak : Penalty.Ridge);
        init => penalty = value;
    }

    /// <summary>Under <see cref="Penalty.Ridge"/>: the penalty's size, as a share of the mean loss.</summary>
    [JsonIgnore]
    public double Ridge
    {
        get => ridge ?? 0.01;
        init => ridge = value;
    }

    /// <summary>Under <see cref="Penalty.Ridge"/>: whether the outcome is centred, so that its origin is moot.</summary>
    [JsonIgnore]
    public bool CenterOutcome
    {
        get => centerOutcome ?? true;
        init => centerOutcome = value;
    }

    /// <summary>The key <c>penalty</c> of a spec's text. The ridge goes without saying beside its own two keys.</summary>
    [JsonInclude]
    [JsonPropertyName("penalty")]
    internal Penalty? PenaltyKey
    {
        get => Penalty == Penalty.Ridge ? null : Penalty;
        init => penalty = value;
    }

    /// <summary>The key <c>ridge</c>, which a result always has. Under another penalty it may only be zero.</summary>
    [NotNull]
    [JsonInclude]
    [JsonPropertyName("ridge")]
    internal double? RidgeKey
    {
        get => Penalty == Penalty.Ridge ? Ridge : ridge ?? 0;
        init => ridge = value;
    }

    /// <summary>
    /// The key <c>center_outcome</c>, which a result always has. Under another penalty it may only be true.
    /// </summary>
    [NotNull]
    [JsonInclude]
    [JsonPropertyName("center_outcome")]
    internal bool? CenterOutcomeKey
    {
        get => CenterOutcome;
        init => centerOutcome = value;
    }

    /// <summary>Whose effect is estimated.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public Estimand Estimand { get; init; }

    /// <summary>How the two arms' means are compared.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public EffectScale Scale { get; init; }

    /// <summary>The form of each arm's outcome model.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public OutcomeModel OutcomeModel { get; init; }

    /// <summary>How the standard error is found.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public StandardErrorKind StandardError { get; init; }

    /// <summary>The covariates of the propensity model. By default, all of <see cref="DataSpec.Covariates"/>.</summary>
    public IReadOnlyList<string>? PropensityCovariates { get; init; }

    /// <summary>The covariates of the outcome models. By default, all of <see cref="DataSpec.Covariates"/>.</summary>
    public IReadOnlyList<string>? OutcomeCovariates { get; init; }

    /// <summary>The cap on inverse weights, above one. By default there is none.</summary>
    public double? WeightCap { get; init; }

    /// <summary>The lowest and highest plausible outcome. By default, those of the reference sample.</summary>
    public IReadOnlyList<double>? OutcomeRange { get; init; }

    /// <summary>Columns that hold the user's own models' predictions, used in place of our fits.</summary>
    public PredictionColumns? Predictions { get; init; }
}

/// <summary>The columns that hold another learner's predictions.</summary>
/// <param name="Propensity">The probability of treatment.</param>
/// <param name="Control">The predicted outcome without treatment.</param>
/// <param name="Treated">The predicted outcome with treatment.</param>
public sealed record PredictionColumns(string Propensity, string Control, string Treated);
