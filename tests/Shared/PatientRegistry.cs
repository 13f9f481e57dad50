using System.Text;
using System.Text.Json.Nodes;

namespace PoisonAudit.Tests;

/// <summary>
/// A <see cref="SmallRegistry"/> whose rows are lines that begin with a patient's id. It starts with p0 to p119.
/// </summary>
internal sealed class PatientRegistry(ApiClient api, string name)
{
    public const string Header = "patient," + SmallRegistry.Header;
    public const string Quick = $"{SmallRegistry.Roomy}\naudit: {{budgets: [3], analyses: [exact, first_order]}}";

    /// <summary>All of a status that the rows decide.</summary>
    private static readonly string[] Figures =
    [
        "rows", "reference_rows", "flagged_rows", "reference_estimate", "fixed_estimate", "estimate", "interval",
        "movement", "remaining_capacity", "levels", "margin", "directions",
    ];

    private readonly SmallRegistry plain = new(api, name);

    public static string[] Reference => [.. Enumerable.Range(0, 6).SelectMany(source => Lines("p", 20 * source, source, 20))];

    public string Name => name;

    public string Path => plain.Path;

    public static string Spec(string rest = Quick) => SmallRegistry.Spec(rest).Replace("data: {", "data: {id: patient, ");

    /// <summary>One contributor's rows, whose ids count on from a first.</summary>
    public static string[] Lines(string prefix, int first, int contributor, int count, int seed = 0) =>
    [
        .. SmallRegistry.Rows(first + prefix[0] + (1000 * seed), contributor, count).TrimEnd().Split('\n')
            .Select((row, index) => $"{prefix}{first + index},{row}"),
    ];

    public static string IdOf(string line) => line.Split(',')[0];

    public static string Table(IEnumerable<string> lines) => Header + string.Concat(lines.Select(line => $"{line}\n"));

    public static async Task<PatientRegistry> CreateAsync(
        ApiClient api, IEnumerable<string>? reference = null, string rest = Quick, bool gate = false, string? name = null)
    {
        name ??= $"r{Guid.NewGuid():N}";
        string data = await api.UploadAsync("reference.csv", Table(reference ?? Reference));
        await api.PostAsync("/v1/registries", new { name, spec = Spec(rest), data, gate });
        return new PatientRegistry(api, name);
    }

    public Task<ApiAnswer> SendAsync(string id, IEnumerable<string> lines, string query = "", ApiClient? sender = null) =>
        (sender ?? api).SendAsync(
            "POST", $"{Path}/batches?id={id}{query}", new ByteArrayContent(Encoding.UTF8.GetBytes(Table(lines))));

    public async Task<JsonNode> AppendAsync(
        string id, IEnumerable<string> lines, string query = "", ApiClient? sender = null) =>
        (await SendAsync(id, lines, query, sender)).Success().Json;

    public Task<ApiAnswer> AskAsync(string verb, object? body = null, ApiClient? caller = null) =>
        (caller ?? api).SendAsync("POST", $"{Path}/{verb}", body);

    public async Task<JsonNode> DoAsync(string verb, object? body = null) => (await AskAsync(verb, body)).Success().Json;

    public Task<JsonNode> StatusAsync() => plain.StatusAsync();

    /// <summary>The cells of each exported row.</summary>
    public async Task<string[][]> ExportAsync(string query = "") =>
    [
        .. (await api.SendAsync("GET", $"{Path}/records{query}")).Success().Text.Trim().Split('\n').Skip(1)
            .Select(line => line.Trim().Split(',')),
    ];

    /// <summary>Asserts that it has the rows and figures of a new registry that is given only these rows.</summary>
    public async Task AssertFreshAsync(IEnumerable<string> reference, IEnumerable<string> appended, int? version = null)
    {
        var twin = await CreateAsync(api, reference);
        await (appended.Any() ? twin.AppendAsync("all", appended, "&new_categories=true") : Task.CompletedTask);
        var expected = await twin.StatusAsync();
        var actual = version is null ? await StatusAsync() : await api.GetAsync($"{Path}?version={version}");

        Assert.Equal(await twin.ExportAsync("?plain=true"), await ExportAsync($"?plain=true&version={actual["version"]}"));
        Array.ForEach(Figures, figure => Close.Json(expected[figure], actual[figure], 1e-8));
    }
}
