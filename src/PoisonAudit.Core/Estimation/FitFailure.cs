using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Estimation;

/// <summary>A model that has no best fit, and the column of the design that is most to blame.</summary>
internal sealed record FitFailure(int ModelIndex, int Column)
{
    /// <summary>The cause and the way out, for a fit on the reference rows.</summary>
    public string Explain(Fitter fitter, SquaredLoss arms)
    {
        var model = fitter.Models[ModelIndex];
        bool isPropensity = ModelIndex == Model.Propensity;
        string rows = isPropensity ? "" : ModelIndex == Model.Treated ? " among the treated rows" : " among the controls";
        string WayOut(int column) =>
            $"Remove '{fitter.Preprocessing.Features[Math.Max(0, column - 1)].Column}' from data.covariates or from "
            + $"model.{(isPropensity ? "propensity" : "outcome")}_covariates, or use model.penalty: weak, the default, "
            + "whose fit always exists.";

        var gram = isPropensity ? arms.WholeGram() : arms.Gram(ModelIndex);

        // Under sampling weights, the mean of outcomes that are all one may be a little less.
        if (model.IsLogistic && !isPropensity && arms.Moment(ModelIndex)[0] / gram[0] is <= 0 or > 1 - 1e-12)
        {
            return $"The outcome takes only one value{rows}, so a logistic model of it has no best fit. "
                + "Use model.outcome_model: linear.";
        }

        if (Cholesky.TryFactor(gram, model.Penalty.At(arms.Weight), out int dependent) is null)
        {
            return $"'{fitter.Preprocessing.NameOf(dependent)}' is constant or a combination of other features{rows}, "
                + $"so the fit is not unique. {WayOut(dependent)}";
        }

        string sides = isPropensity ? "the treated rows from the controls" : $"the two outcomes{rows}";
        return $"The {(isPropensity ? "propensity" : "outcome")} model has no best fit: "
            + $"'{fitter.Preprocessing.NameOf(Column)}', alone or with other features, separates {sides}. {WayOut(Column)}";
    }
}
