using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Estimation;

/// <summary>The audited analysis, fitted on the reference sample, with its catalog. Every analysis starts here.</summary>
/// <param name="Estimator">The frozen pipeline.</param>
/// <param name="Fit">The reference fit.</param>
/// <param name="Effect">Its estimate and interval.</param>
/// <param name="Linearisation">Its derivatives. Null when predictions were supplied.</param>
internal sealed record Reference(Estimator Estimator, Fit Fit, Effect Effect, Linearisation? Linearisation)
{
    public Fitter Fitter => Estimator.Fitter;

    public Summary Summary => Estimator.Summary;

    public Remoteness Remoteness => Estimator.Remoteness;

    public int Rows => Fitter.Rows;

    public double Estimate => Effect.Estimate;

    public Preprocessing Preprocessing => Fitter.Preprocessing;

    public CatalogRule Catalog => Fitter.Catalog!;

    public long Candidates =>
        Summary.CatalogRows > 0 ? Summary.CatalogRows
        : (long)Rows * (Catalog.Kind.TakesRow ? Catalog.PerRow : Threats.Catalog.Alternatives(Preprocessing));

    /// <summary>A movement smaller than this is rounding.</summary>
    public double Tolerance => 1e-7 * Fit.Totals.ScoreError;

    public Linearisation Derivatives =>
        Linearisation ?? throw new InvalidOperationException("Supplied predictions cannot be refitted.");

    /// <summary>
    /// Freezes the preprocessing, fits the models and builds the catalog, as the spec's first three sections say.
    /// </summary>
    public static async ValueTask<Reference> FitAsync(
        IShard shard, Spec spec, List<string> warnings, CancellationToken cancellation)
    {
        var estimator = await Estimator.FreezeAsync(shard, spec, warnings, cancellation);
        var fit = await estimator.Fitter.FitReferenceAsync();
        var fitter = estimator.Fitter.WithTwins(spec, estimator.Summary, fit.Arms);
        var model = ResidualModel.Of(fit.Coefficients, fitter.Scoring);
        var catalog = await CatalogRule.BuildAsync(
            shard, fitter.Preprocessing, model, estimator.Summary, estimator.Range, spec, cancellation);
        return await OfAsync(estimator with { Fitter = fitter with { Catalog = catalog } }, fit);
    }

    /// <summary>The reference of a fit on the estimator's own rows.</summary>
    public static async ValueTask<Reference> OfAsync(Estimator estimator, Fit fit)
    {
        var linearisation = estimator.Fitter.Preprocessing.Supplied
            ? null
            : await estimator.Fitter.LineariseAsync(fit) ?? throw new InputException(
                "The models are too near to having no unique fit. Remove covariates, or use model.penalty: weak.");
        return new(estimator, fit, await estimator.EffectAsync(fit), linearisation);
    }

    public Reference With(Fitter fitter) => this with { Estimator = Estimator with { Fitter = fitter } };

    /// <summary>The same analysis, against records whose outcomes lie at the ends of the outcome range.</summary>
    public Reference WithAnyOutcome() => With(Fitter with { Catalog = Catalog.WithAnyOutcome() });

    /// <summary>The same models and catalog under another weight cap.</summary>
    public async ValueTask<Reference> WithCapAsync(double cap)
    {
        var (estimator, fit) = await RescoreAsync(cap);
        return await OfAsync(estimator, fit);
    }

    /// <summary>The estimate from the same models without a weight cap. A ratio may then have none.</summary>
    public async ValueTask<Effect?> UncappedAsync()
    {
        try
        {
            var (estimator, fit) = await RescoreAsync(null);
            return await estimator.EffectAsync(fit);
        }
        catch (InputException) when (Effect.IsRatio && Summary.RefusingRefits.Length == 0)
        {
            return null;
        }
    }

    /// <summary>The rows that an edit of so many records leaves.</summary>
    public double RowsAfter(double records) => Edit.RowsAfter(Rows, records, Catalog.Kind);

    /// <summary>A removal must also leave the two rows without which there is no standard error.</summary>
    public Limits Limits(CapacitySpec capacities)
    {
        var limits = Capacities.Limits.Of(capacities, Summary.Sources);
        return Catalog.Kind == EditKind.Remove ? limits with { Network = Math.Min(limits.Network, Rows - 2) } : limits;
    }

    public ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request) =>
        Fitter.Shard.AskAsync(request, Fitter.Cancellation);

    public Gains DirectGains(Direction direction) => Estimator.DirectGains(Fit, direction);

    /// <summary>At the reference fit, or at a refit.</summary>
    public Gains TotalInfluence(Direction direction, Linearisation? at = null) =>
        Estimator.TotalInfluence(at ?? Derivatives, direction);

    /// <summary>For each query, the feasible sets of every size with the largest total value.</summary>
    public async ValueTask<BestSets[]> TopAsync(params TopQuery[] queries)
    {
        var lists = await AskAsync(new TopRequest(Preprocessing, Catalog, queries));
        return [.. queries.Select((query, index) => BestSets.From(lists[index], query))];
    }

    public ValueTask<double[][]> ValuesAsync(params ValuesQuery[] queries) =>
        AskAsync(new ValuesRequest(Preprocessing, Catalog, queries));

    /// <summary>
    /// A full refit for each edit, started from the reference fit or from a nearer one. It is null where the edit
    /// leaves no estimate: an arm is empty, a model has no best fit, or a ratio's denominator is not positive.
    /// </summary>
    public ValueTask<Fit?[]> RefitAsync(Edit[] edits, Linearisation? start = null) =>
        edits.Length == 0 ? new([]) : Fitter.RefitAsync(edits, start ?? Derivatives, Fit);

    private async ValueTask<(Estimator, Fit)> RescoreAsync(double? cap)
    {
        var fitter = Fitter with { Scoring = Fitter.Scoring with { Cap = Estimands.Scoring.CapOf(cap) } };
        return (Estimator with { Fitter = fitter }, await fitter.ScoreReferenceAsync(Fit.Coefficients, Fit.Arms));
    }
}
