using System.Text.Json.Nodes;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Data;
using PoisonAudit.Site;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Cli.Tests.Federation;

/// <summary>What a site's operator runs before and beside the node.</summary>
[Collection("Processes")]
public sealed class MaskedCommandTests : IDisposable
{
    private const string Spec =
        "data: {sites: [north, east, south], masked: true, treatment: a, outcome: y, covariates: [stage]}\ncatalog: {kind: synthetic}";

    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task ASpecIsTriedAgainstThePolicyWithTheDetailsThatOnlyTheSiteMaySee()
    {
        string data = folder.Write("data.csv", "a,y,stage\n" + string.Concat(
            Enumerable.Range(0, 40).Select(row => $"{row % 2},{row * 7 % 11},{(row < 4 ? "rare" : "usual")}\n")));
        string key = (await ToolProcess.RunAsync(0, ["site", "key", "--state", folder["east"]])).Output.Trim();
        Task<(string Output, string Errors)> CheckAsync(int status, string spec, string policy) => ToolProcess.RunAsync(
            status, ["site", "check", folder.Write("spec.yaml", spec), "--data", data, "--policy",
                folder.Write("policy.yaml", policy)]);

        var admitted = await CheckAsync(0, Spec, $"min_cell: 2\nmasked_only: true\npeers: {{east: {key}, south: {key}}}");
        var refused = await CheckAsync(2, Spec.Replace("masked: true, ", ""), "masked_only: true");
        var mistyped = await CheckAsync(2, Spec, "peers: {east: abc}\nmasked_only:");

        Assert.Contains("The policy admits this audit, with 40 rows", admitted.Output);
        Assert.Contains("Masked: yes", admitted.Output);
        Assert.Contains("would refuse (masked_only)", refused.Errors);
        Assert.Contains("would refuse (min_cell): The control arm has 2 rows with 'stage' equal to 'rare'", refused.Errors);
        Assert.Contains("peers.east: must be the 64 hexadecimal digits", mistyped.Errors);
        Assert.Contains("masked_only", mistyped.Errors);
    }

    [Fact]
    public async Task AnOperatorReadsAProposedAuditAndDecidesItOnce()
    {
        string audit = new('a', 32);
        new Approvals(folder.Root).Note(audit, RawJson.Of(Proposal.Of(SpecReader.Parse(Spec, "spec"), 0)));
        Task<(string Output, string Errors)> RunAsync(int status, params string[] words) =>
            ToolProcess.RunAsync(status, ["site", .. words, "--state", folder.Root]);

        var (waiting, _) = await RunAsync(0, "requests");
        var (_, unknown) = await RunAsync(2, "approve", "b");
        await RunAsync(0, "decline", "aaaa");
        var (_, final) = await RunAsync(2, "approve", audit);
        var listed = JsonNode.Parse((await RunAsync(0, "requests", "--json")).Output)!;

        Assert.Matches($"{audit} .* waiting\\s+Effect: 'a' on 'y'", waiting);
        Assert.Contains("No audit 'b' was proposed", unknown);
        Assert.Contains("was declined, which is final", final);
        Assert.Equal(("declined", "y"), ((string?)listed["state"], (string?)listed["spec"]!["data"]!["outcome"]));
    }
}
