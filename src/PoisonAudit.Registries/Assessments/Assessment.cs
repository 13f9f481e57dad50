using PoisonAudit.Core;
using PoisonAudit.Core.Analyses;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Registries.Gating;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Assessments;

/// <summary>
/// The mathematics of one version of a registry. The reference fit freezes the preprocessing, the clips and the
/// catalog. A source that joined later has no profile in that catalog, so its own records serve as its profiles.
/// </summary>
internal sealed class Assessment
{
    /// <summary>A level with more sources lists only those that have appended.</summary>
    private const int MostIdleSources = 200;

    private readonly RegistryVersion version;
    private readonly Reference reference;
    private readonly List<string> warnings;
    private readonly string[] cautions;
    private MemoryShard catalog;

    private Assessment(
        RegistryVersion version, MemoryShard catalog, Reference reference, List<string> warnings, string[] cautions)
    {
        (this.version, this.catalog, this.reference) = (version, catalog, reference);
        (this.warnings, this.cautions) = (warnings, cautions);
    }

    public Reference Reference => reference;

    /// <summary>Fits the reference. The token stops all later work too.</summary>
    /// <exception cref="InputException">The reference sample cannot be fitted.</exception>
    public static async Task<Assessment> OpenAsync(RegistryVersion version, CancellationToken cancellation)
    {
        List<string> warnings = [];
        var shard = new MemoryShard(version.Sample);
        var reference = await Reference.FitAsync(shard, version.Spec, warnings, cancellation);
        if (reference.Preprocessing.Supplied)
        {
            warnings.Add(
                "The models behind model.predictions cannot be refitted here, so every figure is fixed-pipeline.");
        }

        var plan = new AnalysisPlan(version.Spec, reference);
        var clean = await Diagnostics.OfAsync(new AuditContext(version.Spec, reference, plan, new AuditHost()));
        string[] cautions = [.. SampleCheck.CautionsOf(version.Sample, version.Spec), .. clean.Cautions];
        return new Assessment(version, shard, reference, warnings, cautions);
    }

    /// <summary>Takes note of records that the book has just added.</summary>
    public void Meet(RecordSet records, SourceBook book)
    {
        int[] newcomers = [.. Enumerable.Range(0, records.Count).Where(row => book.IsNewcomer(records, row))];
        if (newcomers.Length > 0 && version.Sample.Candidates is null)
        {
            var profiles = RecordSets.Concat([catalog.Sample.Reference, records.Take(newcomers)]);
            catalog = new MemoryShard(version.Over(profiles).Sample);
        }
    }

    /// <summary>The refit on other rows than the admitted ones, or null if they have none.</summary>
    public async Task<HeldEstimate?> EstimateAsync(IShard all, int rows)
    {
        try
        {
            var estimator = reference.Estimator with { Fitter = FitterOver(all, rows) };
            var effect = await estimator.EffectAsync(await estimator.Fitter.FitReferenceAsync());
            return new HeldEstimate(effect.Estimate, effect.StandardError, effect.Interval());
        }
        catch (InputException)
        {
            return null;
        }
    }

