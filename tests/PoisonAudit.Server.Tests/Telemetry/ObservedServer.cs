using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Logging;
using OpenTelemetry.Metrics;
using OpenTelemetry.Trace;
using PoisonAudit.Server.Telemetry;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Telemetry;

/// <summary>Listeners hear every server in the process, so these tests run while no other does.</summary>
[CollectionDefinition(nameof(Observed), DisableParallelization = true)]
public sealed class Observed;

/// <summary>A server that logs all it can, and exports to a receiver of its own.</summary>
internal sealed class ObservedServer(TestServer server, OtlpReceiver receiver) : IAsyncDisposable
{
    public const string Roles = $"data: {{{SiteTable.Roles}}}\n";

    public const string Spec = Roles + "audit: {budgets: [2], analyses: [exact, first_order, refit]}\n"
        + "capacities: {levels: [{column: contributor, capacity: 50, within: site}, {column: site, capacity: 100}]}\n";

    public TestServer Server => server;

    public OtlpReceiver Receiver => receiver;

    public ApiClient Api => server.Administrator;

    public static OtelSettings Settings(params IEnumerable<(string Name, string? Value)> variables) =>
        new(variables.ToDictionary());

    public static async Task<ObservedServer> StartAsync(
        Action<WebApplicationBuilder>? customise = null,
        string protocol = "http/protobuf",
        params (string, string?)[] variables)
    {
        var receiver = await OtlpReceiver.StartAsync(grpc: protocol == "grpc");
        var otel = Settings(
            [("OTEL_EXPORTER_OTLP_ENDPOINT", receiver.Url), ("OTEL_EXPORTER_OTLP_PROTOCOL", protocol), .. variables]);
        var server = await TestServer.StartAsync(
            options => options with { Otel = otel, LogLevel = LogLevel.Debug }, customise);
        return new(server, receiver);
    }

    /// <summary>Runs an audit to its end, and gives the job.</summary>
    public async Task<JsonNode> AuditAsync(string spec, string table, string file = "table.csv")
    {
        var job = await Api.PostAsync("/v1/audits", new { spec, data = await Api.UploadAsync(file, table) });
        return await Api.AwaitJobAsync((string)job["id"]!);
    }

    public async Task<JsonNode> CreateRegistryAsync(string name, string spec, string table, bool gate = false) =>
        await Api.PostAsync(
            "/v1/registries", new { name, spec, data = await Api.UploadAsync("reference.csv", table), gate });

    public Task<ApiAnswer> AppendAsync(string registry, string id, string table, ApiClient? sender = null) =>
        (sender ?? Api).SendAsync(
            "POST",
            $"/v1/registries/{registry}/batches?id={id}&file={id}.csv",
            new ByteArrayContent(Encoding.UTF8.GetBytes(table)));

    /// <summary>Sends what has ended so far, without waiting for the exporters' timers.</summary>
    public void Flush()
    {
        server.Service<TracerProvider>().ForceFlush();
        server.Service<MeterProvider>().ForceFlush();
    }

    public Task<ExportedSpan> AwaitSpanAsync(Func<ExportedSpan, bool> wanted) =>
        Eventually.GetAsync("a span", () =>
        {
            Flush();
            return Task.FromResult(receiver.Spans.FirstOrDefault(wanted));
        });

    public async Task<string> ScrapeTextAsync() => (await Api.SendAsync("GET", "/metrics")).Success().Text;

    /// <summary>
    /// Each series, with its labels as written, once the condition holds. Scrapes are cached for a moment.
    /// </summary>
    public Task<Dictionary<string, double>> ScrapeAsync(Func<Dictionary<string, double>, bool>? until = null) =>
        Eventually.GetAsync("the metrics", async () =>
        {
            var series = (await ScrapeTextAsync()).Split('\n')
                .Where(line => line.StartsWith("poisonaudit_", StringComparison.Ordinal))
                .Select(line => line.Replace("{}", "").Split(' '))
                .ToDictionary(words => words[0], words =>
                    double.Parse(words[1].Replace("+Inf", "Infinity"), CultureInfo.InvariantCulture));
            return until?.Invoke(series) == false ? null : series;
        });

    public async ValueTask DisposeAsync()
    {
        await server.DisposeAsync();
        await receiver.DisposeAsync();
    }
}
