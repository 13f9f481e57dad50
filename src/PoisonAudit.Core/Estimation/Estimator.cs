using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Estimation;

/// <summary>The audited analysis, with its preprocessing frozen on a sample. It knows nothing of threats.</summary>
/// <param name="Fitter">The shard and the pipeline's settings.</param>
/// <param name="Summary">The sample's counts and moments.</param>
/// <param name="Range">The outcome range, on the centred scale.</param>
/// <param name="Sandwich">Whether the standard error goes through the fits.</param>
/// <param name="Clustered">Whether it sums the rows by cluster.</param>
internal sealed record Estimator(Fitter Fitter, Summary Summary, Extremes Range, bool Sandwich, bool Clustered)
{
    public Remoteness Remoteness { get; init; }

    /// <summary>Whether the rows stay at sites, so that the audit must not ask for them.</summary>
    public bool AcrossSites => Remoteness != Remoteness.Nothing;

    /// <summary>Whether the standard error is the <see cref="ScoreTotals.ScoreError"/>.</summary>
    public bool HasScoreError => !Sandwich && !Clustered;

    /// <summary>Freezes the preprocessing, as the spec's first two sections say.</summary>
    public static async ValueTask<Estimator> FreezeAsync(
        IShard shard, Spec spec, List<string> warnings, CancellationToken cancellation)
    {
        var summary = await shard.AskAsync(SummaryRequest.For(spec), cancellation);
        var range = OutcomeRange(summary, spec);
        var preprocessing = await Preprocessing.FreezeAsync(shard, summary, spec, warnings, cancellation);
        range = new Extremes(range.Low - preprocessing.OutcomeCentre, range.High - preprocessing.OutcomeCentre);
        var scoring = Scoring.Of(spec.Model, preprocessing, range);
        var fitter = new Fitter(
            shard, preprocessing, Model.Of(spec.Model, preprocessing), scoring, summary.Rows, cancellation);
        return new(
            fitter, summary, range, spec.Model.StandardError == StandardErrorKind.Sandwich, spec.Data.Cluster is not null)
        {
            Remoteness = spec.Remoteness(),
        };
    }

    /// <summary>The paper's fixed-pipeline gain, s ω (numerator − ψ · denominator).</summary>
    public Gains DirectGains(Fit fit, Direction direction) =>
        new(fit.Coefficients, Fitter.Scoring, fit.Estimate, (int)direction, null);

    /// <summary>Total influence: the direct gain and s ω v'U(z), by the paper's Proposition 1.</summary>
    public Gains TotalInfluence(Linearisation at, Direction direction)
    {
        var gains = DirectGains(at.Fit, direction) with { Adjoint = at.Adjoint };
        double shrinkage = Fitter.Ridge * at.Adjoint.Dot(at.Fit.Coefficients);
        return Fitter.Scoring.HasUnitDenominator
            ? gains with { Offset = gains.Offset + shrinkage }
            : gains with { Shrinkage = shrinkage };
    }

    /// <summary>
    /// Each fit's estimate and its own standard error, or null if it has none. With t each row's derivative of ψ,
    /// summed by cluster into G terms, the squared standard error is G times their sample variance.
    /// </summary>
    public async ValueTask<Effect?[]> EffectsAsync(params Fit[] fits)
    {
        bool isRatio = Fitter.Scoring.IsRatio;
        if (HasScoreError)
        {
            return Array.ConvertAll(fits, fit => new Effect(fit.Estimate, fit.Totals.ScoreError, null, isRatio));
        }

        var effects = new Effect?[fits.Length];
        List<(int Index, ClusterQuery Query)> asked = [];
        foreach (var (index, fit) in fits.Index())
        {
            var gains = !Sandwich ? DirectGains(fit, Direction.Up)
                : await Fitter.LineariseAsync(fit) is { } at ? TotalInfluence(at, Direction.Up)
                : null;
            if (gains is not null)
            {
                asked.Add((index, new(gains, fit.Edit?.Candidates ?? [])));
            }
        }

        var request = new ClusterTotalsRequest(
            Fitter.Preprocessing, Fitter.Catalog, [.. asked.Select(entry => entry.Query)]);
        foreach (var ((index, _), totals) in asked.Zip(await Fitter.Shard.AskAsync(request, Fitter.Cancellation)))
        {
            var terms = totals.Close().Whole;
            double error = Math.Sqrt(terms.Deviations * terms.Count / (terms.Count - 1)) / fits[index].Totals.Denominator;
            effects[index] = double.IsFinite(error)
                ? new(fits[index].Estimate, error, Clustered ? terms.Count : null, isRatio)
                : null;
        }

        return effects;
    }

    /// <summary>The effect of a fit on the reference rows.</summary>
    /// <exception cref="InputException">It has no standard error.</exception>
    public async ValueTask<Effect> EffectAsync(Fit fit) =>
        (await EffectsAsync(fit))[0] ?? throw new InputException(Clustered
            ? "data.cluster: a clustered standard error needs at least two clusters. Name a finer column, or remove the key."
            : "model.standard_error: the sandwich overflows. Use score.");

    private static Extremes OutcomeRange(Summary summary, Spec spec)
    {
        if (summary.Treated == 0 || summary.Treated == summary.Rows)
        {
            throw new InputException(
                $"Column '{spec.Data.Treatment}' has one arm only. The audit needs treated rows and controls.");
        }

        var observed = summary.OutcomeRange!;
        if (observed.Low == observed.High)
        {
            throw new InputException(
                $"Column '{spec.Data.Outcome}' is constant, so there is no effect to audit. Check data.outcome.");
        }

        if (spec.Model.OutcomeModel == OutcomeModel.Logistic && !(summary.TwoValued && observed is (0, 1)))
        {
            throw new InputException(
                $"model.outcome_model: a logistic model needs column '{spec.Data.Outcome}' to be 0 or 1. Use linear.");
        }

        return spec.Model.OutcomeRange is [double low, double high] ? new Extremes(low, high) : observed;
    }
}
