namespace PoisonAudit.Core.Specs;

/// <summary>What a spec meant to release 0.1, which knew only the paper's estimator.</summary>
internal static class FirstRelease
{
    public const string Version = "0.1";

    /// <summary>The keys that it would refuse, beside the penalty.</summary>
    public static IEnumerable<string> UnknownKeys(Spec spec)
    {
        var (data, model) = (spec.Data, spec.Model);
        (string Key, bool IsSet)[] later =
        [
            ("data.control", data.Control is not null),
            ("data.interactions", data.Interactions.Count > 0),
            ("data.weights", data.Weights is not null),
            ("data.cluster", data.Cluster is not null),
            ("data.id", data.Id is not null),
            ("data.missing_codes", data.MissingCodes is not null),
            ("data.masked", data.Masked),
            ("model.estimand", model.Estimand != Estimand.Ate),
            ("model.scale", model.Scale != EffectScale.Difference),
            ("model.outcome_model", model.OutcomeModel != OutcomeModel.Linear),
            ("model.standard_error", model.StandardError != StandardErrorKind.Score),
            ("model.propensity_covariates", model.PropensityCovariates is not null),
            ("model.outcome_covariates", model.OutcomeCovariates is not null),
            ($"catalog.kind: {spec.Catalog.Kind.Key()}", spec.Catalog.Kind > CatalogKind.File),
            ("catalog.outcomes", spec.Catalog.Outcomes != CatalogOutcomes.Typical),
            ("safeguards.caps.decision", spec.Safeguards?.Caps?.Decision == Decision.Significance),
        ];
        return later.Where(key => key.IsSet).Select(key => key.Key);
    }
}
