using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Learners;

/// <summary>Attacks the user's own learner: its clean spread, a search, and a confirmation under fresh seeds.</summary>
internal sealed class LearnerAudit(ILearner learner, LearnerEffort effort)
{
    /// <summary>Refuses a catalog whose records have no row at which the learner predicts.</summary>
    public static void Check(Spec spec)
    {
        if (spec.Catalog.Kind is CatalogKind.File or CatalogKind.Synthetic)
        {
            throw new InputException(
                "catalog.kind: a learner is attacked with the sample's own rows, so the kind cannot be "
                + $"{spec.Catalog.Kind.Key()}. Use observed, perturbed, removed or altered, or leave the learner out.");
        }
    }

    /// <param name="table">The user's table.</param>
    /// <param name="sample">What its check gave, with a spec that passes <see cref="Check"/>.</param>
    /// <param name="host">Told of each fit.</param>
    /// <param name="cancellation">Stops the audit, and the fits under way.</param>
    public async Task<LearnerResult> RunAsync(
        Table table, CheckedSample sample, AuditHost host, CancellationToken cancellation)
    {
        double threshold = sample.Spec.Audit.Threshold;
        var catalog = await LearnerCatalog.BuildAsync(sample, cancellation);
        var rows = new LearnerTable(table, sample);
        var refits = new LearnerRefits(learner, effort, catalog, rows, host);

        var clean = await refits.RunAsync([], effort.Repeats, cancellation);
        double estimate = clean.Average(fit => fit.Run.Estimate);
        var direction = estimate >= threshold ? Direction.Down : Direction.Up;
        var search = new LearnerSearch(catalog, refits, clean, direction, cancellation);
        Candidate[] records = estimate == threshold ? [] : await search.RunAsync(effort.Fits - (2 * effort.Repeats));

        // Nothing is chosen after these fits, so the share of them that cross is an honest one.
        var poisoned = await refits.RunAsync(records, effort.Repeats, cancellation);
        return new LearnerResult
        {
            Fits = refits.Made,
            MostFits = effort.Fits,
            OwnEstimate = clean[0].IsOwnEstimate,
            Direction = direction,
            Clean = Spread.Of(clean, direction, threshold),
            Records = records.Length,
            Poisoned = Spread.Of(poisoned, direction, threshold),
            Steps = search.Steps,
            Edited = rows.Of(await catalog.ListAsync(records)),
        };
    }
}
