using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;
using PoisonAudit.Core;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Api;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>The coordinator's side of federated audits.</summary>
internal sealed class FederationFeature : ServerFeature
{
    /// <summary>The largest batch of answers, with room for its envelope.</summary>
    private const long MaxExchangeBytes = (2L * Exchange.MaxMessageBytes) + (1 << 20);

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options)
    {
        builder.Services.AddSingleton<SiteDirectory>();
        if (options.HostsSilo)
        {
            builder.Services
                .AddSingleton(new SitePatience(TimeSpan.FromSeconds(options.SiteWaitSeconds)))
                .AddKeyedSingleton<IJobKind, FederatedAuditJob>(FederatedAuditJob.Kind);
        }
    }

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        routes.MapGet("/v1/sites", ListAsync)
            .WithTags("Sites").WithSummary("List the invited sites, and whether each is connected");
        routes.MapPost($"/{Exchange.Route}", ExchangeAsync).WithBodyLimit(MaxExchangeBytes)
            .WithTags("Sites").WithSummary("For a site: bring answers, and wait for questions");
    }

    private static Task<SiteList> ListAsync(Caller caller, SiteDirectory sites, CancellationToken token) =>
        sites.ListAsync(caller.Project, token);

    /// <summary>Only the token says which site is calling, so none can see or answer another's questions.</summary>
    private static async Task<Assignment> ExchangeAsync(
        Exchange exchange,
        Caller caller,
        IGrainFactory grains,
        IHostApplicationLifetime lifetime,
        CancellationToken token)
    {
        if (exchange.Protocol != Exchange.Version)
        {
            throw new InputException(
                $"The site speaks protocol {exchange.Protocol}, and this coordinator speaks protocol "
                + $"{Exchange.Version}. Install the same release of PoisonAudit on both.");
        }

        if (exchange.Answers.Contains(null))
        {
            throw new InputException("answers: each must be an object with an id.");
        }

        // A server that is stopping does not wait for the sites' open calls.
        using var ending = CancellationTokenSource.CreateLinkedTokenSource(token, lifetime.ApplicationStopping);
        try
        {
            var link = grains.SiteLink(caller.Project, caller.Scope!);
            return new Assignment(caller.Scope!, await link.ExchangeAsync(exchange).WaitAsync(ending.Token));
        }
        catch (OperationCanceledException) when (lifetime.ApplicationStopping.IsCancellationRequested)
        {
            return new Assignment(caller.Scope!, []);
        }
    }
}
