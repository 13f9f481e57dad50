using PoisonAudit.Server.Tests.Federation;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Estimators;

/// <summary>One server, with the survey's three sites under the default policy.</summary>
public class SurveyNetwork : IAsyncLifetime
{
    internal const string Sites = "sites: [north, east, south], ";

    private static readonly (string Site, string Rows)[] Parts =
    [
        ("north", Survey.Rows("north", "coast", 120, 1)),
        ("east", Survey.Rows("east", "coast", 120, 2)),
        ("south", Survey.Rows("south", "inland", 120, 3)),
    ];

    internal static string Pooled => Survey.Header + string.Concat(Parts.Select(part => part.Rows));

    internal TestNetwork Network { get; private set; } = null!;

    internal virtual SitePolicy Policy => new();

    public async ValueTask InitializeAsync()
    {
        Network = await TestNetwork.StartAsync();
        foreach (var (site, rows) in Parts)
        {
            await Network.AddAsync(site, Survey.Header + rows, Policy);
        }
    }

    public async ValueTask DisposeAsync()
    {
        await Network.DisposeAsync();
        GC.SuppressFinalize(this);
    }
}

/// <summary>The same, with sites that allow refits.</summary>
public sealed class TrustingSurveyNetwork : SurveyNetwork
{
    internal override SitePolicy Policy => new() { AllowRefit = true };
}
