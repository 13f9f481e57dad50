using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Gates;

/// <summary>All that a gate sees of a record. Predictions are linear, before any link or clip.</summary>
/// <param name="Treated">Its arm.</param>
/// <param name="Weight">ω.</param>
/// <param name="Outcome">On the centred scale.</param>
/// <param name="Logit">The propensity model's prediction.</param>
/// <param name="IfControl">The control model's.</param>
/// <param name="IfTreated">The treated model's.</param>
/// <param name="Leverage">h² in each model.</param>
internal readonly record struct RowFacts(
    bool Treated, double Weight, double Outcome, double Logit, double IfControl, double IfTreated, Leverages Leverage)
{
    /// <summary>The logit of its own arm.</summary>
    public double Margin => Treated ? Logit : -Logit;

    public double Own => Treated ? IfTreated : IfControl;
}

/// <summary>A squared leverage b'K⁻¹b for each model.</summary>
internal readonly record struct Leverages(double Propensity, double Control, double Treated)
{
    public double Of(int model) => model == Model.Propensity ? Propensity : model == Model.Control ? Control : Treated;

    /// <summary>ℓ: the largest h as a share of its limit.</summary>
    public double Against(Leverages limits) =>
        Math.Sqrt(Math.Max(Propensity / limits.Propensity, Math.Max(Control / limits.Control, Treated / limits.Treated)));

    public Leverages Scaled(double factor) => new(factor * Propensity, factor * Control, factor * Treated);
}

/// <summary>The fit θ° at which a gate measures every record, with each model's penalised Hessian K°.</summary>
internal sealed class Anchor
{
    /// <summary>The gain of a record: numerator − ψ · denominator.</summary>
    private readonly Score score;

    /// <exception cref="InputException">A Hessian is too near to singular for any proof.</exception>
    public Anchor(Reference reference)
    {
        var basis = new ProofBasis(reference, Capacities.Limits.None);
        (Preprocessing, Scoring, Fit) = (reference.Preprocessing, basis.Scoring, basis.Fit);
        score = Scoring.Centred(reference.Estimate);
        Metrics = Model.Each(model => basis.Allowances.Below(basis.Curvatures[model], basis.Penalty(model))
            ?? throw new InputException(
                "The models are too near to having no unique fit for a gate. Remove covariates, or use model.penalty: weak."));
    }

    public Preprocessing Preprocessing { get; }

    public Scoring Scoring { get; }

    public Coefficients Fit { get; }

    public Metric[] Metrics { get; }

    /// <summary>
    /// How far a record's gain moves with its outcome, before its weight ω. It never rises with the margin.
    /// </summary>
    public double Sensitivity(bool treated, double margin)
    {
        var arm = treated ? score.OfTreated : score.OfControls;
        return Math.Abs((arm.Corrected * Scoring.Weight(new Vec(Math.Exp(-margin)))[0]) + arm.Observed);
    }

    public RowFacts[] Describe(RecordSet records, CancellationToken cancellation)
    {
        var facts = new RowFacts[records.Count];
        int buffer = 2 * Model.Count * Math.Min(Tile.Size, Tile.Padded(records.Count));
        Preprocessing.Encode(records).Fold(() => new double[buffer], Add, cancellation);
        return facts;

        void Add(Tile tile, double[] columns)
        {
            var fitted = Fit.Predict(tile, columns);
            var leverage = new Predictions(columns.AsSpan(Model.Count * tile.Length), tile.Length);
            for (int model = 0; model < Model.Count; model++)
            {
                Metric.Leverages(Metrics[model].Whitener, tile, leverage[model]);
            }

            for (int i = 0; i < tile.Count; i++)
            {
                facts[tile.Start + i] = new(
                    tile.Treated[i] == 1,
                    tile.Weights[i],
                    tile.Outcome[i],
                    fitted.Logit[i],
                    fitted.Control[i],
                    fitted.Treated[i],
                    new(leverage.Logit[i], leverage.Control[i], leverage.Treated[i]));
            }
        }
    }
}
