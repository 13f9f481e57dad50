using System.Globalization;
using System.Net;
using System.Net.Sockets;
using System.Security.Cryptography;
using System.Text;
using System.Text.Json;
using System.Text.Json.Serialization;
using PoisonAudit.Core;

namespace PoisonAudit.Registries.Alerting;

/// <summary>
/// Posts alerts, signed as the Standard Webhooks specification says. It follows no redirect and reads no body.
/// </summary>
internal sealed class Webhooks : IDisposable
{
    private const string SecretPrefix = "whsec_";
    private const int LongestUrl = 2000;

    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(10);

    private static readonly JsonSerializerOptions Json = new()
    {
        PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower,
        DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull,
        Converters = { new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower) },
    };

    private readonly HttpClient direct = Open(useProxy: false);
    private readonly HttpClient proxied = Open(useProxy: true);

    public static string NewSecret() => SecretPrefix + Convert.ToBase64String(RandomNumberGenerator.GetBytes(32));

    /// <summary>
    /// A target that an administrator may set. The message never quotes it, since its path may be a secret.
    /// </summary>
    public static string CheckedUrl(string text, bool allowHttp)
    {
        if (text.Length > LongestUrl || !Uri.TryCreate(text, UriKind.Absolute, out var url)
            || url is not { Scheme: "http" or "https", UserInfo: "" })
        {
            throw new InputException(
                $"url must be an http or https URL of up to {LongestUrl} characters, with no user name or password.");
        }

        if (IPAddress.TryParse(url.DnsSafeHost, out var address) && !MayReceive(address))
        {
            throw new InputException("url has a link-local, multicast or unspecified address. Give the receiver's own.");
        }

        return url.Scheme == "https" || url.IsLoopback || allowHttp
            ? url.AbsoluteUri
            : throw new InputException(
                "url would send alerts in clear. Use https, or on a private network set allow_http (--allow-http).");
    }

    /// <summary>False for addresses at which no receiver lives, but a cloud's metadata service may.</summary>
    public static bool MayReceive(IPAddress address) =>
        (address.IsIPv4MappedToIPv6 ? address.MapToIPv4() : address).GetAddressBytes() switch
        {
            [169, 254, _, _] or [0, _, _, _] or [>= 224, _, _, _] or [0xfd, 0, 0x0e, 0xc2, _, ..] => false,
            _ => !(address.IsIPv6LinkLocal || address.IsIPv6Multicast || address.Equals(IPAddress.IPv6Any)),
        };

    public async Task<DeliveryAttempt> SendAsync(AlertRule rule, Alert alert)
    {
        byte[] body = JsonSerializer.SerializeToUtf8Bytes(alert, Json);
        string time = DateTimeOffset.UtcNow.ToUnixTimeSeconds().ToString(CultureInfo.InvariantCulture);
        byte[] signed = [.. Encoding.UTF8.GetBytes($"{alert.Id}.{time}."), .. body];
        var signatures = rule.SecretsAt(DateTimeOffset.UtcNow)
            .Select(secret => HMACSHA256.HashData(Convert.FromBase64String(secret[SecretPrefix.Length..]), signed))
            .Select(signature => $"v1,{Convert.ToBase64String(signature)}");
        using var request = new HttpRequestMessage(HttpMethod.Post, rule.Url)
        {
            Content = new ByteArrayContent(body) { Headers = { ContentType = new("application/json") } },
            Headers =
            {
                { "webhook-id", alert.Id },
                { "webhook-timestamp", time },
                { "webhook-signature", string.Join(' ', signatures) },
            },
        };
        try
        {
            using var response = await (request.RequestUri!.IsLoopback ? direct : proxied)
                .SendAsync(request, HttpCompletionOption.ResponseHeadersRead);
            var retry = response.Headers.RetryAfter;
            return new DeliveryAttempt(
                response.IsSuccessStatusCode ? null : $"The receiver answered {(int)response.StatusCode}.",
                retry?.Delta ?? (retry?.Date - DateTimeOffset.UtcNow),
                response.StatusCode == HttpStatusCode.Gone);
        }
        catch (HttpRequestException error)
        {
            return new DeliveryAttempt($"The receiver could not be reached ({error.HttpRequestError}).");
        }
        catch (OperationCanceledException)
        {
            return new DeliveryAttempt("The receiver did not answer in time.");
        }
    }

    public void Dispose()
    {
        direct.Dispose();
        proxied.Dispose();
    }

    /// <summary>Without a propagator the client makes no span, which would record the URL.</summary>
    private static HttpClient Open(bool useProxy) =>
        new(new SocketsHttpHandler
        {
            AllowAutoRedirect = false,
            UseCookies = false,
            UseProxy = useProxy,
            ActivityHeadersPropagator = null,
            PooledConnectionLifetime = TimeSpan.FromMinutes(1),
            ConnectCallback = ConnectAsync,
        })
        {
            Timeout = Patience,
        };

    /// <summary>Connects to the very addresses that were checked, whatever the name resolves to later.</summary>
    private static async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken token)
    {
        var addresses = Array.FindAll(await Dns.GetHostAddressesAsync(context.DnsEndPoint.Host, token), MayReceive);
        var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
        try
        {
            addresses = addresses.Length > 0 ? addresses : throw new SocketException((int)SocketError.AccessDenied);
            await socket.ConnectAsync(addresses, context.DnsEndPoint.Port, token);
            return new NetworkStream(socket, ownsSocket: true);
        }
        catch
        {
            socket.Dispose();
            throw;
        }
    }
}
