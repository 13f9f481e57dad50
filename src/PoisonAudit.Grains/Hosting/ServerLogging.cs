using Microsoft.Extensions.Logging;

namespace PoisonAudit.Grains.Hosting;

internal static class ServerLogging
{
    /// <summary>
    /// One line for each event, on standard error. Below warnings, libraries would log requests and state.
    /// </summary>
    public static ILoggingBuilder AddServerConsole(this ILoggingBuilder logging, LogLevel level) =>
        logging
            .AddSimpleConsole(console =>
            {
                console.SingleLine = true;
                console.UseUtcTimestamp = true;
                console.TimestampFormat = "yyyy-MM-ddTHH:mm:ssZ ";
            })
            .AddConsole(console => console.LogToStandardErrorThreshold = LogLevel.Trace)
            .SetMinimumLevel(level > LogLevel.Warning ? level : LogLevel.Warning)
            .AddFilter(nameof(PoisonAudit), level)

            // These warn at every start, of the kind of garbage collector and of a check that has yet to run.
            .AddFilter("Orleans.Runtime.Silo", level > LogLevel.Error ? level : LogLevel.Error)
            .AddFilter("Orleans.Runtime.Watchdog", level > LogLevel.Error ? level : LogLevel.Error)

            // The host logs a failed start with its stack, and then throws it to code that explains it.
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.Critical);
}
