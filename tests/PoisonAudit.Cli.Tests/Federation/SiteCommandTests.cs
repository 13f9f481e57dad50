using System.Net;
using System.Security.Cryptography;
using System.Security.Cryptography.X509Certificates;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Site;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Cli.Tests.Federation;

[Collection("Processes")]
public sealed class SiteCommandTests : IDisposable
{
    private readonly ScratchFolder folder = new();

    private static string Examples => Path.Combine(Prerequisites.Checkout, "examples");

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TheDemonstrationAuditsThreeSitesAndEqualsThePooledAudit()
    {
        string spec = File.ReadAllText(Path.Combine(Examples, "federation", "network.yaml"))
            .Replace("sites: [north, east, south]", "file: three.csv").Replace("masked: true", "");
        folder.Write("three.csv", string.Join('\n', File.ReadLines(Path.Combine(Examples, "registry.csv"))
            .Where(line => line.Split(',')[0] is "site" or "north" or "east" or "south")));

        using var demo = new ChildProcess(
            Prerequisites.Program("bash"),
            [Path.Combine(Examples, "federation", "demo.sh"), folder["demo"]],
            ("POISONAUDIT", Path.Combine(AppContext.BaseDirectory, "poisonaudit.dll")));
        var (output, _) = await demo.EndAsync(0);
        var (pooled, _) = await ToolProcess.RunAsync(0, ["audit", folder.Write("pooled.yaml", spec), "--json"]);
        var (ledger, _) = await ToolProcess.RunAsync(0, ["site", "ledger", "--state", folder["demo/north"], "--json"]);

        MaskedVerdict.AssertPooled(JsonNode.Parse(pooled)!, folder["demo/result"]);
        Assert.Matches(@"residual_counts +[\d,]+ bytes, masked", output);
        Assert.DoesNotContain("trusted the coordinator", output);
        Assert.Contains("north/pseudonym", File.ReadAllText(folder["demo/result/selected.csv"]));
        Assert.InRange(new FileInfo(folder["demo/north/ledger.jsonl"]).Length, 1, 20_000_000);
        Assert.All(
            ledger.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => JsonNode.Parse(line)!)
                .Where(line => (string?)line["question"]!["step"] == Steps.Total),
            line => Assert.True(line["unmasked"] is not null && line["answer"]!["reply"] is JsonValue));
    }

    [Fact]
    public async Task ASiteDialsOutOverHttpsThroughAProxyListensOnLoopbackOnlyAndEndsWhenRevoked()
    {
        using var key = RSA.Create(2048);
        var request = new CertificateRequest(
            "CN=private authority", key, HashAlgorithmName.SHA256, RSASignaturePadding.Pkcs1);
        var names = new SubjectAlternativeNameBuilder();
        names.AddDnsName("coordinator.invalid");
        names.AddIpAddress(IPAddress.Loopback);
        request.CertificateExtensions.Add(names.Build());
        using var certificate = request.CreateSelfSigned(
            DateTimeOffset.UtcNow.AddHours(-1), DateTimeOffset.UtcNow.AddHours(1));
        (string, string?) authority =
            ("POISONAUDIT_CA_FILE", folder.Write("authority.pem", certificate.ExportCertificatePem()));
        using var server = await ServerProcess.StartAtAsync(
            "https://127.0.0.1:0",
            "--state", folder["coordinator"], "--tls-certificate", folder["authority.pem"], "--tls-key",
                folder.Write("key.pem", key.ExportRSAPrivateKeyPem()));
        using var proxy = new TunnelProxy(new Uri(server.Url).Port);
        Task<(string Output, string Errors)> AdministerAsync(params string[] words) =>
            ToolProcess.RunAsync(0, [.. words, "--server", server.Url], ServerProcess.Token, authority);
        var (secret, notice) = await AdministerAsync("site", "invite", "north");
        string[] run =
            ["site", "run", "--data", Path.Combine(Examples, "registry.csv"), "--state", folder["site"], "--server"];
        (string, string?)[] variables =
            [("POISONAUDIT_SITE_TOKEN", secret), ("HTTPS_PROXY", proxy.Url), ("https_proxy", proxy.Url),
                ("NO_PROXY", null), ("no_proxy", null)];

        var (_, distrust) = await ToolProcess.RunAsync(2, [.. run, server.Url], variables);
        using var site = ToolProcess.Start([.. run, "https://coordinator.invalid"], [.. variables, authority]);
        await Eventually.TrueAsync("the site", () =>
            site.Errors.Contains("Connected to the coordinator as site 'north'", StringComparison.Ordinal));
        var (listed, _) = await AdministerAsync("site", "list");
        string[] listening = OperatingSystem.IsLinux() ? ListeningAddresses(site.Id) : ["0100007F"];
        await AdministerAsync("token", "revoke", Regex.Match(notice, @"Created token (\w+)").Groups[1].Value);

        Assert.Matches(@"\Apa_[\w-]+\z", secret);
        Assert.Contains("POISONAUDIT_CA_FILE", distrust);
        Assert.Matches("north +connected", listed);
        Assert.Equal(["CONNECT coordinator.invalid:443 HTTP/1.1"], proxy.Requests.Distinct());
        Assert.Equal(["0100007F"], listening);
        Assert.Contains("revoked", (await site.EndAsync(2)).Errors);
    }

    [Fact]
    public async Task TheLedgerSurvivesATornLineAndShowsAChangedOne()
    {
        void Append(string audit, string reply)
        {
            new Ledger(folder.Root).Append(
                [new(new Question("q", audit, Steps.Ask, RawJson.Of(new JsonObject { ["kind"] = "top\u001b[2J" })),
                    new Answer("q", RawJson.Of(reply)))]);
        }

        Append("aaaa", "first");
        File.AppendAllText(folder["ledger.jsonl"], "{\"format\":1,\"ti");
        Append("bbbb", new string('x', 100_000));
        Append("bbbb", "last");

        var (rows, warnings) = await ToolProcess.RunAsync(0, ["site", "ledger", "--state", folder.Root]);
        var (json, _) = await ToolProcess.RunAsync(
            0, ["site", "ledger", "--state", folder.Root, "--audit", "aa", "--json"]);
        folder.Write("ledger.jsonl", File.ReadAllText(folder["ledger.jsonl"]).Replace("\"format\":2", "\"format\": 2"));
        var (_, errors) = await ToolProcess.RunAsync(2, ["site", "ledger", "--state", folder.Root]);

        Assert.Equal(["LINE", "1", "3", "4"], rows.Split('\n').Select(row => row.TrimStart().Split(' ')[0]));
        Assert.DoesNotContain('\u001b', rows);
        Assert.Contains("Line 2 of the ledger is incomplete", warnings);
        Assert.Equal("first", (string?)JsonNode.Parse(json)!["answer"]!["reply"]);
        Assert.Contains("Line 4 of the ledger does not follow", errors);
    }

    /// <summary>As Linux writes them: 0100007F is 127.0.0.1.</summary>
    private static string[] ListeningAddresses(int process)
    {
        const string Listen = "0A";
        var sockets = new DirectoryInfo($"/proc/{process}/fd").EnumerateFileSystemInfos()
            .Select(entry => entry.LinkTarget).ToHashSet();
        return
        [
            .. File.ReadLines($"/proc/{process}/net/tcp")
            .Concat(File.Exists("/proc/net/tcp6") ? File.ReadLines($"/proc/{process}/net/tcp6") : [])
                .Select(line => line.Split(' ', StringSplitOptions.RemoveEmptyEntries))
                .Where(fields => fields[3] == Listen && sockets.Contains($"socket:[{fields[9]}]"))
                .Select(fields => fields[1].Split(':')[0]),
        ];
    }
}
