using System.Text.Json.Nodes;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Registries;

[Collection("Processes")]
public sealed class RegistryCommandTests
{
    private static readonly string Example = Path.Combine(Prerequisites.Checkout, "examples", "monitoring");

    [Fact]
    public async Task EveryCommandWorksOnTheExample()
    {
        using var folder = new ScratchFolder();
        using var receiver = new WebhookReceiver();
        using var server = await ServerProcess.StartAsync("--state", folder["state"]);
        async Task<string> OutputAsync(params string[] arguments) =>
            (await server.RunAsync(0, ["registry", .. arguments])).Output;
        async Task<string> RefusalAsync(params string[] arguments) =>
            (await server.RunAsync(2, ["registry", .. arguments])).Errors;
        string batch = Path.Combine(Example, "batch.csv");
        int rows = 2400 + File.ReadAllLines(batch).Length - 1;
        File.WriteAllText(folder["own.csv"], "age,sex,stage,baseline,drug,change\n99,male,II,50,yes,2\n");
        File.WriteAllText(folder["old.csv"], "age,sex,stage,baseline,drug,change\n130,male,II,50,yes,2\n");

        await OutputAsync("create", "trial", Path.Combine(Example, "spec.yaml"), "--range", "age=18,110");
        Assert.StartsWith("Accepted batch '2026-01'", await OutputAsync("append", "trial", batch, "--batch", "2026-01"));
        var token = ("POISONAUDIT_TOKEN", (await OutputAsync("invite", "trial", "clinic-01", "site=north")).Trim());
        Task<(string Output, string Errors)> ContributeAsync(int status, params string[] arguments) =>
            ToolProcess.RunAsync(status, ["registry", .. arguments], token, ("POISONAUDIT_SERVER", server.Url));

        Assert.Contains(
            "warning: Accepted and flagged: 'age'",
            (await ContributeAsync(0, "append", "trial", folder["own.csv"], "--batch", "1")).Errors);
        Assert.Contains(
            "old.csv: column 'age' lies outside",
            (await ContributeAsync(2, "append", "trial", folder["old.csv"], "--batch", "2")).Errors);
        Assert.Contains("2,400 in the reference and 64 appended", await OutputAsync("status", "trial"));
        Assert.Equal(rows + 1, (int)JsonNode.Parse(await OutputAsync("rebase", "trial", "--json"))!["reference_rows"]!);
        Assert.Equal(
            2400,
            (int)JsonNode.Parse(await OutputAsync("status", "trial", "--version", "1", "--json"))!["reference_rows"]!);
        Assert.Equal(rows + 2, (await OutputAsync("export", "trial")).Trim().Split('\n').Length);
        Assert.Matches(@"trial .* 2 +2,4\d\d", await OutputAsync("list"));
        Assert.Matches(@"\n1 .* 1 +2,400", await OutputAsync("history", "trial"));
        Assert.Matches(
            "renew +1mo +2999-01-01", await OutputAsync("schedule", "trial", "--renew", "1mo", "--start", "2999-01-01"));
        await OutputAsync("alert", "set", "trial", "thin", "--critical-below", "5000", "--url", receiver.Url);
        Assert.Matches(@"thin +Margin \(.+\) below 5,000 records +met", await OutputAsync("alert", "list", "trial"));
        await OutputAsync("alert", "remove", "trial", "thin");
        Assert.Contains("poisonaudit job fetch", await OutputAsync("audit", "trial"));
        Assert.Contains("There is no registry named 'trail'", await RefusalAsync("status", "trail"));
        Assert.Empty((await server.Api.GetAsync("/v1/uploads"))["uploads"]!.AsArray());
        Assert.Empty((await server.Api.GetAsync("/v1/registries/trial/alerts"))["rules"]!.AsArray());

        // Supplied predictions have a fixed estimate, here 2, and no refitted one.
        File.WriteAllText(folder["supplied.csv"], "a,y,e,m0,m1\n0,1,0.5,1,3\n1,3,0.5,1,3\n0,2,0.5,2,4\n1,4,0.5,2,4\n");
        File.WriteAllText(folder["supplied.yaml"], "data: {file: supplied.csv, treatment: a, outcome: y}\n"
            + "model: {predictions: {propensity: e, control: m0, treated: m1}}\ncapacities: {network: 2}\n");
        await OutputAsync("create", "own", folder["supplied.yaml"]);
        await OutputAsync("status", "own");
        Assert.Matches(@"\nown .* 4 +- +2 ", await OutputAsync("list"));
    }

    [Fact]
    public async Task AGatedRegistryIsReviewedCorrectedAndDeleted()
    {
        using var folder = new ScratchFolder();
        using var server = await ServerProcess.StartAsync("--state", folder["state"]);
        async Task<string> OutputAsync(string command, params string[] arguments) =>
            (await server.RunAsync(0, ["registry", command, "r", .. arguments])).Output;
        File.WriteAllText(folder["reference.csv"], PatientRegistry.Table(PatientRegistry.Reference));
        File.WriteAllText(folder["spec.yaml"], PatientRegistry.Spec().Replace("data: {", "data: {file: reference.csv, "));
        File.WriteAllText(folder["a.csv"], "May\n" + PatientRegistry.Table(
            ["p0,s0,c0,m1,50,early,yes,4", "x1,s0,c0,m1,50,early,yes,90", "x2,s0,c0,m1,50,early,no,90"]));

        Assert.Contains("that the gate admits", await OutputAsync("create", folder["spec.yaml"], "--gate"));
        Assert.Contains(
            "2 held for review. It replaced 1 earlier row.",
            await OutputAsync("append", folder["a.csv"], "--batch", "a", "--replace", "--header-row", "2"));
        Assert.Matches(@"\n1 +a +4 +an unusual outcome.* x1 ", await OutputAsync("held"));
        Assert.StartsWith("Released 1 row", await OutputAsync("release", "--batch", "a", "--row", "4"));
        Assert.StartsWith("Rejected 1 row", await OutputAsync("reject", "--batch", "a"));
        Assert.StartsWith("Erased 2 rows", await OutputAsync("erase", "--id", "p0"));
        Assert.Matches(@"\n1 +a .* 1 +0 +1 +0 +accepted", await OutputAsync("batches"));
        Assert.StartsWith("Retracted 1 row", await OutputAsync("retract", "--batch", "a"));
        Assert.Equal(119, (int)(await server.Api.GetAsync("/v1/registries/r"))["rows"]!);
        await OutputAsync("delete");
        Assert.Empty((await server.Api.GetAsync("/v1/registries"))["registries"]!.AsArray());
    }
}
