using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Bounds one row's logit shift x = row'δ more tightly than the ellipsoid does. A pass supposes x ≥ t. In that slab the
/// row's own box is short and the others' are narrower, and step 2's duality gives x ≤ B there. So every refit has
/// x ≤ max(t, B), whatever t was. The passes look for the least t with B ≤ t.
/// <para>
/// A limit with a <see cref="RowLimit.Given"/> record, which is the candidate <paramref name="givenId"/>, is for the refits
/// that append it. B then counts that record's value, and the best of at most m − 1 others.
/// </para>
/// </summary>
internal sealed class SlabProof(ProofBasis basis, Enclosure enclosure, RowLimit known, long? givenId = null)
{
    private const double Leeway = 0.04;
    private const double CentreStep = 0.7;
    private const double WideReach = 5;

    /// <summary>The first τ, as a multiple of t / ρ².</summary>
    private const double FirstTau = 0.4;

    /// <summary>The <see cref="Paraboloid.Demand"/> at which τ is aimed. Any more is met by confinement.</summary>
    private const double AimedDemand = 0.7;

    private readonly ShiftBound region = enclosure.Shifts[Model.Propensity];
    private readonly double[] row = known.Row;
    private readonly double[] fit = basis.Fit.Propensity;
    private readonly double[] penalty = basis.Penalty(Model.Propensity, enclosure.Weight);

    /// <summary>
    /// The x from which faces are measured when they are chosen. In a wide box, the row's odds are even there.
    /// </summary>
    private readonly double origin = known.Given is not null ? -Lanes.Dot(known.Row, basis.Fit.Propensity)
        : known.Most > WideReach ? Math.Clamp(-Lanes.Dot(known.Row, basis.Fit.Propensity), 0, known.Most / 2)
        : 0;

    /// <summary>The records that attained the last bound.</summary>
    private Edit worst = new(givenId is { } id ? [id] : []);

    private double[] centre = basis.Fit.Propensity;
    private double caution = 1;

    /// <summary>The largest t that a pass has failed to prove. It only guides the next t.</summary>
    private double failed;

    /// <summary>The last pass's t and B.</summary>
    private (double Face, double Bound)? last;

    /// <summary>The least bound on x so far.</summary>
    public double Most { get; private set; } = known.Most;

    public RowLimit Limit => known with { Most = Most };

    private double Rounding => Math.Max(1e-12, basis.Allowances.Sums * region.Metric.Condition);

    /// <summary>One pass for each proof, in four round trips that they share.</summary>
    public static async ValueTask AdvanceAsync(ProofBasis basis, SlabProof[] proofs)
    {
        // A Newton step in a rare category, where the logit is flat, would throw the centre far out.
        double[][] rareRows = await basis.RareRows;
        double[] damping = Lanes.Sum(rareRows[Model.Control], rareRows[Model.Treated]);
        var fitter = basis.Reference.Fitter;
        double[][] losses = await fitter.SumAsync([.. proofs.SelectMany(proof => proof.Losses())]);
        double[] faces = Array.ConvertAll(proofs, proof => proof.origin + proof.NextFace(proof.Most - proof.origin));
        SlabTangent[] tangents = [.. proofs.Select(
            (proof, i) => proof.Open(faces[i], Lanes.Sum(losses[2 * i], losses[(2 * i) + 1]), damping))];
        double[][] derivatives = await fitter.SumAsync([.. tangents]);
        SlabSums[] queries = [.. proofs.Select((proof, i) => proof.Propose(tangents[i].Multiplier, derivatives[i]))];
        double[][] sums = await fitter.SumAsync([.. queries]);

        List<(int Index, double Constant, TopQuery Query)> concave = [];
        for (int i = 0; i < proofs.Length; i++)
        {
            if (proofs[i].Restrain(queries[i].Multiplier, sums[i]) is var (constant, query))
            {
                concave.Add((i, constant, query));
            }
        }

        var tops = concave.Count == 0 ? [] : await basis.Reference.TopAsync([.. concave.Select(next => next.Query)]);
        foreach (var ((index, constant, _), top) in concave.Zip(tops))
        {
            proofs[index].Settle(faces[index], constant, top);
        }
    }

    private SumQuery[] Losses() =>
        [new LogisticSums(centre, WithCurvature: true), new LogisticSums(centre, WithCurvature: true) { Edit = worst }];

    private double NextFace(double most)
    {
        if (last is not var (face, bound))
        {
            return Math.Min(0.5 * most, Math.Min(1.2 * Math.Sqrt(most), 4));
        }

        // B changes slowly with t, so it is the next guess, but for bisecting where it says little.
        double middle = failed > 0 ? Math.Sqrt(failed * most) : most / 2;
        double guess = bound <= face
            ? Math.Max(double.Lerp(face, bound, 0.7), middle)
            : Math.Min(double.Lerp(face, bound, 0.5), middle);
        return Math.Min(guess, 0.98 * most);
    }

