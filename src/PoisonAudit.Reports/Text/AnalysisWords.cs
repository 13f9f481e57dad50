using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>The audited analysis, in phrases that the terminal, the report and the methods paragraph share.</summary>
internal static class AnalysisWords
{
    public const string Title = "The analysis";

    private const int MostNames = 60;

    public static IEnumerable<Term> Terms(Reading reading)
    {
        var spec = reading.Spec;
        yield return Sentence("Estimand", Target(spec.Model));
        yield return Sentence("Estimator", Estimator(spec));
        if (spec.Model.Predictions is { } columns)
        {
            yield return Sentence("Models", Supplied(columns));
        }
        else
        {
            yield return Sentence("Propensity", Propensity(spec));
            yield return Sentence("Outcome", Outcome(spec));
            yield return Sentence("Penalty", Shrinkage(spec.Model));
        }

        yield return Sentence("Uncertainty", Uncertainty(reading));
    }

    /// <summary>Such as "effect of 'drug' on 'change' among the treated, as a ratio,".</summary>
    public static string Effect(Reading reading)
    {
        string among = reading.Spec.Model.Estimand switch
        {
            Estimand.Att => " among the treated",
            Estimand.Atc => " among the controls",
            _ => "",
        };
        return $"effect of {reading.Contrast}{among}{(reading.IsRatio ? ", as a ratio," : "")}";
    }

    public static string Target(ModelSpec model)
    {
        string population = model.Estimand switch
        {
            Estimand.Att => "the average effect among the treated (ATT)",
            Estimand.Atc => "the average effect among the controls (ATC)",
            _ => "the average treatment effect (ATE)",
        };
        return model.Scale == EffectScale.Ratio
            ? $"{population}, as the mean outcome with treatment over the mean without"
            : $"{population}, as the mean outcome with treatment less the mean without";
    }

    public static string Estimator(Spec spec)
    {
        string cap = spec.Model.WeightCap is { } most ? $"capped at {Digits.Given(most)}" : "not capped";
        string weights =
            spec.Data.Weights is { } column ? $"the sampling weights in {Quote(column)}" : "no sampling weights";
        return $"augmented inverse-probability weighting (AIPW), with inverse weights {cap} and {weights}";
    }

    public static string Supplied(PredictionColumns columns) =>
        $"supplied predictions of the propensity ({Quote(columns.Propensity)}) and of each arm's outcome "
        + $"({Quote(columns.Control)}, {Quote(columns.Treated)})";

    public static string Propensity(Spec spec) =>
        $"logistic regression on {Adjustment(spec.Data, spec.Model.PropensityCovariates)}";

    public static string Outcome(Spec spec)
    {
        var model = spec.Model;
        bool isLinear = model.OutcomeModel == OutcomeModel.Linear;
        string terms = Adjustment(spec.Data, model.OutcomeCovariates);
        bool isShared = terms == Adjustment(spec.Data, model.PropensityCovariates);
        string clipped = isLinear && model.Penalty != Penalty.None
            ? ", with predictions clipped to the outcome range"
            : "";
        string form = isLinear ? "linear" : "logistic";
        return $"{form} regression in each arm on {(isShared ? "the same terms" : terms)}{clipped}";
    }

    public static string Shrinkage(ModelSpec model) => model.Penalty switch
    {
        Penalty.Weak => "a weak penalty (half the squared slopes, added to the sum of losses)",
        Penalty.Ridge when model.Ridge > 0 =>
            $"a ridge penalty of {Digits.Given(model.Ridge)} on the mean loss (intercepts included, outcome "
            + $"{(model.CenterOutcome ? "centred" : "not centred")})",
        _ => "no penalty",
    };

    public static string Uncertainty(Reading reading)
    {
        string error = reading.Spec.Model.StandardError == StandardErrorKind.Sandwich
            ? "a sandwich standard error, which allows for the fitting of the models"
            : "a standard error from the scores, with the models taken as known";
        string clusters = "not clustered", law = "the normal law";
        if (reading is { Spec.Data.Cluster: { } column, Result.Clusters: { } count })
        {
            clusters = $"clustered by {Quote(column)} ({Count(count, "cluster")})";
            law = $"Student's law with {Count(count - 1, "degree")} of freedom";
        }

        return $"{error}, {clusters}, and a 95% interval from {law}{(reading.IsRatio ? ", on the log scale" : "")}";
    }

    private static Term Sentence(string name, string phrase) => new(name, $"{Reading.Capital(phrase)}.");

    /// <summary>One model's covariates, with the squares and products that they allow.</summary>
    private static string Adjustment(DataSpec data, IReadOnlyList<string>? own)
    {
        var covariates = own ?? data.Covariates ?? [];
        if (covariates.Count == 0)
        {
            return "an intercept alone";
        }

        var products = data.Interactions.Where(pair => pair.All(covariates.Contains));
        string[] terms =
        [
            List(covariates.Select(Quote), MostNames),
            .. Group("square", [.. data.Squares.Where(covariates.Contains).Select(Quote)]),
            .. Group("interaction", [.. products.Select(pair => $"{Quote(pair[0])} by {Quote(pair[1])}")]),
        ];
        return string.Join(", plus ", terms);
    }

    private static string[] Group(string kind, string[] names) =>
        names.Length == 0 ? [] : [$"the {kind}{(names.Length == 1 ? "" : "s")} of {List(names, MostNames)}"];
}
