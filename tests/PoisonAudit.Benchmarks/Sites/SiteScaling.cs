using System.CommandLine;
using System.Diagnostics;
using PoisonAudit.Core;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Wire;

namespace PoisonAudit.Benchmarks.Sites;

/// <summary>
/// Audits over many simulated sites in one process. Every request and reply goes through the wire format, and the
/// sites answer one at a time, so that their work and the coordinator's can be timed apart.
/// </summary>
internal sealed class SiteScaling(MemoryShard[] sites) : IShard
{
    private const int Covariates = 20;
    private const int Budget = 1000;

    private readonly Lock gate = new();
    private TimeSpan atSites;
    private long rounds, bytes;

    public static Command Command()
    {
        Command command = new("sites", "Measure round trips, traffic and time with up to 1,000 simulated sites.");
        command.SetAction(async (_, cancellation) =>
        {
            await MeasureAsync(100, 1000, cancellation);
            Console.WriteLine("| Sites | Rows a site | Round trips | KiB a site | One site's work, ms | Coordinator, ms |");
            Console.WriteLine("|--:|--:|--:|--:|--:|--:|");
            (int, int)[] sizes =
                [(10, 2000), (100, 2000), (1000, 2000), (10, 20_000), (100, 20_000), (10, 200_000), (4, 1_000_000)];
            foreach (var (count, rows) in sizes)
            {
                Console.WriteLine(await MeasureAsync(count, rows, cancellation));
            }
        });
        return command;
    }

    public ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        lock (gate)
        {
            byte[] question = ShardWire.WriteRequest(request);
            long started = Stopwatch.GetTimestamp();
            byte[][] answers = Array.ConvertAll(sites, site =>
                ShardWire.WriteReply(((ShardRequest<TReply>)ShardWire.ReadRequest(question)).Answer(site, cancellation)));
            atSites += Stopwatch.GetElapsedTime(started);
            rounds++;
            bytes += answers.Sum(answer => (long)answer.Length + question.Length);
            return new(request.Merge(Array.ConvertAll(answers, answer => ShardWire.Read<TReply>(answer))));
        }
    }

    private static async Task<string> MeasureAsync(int count, int rows, CancellationToken cancellation)
    {
        var spec = new Spec
        {
            Data = new() { Treatment = "a", Outcome = "y" },
            Capacities = new() { Levels = [new("site", 250)], Network = Budget },
            Audit = new()
            {
                Budgets = [Core.Specs.Budget.OfRecords(Budget)],
                Directions = [Direction.Down],
                Analyses = [Analysis.Exact, Analysis.FirstOrder, Analysis.Refit],
            },
        };
        var network = new SiteScaling([.. Enumerable.Range(0, count).Select(site => new MemoryShard(Site(site, rows)))]);
        GC.Collect();
        long started = Stopwatch.GetTimestamp();
        await Audit.RunAsync(network, spec, new AuditHost { ListsRecords = false }, cancellation);
        var coordinator = Stopwatch.GetElapsedTime(started) - network.atSites;
        return $"| {count} | {rows} | {network.rounds} | {network.bytes / 1024 / count} | "
            + $"{network.atSites.TotalMilliseconds / count:F1} | {coordinator.TotalMilliseconds:F0} |";
    }

    private static Sample Site(int site, int rows)
    {
        var random = new Random(site);
        double[] Noise() => [.. Enumerable.Range(0, rows).Select(_ =>
            2 * (random.NextDouble() + random.NextDouble() + random.NextDouble() - 1.5))];
        double[][] x = [.. Enumerable.Range(0, Covariates).Select(_ => Noise())];
        double[] a = [.. x[0].Select(value => random.NextDouble() < 1 / (1 + Math.Exp(-value)) ? 1.0 : 0)];
        var records = new RecordSet(
            [.. Enumerable.Range(site * rows, rows)],
            [.. x.Select((values, j) => new NumberColumn($"x{j}", values))],
            a,
            [.. Noise().Select((noise, row) => (0.5 * a[row]) + x[0][row] - x[1][row] + noise)],
            [new TextColumn("site", new int[rows], [$"s{site}"])]);
        return new Sample(records, null, new Coding("0", "1"));
    }
}
