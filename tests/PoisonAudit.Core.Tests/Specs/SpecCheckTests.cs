using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Specs;

public class SpecCheckTests
{
    private static readonly Spec Plain = new() { Data = new() { Treatment = "a", Outcome = "y" } };
    private static readonly Level Site = new("site", 4);

    /// <summary>Each spec breaks one rule. Its name is the key at fault, and words of the message.</summary>
    private static readonly Dictionary<string, Spec> Broken = new()
    {
        ["data.outcome: also data.treatment"] = WithData(new() { Treatment = "a", Outcome = " a" }),
        ["data.treatment: blank"] = WithData(Plain.Data with { Treatment = " " }),
        ["data.covariates: also data.outcome"] = WithData(Plain.Data with { Covariates = ["y"] }),
        ["data.covariates: repeats 'x'"] = WithData(Plain.Data with { Covariates = ["x", "x"] }),
        ["data.squares: not in data.covariates"] = WithData(Plain.Data with { Covariates = ["x"], Squares = ["z"] }),
        ["data.squares: data.categorical"] = WithData(Plain.Data with { Categorical = ["x"], Squares = ["x"] }),
        ["data.sites: data.file"] = WithData(Plain.Data with { File = "t.csv", Sites = ["north"] }),
        ["data.delimiter: tab"] = WithData(Plain.Data with { Delimiter = "\"" }),
        ["model.ridge: finite"] = Plain with { Model = new() { Ridge = double.NaN } },
        ["model.ridge: 0 or more"] = Plain with { Model = new() { Ridge = -1 } },
        ["model.ridge: penalty is none"] = Plain with { Model = new() { Penalty = Penalty.None, Ridge = 0.01 } },
        ["model.center_outcome: penalty is weak"] =
            Plain with { Model = new() { CenterOutcome = false, Penalty = Penalty.Weak } },
        ["model.estimand: choices"] = Plain with { Model = new() { Estimand = (Estimand)7 } },
        ["model.standard_error: Use score"] =
            Plain with { Model = new() { StandardError = StandardErrorKind.Sandwich, Predictions = new("e", "m", "n") } },
        ["model.penalty: our own fits"] =
            Plain with { Model = new() { Penalty = Penalty.None, Predictions = new("e", "m", "n") } },
        ["model.outcome_range: logistic"] =
            Plain with { Model = new() { OutcomeModel = OutcomeModel.Logistic, OutcomeRange = [0, 2] } },
        ["model.outcome_covariates: not in data.covariates"] =
            WithData(Plain.Data with { Covariates = ["x"] }) with { Model = new() { OutcomeCovariates = ["z"] } },
        ["data.control: needs data.treated"] = WithData(Plain.Data with { Control = "0" }),
        ["data.control: the same"] = WithData(Plain.Data with { Control = "Yes", Treated = "1" }),
        ["data.weights: also data.outcome"] = WithData(Plain.Data with { Weights = "y" }),
        ["data.cluster: also data.treatment"] = WithData(Plain.Data with { Cluster = "a" }),
        ["data.interactions: pairs"] = WithData(Plain.Data with { Interactions = [["x"], ["z"]] }),
        ["data.interactions: itself"] = WithData(Plain.Data with { Interactions = [["x", "x"]] }),
        ["data.interactions: repeats"] = WithData(Plain.Data with { Interactions = [["x", "z"], ["Z", "x"]] }),
        ["data.interactions: not in data.covariates"] =
            WithData(Plain.Data with { Covariates = ["x"], Interactions = [["x", "z"]] }),
        ["catalog.outcomes: file catalog"] =
            Plain with { Catalog = new() { Kind = CatalogKind.File, Outcomes = CatalogOutcomes.Any } },
        ["audit.threshold: above 0 for a ratio"] =
            Plain with { Model = new() { Scale = EffectScale.Ratio }, Audit = new() { Threshold = 0 } },
        ["model.weight_cap: above 1"] = Plain with { Model = new() { WeightCap = 1 } },
        ["model.outcome_range: lower first"] = Plain with { Model = new() { OutcomeRange = [2, 1] } },
        ["model.outcome_range: finite"] = Plain with { Model = new() { OutcomeRange = [0, double.PositiveInfinity] } },
        ["model.predictions.treated: also"] = Plain with { Model = new() { Predictions = new("e", "m", "m") } },
        ["catalog.residual_quantiles: 0 to 1"] = Plain with { Catalog = new() { ResidualQuantiles = [1, 99] } },
        ["catalog.file: only to a file"] = Plain with { Catalog = new() { File = "c.csv" } },
        ["catalog.perturb: needs the steps"] = Perturbing(),
        ["catalog.perturb: limit is 4"] = Perturbing("p", "q", "r", "s", "t"),
        ["catalog.perturb.site: sources"] = Perturbing("site") with { Capacities = new() { Levels = [Site] } },
        ["catalog.kind: model.predictions"] = Perturbing("x") with { Model = new() { Predictions = new("e", "m0", "m1") } },
        ["capacities.network: 0 or more"] = Plain with { Capacities = new() { Network = -1 } },
        ["capacities.levels: repeats"] = WithLevels(Site, Site),
        ["capacities.levels: also data.treatment"] = WithLevels(new Level("a", 1)),
        ["capacities.levels: limit is 16"] = WithLevels([.. Enumerable.Range(0, 17).Select(i => new Level($"l{i}", 1))]),
        ["capacities: 64 columns"] = WithLevels([.. Enumerable.Range(0, 65).Select(i => new Level($"l{i}", 1))]),
        ["capacities.levels[1].within: itself"] = WithLevels(Site with { Within = "site" }),
        ["capacities.levels[2].within: innermost first"] = WithLevels(Site, new("ward", 1) { Within = "site" }),
        ["capacities.crossed: pooled"] =
            WithData(Plain.Data with { Sites = ["north"] }) with { Capacities = new() { Crossed = [Site] } },
        ["safeguards.policies.p.levels[1].within: differs"] = WithLevels(Site) with
        {
            Safeguards = new()
            {
                Policies =
                    new Dictionary<string, CapacitySpec> { ["p"] = new() { Levels = [Site with { Within = "region" }] } },
            },
        },
        ["audit.budgets: above 0"] = Plain with { Audit = new() { Budgets = [Budget.OfRecords(-3)] } },
        ["audit.directions: empty"] = Plain with { Audit = new() { Directions = [] } },
        ["audit.directions: choices"] = Plain with { Audit = new() { Directions = [0] } },
        ["audit.analyses: repeats 'first_order'"] =
            Plain with { Audit = new() { Analyses = [Analysis.FirstOrder, Analysis.FirstOrder] } },
        ["audit.threshold: finite"] = Plain with { Audit = new() { Threshold = double.NaN } },
        ["safeguards.caps.candidates: above 1"] =
            Plain with { Safeguards = new() { Caps = new() { Candidates = [5, 0.5] } } },
        ["safeguards.quota.level: Did you mean 'site'"] =
            WithLevels(Site) with { Safeguards = new() { Quota = new("sites") } },
    };

