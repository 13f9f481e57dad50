using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Telemetry;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Telemetry;

/// <summary>
/// Metrics for Prometheus, and traces and metrics by OTLP when there is an endpoint. Logs are not exported.
/// </summary>
internal sealed class TelemetryFeature : ServerFeature
{
    public override bool ServedBySilos => true;

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        builder.Configuration.AddInMemoryCollection(options.Otel.ForSdk);
        builder.Services.AddSingleton<StateMetrics>();
        var telemetry = builder.Services.AddOpenTelemetry()
            .ConfigureResource(resource => Describe(resource, options))
            .WithMetrics(metrics =>
            {
                metrics.AddMeter(Signals.Name, "Microsoft.AspNetCore.Hosting", "System.Runtime");
                metrics.AddInstrumentation(services => services.GetRequiredService<StateMetrics>());
                metrics.AddPrometheusExporter(prometheus => prometheus.ScopeInfoEnabled = false);
                if (options.Otel.PushesMetrics)
                {
                    metrics.AddOtlpExporter();
                }
            });

        // Without these, no span is made and no grain call passes through a filter.
        if (options.Otel.PushesTraces)
        {
            telemetry.WithTracing(traces => traces.AddSource(Signals.Name).AddOtlpExporter());
            builder.Services.AddSingleton<IOutgoingGrainCallFilter, GrainCallSpans>();
            builder.Services.AddSingleton<IIncomingGrainCallFilter, GrainCallSpans>();
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options) =>
        routes.MapPrometheusScrapingEndpoint("/metrics").WithMetadata(new HttpMethodMetadata(["GET"]));

    /// <summary>The operator's OTEL_SERVICE_NAME and OTEL_RESOURCE_ATTRIBUTES come last, so they win.</summary>
    private static void Describe(ResourceBuilder resource, ServerOptions options) =>
        resource
            .AddService("poisonaudit", serviceVersion: typeof(TelemetryFeature).Assembly.GetName().Version!.ToString(3))
            .AddAttributes([new("host.name", Environment.MachineName), new("poisonaudit.role", options.Role.Key())])
            .AddEnvironmentVariableDetector();
}
