using System.CommandLine;
using System.Diagnostics;
using System.Globalization;
using System.Net.Http.Json;
using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Benchmarks.Processes;

namespace PoisonAudit.Benchmarks.Ingestion;

/// <summary>
/// Fifty contributors, each with its own token, append to a real embedded server. A status's lag is the time from
/// asking for it to having one that includes every batch acknowledged before the question. At the end the server is
/// killed, and must come back with every acknowledged row.
/// </summary>
internal sealed class IngestionBenchmark(ToolServer server, bool gate, CancellationToken cancellation)
{
    private const int Contributors = 50;
    private const int Sites = 10;
    private const int Covariates = 10;
    private const int RowsInBatch = 5;
    private const int TargetRows = 100_000;
    private const int PacedRate = 250;
    private const string Registry = "v1/registries/bench";

    private readonly List<(HttpClient Client, Random Random)> contributors = [];
    private int acknowledged;

    public static Command Command()
    {
        Option<string> tool = new("--tool") { DefaultValueFactory = _ => "poisonaudit" };
        Option<string> work = new("--work")
        {
            Description = "On the disk to measure",
            DefaultValueFactory = _ => "artifacts/benchmarks",
        };
        Option<int> reference = new("--reference") { Description = "Reference rows", DefaultValueFactory = _ => 20_000 };
        Option<int> seconds = new("--seconds")
        {
            Description = "Of each phase at full size",
            DefaultValueFactory = _ => 10,
        };
        Option<bool> gate = new("--gate") { Description = "Give the registry a gate" };
        Command command = new("ingestion", "Measure durable batches a second, and how far a registry's status lags.")
        {
            tool, work, reference, seconds, gate,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            string state = Path.Combine(parsed.GetRequiredValue(work), $"ingestion-{Guid.NewGuid():N}");
            using var server = new ToolServer([parsed.GetRequiredValue(tool), "serve"], state);
            await server.StartAsync(cancellation);
            await new IngestionBenchmark(server, parsed.GetValue(gate), cancellation)
                .RunAsync(parsed.GetValue(reference), parsed.GetValue(seconds));
        });
        return command;
    }

    private static StringContent Table(Random random, int rows, Func<int, int> contributorOf)
    {
        var text = new StringBuilder(
            $"site,contributor,a,y,{string.Join(',', Enumerable.Range(0, Covariates).Select(j => $"x{j}"))}\n");
        for (int row = 0; row < rows; row++)
        {
            double[] x = [.. Enumerable.Range(0, Covariates).Select(_ => Math.Round(Normal(), 3))];
            int treated = random.NextDouble() < 1 / (1 + Math.Exp(-0.8 * x[0])) ? 1 : 0, contributor = contributorOf(row);
            text.Append(
                CultureInfo.InvariantCulture,
                $"s{contributor % Sites},c{contributor},{treated},{(0.5 * treated) + x[0] + x[1] + Normal():F3},");
            text.AppendJoin(',', x.Select(value => value.ToString(CultureInfo.InvariantCulture))).Append('\n');
        }

        return new StringContent(text.ToString());

        double Normal() =>
            Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());
    }

    private async Task RunAsync(int referenceRows, int seconds)
    {
        await CreateAsync(referenceRows);
        int Rows() => referenceRows + (RowsInBatch * Volatile.Read(ref acknowledged));
        Console.WriteLine(
            "| Phase | Rows at its end | Batches a second | Median lag, s | Longest lag, s |\n|---|--:|--:|--:|--:|");
        if (Rows() < TargetRows)
        {
            await ReportAsync("Flat out, growing", _ => Rows() < TargetRows, null);
        }

        await ReportAsync($"Paced at {PacedRate} a second", elapsed => elapsed.TotalSeconds < seconds, PacedRate);
        await ReportAsync("Flat out", elapsed => elapsed.TotalSeconds < seconds, null);

        server.Kill();
        var clock = Stopwatch.StartNew();
        await server.StartAsync(cancellation);
        var status = await CurrentStatusAsync();
        int held = (int)status["held_rows"]!, found = (int)status["rows"]! + held;
        Console.WriteLine(found == Rows()
            ? $"\nAfter a kill, all {found:N0} rows were back in {clock.Elapsed.TotalSeconds:F1} s, {held:N0} of them held."
            : throw new InvalidOperationException($"{Rows()} rows were acknowledged, and {found} survived a kill."));

        async Task ReportAsync(string phase, Func<TimeSpan, bool> goesOn, int? rate)
        {
            var (perSecond, lags) = await MeasureAsync(goesOn, rate);
            Console.WriteLine($"| {phase} | {Rows():N0} | {perSecond:F0} | {Timing.Median(lags):F2} | {lags.Max():F2} |");
        }
    }

    private async Task CreateAsync(int referenceRows)
    {
        const string Spec = """
            data: {treatment: a, outcome: y}
            model: {weight_cap: 10}
            capacities:
              levels: [{column: contributor, capacity: 20000}, {column: site, capacity: 80000}]
            """;
        var upload = await PostAsync(
            server.Administrator,
            "v1/uploads?name=reference.csv",
            Table(new Random(0), referenceRows, row => row % Contributors));
        await PostAsync(
            server.Administrator,
            "v1/registries",
            JsonContent.Create(new { name = "bench", spec = Spec, data = (string)upload["id"]!, gate }));
        for (int index = 0; index < Contributors; index++)
        {
            var issued = await PostAsync(
                server.Administrator,
                $"{Registry}/tokens",
                JsonContent.Create(new { source = new { contributor = $"c{index}" } }));
            contributors.Add((server.Client((string)issued["secret"]!), new Random(index + 1)));
        }
    }

    private async Task<(double PerSecond, List<double> Lags)> MeasureAsync(Func<TimeSpan, bool> goesOn, int? rate)
    {
        int before = acknowledged;
        var clock = Stopwatch.StartNew();
        var sending = SendAllAsync();
        List<double> lags = [];
        while (!sending.IsCompleted)
        {
            await Task.Delay(Random.Shared.Next(200), cancellation);
            var (asked, known) = (clock.Elapsed, Volatile.Read(ref acknowledged));
            int included = (int)(await CurrentStatusAsync())["batches"]!;
            lags.Add(included >= known
                ? (clock.Elapsed - asked).TotalSeconds
                : throw new InvalidOperationException("A status left out a batch."));
        }

        var elapsed = await sending;
        return ((acknowledged - before) / elapsed.TotalSeconds, lags);

        async Task<TimeSpan> SendAllAsync()
        {
            await Task.WhenAll(Enumerable.Range(0, Contributors).Select(SendAsync));
            return clock.Elapsed;
        }

        async Task SendAsync(int index)
        {
            var (client, random) = contributors[index];
            for (int turn = index; goesOn(clock.Elapsed); turn += Contributors)
            {
                await Task.Delay(
                    TimeSpan.FromSeconds(Math.Max(0, (turn / (double?)rate ?? 0) - clock.Elapsed.TotalSeconds)),
                    cancellation);
                await PostAsync(
                    client, $"{Registry}/batches?id={Guid.NewGuid():N}", Table(random, RowsInBatch, _ => index));
                Interlocked.Increment(ref acknowledged);
            }
        }
    }

    private async Task<JsonNode> CurrentStatusAsync()
    {
        const string Route = $"{Registry}?wait=20&bracket=false";
        var status = JsonNode.Parse(await server.Administrator.GetStringAsync(Route, cancellation))!;
        return (bool)status["up_to_date"]! && status["margin"] is not null && (!gate || status["certified"] is not null)
            ? status
            : throw new InvalidOperationException("The status is stuck.");
    }

    private async Task<JsonNode> PostAsync(HttpClient client, string path, HttpContent content)
    {
        using var body = content;
        using var response = await client.PostAsync(path, body, cancellation);
        string text = await response.Content.ReadAsStringAsync(cancellation);
        return response.IsSuccessStatusCode
            ? JsonNode.Parse(text)!
            : throw new InvalidOperationException($"{path} failed: {text}");
    }
}
