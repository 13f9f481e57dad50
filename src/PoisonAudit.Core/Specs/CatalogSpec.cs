using System.Text.Json.Serialization;

namespace PoisonAudit.Core.Specs;

/// <summary>The finite set of plausible records from which an attack chooses.</summary>
public sealed record CatalogSpec : FileSpec
{
    /// <summary>Where the candidates come from.</summary>
    public CatalogKind Kind { get; init; } = CatalogKind.Observed;

    /// <summary>The low and high outcome that each profile may take.</summary>
    [JsonIgnore(Condition = JsonIgnoreCondition.WhenWritingDefault)]
    public CatalogOutcomes Outcomes { get; init; }

    /// <summary>The two quantiles of each arm's residuals that give a profile its low and high outcome.</summary>
    public IReadOnlyList<double> ResidualQuantiles { get; init; } = [0.01, 0.99];

    /// <summary>For a perturbed catalog: how far each numeric covariate may move, in its own units.</summary>
    public IReadOnlyDictionary<string, double>? Perturb { get; init; }

    /// <summary>For a synthetic catalog: the lowest and the highest value of some numeric covariates.</summary>
    public IReadOnlyDictionary<string, IReadOnlyList<double>>? Ranges { get; init; }

    /// <summary>For a file catalog: the column that groups one profile's alternatives. By default none do.</summary>
    public string? Profile { get; init; }
}

/// <summary>Where candidate records come from.</summary>
public enum CatalogKind
{
    /// <summary>Each reference row's covariates, in either arm, with a low or a high outcome.</summary>
    Observed,

    /// <summary>The same, with some covariates also moved down or up by a bounded step.</summary>
    Perturbed,

    /// <summary>The user's own table of candidates.</summary>
    File,

    /// <summary>Each reference row, left out of the sample.</summary>
    Removed,

    /// <summary>Each reference row, with a low or a high outcome of its own arm in place of its own.</summary>
    Altered,

    /// <summary>For each reference row, covariates drawn from the whole sample's totals, with that row's sources.</summary>
    Synthetic,
}

/// <summary>The outcomes of the candidates that a catalog makes.</summary>
public enum CatalogOutcomes
{
    /// <summary>The prediction plus a low or a high quantile of the arm's residuals.</summary>
    Typical,

    /// <summary>The two ends of the outcome range.</summary>
    Any,
}
