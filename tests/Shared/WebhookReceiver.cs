using System.Collections.Concurrent;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json.Nodes;

namespace PoisonAudit.Tests;

/// <summary>
/// A receiver of webhooks on a free loopback port. It keeps every request, with the status that it answered.
/// </summary>
internal sealed class WebhookReceiver : IDisposable
{
    private readonly HttpListener listener = new();
    private readonly ConcurrentQueue<Webhook> requests = new();
    private volatile int status = 200;

    public WebhookReceiver()
    {
        using (var probe = new TcpListener(IPAddress.Loopback, 0))
        {
            probe.Start();
            Url = $"http://{probe.LocalEndpoint}/";
        }

        listener.Prefixes.Add(Url);
        listener.Start();
        _ = ListenAsync();
    }

    public string Url { get; }

    public IReadOnlyList<Webhook> Requests => [.. requests];

    public IReadOnlyList<Webhook> Accepted => [.. requests.Where(request => request.Status == 200)];

    /// <summary>The header of that name in its answers.</summary>
    public string? RetryAfter { get; set; }

    /// <summary>Answers with this status from now on. A redirect points at this receiver's <c>/elsewhere</c>.</summary>
    public void Answer(int code) => status = code;

    public void Dispose() => listener.Close();

    private async Task ListenAsync()
    {
        while (listener.IsListening)
        {
            var context = await listener.GetContextAsync();
            using var reader = new StreamReader(context.Request.InputStream);
            var headers = context.Request.Headers;
            var request = new Webhook(
                context.Request.RawUrl!, headers["webhook-id"], headers["webhook-timestamp"],
                headers["webhook-signature"], await reader.ReadToEndAsync(), status);
            requests.Enqueue(request);
            (context.Response.StatusCode, context.Response.RedirectLocation) = (request.Status, Url + "elsewhere");
            context.Response.Headers["Retry-After"] = RetryAfter;
            context.Response.Close();
        }
    }
}

internal sealed record Webhook(string Path, string? Id, string? Timestamp, string? Signature, string Body, int Status)
{
    public JsonNode Json => JsonNode.Parse(Body)!;

    public bool IsSignedWith(string secret) =>
        (Signature ?? "").Split(' ').Contains("v1," + Convert.ToBase64String(
            HMACSHA256.HashData(
                Convert.FromBase64String(secret["whsec_".Length..]), Encoding.UTF8.GetBytes($"{Id}.{Timestamp}.{Body}"))));
}
