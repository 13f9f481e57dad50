namespace PoisonAudit.Core.Specs;

/// <summary>What to audit and under which threat model. It mirrors the spec file, key for key.</summary>
/// <remarks>
/// In JSON, a key that release 0.1 lacks is written only when it changes the audit. That release refuses keys that it
/// does not know, so its sites take part in exactly the audits that they can compute.
/// </remarks>
public sealed record Spec
{
    /// <summary>The columns and their roles.</summary>
    public required DataSpec Data { get; init; }

    /// <summary>The audited AIPW pipeline.</summary>
    public ModelSpec Model { get; init; } = new();

    /// <summary>The records that a source could append, withhold or alter.</summary>
    public CatalogSpec Catalog { get; init; } = new();

    /// <summary>How many of them each source may edit.</summary>
    public CapacitySpec Capacities { get; init; } = new();

    /// <summary>Budgets, directions, the decision and the analyses.</summary>
    public AuditSpec Audit { get; init; } = new();

    /// <summary>Safeguards to evaluate.</summary>
    public SafeguardSpec? Safeguards { get; init; }

    /// <summary>The spec with the defaults that depend on other keys filled in.</summary>
    internal Spec WithDefaults() => this with
    {
        Audit = Audit with { Threshold = Audit.StatedThreshold ?? (Model.Scale == EffectScale.Ratio ? 1 : 0) },
    };

    /// <summary>The spec with its covariates listed, and spelt as they are listed under every key.</summary>
    /// <param name="names">Every covariate that any key names.</param>
    /// <param name="categorical">Those of them that are categorical.</param>
    internal Spec WithCovariates(IReadOnlyList<string> names, IReadOnlyList<string> categorical)
    {
        return this with
        {
            Data = Data with
            {
                Covariates = names,
                Categorical = categorical,
                Squares = AllSpelt(Data.Squares),
                Interactions = [.. Data.Interactions.Select(pair => pair.Select(Spelt).ToArray())],
            },
            Model = Model with
            {
                PropensityCovariates = Model.PropensityCovariates is { } ofPropensity ? AllSpelt(ofPropensity) : null,
                OutcomeCovariates = Model.OutcomeCovariates is { } ofOutcome ? AllSpelt(ofOutcome) : null,
            },
            Catalog = Catalog with
            {
                Perturb = Catalog.Perturb?.DistinctBy(step => Spelt(step.Key))
                    .ToDictionary(step => Spelt(step.Key), step => step.Value),
                Ranges = Catalog.Ranges?.DistinctBy(range => Spelt(range.Key))
                    .ToDictionary(range => Spelt(range.Key), range => range.Value),
            },
        };

        string[] AllSpelt(IEnumerable<string> some) => [.. some.Select(Spelt).Distinct()];

        string Spelt(string name) =>
            names.Contains(name) ? name : names.First(known => Spelling.Fold(known) == Spelling.Fold(name));
    }

    /// <summary>Every column that labels sources: those of the levels, and those that a level is within.</summary>
    internal IEnumerable<string> SourceColumns() =>
        SourceLevels().SelectMany(level => new[] { level.Column, level.Within }).OfType<string>().Distinct();

    /// <summary>The audit's capacities and each policy's, with the key under which a spec file has them.</summary>
    internal IEnumerable<(string Key, CapacitySpec Capacities)> AllCapacities()
    {
        yield return ("capacities", Capacities);
        foreach (string name in Safeguards?.Policies?.Keys ?? [])
        {
            yield return ($"safeguards.policies.{Wording.Printable(name)}", Safeguards!.Policies![name]);
        }
    }

    /// <summary>Every level that the capacities or a policy names, once for each column.</summary>
    internal IReadOnlyList<Level> SourceLevels() =>
    [
        .. (Safeguards?.Policies?.Values ?? []).Prepend(Capacities)
            .SelectMany(capacities => capacities.Levels.Concat(capacities.Crossed))
            .DistinctBy(level => level.Column),
    ];
}
