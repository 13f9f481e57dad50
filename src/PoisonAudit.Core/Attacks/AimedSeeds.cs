using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// Sets built around one record each: the others make its arm unlikely and its residual large. In a small sample they
/// can give it a huge score, though no single one of them gains anything, so no climb finds its way there.
/// </summary>
internal static class AimedSeeds
{
    private const int MostTargets = 48;

    /// <summary>How much a record's push on the target's residual counts, beside its push on the target's logit.</summary>
    private const double ResidualShare = 0.3;

    public static async Task<Candidate[][]> FindAsync(Reference reference, Direction direction, Limits limits, int budget)
    {
        var direct = reference.DirectGains(direction);
        var targets = (await reference.TopAsync(new TopQuery(direct, limits, MostTargets) { Singly = true }))[0].Set(
            MostTargets);
        if (targets.Length == 0 || limits.Network == 0)
        {
            return [];
        }

        double[][] sums = await reference.Fitter.SumAsync(
            [.. targets.Select(target => new ArmSums { Edit = Edit.Of([target]) })]);
        var queries = targets.Zip(sums, (target, own) =>
        {
            // Pushes this large leave the helpers' own gains to break ties.
            double size = 1000 * Math.Abs(targets[0].Gain);
            var adjoint = Push(reference, new SquaredLoss(own, reference.Preprocessing.Width), direction, size);
            return new TopQuery(direct with { Adjoint = adjoint }, limits, budget - 1) { Held = [target.Candidate] };
        });
        var helpers = await reference.TopAsync([.. queries]);
        return [.. targets.Zip(helpers, (target, sets) =>
            (Candidate[])[target.Candidate, .. sets.Set(budget).Select(record => record.Candidate)])];
    }

    /// <summary>The adjoint under which a candidate's influence is its push on the target's predictions.</summary>
    private static Coefficients Push(Reference reference, SquaredLoss target, Direction direction, double size)
    {
        int arm = target.Gram(Model.Treated)[0] > 0 ? Model.Treated : Model.Control, side = arm == Model.Treated ? 1 : -1;
        double[] row = Lanes.Scale(Symmetric.FirstColumn(target.WholeGram(), target.Width), 1 / target.Weight);
        var (fit, losses, _, _) = reference.Derivatives;
        var range = reference.Estimator.Range;
        return Coefficients.Of(index =>
        {
            var model = reference.Fitter.Models[index];
            var curvature = model.IsLogistic ? losses[index].Curvature : fit.Arms.Gram(index);
            double[] push = Cholesky.TryFactor(curvature, model.Penalty.At(fit.Arms.Weight), out _)!.Solve(row);
            double share = index == Model.Propensity ? (int)direction : index == arm
                ? ResidualShare / (range.High - range.Low)
                : 0;
            return Lanes.Scale(push, -side * share * size / Lanes.Dot(row, push));
        });
    }
}
