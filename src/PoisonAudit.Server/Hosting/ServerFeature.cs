using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Routing;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.AccessLogs;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Audits;
using PoisonAudit.Server.Dashboard;
using PoisonAudit.Server.Federation;
using PoisonAudit.Server.Health;
using PoisonAudit.Server.Jobs;
using PoisonAudit.Server.Projects;
using PoisonAudit.Server.Registries;
using PoisonAudit.Server.SignIn;
using PoisonAudit.Server.Studies;
using PoisonAudit.Server.Telemetry;
using PoisonAudit.Server.Uploads;

namespace PoisonAudit.Server.Hosting;

/// <summary>One folder of the server: its services and its routes. Each route also needs a line in AccessRules.</summary>
internal abstract class ServerFeature
{
    public static IReadOnlyList<ServerFeature> All { get; } =
    [
        new HealthFeature(),
        new ApiFeature(),
        new TelemetryFeature(),
        new TokenFeature(),
        new SignInFeature(),
        new ProjectFeature(),
        new AccessLogFeature(),
        new UploadFeature(),
        new JobFeature(),
        new AuditFeature(),
        new RegistryFeature(),
        new CorrectionFeature(),
        new AlertFeature(),
        new DashboardFeature(),
        new StudyFeature(),
        new FederationFeature(),
    ];

    /// <summary>Whether a process with <c>--role silo</c> serves these routes too.</summary>
    public virtual bool ServedBySilos => false;

    /// <summary>Called in every role. <see cref="ServerOptions.HostsSilo"/> says whether grains run here.</summary>
    public virtual void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
    }

    public abstract void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options);
}
