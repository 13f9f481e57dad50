using System.Net;
using System.Net.Http.Json;
using System.Security.Authentication;
using System.Text.Json;
using System.Text.Json.Serialization;
using PoisonAudit.Core;

namespace PoisonAudit.Cli.Remote;

/// <summary>
/// Calls the HTTP API, and repeats a call while the server is away or busy. A refusal is an
/// <see cref="InputException"/>, and any other failure a <see cref="ServerException"/>.
/// </summary>
internal sealed class ServerClient(ServerConnection connection) : IDisposable
{
    /// <summary>A server that never answered may still be starting, or the address may be wrong.</summary>
    private static readonly TimeSpan FirstPatience = TimeSpan.FromSeconds(15);

    /// <summary>A server answers within Orleans's time-out of 30 seconds. Files take as long as the line needs.</summary>
    private static readonly TimeSpan CallTimeout = TimeSpan.FromSeconds(45);
    private static readonly TimeSpan TransferTimeout = TimeSpan.FromHours(1);

    private readonly HttpClient http = connection.Open();
    private bool hasAnswered;

    public static JsonSerializerOptions Json { get; } = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        RespectRequiredConstructorParameters = true,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
    };

    /// <summary>Told why, each time that a call must be repeated.</summary>
    public Action<string>? Waiting { get; init; }

    public TimeProvider Clock { get; init; } = TimeProvider.System;

    public Task<T> GetAsync<T>(string path, CancellationToken token) => CallAsync<T>(HttpMethod.Get, path, null, token);

    /// <summary>Sends JSON. Every repeat carries the same idempotency key.</summary>
    public Task<T> CallAsync<T>(HttpMethod method, string path, object? body, CancellationToken token) =>
        CallAsync<T>(method, path, body, CallTimeout, token);

    /// <summary>The same, for a request that has the server copy a whole table into its storage.</summary>
    public Task<T> PostPatientlyAsync<T>(string path, object body, CancellationToken token) =>
        CallAsync<T>(HttpMethod.Post, path, body, TransferTimeout, token);

    public Task DeleteAsync(string path, CancellationToken token) =>
        SendAsync(() => new HttpRequestMessage(HttpMethod.Delete, path), CallTimeout, token);

    public Task<byte[]> DownloadAsync(string path, CancellationToken token) =>
        SendAsync(() => new HttpRequestMessage(HttpMethod.Get, path), TransferTimeout, token);

    /// <summary>Posts a file's bytes. The server may refuse it before any of them is sent.</summary>
    public async Task<T> PostFileAsync<T>(string path, string file, CancellationToken token)
    {
        return Parse<T>(await SendAsync(Request, TransferTimeout, token));

        HttpRequestMessage Request() => new(HttpMethod.Post, path)
        {
            Content = new StreamContent(Open(file)) { Headers = { ContentType = new("application/octet-stream") } },
            Headers = { ExpectContinue = true },
        };
    }

    public void Dispose() => http.Dispose();

    private static FileStream Open(string file)
    {
        try
        {
            return File.OpenRead(file);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw new InputException($"{file} cannot be read. {error.Message}");
        }
    }

    private async Task<T> CallAsync<T>(
        HttpMethod method, string path, object? body, TimeSpan timeout, CancellationToken token)
    {
        string key = Guid.NewGuid().ToString("N");
        return Parse<T>(await SendAsync(Request, timeout, token));

        HttpRequestMessage Request() => new(method, path)
        {
            Content = body is null ? null : JsonContent.Create(body, options: Json),
            Headers = { { "Idempotency-Key", key } },
        };
    }

    private async Task<byte[]> SendAsync(Func<HttpRequestMessage> build, TimeSpan timeout, CancellationToken token)
    {
        long? firstFailure = null;
        for (int pause = 100; ; pause = Math.Min(2 * pause, 1000))
        {
            using var request = build();
            var (body, obstacle) = await TryAsync(request, timeout, token);
            if (body is not null)
            {
                return body;
            }

            firstFailure ??= Clock.GetTimestamp();
            var waited = Clock.GetElapsedTime(firstFailure.Value);
            if (waited > connection.Patience || (waited > FirstPatience && !hasAnswered))
            {
                throw new ServerException($"The server at {connection.Url} is not available. {obstacle}");
            }

            Waiting?.Invoke(obstacle);
            await Task.Delay(pause, token);
        }
    }

    /// <returns>The body, or else an obstacle that may pass.</returns>
    private async Task<(byte[]? Body, string Obstacle)> TryAsync(
        HttpRequestMessage request, TimeSpan timeout, CancellationToken token)
    {
        using var limit = CancellationTokenSource.CreateLinkedTokenSource(token);
        limit.CancelAfter(timeout);
        try
        {
            using var response = await http.SendAsync(request, limit.Token);
            hasAnswered = true;
            byte[] body = await response.Content.ReadAsByteArrayAsync(limit.Token);
            return response.IsSuccessStatusCode ? (body, "") : (null, ObstacleOrThrow(response, body));
        }
        catch (HttpRequestException error) when (error.InnerException is AuthenticationException cause)
        {
            throw new ServerException(
                $"No secure connection to {connection.Url} could be made. {cause.Message.TrimEnd('.')}. For a private "
                + "certificate authority, set POISONAUDIT_CA_FILE.");
        }
        catch (Exception error) when (error is HttpRequestException or IOException or OperationCanceledException)
        {
            token.ThrowIfCancellationRequested();
            return (null, error is OperationCanceledException ? "It did not answer in time." : error.Message);
        }
    }

    private string ObstacleOrThrow(HttpResponseMessage response, byte[] body)
    {
        var problem = response.Content.Headers.ContentType?.MediaType == "application/problem+json"
            ? Parse<Problem>(body)
            : null;
        string detail = problem?.Detail ?? $"It answered {(int)response.StatusCode} {response.StatusCode}.";
        return response.StatusCode switch
        {
            HttpStatusCode.TooManyRequests or (>= HttpStatusCode.BadGateway and <= HttpStatusCode.GatewayTimeout) => detail,
            HttpStatusCode.Unauthorized =>
                throw new InputException($"{connection.Url} refused the token: it is unknown, expired or revoked."),
            < HttpStatusCode.InternalServerError when problem is not null =>
                throw new InputException(problem.Problems ?? [detail]),
            _ => throw new ServerException($"The request to {connection.Url} failed. {detail}"),
        };
    }

    private T Parse<T>(byte[] body)
    {
        try
        {
            return JsonSerializer.Deserialize<T>(body, Json) ?? throw new JsonException();
        }
        catch (JsonException)
        {
            throw new ServerException($"{connection.Url} does not answer like a PoisonAudit server. Check --server.");
        }
    }

    private sealed record Problem(string? Detail = null, string[]? Problems = null);
}
