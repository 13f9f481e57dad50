using System.Collections.Concurrent;
using System.Text.Json;
using System.Text.Json.Nodes;
using Microsoft.Extensions.Logging;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Site;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>A real site node in this process, whose HTTP bodies the test records and may change or hold up.</summary>
internal sealed class TestSite(string name, string csv, SitePolicy policy, HttpClient coordinator) : IAsyncDisposable
{
    private static readonly JsonSerializerOptions Json =
        new() { PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower };

    private readonly ScratchFolder folder = new();
    private readonly CapturedLog log = new();
    private readonly ConcurrentDictionary<string, JsonNode> questions = new();
    private (SiteNode Node, CancellationTokenSource Stop, Task Serving)? running;

    public string Name => name;

    public string Data => folder["data.csv"];

    public string State => folder["state"];

    public SitePolicy Policy { get; set; } = policy;

    public string Log => string.Join('\n', log.Lines);

    /// <summary>Every body that crossed the wire, in either direction.</summary>
    public ConcurrentQueue<string> Bodies { get; } = new();

    /// <summary>Each answer as it crossed the wire, with its question.</summary>
    public ConcurrentQueue<(JsonNode Question, JsonNode Answer)> Sent { get; } = new();

    /// <summary>Sees each question and its answer just before that is sent.</summary>
    public Func<JsonNode, JsonNode, CancellationToken, Task>? Meddle { get; set; }

    /// <summary>Sees each question as it arrives, and may change it, as a dishonest coordinator would.</summary>
    public Action<JsonNode>? Rewrite { get; set; }

    public static string KindOf(JsonNode question) => (string?)question["body"]!["kind"] ?? (string)question["step"]!;

    public async Task StartAsync()
    {
        _ = File.Exists(Data) ? Data : folder.Write("data.csv", csv);
        var node = await SiteNode.StartAsync(
            Data, State, Policy, logging => logging.ClearProviders().AddProvider(log), CancellationToken.None);
        var stop = new CancellationTokenSource();
        running = (node, stop, Task.Run(() => node.ServeAsync(DialAsync, stop.Token)));
    }

    public async Task StopAsync()
    {
        if (running is var (node, stop, serving))
        {
            running = null;
            await stop.CancelAsync();
            await Assert.ThrowsAnyAsync<OperationCanceledException>(() => serving);
            await node.DisposeAsync();
            stop.Dispose();
        }
    }

    public async Task RestartAsync(SitePolicy? changed = null)
    {
        await StopAsync();
        Policy = changed ?? Policy;
        await StartAsync();
    }

    /// <summary>Holds back the first answer of a kind until the site stops. The task ends once it is held.</summary>
    public Task StallAt(string kind)
    {
        var reached = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        Meddle = (question, _, token) =>
            KindOf(question) == kind && reached.TrySetResult()
                ? Task.Delay(Timeout.Infinite, token)
                : Task.CompletedTask;
        return reached.Task.WaitAsync(TimeSpan.FromMinutes(3));
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        log.Dispose();
        folder.Dispose();
    }

    private async Task<Assignment> DialAsync(Exchange exchange, CancellationToken token)
    {
        var call = JsonSerializer.SerializeToNode(exchange, Json)!;
        foreach (var answer in call["answers"]!.AsArray().OfType<JsonNode>())
        {
            var question = questions[(string)answer["id"]!];
            await (Meddle?.Invoke(question, answer, token) ?? Task.CompletedTask);
            Sent.Enqueue((question, answer));
        }

        try
        {
            Bodies.Enqueue(call.ToJsonString());
            using var content = new StringContent(call.ToJsonString(), null, "application/json");
            using var response = await coordinator.PostAsync(Exchange.Route, content, token);
            string body = await response.EnsureSuccessStatusCode().Content.ReadAsStringAsync(token);
            Bodies.Enqueue(body);
            var assignment = JsonNode.Parse(body)!;
            foreach (var question in assignment["questions"]!.AsArray().OfType<JsonNode>())
            {
                Rewrite?.Invoke(question);
                questions[(string)question["id"]!] = question;
            }

            return JsonSerializer.Deserialize<Assignment>(Rewrite is null ? body : assignment.ToJsonString(), Json)!;
        }
        catch (HttpRequestException error)
        {
            token.ThrowIfCancellationRequested();
            throw new IOException(error.Message);
        }
    }
}