    public static TheoryData<string> Rules => [.. Broken.Keys];

    [Theory]
    [MemberData(nameof(Rules))]
    public void ABrokenRuleIsTheOnlyProblemAndNamesItsKey(string rule)
    {
        var problem = Assert.Single(SpecCheck.ByKey(Broken[rule]));
        Assert.Equal(rule.Split(": ")[0], problem.Key);
        Assert.Contains(rule.Split(": ")[1], problem.Message);
    }

    [Fact]
    public void ASourceMayAlsoBeACovariate() =>
        Assert.Empty(SpecCheck.Problems(WithLevels(Site) with { Data = Plain.Data with { Covariates = ["site"] } }));

    [Fact]
    public void QuotedTextCannotMoveATerminal() =>
        Assert.Equal("'a\ufffd[2J\ufffd\ufffd'", Wording.Quote("a\u001b[2J\n\u202e"));

    private static Spec WithData(DataSpec data) => Plain with { Data = data };

    private static Spec WithLevels(params Level[] levels) => Plain with { Capacities = new() { Levels = levels } };

    private static Spec Perturbing(params string[] columns) =>
        Plain with
        {
            Catalog = new() { Kind = CatalogKind.Perturbed, Perturb = columns.ToDictionary(name => name, _ => 1.0) },
        };
}
