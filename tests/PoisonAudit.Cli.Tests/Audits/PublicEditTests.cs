using System.Text.Json.Nodes;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Audits;

/// <summary>Removed and altered records on NHEFS, against what the NumPy reference gives.</summary>
public sealed class PublicEditTests
{
    [Theory]
    [InlineData("removed", 0.15)]
    [InlineData("altered", 0.9)]
    public async Task TheRefitsAgreeAndTheSearchIsAtLeastGreedy(string kind, double certifiedShare)
    {
        string path = Prerequisites.Shared($"expected/estimators/{kind}.json");
        var expected = JsonNode.Parse(await File.ReadAllTextAsync(path, TestContext.Current.CancellationToken))!;
        var greedy = expected["greedy"]!;

        var down = await AuditAsync(kind);

        foreach (var row in down["budgets"]!.AsArray())
        {
            Close.Json(expected["refit"]![$"{row!["records"]}"], row["refit"], 1e-6);
            Assert.InRange(
                (double)row["search"]!, (double)greedy["movement"]![$"{row["records"]}"]! * (1 - 1e-7), double.MaxValue);
        }

        var (threshold, significance) = (down["critical"]!["threshold"]!, down["critical"]!["significance"]!);
        Assert.InRange((int)threshold["search"]!, 1, (int)greedy["threshold"]!);
        Assert.InRange((int)significance["search"]!, 1, (int)greedy["significance"]!);
        Assert.InRange((int)threshold["certified"]! / (double)threshold["search"]!, certifiedShare, 1);
    }

    [Fact]
    public async Task WithCapFiveAQuarterOfTheRemovalsFoundAreCertified()
    {
        var threshold = (await AuditAsync("removed", "--weight-cap", "5"))["critical"]!["threshold"]!;
        Assert.InRange((int)threshold["certified"]! / (double)threshold["search"]!, 0.25, 1);
    }

    private static async Task<JsonNode> AuditAsync(string kind, params string[] flags)
    {
        string spec = Prerequisites.Shared($"specs/estimators/{kind}.yaml");
        var run = await ToolProcess.RunAsync(0, ["audit", spec, "--json", "--directions", "down", .. flags]);
        return JsonNode.Parse(run.Output)!["directions"]!["down"]!;
    }
}
