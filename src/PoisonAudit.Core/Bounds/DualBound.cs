using PoisonAudit.Core.Models;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Step 2, for given multipliers. With records of weight w ≤ W appended, the reference rows and the penalty contribute
/// at most a quadratic Q_w(d) = (1 − w/W) Q_0(d) + (w/W) Q_W(d). We maximise Q_0 outright, and give each appended record
/// its share ω/W of Q_W, which holds its own predictions back. The same goes for records that are removed or altered.
/// </summary>
internal sealed class DualBound
{
    /// <summary>The confinement of last resort, when the rows have no leeway and Q is still not concave.</summary>
    private const double Confinement = 0.05;

    private readonly double constant;
    private readonly double size;

    /// <summary>What each record adds to the peak, when all weigh one. Otherwise the candidates' values hold it.</summary>
    private readonly double perRecord;

    private DualBound(
        ProofBasis basis, Enclosure enclosure, Multipliers multipliers, CoverRule rule, double rows, Paraboloid[] models)
    {
        var kind = basis.Reference.Catalog.Kind;
        if (kind == EditKind.Remove)
        {
            // See EditTerms.OfRemoved.
            rows += enclosure.Shifts.Zip(multipliers.Models, (shifts, own) => own.Tau * shifts.Radius * shifts.Radius).Sum();
        }

        Metrics = Array.ConvertAll(models, model => model.Metric);
        constant = rows + models.Sum(model => model.WithNone);
        size = Math.Abs(rows) + models.Sum(model => Math.Abs(model.WithNone) + Math.Abs(model.WithAll));
        double perWeight = models.Sum(model => model.WithAll - model.WithNone) / enclosure.Weight;
        bool weighted = basis.Reference.Preprocessing.IsWeighted;
        perRecord = weighted ? 0 : perWeight;
        Candidates = new(multipliers, Array.ConvertAll(models, model => model.Restraint), enclosure.Budget)
        {
            Weight = weighted ? enclosure.Weight : null,
            PerWeight = weighted ? perWeight : 0,
            WeightLimits = enclosure.Propensity.WeightLimits is [_, ..] limits ? limits : null,
        };
        Values = kind == EditKind.Append
            ? Candidates
            : new EditBounds(Candidates, rule, Array.ConvertAll(enclosure.Shifts, shifts => shifts.Secants));
    }

    /// <summary>The curvatures A of Q_W.</summary>
    public Metric[] Metrics { get; }

    /// <summary>The multipliers and restraints that each candidate's term is taken under.</summary>
    public CandidateBounds Candidates { get; }

    /// <summary>The values whose best totals complete the bound.</summary>
    public CandidateValues Values { get; }

    /// <summary>The bound's derivatives, when it is summed over the records that attain the bound.</summary>
    public SumQuery WorstCase => Values is EditBounds edits ? new EditWorstCase(edits) : new WorstCaseSums(Candidates);

    /// <summary>The bound from the reference rows' sums, or null unless Q is concave.</summary>
    public static DualBound? TryOf(ProofBasis basis, Enclosure enclosure, ReferenceBounds query, double[] sums)
    {
        Paraboloid? Of(int model, double confinement) =>
            PartOf(basis, enclosure, query.Multipliers, sums, model, confinement);

        var models = Model.Each(model => Of(model, 0) ?? (query.Leeway == 0 ? Of(model, Confinement) : null));
        return models.Contains(null)
            ? null
            : new(basis, enclosure, query.Multipliers, query.Rule, new ReferenceTotals(sums, basis.Width).Constant, models!);
    }

    /// <summary>
    /// The same from <see cref="SpreadBounds"/>, which serve appended records only, with each model's confinement.
    /// </summary>
    public static DualBound? TryOf(
        ProofBasis basis, Enclosure enclosure, SpreadBounds query, double[] sums, double[] confinements)
    {
        var models = Model.Each(model => PartOf(basis, enclosure, query.Multipliers, sums, model, confinements[model]));
        return models.Contains(null) || basis.Reference.Catalog.Kind != EditKind.Append
            ? null
            : new(basis, enclosure, query.Multipliers, default, new ReferenceTotals(sums, basis.Width).Constant, models!);
    }

    /// <summary>The bound on the aim with exactly 0, 1, ... records. An overflow gives positive infinity.</summary>
    public double[] Totals(double[] candidateTotals) => [.. candidateTotals.Select((candidates, records) =>
    {
        double total = constant + (records * perRecord) + candidates
            + (Allowances.Tolerance * (size + Math.Abs(candidates)));
        return double.IsFinite(total) ? total : double.PositiveInfinity;
    })];

    private static Paraboloid? PartOf(
        ProofBasis basis, Enclosure enclosure, Multipliers multipliers, double[] sums, int model, double confinement)
    {
        var totals = new ReferenceTotals(sums, basis.Width);
        return Paraboloid.TryOf(
            basis, enclosure, model, multipliers.Models[model], [.. totals.Linear(model)], [.. totals.Quadratic(model)],
            confinement);
    }
}
