using System.Globalization;
using System.Net;
using System.Text;
using System.Text.Json.Nodes;

namespace PoisonAudit.Tests;

/// <summary>
/// A generated registry on a server, seen through its API. Contributors c0 to c5 lie in sites s0 and s1 by parity,
/// ages run from 20 to 79, outcomes lie between 0 and 6, and the drug adds 2.
/// </summary>
internal sealed class SmallRegistry(ApiClient api, string name)
{
    public const string Header = "site,contributor,month,age,stage,drug,change\n";
    public const string Roomy =
        "capacities: {levels: [{column: contributor, capacity: 500}, {column: site, capacity: 1000}]}";
    public const int ReferenceRows = 240;

    public string Name => name;

    public string Path => $"/v1/registries/{name}";

    public static string Reference =>
        Header + string.Concat(Enumerable.Range(0, 6).Select(contributor => Rows(contributor, contributor, 40, "m0")));

    public static string Spec(string rest) =>
        $"data: {{treatment: drug, outcome: change, covariates: [age, stage]}}\n{rest}";

    /// <summary>Rows without their header.</summary>
    public static string Rows(int seed, int contributor, int count, string month = "m1", double effect = 2)
    {
        var random = new Random(seed);
        return string.Concat(Enumerable.Range(0, count).Select(_ => random.Next(2)).Select(treated => string.Create(
            CultureInfo.InvariantCulture,
            $"s{contributor % 2},c{contributor},{month},{random.Next(20, 80)},{(random.Next(2) == 0 ? "early" : "late")},"
            + $"{(treated == 1 ? "yes" : "no")},{(effect * treated) + (4 * random.NextDouble()):F3}\n")));
    }

    public static async Task<SmallRegistry> CreateAsync(
        ApiClient api, string rest = Roomy, object? ranges = null, bool gate = false)
    {
        string name = $"r{Guid.NewGuid():N}";
        await api.PostAsync(
            "/v1/registries",
            new { name, spec = Spec(rest), data = await api.UploadAsync("reference.csv", Reference), ranges, gate });
        return new SmallRegistry(api, name);
    }

    public Task<ApiAnswer> SendAsync(string id, string table, ApiClient? sender = null) =>
        (sender ?? api).SendAsync(
            "POST", $"{Path}/batches?id={Uri.EscapeDataString(id)}", new ByteArrayContent(Encoding.UTF8.GetBytes(table)));

    public async Task<JsonNode> AppendAsync(string id, string rows, ApiClient? sender = null) =>
        (await SendAsync(id, Header + rows, sender)).Success().Json;

    /// <summary>A status that includes all that was acknowledged, without the wait for the catalog's bracket.</summary>
    public Task<JsonNode> StatusAsync() =>
        Eventually.GetAsync("a current status", async () =>
            await api.SendAsync("GET", $"{Path}?bracket=false") is { Status: not HttpStatusCode.ServiceUnavailable } answer
            && (bool)answer.Success().Json["up_to_date"]! ? answer.Json : null);

    public async Task<int> AppendedAsync() => (int)(await StatusAsync())["rows"]! - ReferenceRows;

    /// <returns>The signing secret.</returns>
    public async Task<string> AlertAsync(string rule, object condition, string url) =>
        (string)(await api.SendAsync("PUT", $"{Path}/alerts/{rule}", new { condition, url })).Success().Json["secret"]!;

    /// <summary>Every alert fired so far, oldest first, once none is pending.</summary>
    public Task<JsonNode[]> SettledAlertsAsync() =>
        Eventually.GetAsync("an empty outbox", async () =>
            (await api.GetAsync($"{Path}/alerts"))["deliveries"]!.AsArray()
                .Reverse()
                .OfType<JsonNode>()
                .ToArray() is var all
            && all.All(delivery => (string?)delivery["state"] != "pending") ? all : null);
}
