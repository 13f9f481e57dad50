using System.Collections.Concurrent;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Gates;

/// <summary>Why a gate holds a record.</summary>
internal enum Objection
{
    Covariates,
    Arm,
    Weight,
    Outcome,
}

/// <summary>
/// Admits the records whose <see cref="RowFacts"/> lie within fixed limits. It is a function of the reference sample
/// alone, and any thread may use it. docs/gate.md has the derivation and the notation.
/// </summary>
internal sealed class Gate(Anchor anchor, GateLimits limits)
{
    private readonly ConcurrentDictionary<Cover, Corners> covers = new();

    public Anchor Anchor => anchor;

    public GateLimits Limits => limits;

    /// <summary>The gate of a fit and of the records that it was fitted on.</summary>
    /// <exception cref="InputException">The analysis can have no gate.</exception>
    public static Gate Of(Reference reference, RecordSet records)
    {
        if (reference.Preprocessing.Supplied)
        {
            throw new InputException(
                "A gate certifies models that it can refit, and those behind model.predictions cannot be. Remove that key, "
                + "or leave out the gate.");
        }

        if (reference.Catalog.Kind.TakesRow)
        {
            throw new InputException("A gate covers appended records only. Use a catalog.kind that appends.");
        }

        var anchor = new Anchor(reference);
        var outcomes =
            reference.Summary.TwoValued ? new Extremes(reference.Catalog.Slots[0], reference.Catalog.Slots[1]) : null;
        return new(anchor, Calibration.Of(anchor, anchor.Describe(records, reference.Fitter.Cancellation), outcomes));
    }

    /// <summary>For each record, null if it is admitted.</summary>
    public Objection?[] Judge(RecordSet records) => Array.ConvertAll(Anchor.Describe(records, default), Judge);

    /// <summary>Every comparison fails for a NaN, so an overflow holds its record.</summary>
    public Objection? Judge(RowFacts row)
    {
        var (leverage, most) = (row.Leverage, Limits.Leverage);
        bool ordinary = leverage.Propensity <= most.Propensity && leverage.Control <= most.Control
            && leverage.Treated <= most.Treated && row.Margin <= Limits.Margin.High
            && Holds(Limits.Control, row.IfControl) && Holds(Limits.Treated, row.IfTreated)
            && Holds(Limits.Difference, row.IfTreated - row.IfControl);
        if (!ordinary)
        {
            return Objection.Covariates;
        }

        if (!(row.Weight <= Limits.Weight))
        {
            return Objection.Weight;
        }

        double surprise = GateLimits.SurpriseOf(row.Margin, leverage.Against(most), row.Weight);
        if (!(row.Margin >= Limits.Margin.Low && surprise <= Limits.Surprise))
        {
            return Objection.Arm;
        }

        if (Limits.Outcomes is { } two)
        {
            return row.Outcome != two.Low && row.Outcome != two.High ? Objection.Outcome
                : row.Weight * Sensitivity(row) <= Limits.Pull.High ? null
                : Objection.Arm;
        }

        return Holds(Residuals(row), row.Outcome - row.Own) ? null : Objection.Outcome;
    }

    /// <summary>The least and the largest outcome that this record could have, on the centred scale.</summary>
    public Extremes Outcomes(RowFacts row)
    {
        if (Limits.Outcomes is { } two)
        {
            return two;
        }

        var (low, high) = Residuals(row);
        return new(row.Own + low, row.Own + high);
    }

    public Corners CornersOf(Cover cover) => covers.GetOrAdd(cover, _ => new Corners(anchor, limits.Widened(), cover));

    private static bool Holds(Extremes range, double value) => value >= range.Low && value <= range.High;

    private Extremes Residuals(RowFacts row) =>
        Limits.Residuals(Sensitivity(row), row.Leverage.Against(Limits.Leverage), row.Weight);

    private double Sensitivity(RowFacts row) => Anchor.Sensitivity(row.Treated, row.Margin);
}
