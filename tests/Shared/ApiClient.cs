using System.Net;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json.Nodes;

namespace PoisonAudit.Tests;

/// <summary>Calls a server as an outside script would: plain HTTP and JSON, with none of the product's types.</summary>
internal sealed class ApiClient(Uri server, string? secret) : IDisposable
{
    public HttpClient Http { get; } = new(new SocketsHttpHandler { UseProxy = false })
    {
        BaseAddress = server,
        DefaultRequestHeaders = { Authorization = secret is null ? null : new("Bearer", secret) },
    };

    /// <summary>Names a project in all later requests.</summary>
    public ApiClient In(string project)
    {
        Http.DefaultRequestHeaders.Remove("PoisonAudit-Project");
        Http.DefaultRequestHeaders.Add("PoisonAudit-Project", project);
        return this;
    }

    /// <summary>Sends content as it is, and anything else as JSON. It returns errors too.</summary>
    public async Task<ApiAnswer> SendAsync(string method, string path, object? body = null, string? idempotencyKey = null)
    {
        using var request = new HttpRequestMessage(new HttpMethod(method), path)
        {
            Content = body as HttpContent ?? (body is null ? null : JsonContent.Create(body)),
        };
        request.Headers.ExpectContinue = body is ByteArrayContent;
        if (idempotencyKey is not null)
        {
            request.Headers.Add("Idempotency-Key", idempotencyKey);
        }

        using var response = await Http.SendAsync(request, TestContext.Current.CancellationToken);
        string text = await response.Content.ReadAsStringAsync(TestContext.Current.CancellationToken);
        return new ApiAnswer(response.StatusCode, response.Content.Headers.ContentType?.MediaType, text);
    }

    public async Task<JsonNode> GetAsync(string path) => (await SendAsync("GET", path)).Success().Json;

    public async Task<JsonNode> PostAsync(string path, object? body = null) =>
        (await SendAsync("POST", path, body)).Success().Json;

    /// <returns>The upload's id.</returns>
    public async Task<string> UploadAsync(string name, string text) =>
        (string)(await PostAsync($"/v1/uploads?name={name}", new ByteArrayContent(Encoding.UTF8.GetBytes(text))))["id"]!;

    /// <summary>Follows a job until it ends, or until its status meets the condition.</summary>
    public Task<JsonNode> AwaitJobAsync(string id, Func<JsonNode, bool>? condition = null) =>
        Eventually.GetAsync($"job {id}", async () =>
            await SendAsync("GET", $"/v1/jobs/{id}") is { Status: not HttpStatusCode.ServiceUnavailable } answer
            && answer.Success().Json is var job
            && ((string?)job["state"] is not ("queued" or "running") || condition?.Invoke(job) == true)
                ? job
                : null);

    public void Dispose() => Http.Dispose();
}

internal sealed record ApiAnswer(HttpStatusCode Status, string? MediaType, string Text)
{
    public JsonNode Json => JsonNode.Parse(Text)!;

    public ApiAnswer Success()
    {
        Assert.True((int)Status is >= 200 and < 300, $"{Status}: {Text}");
        return this;
    }

    /// <summary>Asserts problem details with this status, and gives their text.</summary>
    public string Problem(HttpStatusCode status)
    {
        Assert.True(Status == status, $"Expected {status}, got {Status}: {Text}");
        Assert.Equal("application/problem+json", MediaType);
        Assert.Equal((int)status, (int)Json["status"]!);
        return (string)Json["detail"]!;
    }
}
