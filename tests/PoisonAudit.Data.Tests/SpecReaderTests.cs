using System.Text;
using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

public class SpecReaderTests
{
    internal const string Full = """
        data:
          file: registry.csv
          treatment: drug
          treated: "yes"
          outcome: change
          event: 2
          covariates: [age, stage, "a: b, \"c\" 😀", "null"]
          categorical: [stage]
          squares: [age]
          missing: error
          encoding: windows-1250
          delimiter: "\t"
          decimal_mark: ","
          sheet: 2021
          header_row: 3
          missing_values: [NULL, -999]
        model: {ridge: 1e-7, center_outcome: no, weight_cap: 10, outcome_range: [-20, 20.5]}
        catalog: {kind: perturbed, residual_quantiles: [0.05, 0.9], perturb: {age: 2}}
        capacities:
          profile: 2
          levels:
            - {column: contributor, capacity: 1, within: site}
            - &site {column: site, capacity: 4, overrides: {north: 2, 01: 0}}
          crossed:
            - {column: month, capacity: 5}
          network: 32
        audit: {budgets: [0.5%, 20], directions: [up], threshold: -0.1, seed: 9007199254740993, analyses: [first_order]}
        safeguards:
          caps: {candidates: [50, 3], budget: 8, tolerance: 0.1, decision: interval}
          policies: {loose: {network: 32}, strict: {levels: [{<<: *site, capacity: 3}]}}
          quota: {level: site}
        """;

    [Fact]
    public void EveryKeyIsRead()
    {
        var site = new Level("site", 4) { Overrides = new Dictionary<string, int> { ["north"] = 2, ["01"] = 0 } };
        var expected = new Spec
        {
            Data = new()
            {
                File = "registry.csv",
                Treatment = "drug",
                Treated = "yes",
                Outcome = "change",
                Event = "2",
                Covariates = ["age", "stage", "a: b, \"c\" 😀", "null"],
                Categorical = ["stage"],
                Squares = ["age"],
                Missing = MissingRows.Error,
                Encoding = "windows-1250",
                Delimiter = "\t",
                DecimalMark = ",",
                Sheet = "2021",
                HeaderRow = 3,
                MissingValues = ["NULL", "-999"],
            },
            Model = new() { Ridge = 1e-7, CenterOutcome = false, WeightCap = 10, OutcomeRange = [-20, 20.5] },
            Catalog = new()
            {
                Kind = CatalogKind.Perturbed,
                ResidualQuantiles = [0.05, 0.9],
                Perturb = new Dictionary<string, double> { ["age"] = 2 },
            },
            Capacities = new()
            {
                Profile = 2,
                Levels = [new("contributor", 1) { Within = "site" }, site],
                Crossed = [new("month", 5)],
                Network = 32,
            },
            Audit = new()
            {
                Budgets = [Budget.OfPercent(0.5m), Budget.OfRecords(20)],
                Directions = [Direction.Up],
                Threshold = -0.1,
                Seed = 9007199254740993,
                Analyses = [Analysis.FirstOrder],
            },
            Safeguards = new()
            {
                Caps =
                    new() { Candidates = [50, 3], Budget = Budget.OfRecords(8), Tolerance = 0.1, Decision = Decision.Interval },
                Policies = new Dictionary<string, CapacitySpec>
                {
                    ["loose"] = new() { Network = 32 },
                    ["strict"] = new() { Levels = [site with { Capacity = 3 }] },
                },
                Quota = new("site"),
            },
        };
        Assert.Equal(Json(expected), Json(SpecReader.Parse(Full, "spec")));
    }

    [Theory]
    [InlineData(Full)]
    [InlineData("data: {treatment: a, outcome: y, treated: b, control: c, weights: w, cluster: g, id: i,"
        + " interactions: [[x, z]], missing_codes: {x: [9]}}\ncatalog: {outcomes: any}\n"
        + "model: {penalty: none, estimand: att, scale: ratio, outcome_model: logistic, standard_error: sandwich,"
        + " propensity_covariates: [x], outcome_covariates: []}")]
    [InlineData("data: {treatment: a, outcome: y, sites: [north, south], covariates: []}")]
    [InlineData("data: {treatment: a, outcome: y}\nmodel: {predictions: {propensity: e, control: m0, treated: m1}}\n"
        + "catalog: {kind: file, file: c.csv, profile: p, sheet: s}")]
    public void TheResolvedSpecOfAResultReadsBackEqual(string text)
    {
        string json = Json(SpecReader.Parse(text, "spec"));
        Assert.Equal(json, Json(SpecReader.Parse(json, "result.json")));
    }

    [Theory]
    [InlineData("\ufeffdata:\r\n  treatment: a\r\n  outcome: y\r\n  covariates: [x, z]")]
    [InlineData("data:\n\ttreatment: a\n\toutcome:\ty\n\tcovariates:\n\t\t- x\n\t\t- z\n")]
    [InlineData("---\nData:\n\u00a0\u00a0Treatment: “a”\n  outcome: ‘y’\n  covariates: x, z\n"
        + "model:\n  weight-cap: none\n---\n")]
    [InlineData("```yaml\ndata: {treatment: a, outcome: y, covariates: [x, z]}\naudit:\n```\n")]
    [InlineData("{\n\t\"data\": {\"treatment\":\"a\",\"outcome\":\"y\",\"covariates\":[\"x\",\"z\"],\"file\":null}\n}")]
    public void ASpecAsPeopleTypeItIsTheCleanOne(string text) =>
        Assert.Equal(Json(SpecWith("covariates: [x, z]")), Json(SpecReader.Parse(text, "spec")));

