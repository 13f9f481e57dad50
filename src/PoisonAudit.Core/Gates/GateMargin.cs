using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;

namespace PoisonAudit.Core.Gates;

/// <summary>
/// Seeks the most admitted records that provably leave the estimate on its side of a threshold. Every bound that it
/// meets is true, so nothing in the search bears on soundness. Its effort depends on the problem's size alone.
/// </summary>
internal sealed class GateMargin
{
    private const int MostRecords = 10_000_000;
    private const int MostBudgets = 10;
    private const int RoundsForABudget = 4;

    private readonly GateProof proof;

    /// <summary>The models whose τ matters. The score may ignore one.</summary>
    private readonly int[] tuned;

    /// <summary>The aim's term of a record at the gate's limit, to first order.</summary>
    private readonly double strongest;

    /// <summary>The factor by which each τ is tried next.</summary>
    private readonly double[] steps = [2, 2, 2];

    /// <summary>For each model, the share of the rows' curvature that restrains the records.</summary>
    private double[] shares = [0.5, 0.5, 0.5];
    private double[] taus;

    /// <summary>The rounds in which the τs may still be varied, at a pass over the rows for each.</summary>
    private int roundsLeft;

    private GateMargin(Gate gate, Reference current, Aim aim)
    {
        proof = new GateProof(gate, current, aim);
        roundsLeft = Math.Max(2, proof.Basis.Passes * proof.Basis.Passes / 12);

        // The τ at which a record at the limit is about level in each shift.
        var (limits, score) = (gate.Limits, Multipliers.ScoreOf(gate.Anchor.Scoring, 1, aim));
        var spread = limits.Residual ?? limits.Outcomes!;
        double residual = (spread.High - spread.Low) / (limits.Residual is null ? 1 : 2);
        double pull = (limits.Pull.High - limits.Pull.Low) / (limits.Residual is null ? 1 / residual : 2) / limits.Weight;
        double control = Math.Abs(score.OfControls.Corrected), treated = Math.Abs(score.OfTreated.Corrected);
        double arms = pull / residual / residual * (gate.Anchor.Scoring.Logistic ? 0.3 : 1);
        taus = [pull * (Math.Max(control, treated) + 1e-6), arms * (control + 1e-6), arms * (treated + 1e-6)];
        tuned = [.. Enumerable.Range(0, Model.Count)
            .Where(model => new[] { control + treated, control, treated }[model] > 0)];
        strongest = pull * limits.Weight;
    }

    /// <summary>
    /// No set of so many records that the gate admits, appended to the rows of <paramref name="current"/>, brings their
    /// refitted estimate to the threshold.
    /// </summary>
    public static async Task<int> CertifyAsync(Gate gate, Reference current, double threshold)
    {
        int sign = (int)current.Effect.Toward(threshold);
        double denominator = current.Fit.Totals.Denominator, gap = Math.Abs(current.Estimate - threshold) * denominator;
        int margin = await new GateMargin(gate, current, new Aim(sign, -sign * threshold)).LargestAsync(gap, MostRecords);

        // The sum has the sign of ψ − threshold while the denominator is positive. A difference's cannot fall.
        return margin > 0 && gate.Anchor.Scoring.IsRatio
            ? await new GateMargin(gate, current, new Aim(0, -1)).LargestAsync(double.PositiveInfinity, margin)
            : margin;
    }

    private static double[] With(double[] values, int index, double value) =>
        [.. values[..index], value, .. values[(index + 1)..]];

    /// <summary>The most records, up to a limit, that leave the aim's sum negative, when it is now about −gap.</summary>
    private async Task<int> LargestAsync(double gap, int most)
    {
        double resolution = Math.Max(0.01, proof.Basis.Resolution);
        int budget = (int)Math.Clamp(0.4 * gap / strongest, 1, most), certified = 0, beyond = most + 1;
        for (int probe = 0; probe < MostBudgets && beyond - certified > Math.Max(1, resolution * certified); probe++)
        {
            var before = (taus, shares);
            var bound = await proof.EncloseAsync(budget) is { } enclosure ? await TuneAsync(enclosure, most) : null;
            double root = bound?.Root ?? 0;
            certified = Math.Max(certified, bound?.Certified ?? 0);
            beyond = certified < budget ? budget : beyond;
            if (Math.Abs(root - budget) < resolution * budget)
            {
                break;
            }

            // The best τ changes with the budget, so steps that have shrunk are lengthened again.
            for (int model = 0; model < Model.Count; model++)
            {
                steps[model] = Math.Max(1.5, Math.Max(steps[model], 1 / steps[model]));
            }

            // What suits a budget that is far too large is a poor start for the next.
            (taus, shares) = root < budget / 2.0 ? before : (taus, shares);

            // A larger budget loosens the bound, so the answer lies between the budget and the root.
            double next = Math.Pow(budget, 0.3) * Math.Pow(Math.Clamp(root, budget / 3.0, budget * 16.0), 0.7);
            double middle = Math.Sqrt(Math.Max(certified, 1.0) * Math.Min(beyond, 4.0 * budget));
            budget = (int)Math.Max(certified + 1, Math.Min(next > certified && next < beyond ? next : middle, beyond - 1));
        }

        return certified;
    }

    /// <summary>A pattern search over the τs and the shares, which stops once it has enough records.</summary>
    private async Task<GateBound> TuneAsync(Enclosure enclosure, int enough)
    {
        var pass = await proof.PassAsync(enclosure, taus);
        var best = proof.Guess(pass, shares);
        for (int raised = 0; raised < 3 && !double.IsFinite(best.Total); raised++)
        {
            taus = Array.ConvertAll(taus, tau => 4 * tau);
            pass = await proof.PassAsync(enclosure, taus);
            best = proof.Guess(pass, shares);
        }

        for (int round = 0; round < RoundsForABudget && double.IsFinite(best.Total); round++)
        {
            if (best.Certified >= enough && best.Root > 1.1 * enough)
            {
                break;
            }

            foreach (int model in roundsLeft-- > 0 ? tuned : [])
            {
                double[] trial = With(taus, model, taus[model] * steps[model]);
                var other = await proof.PassAsync(enclosure, trial);
                if (Improves(proof.Guess(other, shares)))
                {
                    (taus, pass) = (trial, other);
                }
                else
                {
                    steps[model] = Math.Pow(steps[model], Math.Abs(Math.Log(steps[model])) > 0.2 ? -0.7 : -1);
                }
            }

            foreach (var (model, odds) in tuned.SelectMany(model => new[] { (model, 2.0), (model, 0.5) }))
            {
                double[] trial = With(shares, model, odds * shares[model] / (1 + ((odds - 1) * shares[model])));
                shares = Improves(proof.Guess(pass, trial)) ? trial : shares;
            }
        }

        return proof.Prove(pass, shares);

        bool Improves(GateBound bound)
        {
            bool improves = bound.Total < best.Total;
            best = improves ? bound : best;
            return improves;
        }
    }
}
