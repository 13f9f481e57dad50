using System.Globalization;
using System.Text.Json.Nodes;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Cli.Tests.Registries;

/// <summary>The National JTPA Study, as if its later months had arrived at a live registry.</summary>
[Collection("Processes")]
public sealed class ReplayTests
{
    private const int ReferenceMonths = 12;
    private const double AlertingMovement = 80;

    private static readonly string[] Covariates =
        ["prevearn", "age", "sex", "black", "hispanic", "married", "hsorged", "afdc", "wkless13"];

    [Fact]
    public async Task JtpaMonthByMonthEndsOnAnIndependentRefitAndAlertsOnceThroughAKill()
    {
        string[] lines = File.ReadAllLines(Prerequisites.Shared("data/jtpa/jtpa.csv"));
        string[] header = lines[0].Split(',');
        var months = lines.Skip(1).GroupBy(line => line.Split(',')[1])
            .OrderBy(month => month.Key, StringComparer.Ordinal).ToList();
        using var folder = new ScratchFolder();
        File.WriteAllLines(
            folder["reference.csv"], [lines[0], .. months.Take(ReferenceMonths).SelectMany(month => month)]);
        File.WriteAllText(folder["spec.yaml"], $$"""
            data: {file: reference.csv, treatment: training, outcome: earnings, covariates: [{{string.Join(", ", Covariates)}}]}
            model: {ridge: 0.01, weight_cap: 10}
            capacities: {levels: [{column: site, capacity: 800, overrides: {IN: 1360} }], network: 5000}
            """);
        using var receiver = new WebhookReceiver();
        using var server = await ServerProcess.StartAsync("--state", folder["state"]);
        await server.RunAsync(0, "registry", "create", "jtpa", folder["spec.yaml"]);
        var (secret, _) = await server.RunAsync(
            0, "registry", "alert", "set", "jtpa", "moved", "--movement-above", $"{AlertingMovement}",
            "--url", receiver.Url);

        // The receiver refuses the alert until after the kill, so the outbox has to survive it.
        receiver.Answer(503);
        foreach (var (index, month) in months.Skip(ReferenceMonths).Index())
        {
            File.WriteAllLines(folder["month.csv"], [lines[0], .. month]);
            if (index == 5)
            {
                await Eventually.TrueAsync("an attempt to alert", () => receiver.Requests.Count > 0);
                await AppendAsync(month.Key);
                server.Process.Kill();
                receiver.Answer(200);
                await server.RestartAsync();
                var (again, _) = await server.RunAsync(
                    0, "registry", "append", "jtpa", folder["month.csv"], "--batch", month.Key, "--json");
                Assert.True((bool)JsonNode.Parse(again)!["repeated"]!);
            }
            else
            {
                await AppendAsync(month.Key);
            }

            await new SmallRegistry(server.Api, "jtpa").StatusAsync();
        }

        var status = JsonNode.Parse((await server.RunAsync(0, "registry", "status", "jtpa", "--json")).Output)!;
        var naive = new NaivePipeline(
            Records(months.Take(ReferenceMonths)), new ModelSpec { Ridge = 0.01, WeightCap = 10 });
        var appended = Records(months.Skip(ReferenceMonths));
        Assert.Equal((11_204, 11), ((int)status["rows"]!, (int)status["batches"]!));
        Assert.Equal(naive.Estimate + naive.RefitChange(appended), (double)status["estimate"]!, 1e-9);
        Assert.Equal(naive.Estimate + naive.FixedChange(appended), (double)status["fixed_estimate"]!, 1e-9);
        Assert.Equal(5000 - appended.Length, (int)status["remaining_capacity"]!);
        Assert.Equal(
            "delivered",
            (string?)Assert.Single(await new SmallRegistry(server.Api, "jtpa").SettledAlertsAsync())["state"]);
        Assert.True(Assert.Single(receiver.Accepted).IsSignedWith(secret.Trim()));
        Assert.Single(receiver.Requests.DistinctBy(hook => hook.Id));

        Task AppendAsync(string id) =>
            server.Api.PostAsync(
                $"/v1/registries/jtpa/batches?id={id}", new ByteArrayContent(File.ReadAllBytes(folder["month.csv"])));

        NaiveRecord[] Records(IEnumerable<IEnumerable<string>> some) =>
        [
            .. some.SelectMany(month => month).Select(line => line.Split(',')).Select(cells =>
            {
                double Value(string column) =>
                    double.Parse(cells[Array.IndexOf(header, column)], CultureInfo.InvariantCulture);
                return new NaiveRecord(
                    Array.ConvertAll(Covariates, Value), (int)Value("training"), Value("earnings"), 0, []);
            }),
        ];
    }
}