    [Fact]
    public void EveryProblemIsListedWithItsLine()
    {
        const string Text = """
            data:
              treatmnet: a
              outcome: y
              outcome: z
            model:
              ridge: 0,5
              weight_cap: 1
            capacities:
              levels:
                - {column: site, capacity: -1}
            audit:
              analyses: [exact, refits]
            """;
        Assert.Equal(
            [
                "s, line 1: data.treatment: is missing. Name the column of the two-valued treatment.",
                "s, line 2: data.treatmnet: unknown key. Did you mean 'treatment'?",
                "s, line 4: key 'outcome' is given twice, first on line 3. Keep one.",
                "s, line 6: model.ridge: must be a number with a decimal point and no separators, not '0,5'.",
                "s, line 7: model.weight_cap: must be a finite number above 1. Leave the key out for no cap.",
                "s, line 10: capacities.levels[1].capacity: must be 0 or more.",
                "s, line 12: audit.analyses[2]: must be exact, first_order, refit, baselines, search, lipschitz_bound or "
                + "certificate, not 'refits'. Did you mean 'refit'?",
            ],
            Assert.Throws<InputException>(() => SpecReader.Parse(Text, "s")).Problems);
    }

    [Theory]
    [InlineData("audit: {budgets: [0.01]}", "a percentage such as 0.5%")]
    [InlineData("audit: {budgets: [0,5%]}", "each must be above 0")]
    [InlineData("capacities: {network: 1.000}", "whole number")]
    [InlineData("capacities: {network: 99999999999}", "at most")]
    [InlineData("model: {ridge: .nan}", "finite number")]
    [InlineData("model: [1]", "not a list")]
    [InlineData("model:\n  ridge: 1\n\tweight_cap: 3", "line 4: this line is indented with a tab")]
    [InlineData("catalog: {file: \"C:\\Users\\x.csv\"}", "Windows path")]
    [InlineData("audit: {budgets: [1, 2}", "not valid YAML")]
    [InlineData("audit: *other", "no earlier anchor")]
    [InlineData("audit: &self {budgets: *self}", "no earlier anchor")]
    [InlineData("---\nmodel: {}", "second document")]
    public void AMistakeIsNamed(string root, string cause) => Assert.Contains(cause, Refusal(() => SpecWith(root: root)));

    [Fact]
    public void BombsAreRefused()
    {
        string laughs = "a0: &a0 [x]\n"
            + string.Concat(Enumerable.Range(1, 30).Select(i => $"a{i}: &a{i} [*a{i - 1}, *a{i - 1}]\n"));
        Assert.Contains("aliases expanded", Refusal(() => SpecWith(root: laughs)));
        Assert.Contains("1,000 aliases", Refusal(() =>
            SpecWith(root: $"a: &a x\nb: [{string.Join(", ", Enumerable.Repeat("*a", 1001))}]")));
        Assert.Contains("nested more than 32", Refusal(() => SpecWith(root: "a: " + new string('[', 1_000_000))));
        Assert.Contains("nested more than 32", Refusal(() =>
            SpecWith(root: "a:\n" + string.Concat(Enumerable.Repeat("- ", 50_000)))));
        Assert.Contains("larger than 4 MiB", Refusal(() => SpecWith(root: new string('#', InputLimits.YamlBytes))));
    }

    [Fact]
    public void PathsAreRelativeToTheSpecButNotThoseOfFlags()
    {
        using var folder = new ScratchFolder();
        const string Text = "data: {file: größe.csv, treatment: a, outcome: y}\ncatalog: {kind: file, file: 'sub\\c.csv'}";
        File.WriteAllText(folder["spec.yaml"], Text, Encoding.Unicode);
        var spec = SpecReader.Read(folder["spec.yaml"]);
        Assert.Equal((folder["größe.csv"], folder[Path.Combine("sub", "c.csv")]), (spec.Data.File, spec.Catalog.File));
        Assert.Equal("mine.csv", SpecReader.Read(folder["spec.yaml"], [new("data.file", "mine.csv")]).Data.File);
        Assert.Contains("no such file", Refusal(() => SpecReader.Read(folder["absent.yaml"])));
        Assert.Contains("this is a folder", Refusal(() => SpecReader.Read(folder.Root)));
    }

    [Fact]
    public void FlagsTakeThePathOfKeys()
    {
        Dictionary<string, string> flags = new()
        {
            ["data.treatment"] = "dose #1: high",
            ["data.outcome"] = "y",
            ["data.covariates"] = "[x, 'z, w']",
            ["audit.budgets"] = "1%,20",
        };
        const string Text =
            "data: {treatment: 'dose #1: high', outcome: y, covariates: [x, 'z, w']}\naudit: {budgets: [1%, 20]}";
        Assert.Equal(Json(SpecReader.Parse(Text, "spec")), Json(SpecReader.Parse("", "flags", flags)));
        Assert.StartsWith("spec: model.ridge: must be", Refusal(() =>
            SpecReader.Parse(Text, "spec", [new("model.ridge", "-1")])));
    }

    [Fact]
    public void TheManualListsEveryKey()
    {
        string manual = File.ReadAllText(Path.Combine(Prerequisites.Checkout, "docs", "spec.md"));
        var keys = typeof(Spec).Assembly.GetExportedTypes().Where(type => type.Namespace == typeof(Spec).Namespace)
            .SelectMany(type => type.GetProperties()).Select(key => JsonNamingPolicy.SnakeCaseLower.ConvertName(key.Name));
        Assert.All(keys, key => Assert.Matches($@"[`.]{key}`", manual));
    }

    private static string Json(Spec spec) => JsonSerializer.Serialize(spec, ResultJson.Default.Spec);
}
