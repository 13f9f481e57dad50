using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Audits;

/// <summary>Each kind of estimator on real data, against what the NumPy reference gives.</summary>
public sealed class PublicEstimatorTests
{
    /// <summary>Each spec is audited once, for all the tests.</summary>
    private static readonly ConcurrentDictionary<string, Task<JsonNode>> Results = [];

    public static TheoryData<string> Specs { get; } =
        ["default", "unpenalised", "treated", "risk-ratio", "clustered", "any-outcome"];

    [Theory]
    [MemberData(nameof(Specs))]
    public async Task TheEstimateItsErrorAndTheRefitsAgree(string name)
    {
        var (expected, result, toward) = await AuditAsync(name);
        Assert.Equal((int)expected["rows"]!, (int)result["rows"]!);
        Close.Json(expected["estimate"], result["estimate"], 1e-6);
        Close.Json(expected["standard_error"], result["standard_error"], 1e-6);
        Assert.All(Budgets(toward), row => Close.Json(expected["refit"]![$"{row["records"]}"], row["refit"], 1e-6));
    }

    [Theory]
    [MemberData(nameof(Specs))]
    public async Task TheSearchIsAtLeastGreedy(string name)
    {
        var (expected, _, toward) = await AuditAsync(name);
        var greedy = expected["greedy"]!;
        Assert.All(Budgets(toward), row => Assert.InRange(
            (double)row["search"]!, (double)greedy["movement"]![$"{row["records"]}"]! * (1 - 1e-7), double.MaxValue));
        foreach (string decision in new[] { "threshold", "significance" }.Where(decision => greedy[decision] is not null))
        {
            Assert.InRange((int?)toward["critical"]![decision]!["search"] ?? int.MaxValue, 0, (int)greedy[decision]!);
        }
    }

    [Theory]
    [MemberData(nameof(Specs))]
    public async Task ThereIsACertificateAtSixteenRecords(string name)
    {
        var (_, _, toward) = await AuditAsync(name);
        Assert.NotNull(Budgets(toward).Single(row => (int)row["records"]! == 16)["certificate"]);
        Assert.All(Budgets(toward).Where(row => row["certificate"] is not null), row =>
            Assert.InRange((double)row["certificate"]!, (double)row["search"]!, double.MaxValue));
        Assert.InRange((int)toward["critical"]!["threshold"]!["certified"]!, 1, int.MaxValue);
    }

    [Theory]
    [InlineData("treated")]
    [InlineData("risk-ratio")]
    [InlineData("clustered")]
    public async Task WithACapTheCertificateIsWithinTwiceTheSearchAtSixteenRecords(string name)
    {
        var (_, _, toward) = await AuditAsync(name);
        var row = Budgets(toward).Single(row => (int)row["records"]! == 16);
        Assert.InRange((double)row["certificate"]! / (double)row["search"]!, 1, 2);
    }

    [Fact]
    public async Task TypicalOutcomesComeWithTheBracketForAnyOutcome()
    {
        var (expected, _, toward) = await AuditAsync("any-outcome");
        var any =
            (await AuditOnceAsync("specs/nhefs.yaml"))["directions"]!["down"]!["critical"]!["threshold"]!["any_outcome"]!;
        Assert.InRange(
            (int)any["search"]!, (int)toward["critical"]!["threshold"]!["certified"]! + 1,
            (int)expected["greedy"]!["threshold"]!);
        Assert.InRange((int)any["certified"]!, 13, (int)any["search"]! - 1);
    }

    [Fact]
    public async Task UncappedNhefsIsCertifiedThroughTwoPercentAndCloseToTheSearchThere()
    {
        var directions = (await AuditOnceAsync("specs/nhefs.yaml"))["directions"]!;
        Assert.InRange((int)directions["down"]!["critical"]!["threshold"]!["certified"]!, 32, 61);
        foreach (var (_, findings) in directions.AsObject())
        {
            var row = Budgets(findings!).Single(row => (int)row["records"]! == 32);
            Assert.InRange((double)row["certificate"]! / (double)row["search"]!, 1, 1.5);
        }
    }

    private static JsonNode[] Budgets(JsonNode findings) => [.. findings["budgets"]!.AsArray().Select(row => row!)];

    private static async Task<(JsonNode Expected, JsonNode Result, JsonNode Toward)> AuditAsync(string name)
    {
        var expected =
            JsonNode.Parse(await File.ReadAllTextAsync(Prerequisites.Shared($"expected/estimators/{name}.json")))!;
        string direction = (string)expected["direction"]!;
        var result = await AuditOnceAsync($"specs/estimators/{name}.yaml", "--directions", direction);
        return (expected, result, result["directions"]![direction]!);
    }

    private static Task<JsonNode> AuditOnceAsync(string spec, params string[] flags)
    {
        Prerequisites.Shared("data");
        return Results.GetOrAdd(Prerequisites.Shared(spec), async path =>
            JsonNode.Parse((await ToolProcess.RunAsync(0, ["audit", path, "--json", .. flags])).Output)!);
    }
}
