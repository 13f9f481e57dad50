using System.Diagnostics;
using System.Globalization;
using PoisonAudit.Core;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Grains.Telemetry;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Jobs;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Server.Tests.Jobs;

namespace PoisonAudit.Server.Tests.Telemetry;

[Collection(nameof(Observed))]
public sealed class TraceTests
{
    private const string CallersTrace = "0123456789abcdef0123456789abcdef";

    [Theory]
    [InlineData("grpc")]
    [InlineData("http/protobuf")]
    public async Task OneTraceFollowsAnAuditFromTheRequestToEveryContributor(string protocol)
    {
        await using var observed = await ObservedServer.StartAsync(protocol: protocol);

        var job = await observed.AuditAsync(ObservedServer.Spec, SiteTable.Csv(300, sites: 3, contributors: 2));

        var run = await observed.AwaitSpanAsync(span => span.Name == "job audit");
        var request = await observed.AwaitSpanAsync(span => span.Name == "POST /v1/audits");
        var asks = observed.Receiver.Spans.Where(span => span.Name.EndsWith(".Ask", StringComparison.Ordinal))
            .ToLookup(span => span.Name);
        Assert.Equal((string?)job["id"], run.Tags["poisonaudit.job.id"]);
        Assert.Equal("202", request.Tags["http.response.status_code"]);
        Assert.Equal(["Reading the data", "Storing the results"], [run.Events[0], run.Events[^1]]);
        Assert.InRange(asks["NetworkGrain.Ask"].Count(), 5, 20);
        Assert.Equal(6 * asks["NetworkGrain.Ask"].Count(), asks["ContributorGrain.Ask"].Count());
        Assert.All(asks["ContributorGrain.Ask"], span => Assert.Equal(
            "POST /v1/audits > job audit > NetworkGrain.Ask > SiteGrain.Ask > ContributorGrain.Ask",
                observed.Receiver.PathTo(span)));
        Assert.DoesNotContain(observed.Receiver.Spans, span => span.Name.StartsWith("GET", StringComparison.Ordinal));
        Assert.Contains(observed.Receiver.Metrics, metric => metric.Name == "poisonaudit.jobs.ended");
    }

    [Fact]
    public async Task ThousandsOfCallsMakeAFewSpansAndAreAllCounted()
    {
        var jobs = new ScriptedJobs();
        await using var observed = await ObservedServer.StartAsync(jobs.AddTo);
        var queue = observed.Server.Service<IGrainFactory>().JobQueue();
        jobs.Replication = (_, _) => queue.CountAsync();
        jobs.SweepOver(observed.Server, 40);
        var sweep = jobs.Job;
        jobs.Job = async (run, token) =>
        {
            for (int call = 0; call < 3000; call++)
            {
                run.Report(new AuditProgress($"Stage {call}"));
                await queue.CountAsync();
            }

            return await sweep(run, token);
        };

        await observed.Api.AwaitJobAsync(await ScriptedJobs.SubmitAsync(observed.Server));

        // The first 16 calls to the queue, and the 32nd to the 2048th. What a replication calls is not traced.
        var job = await observed.AwaitSpanAsync(span => span.Name == "job scripted");
        var trace = observed.Receiver.Spans.Where(span => span.Trace == job.Trace).CountBy(span => span.Name)
            .ToDictionary();
        Assert.Equal(16 + 7, trace["JobQueueGrain.Count"]);
        Assert.Equal(16 + 1, trace["ReplicationGrain.Run"]);
        Assert.Equal(3, trace.Count);
        Assert.InRange(int.Parse(job.Tags["poisonaudit.job.grain_calls"], CultureInfo.InvariantCulture), 3040, 3063);
        Assert.Equal(100, job.Events.Length);
    }

