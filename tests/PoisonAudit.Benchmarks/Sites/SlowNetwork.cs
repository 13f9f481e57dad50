using System.CommandLine;
using System.Diagnostics;
using System.Globalization;
using System.Net.Http.Json;
using System.Text.Json.Nodes;
using PoisonAudit.Benchmarks.Processes;

namespace PoisonAudit.Benchmarks.Sites;

/// <summary>One federated audit by real processes on loopback, with a delay between the coordinator and each site.</summary>
internal static class SlowNetwork
{
    public static Command Command()
    {
        Argument<string> tool = new("TOOL") { Description = "The poisonaudit program." };
        Option<string> spec = new("--spec") { DefaultValueFactory = _ => "examples/federation/network.yaml" };
        Option<string> data = new("--data")
        {
            Description = "A CSV file whose first column names the site. Each site in the spec gets its rows.",
            DefaultValueFactory = _ => "examples/registry.csv",
        };
        Option<string> policy = new("--policy") { DefaultValueFactory = _ => "examples/federation/policy.yaml" };
        Option<int> delay = new("--delay") { Description = "Milliseconds a round trip.", DefaultValueFactory = _ => 50 };
        Command command = new("network", "Time a federated audit over a slow link, and measure its traffic and ledgers.")
        {
            tool, spec, data, policy, delay,
        };
        command.SetAction(async (parsed, cancellation) =>
        {
            var folder = Directory.CreateTempSubdirectory("poisonaudit-network-");
            try
            {
                await MeasureAsync(
                    parsed.GetRequiredValue(tool),
                    (parsed.GetRequiredValue(spec), parsed.GetRequiredValue(data), parsed.GetRequiredValue(policy)),
                    TimeSpan.FromMilliseconds(parsed.GetValue(delay)),
                    folder.FullName,
                    cancellation);
            }
            finally
            {
                folder.Delete(recursive: true);
            }
        });
        return command;
    }

    private static async Task MeasureAsync(
        string tool, (string Spec, string Data, string Policy) files, TimeSpan delay, string folder,
            CancellationToken cancellation)
    {
        using var server = new ToolServer([tool, "serve"], Path.Combine(folder, "coordinator"));
        await server.StartAsync(cancellation);
        using var link = new SlowLink(new Uri(server.Url).Port, delay);
        string[] lines = File.ReadAllLines(files.Data), words = File.ReadAllText(files.Spec).Split([.. "[], \n"]);
        List<Process> nodes = [];
        try
        {
            foreach (var rows in lines.Skip(1).GroupBy(line => line.Split(',')[0]).Where(site => words.Contains(site.Key)))
            {
                string table = Path.Combine(folder, $"{rows.Key}.csv"), state = Path.Combine(folder, rows.Key);
                File.WriteAllLines(table, rows.Prepend(lines[0]));
                using var invited = await server.Administrator.PostAsJsonAsync(
                    "v1/tokens", new { name = rows.Key, role = "site", scope = rows.Key }, cancellation);
                string token = (string)(await invited.Content.ReadFromJsonAsync<JsonNode>(cancellation))!["secret"]!;
                nodes.Add(Start(
                    [tool, "site", "run", "--server", link.Url, "--data", table, "--state", state, "--policy", files.Policy],
                    "POISONAUDIT_SITE_TOKEN",
                    token));
            }

            while ((await server.Administrator.GetFromJsonAsync<JsonNode>("v1/sites", cancellation))!["sites"]!.AsArray()
                .Any(site => !(bool)site!["connected"]!))
            {
                await Task.Delay(nodes.Exists(node => node.HasExited)
                    ? throw new InvalidOperationException("A site ended.") : 200, cancellation);
            }

            string result = Path.Combine(folder, "result");
            long started = Stopwatch.GetTimestamp();
            using var audit = Start([tool, "audit", files.Spec, "--server", server.Url, "--out", result],
                "POISONAUDIT_TOKEN", ToolServer.Token);
            await audit.WaitForExitAsync(cancellation);
            Print(audit.ExitCode == 0
                ? Stopwatch.GetElapsedTime(started) : throw new InvalidOperationException("The audit failed."), folder);
        }
        finally
        {
            nodes.ForEach(node => node.Kill());
            nodes.ForEach(node => node.WaitForExit());
        }
    }

    private static Process Start(string[] command, string variable, string token) =>
        Process.Start(new ProcessStartInfo(command[0], command[1..]) { Environment = { [variable] = token } })!;

    /// <summary>Each figure but the time is the largest of any site.</summary>
    private static void Print(TimeSpan time, string folder)
    {
        string[][] sites =
            [.. File.ReadLines(Path.Combine(folder, "result", "sites.csv")).Skip(1).Select(line => line.Split(','))];
        double Most(int column) => sites.Max(site => double.Parse(site[column], CultureInfo.InvariantCulture));
        long ledger = sites.Max(site => new FileInfo(Path.Combine(folder, site[0], "ledger.jsonl")).Length);
        Console.WriteLine("| Sites | Round trips | To a site, MB | From a site, MB | Ledger, MB | Seconds |");
        Console.WriteLine("|--:|--:|--:|--:|--:|--:|");
        Console.WriteLine(
            $"| {sites.Length} | {Most(4)} | {Most(5) / 1e6:F1} | {Most(6) / 1e6:F1} | {ledger / 1e6:F1} | {time.TotalSeconds:F0} |");
    }
}
