using System.Text.Json.Nodes;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;

namespace PoisonAudit.Server.Tests.Federation.Masked;

/// <summary>Three sites that insist on masking, and pin each other's keys.</summary>
public sealed class MaskedNetwork : IAsyncLifetime
{
    internal const string Columns = $"masked: true, {Patients.Columns}";
    internal const string Synthetic = "catalog: {kind: synthetic}\n";
    internal const string Declared = "outcome_range: [-10, 10]";
    internal const string Quick =
        $"model: {{{Declared}}}\n{Synthetic}audit: {{budgets: [3], directions: [down], analyses: [exact, refit]}}";
    internal const string Quotas =
        "capacities: {levels: [{column: clinic, capacity: 6, within: site}, {column: site, capacity: 20}]}\n";

    internal static readonly string[] Three = ["north", "south", "east"];

    /// <summary>Masking gives the extremes as the edges of a grid, and names no contributor.</summary>
    private static readonly string[] NotPooled =
    [
        "spec", "warnings", "cautions", "data_sha256", "replay", "sources", "source", "row",
        "lowest_propensity", "highest_propensity", "largest_weight", "lipschitz_bound", "selected_by_lipschitz_bound",
    ];

    private string? quickJob;

    internal TestNetwork Network { get; private set; } = null!;

    internal List<Patient> People { get; } = [];

    public async ValueTask InitializeAsync()
    {
        Network = await TestNetwork.StartAsync();
        var parts = Three.Select((name, seat) => Patients.Of(name, 150, seed: seat + 1)).ToList();
        People.AddRange(parts.SelectMany(part => part));
        await AddAsync(Network, parts.Select(part => (part[0].Site, part.Csv())));
    }

    public ValueTask DisposeAsync() => Network.DisposeAsync();

    internal static async Task AddAsync(
        TestNetwork network, IEnumerable<(string Name, string Csv)> sites, SitePolicy? policy = null)
    {
        foreach (var (name, csv) in sites)
        {
            var token = await network.Coordinator.ClientAsync(Server.Access.Role.Site, name);
            network.Sites.Add(new TestSite(name, csv, new SitePolicy(), token.Http));
        }

        var peers = network.Sites.ToDictionary(
            site => site.Name, site => SiteKey.Fingerprint(SiteKey.Open(site.State).Public));
        foreach (var site in network.Sites)
        {
            site.Policy = (policy ?? new()) with { MaskedOnly = true, Peers = peers };
            await site.StartAsync();
        }
    }

    /// <summary>An audit of <see cref="Quick"/>, which is run once.</summary>
    internal async Task<string> QuickJobAsync()
    {
        quickJob ??= await Network.SubmitAsync(Network.Spec(Quick, Columns));
        await Network.ResultAsync(quickJob);
        return quickJob;
    }

    /// <summary>Across sites the search tries fewer sets, so it is held to 5%, and its crossings to a record more.</summary>
    internal static void AssertPooled(JsonNode pooled, JsonNode masked)
    {
        Close.Json(pooled, masked, 1e-8, [.. NotPooled, "search", "after_search", "interval_after_search"]);
        AssertSearches(pooled, masked);
    }

    private static void AssertSearches(JsonNode? pooled, JsonNode? masked)
    {
        if (pooled is JsonArray items)
        {
            Assert.All(items.Index(), item => AssertSearches(item.Item, masked?[item.Index]));
        }

        foreach (var (key, value) in (pooled as JsonObject ?? []).Where(member => !NotPooled.Contains(member.Key)))
        {
            if (key != "search")
            {
                AssertSearches(value, masked?[key]);
            }
            else if (value is { } found)
            {
                double slack = (0.05 * Math.Abs((double)found)) + ((double)found % 1 == 0 ? 1 : 0);
                Assert.InRange((double?)masked![key] ?? double.MaxValue, (double)found - slack, (double)found + slack);
            }
        }
    }
}