    [Fact]
    public async Task AJobThatResumesAfterARestartStaysInItsRequestsTrace()
    {
        var jobs = new ScriptedJobs { Job = (_, token) => ScriptedJobs.ForeverAsync(token) };
        await using var observed = await ObservedServer.StartAsync(jobs.AddTo);
        string id;
        using (Signals.Start("request", ActivityKind.Server, null))
        {
            var request = new JobRequest(ScriptedJobs.Kind, "", "owner", "", []);
            var owner = new Caller("owner", "owner", Role.Analyst);
            id = (await observed.Server.Service<JobSubmission>()
                .SubmitAsync(request, owner, null, TestContext.Current.CancellationToken)).Value!.Id;
        }

        await observed.Api.AwaitJobAsync(id, job => (string?)job["state"] == "running");
        await observed.Server.StopAsync();
        jobs.Job = (_, _) => Task.FromResult("");
        await observed.Server.InitializeAsync();

        var resumed = await observed.AwaitSpanAsync(
            span => span.Tags.GetValueOrDefault("poisonaudit.job.attempt") == "2");
        Assert.Equal("request > job scripted", observed.Receiver.PathTo(resumed));
        await observed.ScrapeAsync(
            series => series.GetValueOrDefault("poisonaudit_jobs_resumed_total{kind=\"scripted\"}") == 1);
    }

    [Fact]
    public async Task ACallersTraceContinuesOnlyPastTheGate()
    {
        await using var observed = await ObservedServer.StartAsync();
        ApiClient stranger = observed.Server.Client(null), viewer = await observed.Server.ClientAsync(Role.Viewer);
        Array.ForEach([stranger, viewer], client =>
            client.Http.DefaultRequestHeaders.Add("traceparent", $"00-{CallersTrace}-00000000000000a1-01"));

        await stranger.SendAsync("GET", "/v1/jobs");
        await viewer.SendAsync("GET", "/v1/tokens");
        await viewer.SendAsync("GET", "/v1/jobs/absent");

        await observed.AwaitSpanAsync(span => span.Name == "GET /v1/jobs/{id}");
        var only = Assert.Single(observed.Receiver.Spans, span => span.Tags.ContainsKey("http.route"));
        Assert.Equal((CallersTrace, "00000000000000a1"), (only.Trace, only.Parent));
        Assert.Equal("404", only.Tags["http.response.status_code"]);
    }

    [Fact]
    public async Task TheStandardSamplerDropsAJobWithItsRequest()
    {
        await using var observed = await ObservedServer.StartAsync(
            variables: ("OTEL_TRACES_SAMPLER", "parentbased_always_off"));

        await observed.AuditAsync(ObservedServer.Spec, SiteTable.Csv(100));

        observed.Flush();
        Assert.Empty(observed.Receiver.Spans);
        Assert.NotEmpty(observed.Receiver.Metrics);
    }

    [Theory]
    [InlineData("OTEL_EXPORTER_OTLP_ENDPOINT", null, false)]
    [InlineData("OTEL_SDK_DISABLED", "true", false)]
    [InlineData("OTEL_TRACES_EXPORTER", "none", true)]
    public async Task WithoutAnExporterNothingIsTracedAndPrometheusStillReads(
        string name, string? value, bool pushesMetrics)
    {
        await using var receiver = await OtlpReceiver.StartAsync(grpc: true);
        var otel = ObservedServer.Settings(
            new[] { (name, value), ("OTEL_EXPORTER_OTLP_ENDPOINT", receiver.Url) }.DistinctBy(pair => pair.Item1));
        await using var server = await TestServer.StartAsync(options => options with { Otel = otel });

        Assert.False(Signals.Spans.HasListeners());
        Assert.DoesNotContain(
            server.Service<IEnumerable<IIncomingGrainCallFilter>>(), filter => filter is GrainCallSpans);
        Assert.DoesNotContain(
            server.Service<IEnumerable<IOutgoingGrainCallFilter>>(), filter => filter is GrainCallSpans);
        Assert.Matches(
            "poisonaudit_jobs_open({})? 0", (await server.Administrator.SendAsync("GET", "/metrics")).Success().Text);
        await server.StopAsync();
        Assert.Equal(pushesMetrics, receiver.Metrics.Count > 0);
    }

    [Fact]
    public async Task BadVariablesAreNamedTogetherAndNotQuoted()
    {
        string[] names =
            ["OTEL_EXPORTER_OTLP_ENDPOINT", "OTEL_EXPORTER_OTLP_PROTOCOL", "OTEL_TRACES_EXPORTER",
                "OTEL_EXPORTER_OTLP_METRICS_ENDPOINT"];
        var otel = ObservedServer.Settings(names.Select(name => (name, (string?)"collector:4317")));

        var error = await Assert.ThrowsAsync<InputException>(
            () => TestServer.StartAsync(options => options with { Otel = otel }));

        Assert.Equal(names, error.Problems.Select(problem => problem.Split(' ')[0]));
        Assert.DoesNotContain("collector", error.Message);
    }
}
