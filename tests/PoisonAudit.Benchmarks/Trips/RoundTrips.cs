using System.CommandLine;
using PoisonAudit.Core;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Data;

namespace PoisonAudit.Benchmarks.Trips;

/// <summary>
/// Audits a table as if it were at sites, counts the questions that would reach them, and compares the result with
/// the pooled audit of the same catalog. No figure depends on the machine's load.
/// </summary>
internal sealed class RoundTrips(MemoryShard shard, bool masked) : IShard
{
    private int trips;

    public static Command Command()
    {
        Argument<string[]> specs = new("specs") { Description = "Specs of pooled audits, each with an observed catalog." };
        Command command = new("trips", "Count an audit's round trips, and compare it with the pooled audit.") { specs };
        command.SetAction(async (parsed, cancellation) =>
        {
            Console.WriteLine("| Spec | Masked | Round trips | Search | Found | Certificate | Certified |");
            Console.WriteLine("|---|---|--:|--:|--:|--:|--:|");
            foreach (string path in parsed.GetValue(specs) ?? [])
            {
                Console.WriteLine(await MeasureAsync(path, masked: true, cancellation));
                Console.WriteLine(await MeasureAsync(path, masked: false, cancellation));
            }
        });
        return command;
    }

    public ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        bool isAboutCandidates = request is TopRequest or ValuesRequest or RecordsRequest or DrawsRequest
            || (request is SumsRequest sums && sums.Queries.All(query => query.Edit is not null));
        Interlocked.Add(ref trips, masked && isAboutCandidates ? 0 : 1);
        return shard.AskAsync(request, cancellation);
    }

    private static async Task<string> MeasureAsync(string path, bool masked, CancellationToken cancellation)
    {
        var spec = SpecReader.Read(path);
        var sample = SampleLoader.Load(
            masked ? spec with { Catalog = spec.Catalog with { Kind = CatalogKind.Synthetic } } : spec, cancellation);
        var sites = new RoundTrips(new MemoryShard(sample.Sample), masked);
        var federated = sample.Spec with { Data = sample.Spec.Data with { Sites = ["a", "b", "c"], Masked = masked } };
        var result = await Audit.RunAsync(sites, federated, new AuditHost(), cancellation);
        var pooled = await Audit.RunAsync(sample, new AuditHost(), cancellation);

        return $"| {Path.GetFileName(path)} | {masked} | {sites.trips} "
            + $"| {Gap(own => Budgets(own).Select(row => row.Search))} "
            + $"| {Gap(own => Crossings(own).Select(crossing => (double?)crossing?.Search.Records))} "
            + $"| {Gap(own => Budgets(own).Select(row => row.Certificate))} "
            + $"| {Gap(own => Crossings(own).Select(crossing => (double?)crossing?.Certified))} |";

        // The largest relative difference from the pooled figures, either way.
        string Gap(Func<AuditResult, IEnumerable<double?>> figures) =>
            $"{figures(result).Zip(figures(pooled), Difference).DefaultIfEmpty().Max():P1}";
    }

    private static double Difference(double? own, double? pooled) =>
        own == pooled ? 0 : Math.Abs((own / pooled ?? double.PositiveInfinity) - 1);

    private static IEnumerable<BudgetResult> Budgets(AuditResult result) =>
        result.Directions.Values.SelectMany(direction => direction.Budgets);

    private static IEnumerable<CriticalBudget?> Crossings(AuditResult result) =>
        result.Directions.Values.Select(direction => direction.Critical).SelectMany(critical => new[]
        {
            critical.Threshold,
            critical.Interval,
            critical.Significance,
            critical.Threshold.AnyOutcome is { } any ? new() { Search = any.Search, Certified = any.Certified } : null,
        });
}
