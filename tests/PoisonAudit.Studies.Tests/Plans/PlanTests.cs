using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Studies.Plans;

namespace PoisonAudit.Studies.Tests.Plans;

public class PlanTests
{
    [Theory]
    [InlineData("sizes: [99]", "line 1: sizes[1]: must be from 100")]
    [InlineData("sizes: [2000000]", "sizes[1]: must be from 100 to 1,000,000")]
    [InlineData("sizes: []", "sizes: must have from 1 to 50")]
    [InlineData("sizes: [500, many]", "sizes[2]: must be a whole number")]
    [InlineData("size: 500", "Did you mean 'sizes'?")]
    [InlineData("regimes: [both_corect]", "Did you mean 'both_correct'?")]
    [InlineData("overlaps: [-1]", "overlaps[1]: must be from 0")]
    [InlineData("overlaps: [1.5, 1.50]", "overlaps[2]: repeats")]
    [InlineData("budgets: [0]", "budgets[1]: must be above zero")]
    [InlineData("budgets: [101%]", "budgets[1]: must be above zero, and at most 100%")]
    [InlineData("sizes: [900, 200]\nbudgets: [300]", "line 2: budgets[1]")]
    [InlineData("caps: [none, 1]", "caps[2]: must be above 1")]
    [InlineData("replications: 0", "replications: must be from 1")]
    [InlineData("policies: {}", "policies: must have from 1")]
    [InlineData("policies: {a: {network: -1}}", "policies.a.network")]
    [InlineData("policies: {a: {levels: [{column: ward, capacity: 1}]}}",
        "policies.a.levels[1].column: must be contributor or site")]
    [InlineData("policies: {a: {levels: [{column: site, capacity: 4}, {column: contributor, capacity: 1}]}}",
        "innermost first")]
    [InlineData("policies: {a: {levels: [{column: site, capacity: 4, overrides: {north: 1}}]}}", "only name sites")]
    [InlineData("policies: {a: {crossed: [{column: site, capacity: 4}]}}", "policies.a.crossed")]
    [InlineData("- 1", "the file must be keys with values")]
    public void ABadGridIsRefusedWithItsKey(string yaml, string expected) =>
        Assert.Contains(expected, Assert.Single(Assert.Throws<InputException>(() => ReadGrid(yaml)).Problems));

    [Fact]
    public void AGridsProblemsComeAllAtOnce() =>
        Assert.Equal(3, Assert.Throws<InputException>(() => ReadGrid("sizes: 5\ncaps: 0.5\nbudget: 1%")).Problems.Count);

    [Fact]
    public async Task TheEdgesOfAGridRun()
    {
        var grid = ReadGrid("""
            regimes: [network, outcome_misspecified]
            sizes: 100
            overlaps: [0, 10]
            budgets: [100%, 1, 0.001%]
            caps: [1.0001, 1e30]
            policies:
              wide: {profile: 4}
              shut: {levels: [{column: site, capacity: 0}]}
              one: {levels: [{column: site, capacity: 0, overrides: {3: 2}}]}
            replications: 3
            """);
        var study = await (Runs.Plan(Section.Grid) with { Grid = grid }).RunAsync();
        Assert.Equal(2 * 2 * 3 * 2 * 3, study.Grid!.Count);
        Assert.All(
            study.Grid.Where(row => row.Policy == "shut"),
            row => Assert.True(row is { Exact: 0, Refit: 0, MultiStart: 0 }));
        Assert.All(study.Grid.Where(row => row.Policy == "one"), row => Assert.Equal(1, row.TopSiteShare));
        Assert.Equal(5, Reports.Studies.StudyFiles.Of(study).Count);
    }

    [Theory]
    [InlineData("", "malformed")]
    [InlineData("null", "sections: name one or more")]
    [InlineData("{}", "missing")]
    [InlineData("""{"sections": null}""", "at 'sections'")]
    [InlineData("""{"sections": ["everything"]}""", "at 'sections[0]'")]
    [InlineData("""{"sections": [2]}""", "at 'sections[0]'")]
    [InlineData("""{"sections": ["caps"], "format": 2}""", "format 1, not 2")]
    [InlineData("""{"sections": ["caps"], "replications": 0}""", "replications: must be from 1")]
    [InlineData("""{"sections": ["synthetic"], "replications": 100000}""", "900,000 samples, and the limit is 100,000")]
    [InlineData("""{"sections": ["public"]}""", "data: the section public and its data go together")]
    [InlineData("""{"sections": ["public"], "data": "some/folder"}""", "at 'data'")]
    [InlineData("""{"sections": ["public"], "data": {"nhefs": [null], "acic_covariates": [], "acic": [null]}}""",
        "data.nhefs: must list")]
    [InlineData("""{"sections": ["grid"]}""", "grid: the section grid")]
    [InlineData("""{"sections": ["grid"], "grid": {"file": "grid.yaml"}}""", "at 'grid.file'")]
    [InlineData("""{"sections": ["grid"], "grid": {"budgets": [1.5]}}""", "malformed")]
    [InlineData("""{"sections": ["grid"], "grid": {"budgets": [null]}}""", "malformed")]
    [InlineData("""{"sections": ["grid"], "grid": {"policies": {"a": null}}}""", "grid.policies.a: must have")]
    [InlineData("""{"sections": ["grid"], "grid": {"policies": {"": {}}}}""", "must have a name")]
    [InlineData("""{"sections": ["grid"], "grid": {"policies": {"a": {"levels": [null]}}}}""", "grid.policies.a: must have")]
    [InlineData("""{"sections": ["grid"], "grid": {"caps": [2, 3], "replications": 100000}}""", "800,000 rows")]
    public void ABadPlanIsRefused(string json, string expected) =>
        Assert.Contains(
            expected, Assert.Throws<InputException>(() => StudyPlan.Read(Encoding.UTF8.GetBytes(json))).Message);

    [Fact]
    public void AbsentKeysKeepTheirDefaults()
    {
        var plan = StudyPlan.Read("""{"sections": ["grid"], "grid": {"policies": {"a": {"network": 3}}}}"""u8);
        Assert.Equal((1, 1, 20), (plan.Seed, plan.Grid!.Policies["a"].Profile, new Study(plan).Count));
    }

    [Fact]
    public void AnOversizedPlanIsNotParsed() =>
        Assert.Contains(
            "16 MiB", Assert.Throws<InputException>(() => StudyPlan.Read(new byte[StudyLimits.PlanBytes + 1])).Message);

    [Fact]
    public void UploadedDataGetTheChecksOfAnyTable()
    {
        using var files = new MadeUpData();
        var data = files.Read();
        string Refusal(PublicData changed) =>
            Assert.Throws<InputException>(
                () => StudyPlan.Read((Runs.Plan(Section.Public) with { Data = changed }).ToJson())).Message;
        Assert.Contains("'active'", Refusal(data with { Nhefs = data.Nhefs[1..] }));
        Assert.Contains(
            "data.acic[1]: column 'y' has 2 values",
            Refusal(data with { Acic = [data.Acic[0] with { Outcome = [1, 2] }] }));
        Assert.Contains("only one arm", Refusal(data with { Acic = [data.Acic[0] with { Treated = new double[120] }] }));
    }

    private static Grid ReadGrid(string yaml)
    {
        using var folder = new ScratchFolder();
        return GridReader.Read(folder.Write("grid.yaml", yaml));
    }
}