    /// <summary>Moves the centre toward the refit of the worst records, and then onto the slab's face.</summary>
    private SlabTangent Open(double face, double[] lossSums, double[] damping)
    {
        var loss = new LogisticLoss(lossSums, basis.Width);
        var hessian = Metric.TryOf(loss.Curvature, penalty) ?? region.Metric;
        var damped = Metric.TryOf(Lanes.Sum(loss.Curvature, damping, 10), penalty) ?? hessian;
        double[] downhill = Lanes.Sum(loss.Residuals, DiagonalPenalty.Apply(penalty, centre), -1);
        double[] change = Lanes.Sum(Lanes.Sum(centre, fit, -1), damped.Solve(downhill), CentreStep);
        double[] along = hessian.Solve(row);
        Lanes.AddTo(change, along, (face - Lanes.Dot(row, change)) / Lanes.Dot(row, along));
        centre = Lanes.Sum(fit, change);

        var whole = region.Ellipsoid;
        Cut[] slab = [Cut.Of(Lanes.Scale(row, -1), -face, region.Metric, whole.Radius), Cut.Of(
            row, Most, region.Metric, whole.Radius)];
        double tau = caution * FirstTau * (face - origin) / (whole.Radius * whole.Radius);
        return new(new Multiplier(fit, whole with { Cuts = slab }, centre, new double[fit.Length], tau));
    }

    /// <summary>Takes the adjoint that cancels the linear part of the reference rows' quadratic.</summary>
    private SlabSums Propose(Multiplier multiplier, double[] derivatives)
    {
        var tangent = new LogisticLoss(derivatives, basis.Width);
        double[] gradient = Lanes.Sum(tangent.Residuals, DiagonalPenalty.Apply(penalty, centre), -1);
        double[] adjoint = (Metric.TryOf(tangent.Curvature, penalty) ?? region.Metric)
            .Solve(Lanes.Sum(row, gradient, multiplier.Tau));
        return new((multiplier with { Adjoint = adjoint }).WithSizes(region.Metric), Leeway, Rounding);
    }

    /// <summary>The reference rows' part of B, and the scan for the rest. Null unless Q is concave.</summary>
    private (double Constant, TopQuery Query)? Restrain(Multiplier multiplier, double[] sums)
    {
        var (constant, linear, quadratic) = SlabSums.Read(sums, basis.Width);
        double demand = Paraboloid.Demand(basis, enclosure, Model.Propensity, multiplier.Tau, quadratic);
        caution *= Math.Clamp(Math.Pow(demand / AimedDemand, 0.7), 0.7, 2);
        double confinement = Math.Max(0, demand - AimedDemand);
        if (Paraboloid.TryOf(
            basis, enclosure, Model.Propensity, multiplier, Lanes.Sum(linear, row), quadratic, confinement) is not { } peak)
        {
            return null;
        }

        double size = Math.Abs(constant) + Math.Abs(peak.WithNone) + Math.Abs(peak.WithAll) + Math.Abs(Most)
            + Math.Abs(origin);
        var values = new SlabValues(
            multiplier, peak.Restraint, enclosure.Weight, (peak.WithAll - peak.WithNone) / enclosure.Weight, Rounding);
        double given = known.Given?.ValueOf(values) ?? 0;
        return (
            Lanes.Dot(row, Lanes.Sum(centre, fit, -1)) + constant + peak.WithNone + given
                + (Allowances.Tolerance * (size + Math.Abs(given))),
            new TopQuery(values, basis.Limits, known.Given is null ? enclosure.Budget : enclosure.Budget - 1));
    }

    private void Settle(double face, double constant, BestSets top)
    {
        double candidates = top.Totals.Max(), bound = constant + (candidates * (1 + Allowances.Tolerance));
        if (!double.IsFinite(bound) || top.Totals.Any(double.IsNaN))
        {
            caution *= 2;
            return;
        }

        // Rounding up keeps the last bits of the sums, which depend on the split into shards, out of later steps.
        Most = Math.Min(Most, Math.Ceiling(Math.Max(face, bound) * 1024) / 1024);
        failed = bound > face ? face - origin : failed < face - origin ? failed : 0;
        last = (face - origin, bound - origin);
        long[] others = Edit.Of(top.Set(Array.IndexOf(top.Totals, candidates))).Candidates;
        worst = new(givenId is { } id ? [.. others.Union([id])] : others);
    }
}
