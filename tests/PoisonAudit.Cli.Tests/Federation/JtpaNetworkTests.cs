using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;
using PoisonAudit.Cli.Remote;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Site;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Cli.Tests.Federation;

/// <summary>
/// JTPA over its 16 sites. The coordinator and three sites are real processes, and the rest are nodes in this one.
/// </summary>
[Collection("Processes")]
public sealed class JtpaNetworkTests : IDisposable
{
    private const string Analyses = "\n  analyses: [exact, first_order, refit, baselines, lipschitz_bound]\n";

    private readonly ScratchFolder folder = new();
    private readonly List<ChildProcess> processes = [];

    public void Dispose()
    {
        processes.ForEach(process => process.Dispose());
        folder.Dispose();
    }

    [Fact]
    public async Task TheDefaultPolicyRefusesItsTinyCellsAndWithALowerOneItEqualsThePooledAudit()
    {
        string spec = File.ReadAllText(Prerequisites.Shared("specs/jtpa.yaml")).TrimEnd() + Analyses;
        using var server = await ServerProcess.StartAsync("--state", folder["coordinator"]);
        var tokens = await InviteAsync(server);
        string policy = folder.Write("policy.yaml", "min_cell: 1\nallow_refit: true");
        processes.AddRange(tokens.Take(3).Select(site => Start(server, site, policy)));
        string federated = folder.Write(
            "network.yaml", spec.Replace("file: ../data/jtpa/jtpa.csv", $"sites: [{string.Join(", ", tokens.Keys)}]"));

        var (_, refusals) = await WithOtherSitesAsync(
            server, tokens, new SitePolicy(), () => server.RunAsync(2, "audit", federated));
        var (result, _) = await WithOtherSitesAsync(
            server, tokens, SitePolicy.Read(policy), () => server.RunAsync(0, "audit", federated, "--json"));
        var (pooled, _) = await ToolProcess.RunAsync(
            0, ["audit", folder.Write("pooled.yaml", spec), "--data", Prerequisites.Shared("data/jtpa/jtpa.csv"),
                "--json"]);

        Assert.Equal(16, tokens.Count);
        Assert.Contains("refuses (min_cell)", refusals);
        Assert.DoesNotContain("'PR' refuses", refusals);
        Close.Json(JsonNode.Parse(pooled), JsonNode.Parse(result), 1e-8, "spec", "data_sha256", "histogram");
        Assert.NotNull(JsonNode.Parse(result)!["directions"]!["down"]!["budgets"]![2]!["refit"]);
    }

    [Fact]
    public async Task MaskedItGivesTheWholeVerdictThoughASiteIsKilledInTheMiddle()
    {
        string spec = File.ReadAllText(Prerequisites.Shared("specs/jtpa.yaml"))
            .Replace("ridge: 0.01", "outcome_range: [0, 200000]").TrimEnd()
            + "\ncatalog: {kind: synthetic}\nsafeguards: {caps: {candidates: [2, 10], budget: 50}}\n";
        using var server = await ServerProcess.StartAsync("--state", folder["coordinator"]);
        var tokens = await InviteAsync(server);
        var peers = tokens.Keys.Select(site => $"{site}: {SiteKey.Fingerprint(SiteKey.Open(folder[site]).Public)}");
        string policy = folder.Write(
            "policy.yaml", $"masked_only: true\nmin_cell: 1\nmin_network_cell: 5\npeers: {{{string.Join(", ", peers)}}}");
        processes.AddRange(tokens.Take(3).Select(site => Start(server, site, policy)));
        string federated = folder.Write("network.yaml", spec.Replace(
            "file: ../data/jtpa/jtpa.csv", $"sites: [{string.Join(", ", tokens.Keys)}]\n  masked: true"));
        string victim = folder[tokens.Keys.First()];
        int Answered() => File.Exists(Path.Combine(victim, "ledger.jsonl")) ? Ledger.Read(victim).Count() : 0;

        int beforeTheKill = await WithOtherSitesAsync(server, tokens, SitePolicy.Read(policy), async () =>
        {
            var audit = server.RunAsync(0, "audit", federated, "--out", folder["result"]);
            await Eventually.TrueAsync("the search", () => audit.IsCompleted || Answered() >= 40);
            processes[0].Kill();
            int answered = Answered();
            processes.Add(Start(server, tokens.First(), policy));
            await audit;
            return answered;
        });

        var (pooled, _) = await ToolProcess.RunAsync(
            0, ["audit", folder.Write("pooled.yaml", spec), "--data", Prerequisites.Shared("data/jtpa/jtpa.csv"), "--json"]);
        MaskedVerdict.AssertPooled(JsonNode.Parse(pooled)!, folder["result"]);
        Assert.InRange(beforeTheKill, 40, Answered() - 20);
        Assert.All(tokens.Keys, site => Assert.InRange(new FileInfo(folder[$"{site}/ledger.jsonl"]).Length, 1, 20_000_000));
        TestContext.Current.SendDiagnosticMessage(
            $"{File.ReadAllLines(folder["result/sites.csv"])[2]}, ledger {new FileInfo(folder["PR/ledger.jsonl"]).Length}");
    }

    /// <summary>Writes each site's table, and gives its token.</summary>
    private async Task<SortedDictionary<string, string>> InviteAsync(ServerProcess server)
    {
        string[] lines = File.ReadAllLines(Prerequisites.Shared("data/jtpa/jtpa.csv"));
        var tokens = new SortedDictionary<string, string>(StringComparer.Ordinal);
        foreach (var rows in lines.Skip(1).GroupBy(line => line.Split(',')[0]))
        {
            folder.Write($"{rows.Key}.csv", string.Join('\n', rows.Prepend(lines[0])));
            tokens[rows.Key] = (string)(await server.Api.PostAsync(
                "/v1/tokens", new { name = rows.Key, role = "site", scope = rows.Key }))["secret"]!;
        }

        return tokens;
    }

    private ChildProcess Start(ServerProcess server, KeyValuePair<string, string> site, string policy) => ToolProcess.Start(
        ["site", "run", "--server", server.Url, "--data", folder[$"{site.Key}.csv"], "--state", folder[site.Key],
            "--policy", policy],
        ("POISONAUDIT_SITE_TOKEN", site.Value));

    private async Task<T> WithOtherSitesAsync<T>(
        ServerProcess server, SortedDictionary<string, string> tokens, SitePolicy rules, Func<Task<T>> run)
    {
        using var stop = new CancellationTokenSource();
        var serving = Task.WhenAll(tokens.Skip(3)
            .Select(site => ServeAsync(site.Key, new(new Uri(server.Url), site.Value), rules, stop.Token)));
        try
        {
            return await run();
        }
        finally
        {
            await stop.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => serving);
        }
    }

    private async Task ServeAsync(string site, ServerConnection connection, SitePolicy policy, CancellationToken token)
    {
        using var client = new ServerClient(connection);
        await using var node = await SiteNode.StartAsync(
            folder[$"{site}.csv"], folder[site], policy, logging => logging.ClearProviders(), token);
        await node.ServeAsync(
            (exchange, stop) => client.CallAsync<Assignment>(HttpMethod.Post, Exchange.Route, exchange, stop), token);
    }
}