    /// <summary>The figures of the reference and the appended records together.</summary>
    /// <param name="appended">The appended records, or null when there are none.</param>
    /// <param name="rows">Their number.</param>
    /// <param name="book">Their sources.</param>
    /// <param name="gate">What admitted them, if anything did.</param>
    public async Task<RegistryStatus> AssessAsync(IShard? appended, int rows, SourceBook book, RegistryGate? gate = null)
    {
        // Appended records may have mended what a caution speaks of.
        string[] cautioned =
            rows == 0 ? cautions : Array.ConvertAll(cautions, caution => $"In the reference sample: {caution}");
        var status = new RegistryStatus
        {
            Rows = (int)Edit.RowsAfter(reference.Rows, rows),
            ReferenceRows = reference.Rows,
            Estimand = version.Spec.Model.Estimand,
            Scale = version.Spec.Model.Scale,
            Threshold = version.Spec.Audit.Threshold,
            ReferenceEstimate = reference.Estimate,
            Gated = gate is not null,
            Gate = gate?.Limits,
            RemainingCapacity = book.Room,
            Warnings =
                [.. cautioned, .. warnings, .. version.Sample.Candidates is null ? book.Newcomers() : Uncovered(book)],
            Cautions = cautioned.Length == 0 ? null : cautioned,
        };
        Reference? current = null;
        try
        {
            current = appended is null ? reference : await RefitAsync(appended, rows);
            var effect = current.Effect;
            status = status with
            {
                Estimate = effect.Estimate,
                StandardError = effect.StandardError,
                Interval = effect.Interval(),
            };
            if (gate is not null)
            {
                var margin = await gate.MarginAsync(current);
                status = status with { Certified = margin.Certified, Found = margin.Found };
            }

            status = await WithExposureAsync(status, current, book);
        }
        catch (InputException failure)
        {
            string lost = current is null ? "The models could not be refitted" : "The worst case could not be found";
            status = status with { Warnings = [.. status.Warnings, $"{lost}. {failure.Message}"] };
        }

        var shares = await Shares.OfAsync(reference, current, appended);
        const string NoFixedRatio = "With the reference's models, the appended records leave the control arm without a "
            + "positive mean. The fixed-pipeline figures since the reference are then only linear approximations.";
        return status with
        {
            Warnings = shares.AreApproximate ? [.. status.Warnings, NoFixedRatio] : status.Warnings,
            FixedEstimate = reference.Estimate + shares.Total.Fixed,
            Movement = shares.Total,
            Apportioned = shares.Apportioned,
            Levels = [.. book.Levels.Select(level => Describe(level, book, shares))],
        };
    }

    private static LevelStatus Describe(Level level, SourceBook book, Shares shares)
    {
        var bySource = shares.By(book.Position(level));
        var nothing = new Movement(
            0, shares.Total.FirstOrder is null ? null : 0, shares.Total.Refitted is null ? null : 0);
        var listed = book.Of(level).Where(source => source.Rows > 0 || book.Of(level).Count <= MostIdleSources);
        return new LevelStatus(level.Column,
        [
            .. listed.OrderBy(source => source.Label, StringComparer.Ordinal).Select(source => new SourceStatus(
                SourceLabel.Display(source.Label),
                source.Rows,
                source.Flagged,
                book.Capacity(level, source.Label),
                book.RoomOf(level, source.Label),
                bySource.GetValueOrDefault(source.Label, nothing))),
        ]);
    }

    private Fitter FitterOver(IShard all, int rows) =>
        reference.Fitter with { Shard = new GrownShard(all, catalog), Rows = rows };

    private async ValueTask<Reference> RefitAsync(IShard appended, int rows)
    {
        var all = new CompositeShard([reference.Fitter.Shard, appended]);
        var fitter = FitterOver(all, (int)Edit.RowsAfter(reference.Rows, rows));
        return await Reference.OfAsync(reference.Estimator with { Fitter = fitter }, await fitter.FitReferenceAsync());
    }

    private async Task<RegistryStatus> WithExposureAsync(RegistryStatus status, Reference current, SourceBook book)
    {
        var audit = version.Spec.Audit;
        int[] budgets = [.. audit.Budgets.Select(budget => budget.Records(reference.Rows))];
        var scan = new ExposureScan(current, current.Limits(book.Remaining()), budgets, audit.Threshold);
        var toward = current.Effect.Toward(audit.Threshold);
        Dictionary<string, RemainingExposure> directions = [];
        foreach (var direction in audit.Directions.Union([toward]))
        {
            directions[direction.Key()] = await scan.RunAsync(direction);
        }

        var critical = directions[toward.Key()].Critical.Threshold;
        var margin = new Margin(toward.Key(), new[] { critical.Exact.Records, critical.FirstOrder.Records }.Min());
        return status with { Directions = directions, Margin = margin };
    }

    private static IEnumerable<string> Uncovered(SourceBook book) =>
        from level in book.Levels
        let strangers = book.Of(level).Where(source => !source.InCatalog)
            .Select(source => Wording.Quote(SourceLabel.Display(source.Label)))
        where strangers.Any()
        select $"The catalog's file has no candidates of {Wording.Printable(level.Column)} {Wording.List(strangers)}, "
            + "so the worst case leaves their capacity out.";
}
