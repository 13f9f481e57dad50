using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;
using Microsoft.AspNetCore.Http.HttpResults;
using Microsoft.AspNetCore.Routing;
using Microsoft.Extensions.DependencyInjection;
using PoisonAudit.Core;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Registries;
using PoisonAudit.Registries.Alerting;
using PoisonAudit.Registries.Logs;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Registries;

/// <summary>An alert rule to set.</summary>
/// <param name="Condition">What it watches.</param>
/// <param name="Url">Where its alerts are posted.</param>
/// <param name="AllowHttp">Whether that may be plain HTTP beyond loopback.</param>
internal sealed record RuleRequest(AlertCondition Condition, string Url, bool AllowHttp = false)
{
    public override string ToString() => nameof(RuleRequest);
}

/// <summary>A rule that was just set, with the only copy of its signing secret that is ever shown.</summary>
internal sealed record IssuedRule(string Name, string Secret)
{
    public override string ToString() => Name;
}

/// <summary>A rule, with its condition in words and the origin of its URL alone.</summary>
internal sealed record RuleView(
    string Name, AlertCondition Condition, string Description, string Target, string? State = null,
    DateTimeOffset? Disabled = null);

/// <summary>How long the present secret goes on signing beside the new one.</summary>
internal sealed record RotationRequest(int OverlapHours = 24);

/// <summary>A registry's rules, and its pending and recent alerts, newest first.</summary>
internal sealed record AlertList(IReadOnlyList<RuleView> Rules, IReadOnlyList<Delivery> Deliveries);

internal sealed class AlertFeature : ServerFeature
{
    private const int LongestOverlapHours = 30 * 24;

    public override void AddServices(WebApplicationBuilder builder, ServerOptions options) =>
        builder.Services.AddSingleton<Webhooks>();

    public override void MapRoutes(IEndpointRouteBuilder routes, ServerOptions options)
    {
        var group = routes.MapGroup("/v1/registries/{name}/alerts").WithTags("Registries");
        group.MapGet("", ListAsync).WithSummary("List a registry's alert rules and their deliveries");
        group.MapPut("/{rule}", PutAsync).WithSummary("Set an alert rule, and show its new signing secret, once");
        group.MapPost("/{rule}/rotate", RotateAsync).WithSummary("Give a rule a new signing secret, and show it, once");
        group.MapDelete("/{rule}", RemoveAsync).WithSummary("Remove an alert rule, and abandon its pending alerts");
    }

    private static async Task<AlertList> ListAsync(string name, IGrainFactory grains)
    {
        await grains.Registry(name).HeadAsync();
        var alerts = StoredFormat.Read<Alerts>(await grains.Alerts(name).ListAsync(), "alerts");
        return new AlertList(
            [.. alerts.Rules.Select(rule =>
                new RuleView(rule.Name, rule.Condition, rule.Condition.Describe(), rule.Url, rule.State, rule.Disabled))],
            [.. Enumerable.Reverse(alerts.Outbox)]);
    }

    private static async Task<IssuedRule> PutAsync(
        string name, string rule, RuleRequest request, IGrainFactory grains, RegistryViews views)
    {
        request.Condition.Check();
        var stored = new AlertRule(
            RegistryKeys.CheckedName(rule, "rule"), request.Condition,
            Webhooks.CheckedUrl(request.Url, request.AllowHttp), Webhooks.NewSecret());
        var status = await views.StatusAsync(name, RegistryViews.DefaultWait);
        if (request.Condition.CertifiedBelow is not null && !status.Gated)
        {
            throw new InputException(
                "certified_below needs a gated registry, whose margin is proved at every refresh. Use critical_below, or "
                + "create the registry with --gate.");
        }

        await grains.Alerts(name).PutAsync(StoredFormat.Write(stored), StoredFormat.Write(status));
        return new IssuedRule(rule, stored.Secret);
    }

    private static async Task<IssuedRule> RotateAsync(
        string name, string rule, RotationRequest request, IGrainFactory grains)
    {
        if (request.OverlapHours is < 0 or > LongestOverlapHours)
        {
            throw new InputException($"overlap_hours must be from 0 to {LongestOverlapHours}.");
        }

        await grains.Registry(name).HeadAsync();
        string secret = Webhooks.NewSecret();
        await grains.Alerts(name).RotateAsync(rule, secret, TimeSpan.FromHours(request.OverlapHours));
        return new IssuedRule(rule, secret);
    }

    private static async Task<NoContent> RemoveAsync(string name, string rule, IGrainFactory grains)
    {
        await grains.Registry(name).HeadAsync();
        await grains.Alerts(name).RemoveAsync(rule);
        return TypedResults.NoContent();
    }
}
