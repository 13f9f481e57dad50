using System.Text.Json;
using System.Text.Json.Serialization;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Api;

/// <summary>What all routes share: the form of JSON, the limits on requests, and the OpenAPI document.</summary>
internal sealed class ApiFeature : ServerFeature
{
    /// <summary>The largest body, unless a route raises it with <see cref="RequestLimits.WithBodyLimit"/>.</summary>
    private const int MaxBodyBytes = 1 << 20;

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        builder.WebHost.ConfigureKestrel(kestrel =>
        {
            kestrel.AddServerHeader = false;
            kestrel.Limits.MaxRequestBodySize = MaxBodyBytes;
        });
        builder.Services
            .AddRouting()
            .Configure<RouteHandlerOptions>(handlers => handlers.ThrowOnBadRequest = true)
            .ConfigureHttpJsonOptions(json => Configure(json.SerializerOptions))
            .AddRateLimiter(limiter => limiter.LimitEachCaller(options.MaxRequestsPerSecond))
            .AddOpenApi(OpenApiDescription.Configure);
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options) =>
        routes.MapOpenApi("/{documentName:regex(^v1$)}/openapi.json");

    private static void Configure(JsonSerializerOptions json)
    {
        json.PropertyNamingPolicy = JsonNamingPolicy.SnakeCaseLower;
        json.DefaultIgnoreCondition = JsonIgnoreCondition.WhenWritingNull;
        json.NumberHandling = JsonNumberHandling.Strict;
        json.UnmappedMemberHandling = JsonUnmappedMemberHandling.Disallow;
        json.AllowDuplicateProperties = false;
        json.RespectNullableAnnotations = true;
        json.RespectRequiredConstructorParameters = true;
        json.Converters.Add(new JsonStringEnumConverter(JsonNamingPolicy.SnakeCaseLower, allowIntegerValues: false));
    }
}
