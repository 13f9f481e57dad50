namespace PoisonAudit.Core.Specs;

internal enum RoleKind
{
    Treatment,
    Outcome,
    Prediction,
    Profile,
    Weight,

    /// <summary>It labels rows or groups of rows: a level of the capacities, the cluster or the id.</summary>
    Source,
    Covariate,
}

/// <summary>One place where a spec names a column.</summary>
/// <param name="Column">The name, as the spec spells it.</param>
/// <param name="Kind">What the column is for.</param>
/// <param name="Key">The key that names it.</param>
internal sealed record ColumnRole(string Column, RoleKind Kind, string Key)
{
    public static IEnumerable<ColumnRole> Of(Spec spec)
    {
        var data = spec.Data;
        List<ColumnRole> roles =
        [
            new(data.Treatment, RoleKind.Treatment, "data.treatment"),
            new(data.Outcome, RoleKind.Outcome, "data.outcome"),
        ];
        if (spec.Model.Predictions is { } predictions)
        {
            Add([predictions.Propensity], RoleKind.Prediction, "model.predictions.propensity");
            Add([predictions.Control], RoleKind.Prediction, "model.predictions.control");
            Add([predictions.Treated], RoleKind.Prediction, "model.predictions.treated");
        }

        Add([data.Weights], RoleKind.Weight, "data.weights");
        Add([spec.Catalog.Profile], RoleKind.Profile, "catalog.profile");
        foreach (var (key, capacities) in spec.AllCapacities())
        {
            Add(ColumnsOf(capacities.Levels), RoleKind.Source, $"{key}.levels");
            Add(ColumnsOf(capacities.Crossed), RoleKind.Source, $"{key}.crossed");
        }

        Add([data.Cluster], RoleKind.Source, "data.cluster");
        Add([data.Id], RoleKind.Source, "data.id");
        Add(data.Covariates ?? [], RoleKind.Covariate, "data.covariates");
        Add(data.Categorical, RoleKind.Covariate, "data.categorical");
        Add(data.Squares, RoleKind.Covariate, "data.squares");
        Add(data.Interactions.SelectMany(pair => pair), RoleKind.Covariate, "data.interactions");
        Add(spec.Model.PropensityCovariates ?? [], RoleKind.Covariate, "model.propensity_covariates");
        Add(spec.Model.OutcomeCovariates ?? [], RoleKind.Covariate, "model.outcome_covariates");
        Add(spec.Catalog.Perturb?.Keys ?? [], RoleKind.Covariate, "catalog.perturb");
        return roles;

        void Add(IEnumerable<string?> columns, RoleKind kind, string key) =>
            roles.AddRange(columns.OfType<string>().Distinct().Select(column => new ColumnRole(column, kind, key)));

        static IEnumerable<string?> ColumnsOf(IReadOnlyList<Level> chain) =>
            chain.SelectMany(level => new[] { level.Column, level.Within });
    }

    /// <summary>The problem, if one column may not have both this role and the earlier one.</summary>
    public SpecProblem? Clash(ColumnRole earlier) =>
        (earlier.Kind, Kind) is (RoleKind.Source or RoleKind.Covariate, RoleKind.Source or RoleKind.Covariate)
            or (RoleKind.Weight, RoleKind.Covariate)
            ? null
            : new(Key, $"column {Wording.Quote(Column)} is also {earlier.Key}. Give each column one role.");
}
