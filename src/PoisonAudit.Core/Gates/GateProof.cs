using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;

namespace PoisonAudit.Core.Gates;

/// <summary>
/// The certificate's identity, for the records that a gate admits. Its centre is the gate's anchor and it has no adjoint,
/// so a record's term depends only on numbers that the gate limits. What the fit has moved since is paid for once, in the
/// present rows' quadratic.
/// </summary>
internal sealed class GateProof
{
    /// <summary>See <see cref="ReferenceBounds.Leeway"/>.</summary>
    private const double Leeway = 0.2;

    private readonly Anchor anchor;
    private readonly Corners corners;
    private readonly Corners ends;
    private readonly Aim aim;

    /// <summary>The proof about an aim, starting from the fit on all the rows that count now.</summary>
    public GateProof(Gate gate, Reference current, Aim aim)
    {
        (anchor, this.aim) = (gate.Anchor, aim);
        var score = Multipliers.ScoreOf(anchor.Scoring, 1, aim);
        var cover = new Cover(score.OfControls.Other >= 0, score.OfTreated.Other >= 0, EndsOnly: false);
        (corners, ends) = (gate.CornersOf(cover), gate.CornersOf(cover with { EndsOnly = true }));
        var fitter = current.Fitter with { Shard = new GatedShard(current.Fitter.Shard, ends) };
        Basis = new ProofBasis(current.With(fitter), Limits.None);
    }

    public ProofBasis Basis { get; }

    /// <summary>Step 1, or null if it fails.</summary>
    public async Task<Enclosure?> EncloseAsync(int budget) => (await Enclosure.UncutAsync(Basis, [budget], Model.Count))[0];

    /// <summary>One pass over the rows, with each model's τ.</summary>
    public async Task<GatePass> PassAsync(Enclosure enclosure, double[] taus)
    {
        double variance = Math.Max(1e-6, Basis.Curvatures[Model.Propensity][0] / Basis.Weight);
        var query = new ReferenceBounds(MultipliersOf(enclosure, taus), Leeway, variance);
        return new(Basis, anchor, enclosure, query.Multipliers, (await Basis.Reference.Fitter.SumAsync(query))[0]);
    }

    /// <summary>A pass's bound. See <see cref="GatePass.Bound"/>.</summary>
    public GateBound Prove(GatePass pass, double[] shares) => pass.Bound(shares, corners);

    /// <summary>About what <see cref="Prove"/> would give, and sooner. It proves nothing.</summary>
    public GateBound Guess(GatePass pass, double[] shares) => pass.Bound(shares, ends);

    private Multipliers MultipliersOf(Enclosure enclosure, double[] taus) =>
        Multipliers.Of(Basis, enclosure, 1, aim, Model.Each(model => new Multiplier(
            Basis.Fit[model], enclosure.Shifts[model].Ellipsoid, anchor.Fit[model], new double[Basis.Width], taus[model])));
}
