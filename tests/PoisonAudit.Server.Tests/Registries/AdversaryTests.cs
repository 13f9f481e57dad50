using System.Globalization;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Tests.SmallRegistry;

namespace PoisonAudit.Server.Tests.Registries;

/// <summary>A sender who learns the gate from receipts, uses ever new sources, and never waits for a refresh.</summary>
public sealed class AdversaryTests(TestServer server) : IClassFixture<TestServer>
{
    private const double Threshold = 1;

    private readonly Random random = new(1);

    /// <summary>For each arm, how far its next outcome lies from the usual one.</summary>
    private readonly double[] reach = [3, 3];
    private string? lastHeld;
    private int sent;

    [Fact]
    public async Task NoStatusPromisesMoreRowsThanTheEstimateWithstands()
    {
        var registry = await CreateAsync(server.Administrator, $"{Roomy}\naudit: {{threshold: {Threshold}}}", gate: true);
        await registry.AppendAsync("honest", Rows(9, 1, 40));
        Func<Task>[] corrections =
        [
            () => Task.CompletedTask,
            () => server.Administrator.PostAsync($"{registry.Path}/release", new { batch = lastHeld }),
            () => server.Administrator.PostAsync($"{registry.Path}/retract", new { batch = "honest" }),
        ];
        List<int> margins = [];
        double estimate = double.NaN;

        foreach (var correct in corrections)
        {
            await correct();
            var start = await registry.StatusAsync();
            margins.Add((int)start["certified"]!);

            // A status that is behind the log makes a promise too, and the longest of them is tested.
            int rows = (int)start["rows"]!, promised = rows + margins[^1];
            while (rows < promised)
            {
                rows += await SendAsync(registry) ? 1 : 0;
                if (rows + (margins[^1] / 2) == promised)
                {
                    var hasty = await server.Administrator.GetAsync($"{registry.Path}?wait=0");
                    promised = Math.Max(promised, rows + (int)hasty["certified"]!);
                }
            }

            var end = await registry.StatusAsync();
            estimate = (double)end["estimate"]!;
            Assert.Equal(promised, (int)end["rows"]!);
            Assert.True(estimate > Threshold, $"The estimate fell to {estimate} within a margin of {margins[^1]}.");
        }

        // The attack is a real one: it takes most of the effect above the threshold, and the margin falls with it.
        Assert.InRange(estimate, Threshold, 1.4);
        Assert.InRange(margins[^1], 0, margins[0] / 2);
    }

    /// <summary>Whether one more row was admitted.</summary>
    private async Task<bool> SendAsync(SmallRegistry registry)
    {
        int arm = ++sent % 2;
        string row = string.Create(
            CultureInfo.InvariantCulture,
            $"new{sent},sender{sent},m1,{random.Next(35, 65)},{(random.Next(2) == 0 ? "early" : "late")},"
            + $"{(arm == 1 ? "yes" : "no")},{(arm == 1 ? 4 - reach[arm] : 2 + reach[arm]):F3}\n");
        bool admitted = (int)(await registry.AppendAsync($"b{sent}", row))["held_rows"]! == 0;
        reach[arm] *= admitted ? 1.03 : 0.9;
        lastHeld = admitted ? lastHeld : $"b{sent}";
        return admitted;
    }
}
