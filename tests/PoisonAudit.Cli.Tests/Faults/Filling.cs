using System.Collections.Concurrent;
using System.Globalization;
using System.Text.Json.Nodes;

namespace PoisonAudit.Cli.Tests.Faults;

internal sealed record Batch(string Id, int Contributor, int Count, string Rows);

/// <summary>
/// One registry as its contributors know it. A site has less room than its three contributors, and the network less
/// than its two sites, so they compete at every level.
/// </summary>
internal sealed class Filling(PatientClient client, string name, int capacity)
{
    public const int Contributors = 6;

    public ConcurrentQueue<Batch> Acknowledged { get; } = new();

    public ConcurrentQueue<Batch> Refused { get; } = new();

    private int SiteCapacity => 27 * capacity / 10;

    private int NetworkCapacity => 52 * capacity / 10;

    private string Path => $"/v1/registries/{name}";

    public Task CreateAsync(string reference)
    {
        string spec = SmallRegistry.Spec(
            $"capacities: {{network: {NetworkCapacity}, levels: [{{column: contributor, capacity: {capacity}}}, "
            + $"{{column: site, capacity: {SiteCapacity}}}]}}");
        return client.PostAsync("/v1/registries", new { name, spec, data = reference }, name);
    }

    public Task<ApiAnswer> SendAsync(string id, string rows) =>
        client.SendAsync("POST", $"{Path}/batches?id={id}", SmallRegistry.Header + rows);

    /// <summary>Sends an acknowledged batch again, which must add nothing.</summary>
    public async Task RepeatAsync(Batch batch)
    {
        var answer = await SendAsync(batch.Id, batch.Rows);
        Assert.True((bool?)answer.Json["repeated"] == true, $"Registry {name} forgot batch {batch.Id}: {answer.Text}");
    }

    public async Task CheckAsync(string reference)
    {
        await RepeatAsync(Acknowledged.First());

        // The watch on the sources reads rows in the order of their arrival, which is not always that of the answers.
        string[] arrivals =
            [.. (await client.ReadAsync($"{Path}/records")).Trim().Split('\n').Select(line => line.Split(',')[^2])];
        string appended = string.Concat(
            Acknowledged.OrderBy(batch => Array.IndexOf(arrivals, batch.Id)).Select(batch => batch.Rows));
        var held = Records(await client.ReadAsync($"{Path}/records?plain=true"));
        var owed = Records(SmallRegistry.Reference + appended);
        Assert.True(
            held.SequenceEqual(owed),
            $"Registry {name} holds {held.Count} rows and owes {owed.Count}. Lost: {owed.Except(held).Count()}. "
            + $"Never acknowledged: {held.Except(owed).Count()}.");

        for (int contributor = 0; contributor < Contributors; contributor++)
        {
            Assert.True(RoomFor(contributor) >= 0, $"Registry {name} exceeds a capacity of c{contributor}.");
        }

        Assert.NotEmpty(Refused);
        Assert.All(Refused, batch =>
            Assert.True(batch.Count > RoomFor(batch.Contributor), $"Registry {name} refused {batch.Id}, which fits."));

        var twin = new Filling(client, $"{name}-undisturbed", capacity);
        await twin.CreateAsync(reference);
        (await twin.SendAsync("all", appended)).Success();
        var status = await StatusAsync();
        Assert.Equal(Acknowledged.Count, (int)status["batches"]!);
        Close.Json(await twin.StatusAsync(), status, 1e-8, "name", "position", "updated", "renewed", "batches");
    }

    /// <summary>A table's rows in one spelling and order, whatever the order of its columns.</summary>
    private static List<string> Records(string csv)
    {
        string[][] lines = [.. csv.Trim('\uFEFF', '\r', '\n').Split('\n').Select(line => line.TrimEnd().Split(','))];
        string[] columns = ["site", "contributor", "age", "stage", "drug", "change"];
        int[] places = Array.ConvertAll(columns, column => Array.IndexOf(lines[0], column));
        return [.. lines[1..].Select(cells => string.Join(',', places.Select(place => Plain(cells[place])))).Order()];

        static string Plain(string cell) =>
            double.TryParse(cell, CultureInfo.InvariantCulture, out double number) ? $"{number:R}" : cell;
    }

    private int RoomFor(int contributor)
    {
        int[] rooms =
        [
            capacity - Used(other => other == contributor),
            SiteCapacity - Used(other => other % 2 == contributor % 2),
            NetworkCapacity - Used(_ => true),
        ];
        return rooms.Min();

        int Used(Func<int, bool> counts) =>
            Acknowledged.Where(batch => counts(batch.Contributor)).Sum(batch => batch.Count);
    }

    private Task<JsonNode> StatusAsync() =>
        Eventually.GetAsync($"a current status of {name}", async () =>
            await client.GetAsync(Path) is var status && (bool)status["up_to_date"]! ? status : null);
}
