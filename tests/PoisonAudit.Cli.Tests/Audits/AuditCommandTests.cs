using System.Security.Cryptography;
using System.Text.Json.Nodes;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Audits;

public sealed class AuditCommandTests : IDisposable
{
    private static readonly string Table = Path.Combine(Prerequisites.Checkout, "examples", "registry.csv");
    private static readonly string Spec = Path.ChangeExtension(Table, "yaml");

    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TheReadmesExampleLeadsWithTheVerdictThatTheReadmeShowsAndWritesFourFiles()
    {
        var (output, _) = await ToolProcess.RunAsync(0, ["audit", Spec, "--out", folder["out"]]);
        string readme = await File.ReadAllTextAsync(
            Path.Combine(Prerequisites.Checkout, "README.md"), TestContext.Current.CancellationToken);
        string verdict = output[..output.IndexOf("\n\n", StringComparison.Ordinal)];
        Assert.StartsWith(
            "After a refit with preprocessing frozen, the sign provably survives any", verdict, StringComparison.Ordinal);
        Assert.Contains(verdict, readme, StringComparison.Ordinal);
        Assert.Equal(
            ["curves.csv", "report.html", "result.json", "selected.csv"],
            Directory.GetFiles(folder["out"]).Select(Path.GetFileName).Order());
    }

    [Fact]
    public async Task FlagsGiveTheSpecsResultAndTheRecordedSpecGivesItAgain()
    {
        var fromSpec = await JsonAsync(Spec, "--analyses", "exact,refit", "--level", "site=7");
        var fromFlags = await JsonAsync(
            Table, "--treatment", "drug", "--outcome", "change",
            "--covariates", "age,sex,stage,baseline", "--weight-cap", "5",
            "--budgets", "0.5%,1%,2%,4%", "--directions", "down", "--analyses", "exact,refit", "--level", "site=7");
        var again = await JsonAsync(folder.Write("again.json", fromSpec["spec"]!.ToJsonString()));

        Assert.Equal(fromSpec.ToJsonString(), fromFlags.ToJsonString());
        Assert.Equal(fromSpec.ToJsonString(), again.ToJsonString());
        Assert.Equal(6 * 7, (int)fromSpec["directions"]!["down"]!["most_records"]!);
        Assert.Equal(Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(Table))), (string)fromSpec["data_sha256"]!);
        Assert.False(fromSpec["directions"]!["down"]!.AsObject().ContainsKey("first_order"));
    }

    [Fact]
    public async Task TheDraftOfInitRunsAsItIs()
    {
        var (draft, _) = await ToolProcess.RunAsync(0, ["init", Table]);
        var result = await JsonAsync(folder.Write("draft.yaml", draft), "--analyses", "exact");
        Assert.Equal((2400, "drug"), ((int)result["rows"]!, (string)result["spec"]!["data"]!["treatment"]!));
    }

    [Fact]
    public async Task FailWithinTurnsAtTheCriticalBudget()
    {
        var exact = await JsonAsync(Spec, "--analyses", "exact");
        int critical = (int)exact["directions"]!["down"]!["critical"]!["threshold"]!["exact"]!;
        await ToolProcess.RunAsync(0, ["audit", Spec, "--analyses", "exact", "--fail-within", $"{critical - 1}"]);
        var (output, errors) = await ToolProcess.RunAsync(
            3, ["audit", Spec, "--analyses", "exact", "--json", "--fail-within", $"{critical}"]);
        Assert.Equal(1, (int)JsonNode.Parse(output)!["format"]!);
        Assert.Contains($"at most {critical} appended records", errors, StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("audit TABLE", "--treatment and --outcome")]
    [InlineData("audit absent.yaml", "absent.yaml")]
    [InlineData("audit SPEC --ridge -1 --budgets lots", "model.ridge|audit.budgets")]
    [InlineData("audit SPEC --covariates agee,change", "'age'|'change'")]
    [InlineData("audit TABLE --treatment stage --outcome sex --covariates age,weight", "'stage'|'weight'")]
    [InlineData("audit SPEC --level month=2 --level site=4", "month|site|2025-")]
    [InlineData("audit TABLE --treatment drug --outcome weight --ridge -1", "model.ridge|'weight'")]
    [InlineData("audit SPEC --level site", "site=4")]
    [InlineData("audit SPEC --colour", "--colour|poisonaudit audit --help")]
    [InlineData("audit SPEC --out TABLE", "--out")]
    [InlineData("audit SPEC --analyses refit --fail-within 5", "exact or search")]
    [InlineData("audit SPEC --analyses exact --directions up --fail-within 5", "Add down")]
    public async Task BadInputExitsWithTwoAndNamesEveryProblem(string command, string mentions)
    {
        var arguments = command.Split(' ').Select(word => word switch { "TABLE" => Table, "SPEC" => Spec, _ => word });
        var (_, errors) = await ToolProcess.RunAsync(2, arguments);
        Assert.All(mentions.Split('|'), mention => Assert.Contains(mention, errors, StringComparison.Ordinal));
    }

    [Fact]
    public async Task CtrlCStopsLongWorkAndLeavesEarlierResultsAlone()
    {
        string earlier = folder.Write("result.json", "earlier");
        string budgets = string.Join(',', Enumerable.Range(1, 900));
        using var tool = ToolProcess.Start(
            ["audit", Spec, "--level", "site=200", "--budgets", budgets, "--analyses", "search", "--out", folder.Root]);
        await Eventually.GetAsync(
            "progress", () => Task.FromResult(tool.Errors.Contains(" of 904", StringComparison.Ordinal) ? "" : null));
        tool.Signal("TERM");

        var (output, errors) = await tool.EndAsync(130);
        Assert.Equal("", output);
        Assert.EndsWith("Stopped.", errors, StringComparison.Ordinal);
        Assert.Equal("earlier", File.ReadAllText(Assert.Single(Directory.GetFiles(folder.Root), earlier.Equals)));
    }

    private static async Task<JsonNode> JsonAsync(params string[] arguments) =>
        JsonNode.Parse((await ToolProcess.RunAsync(0, ["audit", .. arguments, "--json"])).Output)!;
}
