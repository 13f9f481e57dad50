using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// Sets that each push one profile's propensity as far as they can, up or down. In a small sample many records together
/// can give one row a huge weight, though no single one of them gains anything, so no climb finds its way there.
/// </summary>
internal static class AimedSeeds
{
    private const int MostProfiles = 64;

    /// <summary>How far the push outweighs total influence, which is left to choose among the outcomes.</summary>
    private const double Emphasis = 1000;

    public static async Task<Ranked[][]> FindAsync(Reference reference, Direction direction, Limits limits, int budget)
    {
        var (influence, at) = (reference.TotalInfluence(direction), reference.Derivatives);
        var penalty = reference.Fitter.Models[Model.Propensity].Penalty.At(reference.Fit.Arms.Weight);
        var hessian = Cholesky.TryFactor(at.ReferenceLosses[Model.Propensity].Curvature, penalty, out _)!;
        var profiles = (await reference.TopAsync(new TopQuery(influence, Limits.None with { Profile = 1 }, MostProfiles)))[0].Set(MostProfiles);
        double[][] sums = await reference.Fitter.SumAsync([.. profiles.Select(record => new ArmSums { Edit = Edit.Of([record]) })]);
        double gain = profiles.Max(record => Math.Abs(record.Gain));
        var queries =
            from own in sums
            let row = Symmetric.FirstColumn(new SquaredLoss(own, penalty.Length).WholeGram(), penalty.Length)
            let push = hessian.Solve(row)
            from sign in new[] { -1, 1 }
            let adjoint = Lanes.Sum(at.Adjoint.Propensity, push, sign * Emphasis * gain * row[0] / Lanes.Dot(row, push))
            select new TopQuery(influence with { Adjoint = at.Adjoint with { Propensity = adjoint } }, limits, budget);
        return Array.ConvertAll(await reference.TopAsync([.. queries]), sets => sets.Set(budget));
    }
}
