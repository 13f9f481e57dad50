using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Safeguards;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core;

/// <summary>Audits how far appended, removed or altered records can move an AIPW estimate.</summary>
public static class Audit
{
    /// <summary>Audits a table in memory. The result depends on the table and the spec alone.</summary>
    /// <param name="table">The reference sample. The spec's file paths are ignored.</param>
    /// <param name="spec">The columns' roles, the threat model and the analyses.</param>
    /// <param name="catalog">The candidates, when the catalog's kind is <see cref="CatalogKind.File"/>.</param>
    /// <param name="progress">Told of each stage, possibly from several threads.</param>
    /// <param name="cancellation">Stops the audit.</param>
    /// <exception cref="InputException">The spec or the table cannot be audited.</exception>
    public static Task<AuditResult> RunAsync(
        Table table,
        Spec spec,
        Table? catalog = null,
        IProgress<AuditProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(table);
        ArgumentNullException.ThrowIfNull(spec);
        return Task.Run(
            () => RunAsync(SampleCheck.Run(table, catalog, spec), new() { Progress = progress }, cancellation),
            cancellation);
    }

    internal static Task<AuditResult> RunAsync(CheckedSample sample, AuditHost host, CancellationToken cancellation) =>
        RunAsync(new MemoryShard(sample.Sample), sample, host, cancellation);

    /// <summary>The audit of a checked sample, whose records the shard holds.</summary>
    internal static async Task<AuditResult> RunAsync(
        IShard shard, CheckedSample sample, AuditHost host, CancellationToken cancellation)
    {
        var result = await RunAsync(shard, sample.Spec, host with { Sample = sample.Sample }, cancellation);
        return result with
        {
            Warnings = [.. sample.Warnings, .. result.Warnings],
            Cautions = sample.Cautions.Count == 0 ? result.Cautions : [.. sample.Cautions, .. result.Cautions ?? []],
            DataSha256 = sample.Sha256,
            CatalogSha256 = sample.CatalogSha256,
        };
    }

    /// <summary>The audit itself, the same for records in memory, in grains and at remote sites.</summary>
    internal static async Task<AuditResult> RunAsync(
        IShard shard, Spec spec, AuditHost host, CancellationToken cancellation)
    {
        host.Report("Fitting the models");
        List<string> warnings = [];
        var reference = await Reference.FitAsync(shard, spec, warnings, cancellation);
        return await SharedTrips.RunAsync(
            reference, shared =>
                AnalyseAsync(new AuditContext(spec, shared, new AnalysisPlan(spec, shared), host), warnings));
    }

    private static async Task<AuditResult> AnalyseAsync(AuditContext audit, List<string> warnings)
    {
        var (spec, reference, _, host) = audit;
        var clean = await Diagnostics.OfAsync(audit);
        warnings.AddRange([.. clean.Cautions, .. clean.Warnings, .. audit.Plan.Warnings()]);

        host.Report("Ranking and refitting");
        var brackets = Array.ConvertAll(await PaperAudit.RunAsync(audit), paper => new Bracket(audit, paper));
        var safeguards = await SafeguardAudit.RunAsync(
            audit, brackets, SearchAndCertifyAsync(brackets, host), clean, warnings);
        var findings = await Task.WhenAll(brackets.Select(bracket => bracket.FinishAsync()));
        var selected = await SelectionAsync(audit, findings);

        // Replays come last, since each makes the shards encode their rows afresh.
        Dictionary<Direction, DirectionResult> directions = [];
        foreach (var finding in findings)
        {
            directions[finding.Direction] = (await Replays.AddAsync(audit, finding)).Result;
        }

        var leftOut = await SourcesLeftOut.OfAsync(audit, warnings);
        return new AuditResult
        {
            Rows = reference.Rows,
            Features = reference.Preprocessing.Supplied ? 0 : reference.Preprocessing.Width,
            Candidates = reference.Candidates,
            Estimate = reference.Estimate,
            StandardError = reference.Effect.StandardError,
            Interval = reference.Effect.Interval(),
            Clusters = reference.Effect.Clusters,
            Uncapped = clean.Uncapped?.ToResult(),
            Overlap = clean.Overlap,
            Balance = clean.Balance,
            Warnings = [.. warnings, .. findings.SelectMany(finding => finding.Warnings)],
            Cautions = clean.Cautions.Length == 0 ? null : clean.Cautions,
            Directions = directions,
            Range = audit.Plan.Runs(Analysis.Exact) ? Range(reference.Estimate, directions) : null,
            CleanRange = reference.Catalog.Kind == EditKind.Remove ? CleanRange(reference.Estimate, directions) : null,
            LeftOut = leftOut,
            Safeguards = safeguards,
            Spec = spec,
            Selected = selected,
        };
    }

    private static async Task SearchAndCertifyAsync(Bracket[] brackets, AuditHost host)
    {
        int done = 0, steps = brackets.Sum(bracket => bracket.Steps);
        void Report(int step) => host.Report("Searching and certifying", step, steps);
        if (steps > 0)
        {
            Report(0);
            await Task.WhenAll(brackets.Select(bracket => bracket.RunAsync(() => Report(Interlocked.Increment(ref done)))));
        }
    }

    private static async Task<Selection?> SelectionAsync(AuditContext audit, DirectionFindings[] findings)
    {
        if (!audit.Host.ListsRecords)
        {
            return null;
        }

        var request = RecordsRequest.For(audit.Reference, audit.Spec, [.. findings.SelectMany(finding => finding.Attacks)]);
        return request.ToSelection((await audit.Reference.AskAsync(request)).Select(entry => entry.Record));
    }

    private static AttainableRange[]? Range(double estimate, Dictionary<Direction, DirectionResult> directions) =>
        BothWays(directions, row => row.Exact, (records, down, up) =>
            new AttainableRange(records, estimate - down, estimate + up));

    private static CleanRange[]? CleanRange(double estimate, Dictionary<Direction, DirectionResult> directions) =>
        BothWays(directions, row => row.Certificate, (records, down, up) =>
            new CleanRange(records, estimate - down, estimate + up));

    /// <summary>A range for each budget that has a movement in both directions.</summary>
    private static T[]? BothWays<T>(
        Dictionary<Direction, DirectionResult> directions, Func<BudgetResult, double?> movement, Func<int, double, double,
        T> range) =>
        directions.TryGetValue(Direction.Down, out var down) && directions.TryGetValue(Direction.Up, out var up)
            ? [.. down.Budgets.Zip(
                up.Budgets, (first, second) => (first.Records, Down: movement(first), Up: movement(second)))
                .Where(row => row.Down + row.Up is not null)
                .Select(row => range(row.Records, row.Down!.Value, row.Up!.Value))]
            : null;
}
