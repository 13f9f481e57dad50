using System.Text.Json;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.Features;
using Microsoft.AspNetCore.WebUtilities;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Server.Api;

/// <summary>The body of every error, after RFC 9457.</summary>
/// <param name="Title">The phrase of the status.</param>
/// <param name="Status">The HTTP status.</param>
/// <param name="Detail">What went wrong and what to do.</param>
/// <param name="Problems">For bad input: the same, one problem at a time.</param>
internal sealed record Problem(string Title, int Status, string Detail, IReadOnlyList<string>? Problems = null);

/// <summary>Turns what routes and grains throw into problem details, so that a route only has to throw.</summary>
internal static partial class Problems
{
    public const string ContentType = "application/problem+json";

    public static async Task ReportAsync(HttpContext context, RequestDelegate next)
    {
        SetCommonHeaders(context.Response);
        try
        {
            await next(context);
            if (context.Response is { HasStarted: false, StatusCode: >= 400 and int status })
            {
                await WriteAsync(context, status, Explain(status, context));
            }
        }
        catch (Exception) when (context.RequestAborted.IsCancellationRequested)
        {
            context.Abort();
        }
        catch (Exception error) when (!context.Response.HasStarted)
        {
            var (status, detail) = Describe(error, context);
            context.Response.Clear();
            SetCommonHeaders(context.Response);
            await WriteAsync(context, status, detail, (error as InputException)?.Problems);
        }
    }

    public static Task WriteAsync(HttpContext context, int status, string detail, IReadOnlyList<string>? problems = null)
    {
        context.Response.StatusCode = status;
        if (status is StatusCodes.Status429TooManyRequests or StatusCodes.Status503ServiceUnavailable)
        {
            context.Response.Headers.RetryAfter = "1";
        }

        if (status == StatusCodes.Status401Unauthorized)
        {
            context.Response.Headers.WWWAuthenticate = "Bearer";
        }

        var problem = new Problem(ReasonPhrases.GetReasonPhrase(status), status, detail, problems);
        return context.Response.WriteAsJsonAsync(problem, (JsonSerializerOptions?)null, ContentType);
    }

    private static void SetCommonHeaders(HttpResponse response)
    {
        response.Headers.CacheControl = "no-store";
        response.Headers.XContentTypeOptions = "nosniff";
    }

    private static string Explain(int status, HttpContext context) => status switch
    {
        StatusCodes.Status404NotFound => "There is no such route. /v1/openapi.json lists them.",
        StatusCodes.Status405MethodNotAllowed => "This route does not take that method.",
        StatusCodes.Status413PayloadTooLarge => $"The body is too large. This route takes {BodyLimit(context)} bytes.",
        StatusCodes.Status415UnsupportedMediaType => "Send the body with Content-Type: application/json.",
        _ => "The request could not be read.",
    };

    private static long? BodyLimit(HttpContext context) =>
        context.Features.Get<IHttpMaxRequestBodySizeFeature>()?.MaxRequestBodySize;

    private static (int Status, string Detail) Describe(Exception error, HttpContext context)
    {
        switch (error)
        {
            case InputException:
                return (StatusCodes.Status400BadRequest, error.Message);
            case RefusedException refused:
                return ((int)refused.Reason, error.Message);
            case BadHttpRequestException { InnerException: JsonException json } bad:
                return (bad.StatusCode, $"The body does not fit this route at {json.Path}. {json.Message}");
            case BadHttpRequestException bad:
                return (bad.StatusCode, error.Message);
        }

        // The route's pattern is logged in place of the path, which is the caller's text.
        var logger = context.RequestServices.GetRequiredService<ILogger<Problem>>();
        string? route = AccessRules.RouteOf(context);
        if (Outage.Explains(error))
        {
            string reason = error.GetBaseException().Message;
            LogOutage(logger, route, reason);
            return (StatusCodes.Status503ServiceUnavailable, error is StoreUnavailableException
                ? error.Message
                : "A silo or the storage is not answering. Try again shortly.");
        }

        LogFault(logger, route, error);
        return (StatusCodes.Status500InternalServerError,
            error is StoreRefusedException
                ? error.Message
                : Outage.Damage(error)?.Message ?? "The server failed. Its log has the details.");
    }

    [LoggerMessage(LogLevel.Warning, "{Route} met an outage: {Reason}")]
    private static partial void LogOutage(ILogger logger, string? route, string reason);

    [LoggerMessage(LogLevel.Error, "{Route} failed")]
    private static partial void LogFault(ILogger logger, string? route, Exception error);
}
