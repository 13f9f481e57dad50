using PoisonAudit.Reports;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Cli.Tests.Cluster;

[Collection("Processes")]
public sealed class ProjectCommandTests
{
    [Fact]
    public async Task AProjectIsMadeUsedAndAccountedForFromTheCommandLine()
    {
        using var folder = new ScratchFolder();
        using var server = await ServerProcess.StartAsync("--state", folder["state"]);
        folder.Write("knees.csv", SiteTable.Csv(100));
        string spec = folder.Write(
            "spec.yaml", $"data: {{file: knees.csv, {SiteTable.Roles}}}\naudit: {{analyses: [exact]}}");
        await OutputAsync("project", "create", "north");
        Assert.Matches(
            "north +administrator +7 days +forever", await OutputAsync("project", "retention", "north", "--uploads", "7d"));
        string secret = await OutputAsync(
            "token", "create", "Ward 7", "--role", "analyst", "--project", "north", "--expires", "2900-01-31");

        await ToolProcess.RunAsync(0, ["audit", spec, "--server", server.Url], ("POISONAUDIT_TOKEN", secret));

        string row = (await OutputAsync("job", "list", "--project", "north", "--search", "knees")).Split('\n')[1];
        Assert.Matches("Ward 7 +knees.csv", row);
        string[] fetch = ["job", "fetch", row[..32], "--out", folder["out"], "--server", server.Url];
        var (printed, _) = await ToolProcess.RunAsync(0, fetch, ServerProcess.Token, ("POISONAUDIT_PROJECT", "north"));
        var verdict = Verdict.Of(ResultFiles.Read(File.ReadAllBytes(folder["out/result.json"])));
        Assert.StartsWith(verdict.Headline, printed.Replace('\n', ' '));
        Assert.Contains("valid until 2900-01-31", await OutputAsync("token", "list", "--project", "north"));
        Assert.Matches(
            $"first administrator .* export +allowed .* jobs/{row[..32]}/files/selected.csv",
            await OutputAsync("access", "list", "--project", "north", "--target", "selected", "--since", "1h"));

        async Task<string> OutputAsync(params string[] arguments) => (await server.RunAsync(0, arguments)).Output;
    }
}
