using System.Net;
using System.Text.RegularExpressions;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Server.Tests.Jobs;

namespace PoisonAudit.Server.Tests.Telemetry;

[Collection(nameof(Observed))]
public sealed partial class MetricTests
{
    private const string Budget = "poisonaudit_registry_critical_budget{registry=\"trial\"}";

    [Fact]
    public async Task JobsAreCountedByOutcomeAndRefitsExactly()
    {
        var jobs = new ScriptedJobs
        {
            Job = (run, token) =>
                run.Request.Text == "" ? ScriptedJobs.ForeverAsync(token) : throw new JobFailedException("No."),
        };
        await using var observed = await ObservedServer.StartAsync(jobs.AddTo);
        double refits = (await observed.ScrapeAsync())["poisonaudit_refits_total"];

        string threeBudgets = "audit: {budgets: [2, 3, 5], analyses: [exact, first_order, refit]}";
        await observed.AuditAsync(ObservedServer.Roles + threeBudgets, SiteTable.Csv(200));
        await observed.AuditAsync(ObservedServer.Spec, "drug,change\n1,1\n");
        await observed.Api.AwaitJobAsync(await ScriptedJobs.SubmitAsync(observed.Server, "fail"));
        string endless = await ScriptedJobs.SubmitAsync(observed.Server);
        await observed.ScrapeAsync(series =>
            series["poisonaudit_jobs_open"] == 1
                && series.GetValueOrDefault("poisonaudit_jobs_running{kind=\"scripted\"}") == 1);
        await observed.Api.PostAsync($"/v1/jobs/{endless}/cancel");

        var ended = await observed.ScrapeAsync(series => series["poisonaudit_jobs_open"] == 0);
        Assert.Equal(
            ["audit bad_input 1", "audit succeeded 1", "scripted cancelled 1", "scripted failed 1"],
            Labelled(ended, "poisonaudit_jobs_ended_total"));
        Assert.Equal(["audit 0", "scripted 0"], Labelled(ended, "poisonaudit_jobs_running"));
        Assert.Equal(["audit 2", "scripted 2"], Labelled(ended, "poisonaudit_job_duration_seconds_count"));
        Assert.Equal(["audit 2", "scripted 2"], Labelled(ended, "poisonaudit_job_wait_seconds_count"));
        Assert.Equal(3 * 2, ended["poisonaudit_refits_total"] - refits);
    }

    [Fact]
    public async Task BatchesAreCountedByOutcomeAndRowsOnce()
    {
        await using var observed = await ObservedServer.StartAsync();
        await observed.CreateRegistryAsync("trial", ObservedServer.Spec, SiteTable.Csv(200));
        var invited = await observed.Api.PostAsync("/v1/registries/trial/tokens", new { source = new { site = "s0" } });
        string batch = SiteTable.Csv(7, seed: 2) + "s1,c0,m0,extra,140,A,1,5\n";

        var receipt = (await observed.AppendAsync("trial", "first", batch)).Success().Json;
        (await observed.AppendAsync("trial", "first", batch)).Success();
        (await observed.AppendAsync("trial", "first", SiteTable.Csv(3))).Problem(HttpStatusCode.Conflict);
        (await observed.AppendAsync("trial", "wrong", batch.Replace(",140,", ",old,")))
            .Problem(HttpStatusCode.BadRequest);
        (await observed.AppendAsync("trial", "other", batch, observed.Server.Client((string?)invited["secret"])))
            .Problem(HttpStatusCode.Forbidden);
        (await observed.AppendAsync("absent", "first", batch)).Problem(HttpStatusCode.NotFound);

        var series = await observed.ScrapeAsync();
        Assert.Equal(
            ["accepted trial 1", "bad_input trial 1", "conflict trial 1", "forbidden trial 1", "repeated trial 1"],
            Labelled(series, "poisonaudit_ingestion_batches_total"));
        Assert.Equal(["trial 8"], Labelled(series, "poisonaudit_ingestion_rows_total"));
        Assert.InRange((int)receipt["flagged_rows"]!, 1, 7);
        Assert.Equal(
            [$"trial {receipt["flagged_rows"]}"], Labelled(series, "poisonaudit_ingestion_flagged_rows_total"));
    }

