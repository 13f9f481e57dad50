namespace PoisonAudit.Core.Specs;

/// <summary>What is added to the loss of the propensity and outcome models.</summary>
public enum Penalty
{
    /// <summary>Half the squared slopes, beside the sum of losses. It fades as rows grow.</summary>
    Weak,

    /// <summary>Nothing: maximum likelihood and least squares.</summary>
    None,

    /// <summary>The paper's: a share of the mean loss, intercepts included. It never fades.</summary>
    Ridge,
}

/// <summary>The population whose average effect is estimated.</summary>
public enum Estimand
{
    /// <summary>Everyone.</summary>
    Ate,

    /// <summary>The treated.</summary>
    Att,

    /// <summary>The controls.</summary>
    Atc,
}

/// <summary>How the mean outcome with treatment is compared with the mean without it.</summary>
public enum EffectScale
{
    /// <summary>Treated minus control.</summary>
    Difference,

    /// <summary>Treated over control, on the outcome's own origin.</summary>
    Ratio,
}

/// <summary>The form of each arm's outcome model.</summary>
public enum OutcomeModel
{
    /// <summary>Least squares.</summary>
    Linear,

    /// <summary>Logistic regression, for an outcome with two values.</summary>
    Logistic,
}

/// <summary>Which of each row's derivatives of the estimate give its standard error.</summary>
public enum StandardErrorKind
{
    /// <summary>Those with the fitted models held fixed.</summary>
    Score,

    /// <summary>Those through the fits: total influence.</summary>
    Sandwich,
}
