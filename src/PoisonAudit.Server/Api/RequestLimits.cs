using System.Text.Json;
using System.Threading.RateLimiting;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Mvc;
using Microsoft.AspNetCore.RateLimiting;
using PoisonAudit.Core;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Server.Api;

internal static class RequestLimits
{
    private const int MaxNameLength = 200;

    public static RouteHandlerBuilder WithBodyLimit(this RouteHandlerBuilder route, long bytes) =>
        route.WithMetadata(new RequestSizeLimitAttribute(bytes));

    /// <summary>Counts by token, and by address for callers without one, so that strangers use up nobody's share.</summary>
    public static void LimitEachCaller(this RateLimiterOptions limiter, int perSecond)
    {
        limiter.GlobalLimiter = PartitionedRateLimiter.Create<HttpContext, string>(context =>
            RateLimitPartition.GetFixedWindowLimiter(
                context.Features.Get<Identity>()?.Id ?? $"{context.Connection.RemoteIpAddress}",
                _ => new FixedWindowRateLimiterOptions { PermitLimit = perSecond, Window = TimeSpan.FromSeconds(1) }));
        limiter.OnRejected = async (rejected, _) => await Problems.WriteAsync(
            rejected.HttpContext,
            StatusCodes.Status429TooManyRequests,
            $"This server takes {perSecond} requests a second from each caller (--max-requests-per-second).");
    }

    /// <summary>The text of a document that was sent as an object, or as YAML in a string.</summary>
    public static string Document(JsonElement field)
    {
        try
        {
            return field.ValueKind == JsonValueKind.String ? field.GetString()! : field.GetRawText();
        }
        catch (InvalidOperationException)
        {
            throw new InputException("The request's text is not valid Unicode. Send it as UTF-8.");
        }
    }

    /// <summary>Refuses a file that came in a form or compressed by HTTP, which would be misread as a table.</summary>
    public static void RequireBareFile(this HttpRequest request)
    {
        if (request.Headers.ContentEncoding.Count > 0
            || request.ContentType?.StartsWith("multipart/", StringComparison.OrdinalIgnoreCase) == true)
        {
            throw new InputException(
                "Send the file's own bytes as the body, with no form or Content-Encoding around them.");
        }
    }

    /// <summary>The whole of a body that is a file, under the route's limit.</summary>
    public static async Task<byte[]> ReadFileAsync(this HttpRequest request, string tooLarge, CancellationToken token)
    {
        request.RequireBareFile();
        using var body = new MemoryStream();
        try
        {
            await request.Body.CopyToAsync(body, token);
            return body.ToArray();
        }
        catch (BadHttpRequestException error) when (error.StatusCode == StatusCodes.Status413PayloadTooLarge)
        {
            throw new BadHttpRequestException(tooLarge, error.StatusCode);
        }
    }

    /// <summary>A caller's label for something, which lists and terminals will show.</summary>
    public static string CheckedName(string name, string field) =>
        string.IsNullOrWhiteSpace(name) || name.Length > MaxNameLength || name.Any(char.IsControl)
            ? throw new InputException($"{field} must be 1 to {MaxNameLength} characters, with no control characters.")
            : name;
}