    [Fact]
    public async Task TheCriticalBudgetIsTheStatusesMarginThroughAppendsAndARestart()
    {
        await using var observed = await ObservedServer.StartAsync();
        var first = await observed.CreateRegistryAsync("trial", ObservedServer.Spec, SiteTable.Csv(200));
        await observed.CreateRegistryAsync(
            "tight", ObservedServer.Roles + "capacities: {network: 1}", SiteTable.Csv(400));
        var before = await observed.ScrapeAsync();

        (await observed.AppendAsync("trial", "more", SiteTable.Csv(150, seed: 2))).Success();
        var second = await observed.Api.GetAsync("/v1/registries/trial");
        await observed.Server.RestartAsync();

        var after = await observed.ScrapeAsync();
        Assert.NotEqual(before[Budget], after[Budget]);
        Assert.Equal([(double)first["margin"]!["records"]!, (double)second["margin"]!["records"]!],
            [before[Budget], after[Budget]]);
        Assert.Equal(double.PositiveInfinity, after[Budget.Replace("trial", "tight")]);
        Assert.Equal(["tight 400", "trial 350"], Labelled(after, "poisonaudit_registry_rows"));
        Assert.Equal(
            ["tight 1", $"trial {second["remaining_capacity"]}"],
            Labelled(after, "poisonaudit_registry_remaining_capacity"));
    }

    [Fact]
    public async Task ABudgetThatCannotBeReadIsAbsentAndHidesNoOther()
    {
        await using var observed = await ObservedServer.StartAsync();
        await observed.CreateRegistryAsync("trial", ObservedServer.Spec, SiteTable.Csv(200));
        await observed.CreateRegistryAsync("sound", ObservedServer.Spec, SiteTable.Csv(150));
        var before = await observed.ScrapeAsync();

        await observed.Server.Service<IStore>().WriteAsync(
            RegistryKeys.Status("trial"), [1], TestContext.Current.CancellationToken);

        var after = await observed.ScrapeAsync(series => series["poisonaudit_state_readable"] == 0);
        Assert.Equal(1, before["poisonaudit_state_readable"]);
        Assert.Equal((true, false), (before.ContainsKey(Budget), after.ContainsKey(Budget)));
        Assert.Equal(["sound 150"], Labelled(after, "poisonaudit_registry_rows"));
        Assert.Equal(0, after["poisonaudit_jobs_open"]);
        Assert.Contains("damaged", (string?)(await observed.Api.GetAsync("/v1/registries"))["registries"]![1]!["error"]);
    }

    [Fact]
    public async Task TheManualListsEveryMetricAndTheAlertRulesNameOnlyRealOnes()
    {
        string scrape = await ScrapeOfEverythingAsync();

        var ours = scrape.Split('\n')
            .Where(line => line.StartsWith("# TYPE poisonaudit_", StringComparison.Ordinal))
            .Select(line => line.Split(' ')[2]);
        var series = scrape.Split('\n').Where(line => !line.StartsWith('#')).Select(line => line.Split(' ', '{')[0]);
        Assert.Equal(ours.Order(), NamesIn("docs/telemetry.md").Order());
        Assert.All(NamesIn("deploy/alerts.yml"), name => Assert.Contains(name, series));
        Assert.InRange(NamesIn("deploy/alerts.yml").Count(), 5, 50);
    }

    [Fact]
    public async Task PrometheusItselfAcceptsAScrape()
    {
        string promtool = Prerequisites.Program("promtool");
        using var folder = new ScratchFolder();
        string file = folder.Write("scrape.txt", await ScrapeOfEverythingAsync());

        using var check = new ChildProcess("sh", ["-c", "\"$0\" check metrics < \"$1\"", promtool, file]);

        // Status 3 is advice on style, which we take for our own names. The runtime's are not ours to change.
        Assert.True(await check.ExitCodeAsync() is 0 or 3, check.Errors);
        Assert.DoesNotContain("poisonaudit_", check.Output + check.Errors);
    }

    private static async Task<string> ScrapeOfEverythingAsync()
    {
        await using var observed = await ObservedServer.StartAsync();
        await observed.AuditAsync(ObservedServer.Spec, SiteTable.Csv(100));
        await observed.CreateRegistryAsync("trial", ObservedServer.Spec, SiteTable.Csv(200), gate: true);
        (await observed.AppendAsync("trial", "first", SiteTable.Csv(5, seed: 2))).Success();
        return await observed.ScrapeTextAsync();
    }

    private static IEnumerable<string> NamesIn(string file) =>
        MetricName().Matches(File.ReadAllText(Path.Combine(Prerequisites.Checkout, file)))
            .Select(match => match.Value)
            .Distinct();

    /// <summary>Each series of a metric as its labels' values and then its own.</summary>
    private static IEnumerable<string> Labelled(Dictionary<string, double> series, string metric) =>
        series.Where(pair => pair.Key.StartsWith(metric + "{", StringComparison.Ordinal))
            .Select(pair => $"{string.Join(' ', pair.Key.Split('"').Where((_, index) => index % 2 == 1))} {pair.Value}")
            .Order(StringComparer.Ordinal);

    [GeneratedRegex(@"\b(poisonaudit|http_server|dotnet)_\w+")]
    private static partial Regex MetricName();
}
