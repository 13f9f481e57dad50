using System.Text.Json;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Specs;

public class SpecJsonTests
{
    /// <summary>A spec as release 0.1 stores it, and sends it to its sites.</summary>
    private const string FormatOne = """
        {
          "data": {"treatment": "a", "outcome": "y", "categorical": [], "squares": [], "missing": "drop"},
          "model": {"ridge": 0.01, "center_outcome": true},
          "catalog": {"kind": "observed", "residual_quantiles": [0.01, 0.99]},
          "capacities": {"profile": 1, "levels": [], "crossed": []},
          "audit": {
            "budgets": ["0.5%", "1%", "2%", "5%"], "directions": ["down", "up"], "threshold": 0, "seed": 1,
            "analyses": ["exact", "first_order", "refit", "baselines", "search", "lipschitz_bound", "certificate"]
          }
        }
        """;

    private static readonly Spec Plain = new() { Data = new() { Treatment = "a", Outcome = "y" } };

    [Fact]
    public void NamingEitherKeyOfTheRidgeChoosesIt()
    {
        Assert.Equal(Penalty.Weak, new ModelSpec().Penalty);
        Assert.Equal(Penalty.Ridge, new ModelSpec { Ridge = 0.01 }.Penalty);
        Assert.Equal(Penalty.Ridge, (new ModelSpec() with { CenterOutcome = true }).Penalty);
        Assert.Equal(0.01, new ModelSpec { Penalty = Penalty.Ridge }.Ridge);
    }

    [Fact]
    public void AFormatOneSpecReadsAsTheRidgeWithEveryOtherDefault()
    {
        var spec = Read(FormatOne);

        Assert.Equal(new ModelSpec { Ridge = 0.01, CenterOutcome = true }, spec.Model);
        Assert.Equal(Penalty.Ridge, spec.Model.Penalty);
        Assert.Empty(spec.Data.Interactions);
        Assert.Equal(CatalogOutcomes.Typical, spec.Catalog.Outcomes);
        Assert.Empty(SpecCheck.Problems(spec));
    }

    [Fact]
    public void ARidgeSpecHasNoKeyThatTheFirstReleaseWouldRefuse()
    {
        string json = Write(Plain with { Model = new() { Penalty = Penalty.Ridge } });
        Assert.True(JsonNode.DeepEquals(JsonNode.Parse(FormatOne), JsonNode.Parse(json)), json);
    }

    [Theory]
    [InlineData(Penalty.Weak)]
    [InlineData(Penalty.None)]
    [InlineData(Penalty.Ridge)]
    public void ANewSpecSurvivesARoundTrip(Penalty penalty)
    {
        var spec = Plain with
        {
            Data = Plain.Data with { Treated = "b", Control = "c", Weights = "w", Interactions = [["x", "z"]] },
            Model = new()
            {
                Penalty = penalty,
                Estimand = Estimand.Atc,
                Scale = EffectScale.Ratio,
                OutcomeModel = OutcomeModel.Logistic,
                StandardError = StandardErrorKind.Sandwich,
                PropensityCovariates = [],
            },
            Catalog = new() { Outcomes = CatalogOutcomes.Any },
        };

        var read = Read(Write(spec.WithDefaults()));

        Assert.Equal(Write(spec.WithDefaults()), Write(read));
        Assert.Empty(SpecCheck.Problems(read));
        Assert.Equal(
            (penalty, Estimand.Atc, OutcomeModel.Logistic, StandardErrorKind.Sandwich, CatalogOutcomes.Any, 1.0),
            (read.Model.Penalty, read.Model.Estimand, read.Model.OutcomeModel, read.Model.StandardError,
                read.Catalog.Outcomes, read.Audit.Threshold));
        Assert.Equal(["x", "z"], Assert.Single(read.Data.Interactions));
        Assert.Empty(read.Model.PropensityCovariates!);
        Assert.Null(read.Model.OutcomeCovariates);
    }

    [Theory]
    [InlineData(Penalty.Weak, "weak")]
    [InlineData(Penalty.None, "none")]
    public void TheRidgesKeysAreWrittenBesideAnyPenalty(Penalty penalty, string name)
    {
        var model = JsonNode.Parse(Write(Plain with { Model = new() { Penalty = penalty } }))!["model"]!;

        Assert.Equal($$"""{"penalty":"{{name}}","ridge":0,"center_outcome":true}""", model.ToJsonString());
    }

    private static Spec Read(string json) => JsonSerializer.Deserialize(json, ResultJson.Default.Spec)!;

    private static string Write(Spec spec) => JsonSerializer.Serialize(spec, ResultJson.Default.Spec);
}
