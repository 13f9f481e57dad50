using System.Text.RegularExpressions;
using static PoisonAudit.Cli.Tests.Deployment.DeploymentFiles;

namespace PoisonAudit.Cli.Tests.Deployment;

public sealed class ComposeTests
{
    [Theory]
    [InlineData(AzureCompose, "POISONAUDIT_TOKEN")]
    [InlineData(AzureCompose, "AZURITE_KEY")]
    [InlineData(PostgresCompose, "POISONAUDIT_TOKEN")]
    [InlineData(PostgresCompose, "POSTGRES_PASSWORD")]
    public async Task NoSecretHasADefault(string file, string name)
    {
        using var compose = StartCompose(file, [.. Secrets, (name, null)]);

        Assert.NotEqual(0, await compose.ExitCodeAsync());
        Assert.Contains("openssl rand", compose.Errors);
    }

    [Theory]
    [InlineData(AzureCompose, "api", "prometheus")]
    [InlineData(PostgresCompose, "api")]
    public async Task OnlyTheApiHoldsTheTokenAndOnlyLoopbackPortsArePublished(string file, params string[] published)
    {
        var services = await ComposeServicesAsync(file);

        Assert.Equal(
            ["api"], services.Where(service => $"{service.Value}".Contains(Token)).Select(service => service.Key));
        Assert.Equal(
            published,
            services.Where(service => service.Value!["ports"] is not null).Select(service => service.Key));
        Assert.All(
            services.SelectMany(service => Words(service.Value!["ports"])), port => Assert.Contains("127.0.0.1", port));

        // The server refuses 0.0.0.0 without this flag, which a run on loopback cannot show.
        Assert.Contains("--behind-tls-proxy", Words(services["api"]!["command"]));
    }

    [Fact]
    public async Task PrometheusAcceptsItsConfigurationAndScrapesTheCollector()
    {
        await RunAsync("promtool", "check", "config", PathOf("deploy/prometheus.yml"));

        var collector = Yaml("deploy/collector.yaml");
        string target = $"{Yaml("deploy/prometheus.yml")["scrape_configs"]![0]!["static_configs"]![0]!["targets"]![0]}";
        Assert.Equal($"{collector["exporters"]!["prometheus"]!["endpoint"]}".Replace("0.0.0.0", "collector"), target);
        Assert.All(
            collector["service"]!["pipelines"]!.AsObject().SelectMany(pipeline => pipeline.Value!.AsObject()), stage =>
            Assert.All(Words(stage.Value), part => Assert.NotNull(collector[stage.Key]![part])));
    }

    [Fact]
    public async Task EachAlertRuleFiresWhenItShould()
    {
        string cases = PathOf("tests/PoisonAudit.Cli.Tests/Deployment/alerts.test.yml");

        await RunAsync("promtool", "test", "rules", cases);

        var rules = Yaml("deploy/alerts.yml")["groups"]!.AsArray().SelectMany(group => group!["rules"]!.AsArray());
        Assert.All(rules, rule => Assert.Contains($"alertname=\"{rule!["alert"]}\"", File.ReadAllText(cases)));
    }

    [Fact]
    public void TheImageIsNotRootAndEveryFileThatItOrAContainerNeedsExists()
    {
        string[] image = File.ReadAllLines(PathOf("deploy/Dockerfile"));
        var admitted = File.ReadLines(PathOf(".dockerignore")).Where(line => line.StartsWith('!'))
            .Select(line => line[1..]).ToList();
        var copied = image.Where(line => line.StartsWith("COPY deploy/", StringComparison.Ordinal))
            .Select(line => line.Split(' ')[1]);
        var mounted = Regex.Matches(File.ReadAllText(PathOf("docker-compose.yml")), @"deploy/[\w.]+").Select(
            match => match.Value);

        Assert.Matches(@"^USER [1-9]\d*:[1-9]\d*$", image.Last(line => line.Split(' ')[0] is "USER" or "FROM"));
        Assert.StartsWith("ENTRYPOINT [\"tini\", \"--\"", image.Single(line => line.Split(' ')[0] == "ENTRYPOINT"));
        Assert.Contains(Assert.Single(copied), admitted);
        Assert.All(admitted.Concat(mounted), file => Assert.True(Path.Exists(PathOf(file)), file));

        // The builder sees src alone, so no project may reach out of it.
        var projects = Directory.GetDirectories(PathOf("src")).SelectMany(path => Directory.GetFiles(path, "*.csproj"));
        Assert.DoesNotContain(
            projects.SelectMany(File.ReadLines), line => line.Contains("../../") && !line.Contains("Pack="));
    }
}
