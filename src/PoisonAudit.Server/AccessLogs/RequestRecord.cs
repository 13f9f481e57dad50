using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Http;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using PoisonAudit.Server.Access;

namespace PoisonAudit.Server.AccessLogs;

/// <summary>
/// One request's entry. It is stored before the route runs, so nothing is read or changed without one. It is stored
/// again before the answer leaves, if by then there is more to say.
/// </summary>
internal sealed partial class RequestRecord
{
    private readonly HttpContext context;
    private readonly AccessLog log;
    private readonly AccessEntry entry;
    private bool isStored;

    private RequestRecord(HttpContext context, AccessEntry entry) =>
        (this.context, this.entry, log) = (context, entry, context.RequestServices.GetRequiredService<AccessLog>());

    private bool IsPolled => entry.Action is AccessAction.Read or AccessAction.Exchange;

    /// <summary>From here on, a refusal of the request is recorded.</summary>
    public static RequestRecord Begin(HttpContext context, AccessRule rule, Identity? identity, string project)
    {
        string route = AccessRules.RouteOf(context)!;
        var action = rule.Action ?? (HttpMethods.IsGet(context.Request.Method) ? AccessAction.Read : AccessAction.Change);
        var record = new RequestRecord(context, AccessEntry.Now(project, action).By(identity) with
        {
            Address = context.Connection.RemoteIpAddress?.ToString(),
            Route = route,
            Targets = TargetOf(route, context.Request) is { } target ? [target] : [],
        });
        context.Response.OnStarting(record.FinishAsync);
        return record;
    }

    public async Task AllowAsync()
    {
        if (!(IsPolled && log.IsRepeat(entry)))
        {
            await log.WriteAsync(entry, context.RequestAborted);
            isStored = true;
        }
    }

    /// <summary>
    /// The path, from the start of what it names. Only the names of known things are filled in, because another
    /// parameter could be a record's own id or value.
    /// </summary>
    private static string? TargetOf(string route, HttpRequest request)
    {
        string path = Named().Replace(route, part =>
            request.RouteValues[part.Groups["parameter"].Value] is string value && PlainName().IsMatch(value)
                ? value
                : part.Value);
        return path == route ? null : string.Join('/', path.Split('/')[2..]);
    }

    private async Task FinishAsync()
    {
        int status = context.Response.StatusCode;
        var final = entry with
        {
            Targets = [.. entry.Targets, .. context.Features.Get<Caller>()?.Touched() ?? []],
            Refused = status is >= 400 and < 500 ? status : null,
        };
        bool hasNews = isStored
            ? final.Refused is not null || final.Targets.Length > entry.Targets.Length
            : final.Refused is not null && !log.IsRepeat(final);
        try
        {
            // An outage is not made to wait for the storage that may be its cause.
            if (hasNews && status < 500)
            {
                await log.WriteAsync(final, CancellationToken.None);
            }

            if (isStored || hasNews)
            {
                log.Remember(final);
            }
        }
        catch (Exception error)
        {
            var logger = context.RequestServices.GetRequiredService<ILogger<RequestRecord>>();
            LogUnrecorded(logger, entry.Route!, entry.Who, status, error.GetBaseException().Message);
        }
    }

    [GeneratedRegex(
        @"(?<=/(v1|dashboard)/(jobs|uploads|tokens|registries|projects)/|/files/|/alerts/)\{(?<parameter>\w+)\}")]
    private static partial Regex Named();

    [GeneratedRegex(@"\A[A-Za-z0-9_.-]{1,64}\z")]
    private static partial Regex PlainName();

    [LoggerMessage(LogLevel.Warning, "The access log lacks the outcome of {Route} by {Who}, status {Status}: {Reason}")]
    private static partial void LogUnrecorded(ILogger logger, string route, string? who, int status, string reason);
}
