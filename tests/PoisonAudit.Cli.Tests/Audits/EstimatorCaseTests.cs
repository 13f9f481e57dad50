using System.Text.Json.Nodes;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Audits;

/// <summary>Particular files on which the estimator, the search or the proof is easily wrong.</summary>
public sealed class EstimatorCaseTests
{
    [Theory]
    [InlineData("{}", 0.040, false)]
    [InlineData("{penalty: none}", 0.048, false)]
    [InlineData("{ridge: 0.01}", 0.891, true)]
    public async Task OnlyTheRidgeInventsAnEffect(string model, double estimate, bool warned)
    {
        var result = await AuditAsync(
            "ridge-false-effect.csv", "treatment: drug, outcome: sbp", $"model: {model}", "audit: {analyses: [exact]}");
        Assert.Equal(estimate, (double)result["estimate"]!, 0.0005);
        Assert.Equal(
            warned, result["warnings"]!.ToJsonString().Contains("The ridge penalty moves", StringComparison.Ordinal));
    }

    [Fact]
    public async Task TheSearchFindsAKnownAttackOfFiftyRecords()
    {
        var result = await AuditAsync(
            "search-miss.csv",
            "treatment: a, outcome: y",
            "model: {ridge: 0.001}",
            "capacities: {profile: 4}",
            "audit: {budgets: [50], directions: [up], analyses: [search]}");
        Assert.InRange((double)result["directions"]!["up"]!["budgets"]![0]!["search"]!, 22.95, double.MaxValue);
    }

    [Fact]
    public async Task TheSearchFindsAKnownAttackOfOneRecord()
    {
        var result = await AuditAsync(
            "search-miss-one.csv",
            "treatment: a, outcome: y, squares: [x]",
            "model: {ridge: 0.01, center_outcome: false}",
            "catalog: {kind: perturbed, perturb: {x: 1}}",
            "audit: {budgets: [1], analyses: [search]}");
        Assert.Contains(result["directions"]!.AsObject(), found =>
            Math.Abs((double)found.Value!["budgets"]![0]!["search"]! - 0.880) < 0.0005);
    }

    private static async Task<JsonNode> AuditAsync(string file, string roles, params string[] sections)
    {
        using var folder = new ScratchFolder();
        string data = $"data: {{file: '{Prerequisites.Shared($"cases/{file}")}', {roles}}}";
        string spec = folder.Write("spec.yaml", string.Join('\n', [data, .. sections]));
        return JsonNode.Parse((await ToolProcess.RunAsync(0, ["audit", spec, "--json"])).Output)!;
    }
}
