using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Specs;

/// <summary>The checks of the keys that define the estimator.</summary>
internal sealed partial class SpecCheck
{
    private void CheckControl()
    {
        if (spec.Data.Control is not { } control)
        {
            return;
        }

        if (string.IsNullOrWhiteSpace(control))
        {
            problems.Add(new("data.control", "is blank. Give the value that means control."));
        }
        else if (spec.Data.Treated is not { } treated)
        {
            problems.Add(new("data.control", "needs data.treated. Together they pick the two arms to compare."));
        }
        else
        {
            bool sameTruth = Spelling.Truth(control) is { } truth && Spelling.Truth(treated) == truth;
            Require(!sameTruth && Spelling.FoldValue(control) != Spelling.FoldValue(treated), "data.control",
                "means the same as data.treated. Give two different arms.");
        }
    }

    private void CheckInteractions()
    {
        const string Key = "data.interactions";
        var pairs = spec.Data.Interactions;
        Require(pairs.Count <= InputLimits.Choices, Key, $"has more than {Number(InputLimits.Choices)} pairs.");
        if (pairs.Any(pair => pair.Count != 2))
        {
            problems.Add(new(Key, "must be a list of pairs, such as [[age, sex], [race, sex]]."));
            return;
        }

        RequireCovariates(Key, [.. pairs.SelectMany(pair => pair).Distinct()]);
        var unordered = pairs.Select(pair => pair.Select(Spelling.Fold).Order(StringComparer.Ordinal));
        RequireDistinct(Key, unordered.Select(pair => string.Join(" with ", pair)));
        foreach (var pair in pairs.Where(pair => Spelling.Fold(pair[0]) == Spelling.Fold(pair[1])))
        {
            problems.Add(new(Key, $"pairs {Quote(pair[0])} with itself. For its square, list it in data.squares."));
        }
    }

    private void CheckModel()
    {
        var model = spec.Model;
        RequireDefined("model.penalty", model.Penalty);
        RequireDefined("model.estimand", model.Estimand);
        RequireDefined("model.scale", model.Scale);
        RequireDefined("model.outcome_model", model.OutcomeModel);
        RequireDefined("model.standard_error", model.StandardError);
        Require(model.Ridge is >= 0 and <= InputLimits.Magnitude, "model.ridge", "must be a finite number, 0 or more.");
        if (model.Penalty != Penalty.Ridge)
        {
            string conflict = $"belongs to the ridge, and model.penalty is {model.Penalty.Key()}. Remove one of them.";
            Require(model.RidgeKey == 0, "model.ridge", conflict);
            Require(model.CenterOutcome, "model.center_outcome", conflict);
        }

        Require(model.WeightCap is not { } cap || IsCap(cap), "model.weight_cap",
            "must be a finite number above 1. Leave the key out for no cap.");
        RequireCovariates("model.propensity_covariates", model.PropensityCovariates ?? []);
        RequireCovariates("model.outcome_covariates", model.OutcomeCovariates ?? []);
        CheckOutcomeRange();
        if (model.Predictions is not null)
        {
            CheckBesidePredictions();
        }
    }

    private void CheckOutcomeRange()
    {
        if (spec.Model.OutcomeRange is not { } range)
        {
            return;
        }

        if (spec.Model.OutcomeModel == OutcomeModel.Logistic)
        {
            Require(range is [0, 1], "model.outcome_range", "is [0, 1] for a logistic outcome model. Remove the key.");
        }
        else
        {
            Require(range is [>= -InputLimits.Magnitude, <= InputLimits.Magnitude] && range[0] < range[1],
                "model.outcome_range", "must be two finite numbers, the lower first, such as [-20, 20].");
        }
    }

    /// <summary>The ridge's keys pass, since every spec that release 0.1 drafted or stored has them.</summary>
    private void CheckBesidePredictions()
    {
        const string NoFits = "describes our own fits, which model.predictions replaces. Remove one of them.";
        var model = spec.Model;
        Require(model.Penalty != Penalty.None, "model.penalty", NoFits);
        Require(model.OutcomeModel != OutcomeModel.Logistic, "model.outcome_model", NoFits);
        Require(model.PropensityCovariates is null, "model.propensity_covariates", NoFits);
        Require(model.OutcomeCovariates is null, "model.outcome_covariates", NoFits);
        Require(model.StandardError != StandardErrorKind.Sandwich, "model.standard_error",
            "a sandwich needs the fits behind model.predictions, which we do not have. Use score.");
    }
}
