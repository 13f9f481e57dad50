using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>How much each candidate's score could grow through its inverse weight, at the worst end of its logit's box.</summary>
internal sealed record WeightSlack(Coefficients Fit, Scoring Scoring, double Estimate, Ellipsoid Shifts) : CandidateValues
{
    public override bool Fits(int width) => Fit.Fits(width) && Scoring.IsWellFormed() && Shifts.Fits(width);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        var fitted = Fit.Predict(tile, stackalloc double[Model.Count * tile.Length]);
        Span<double> lows = stackalloc double[tile.Length], highs = stackalloc double[tile.Length];
        Shifts.Boxes(tile, stackalloc double[tile.Length], lows, highs);
        var score = Scoring.Centred(Estimate);
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            var slack = values.Slice(slot * tile.Length, tile.Length).Vectors();
            for (int i = 0; i < slack.Length; i++)
            {
                Vec arm = candidates.Treated(slot).Vectors()[i], against = (Vec.One - arm - arm) * fitted.Logit.Vectors()[i];
                Vec farthest = Scoring.OfArm(arm, highs.Vectors()[i], -lows.Vectors()[i]);
                Vec growth = Scoring.Weight(Lanes.Exp(against + farthest)) - Scoring.Weight(Lanes.Exp(against));
                Vec own = Scoring.Mean(Scoring.OfArm(arm, fitted.Control.Vectors()[i], fitted.Treated.Vectors()[i]));
                Vec slope = RowScore.Of(score, arm).AlongWeight(candidates.Outcome(slot).Vectors()[i], own);
                slack[i] = tile.Weights.Vectors()[i] * growth * Vector.Abs(slope);
            }
        }
    }
}

/// <summary>
/// Cuts the propensity's ellipsoid where it matters. A weight grows exponentially over its row's box, so without a cap
/// a few rows of high leverage make nearly all the slack. Each of those gets a <see cref="SlabProof"/>.
/// </summary>
internal sealed class CutSearch(ProofBasis basis, Enclosure enclosure)
{
    public static double Knob(string name, double value) => double.TryParse(Environment.GetEnvironmentVariable(name), out double x) ? x : value;

    private static readonly int RowsAtOnce = (int)Knob("ROWS", 6);
    private static readonly int SlabPasses = (int)Knob("PASSES", 4);

    /// <summary>A row is worth a cut when its slack is this share of the best total direct gain.</summary>
    private static readonly double WorthACut = Knob("WORTH", 0.25);

    private readonly ShiftBound region = enclosure.Shifts[Model.Propensity];

    private Reference Reference => basis.Reference;

    public async Task RunAsync()
    {
        for (int round = 0; round < basis.Passes / Knob("PER", 4) - 0.99 && !basis.IsLimited; round++)
        {
            var loosest = await LoosestAsync();
            if (loosest.Length == 0)
            {
                return;
            }

            double[][] records = await Reference.Fitter.SumAsync([.. loosest.Select(record => new ArmSums { Edit = Edit.Of([record]) })]);
            var proofs = Array.ConvertAll(records, sums => new SlabProof(basis, enclosure, Against(new SquaredLoss(sums, basis.Width))));
            double[] before = Array.ConvertAll(proofs, proof => proof.Most);
            for (int pass = 0; pass < SlabPasses; pass++)
            {
                await SlabProof.AdvanceAsync(basis, proofs);
            }

            Array.ForEach(proofs, proof => region.Limit(proof.Row, proof.Most));
            if (Knob("TRACE", 0) > 0) { System.Diagnostics.Trace.WriteLine($"m={enclosure.Budget} rho={region.Radius:F2} " + string.Join(" ", proofs.Select((p, i) => $"{loosest[i].Candidate.Id}({loosest[i].Gain:F0}):{before[i]:F2}>{p.Most:F2}"))); }
        }
    }

    /// <summary>The candidates, one for a profile, whose slack is worth a cut. Their rows need not be feasible to matter.</summary>
    public async Task<Ranked[]> LoosestAsync()
    {
        var slack = new WeightSlack(basis.Fit, basis.Scoring, Reference.Estimate, region.Ellipsoid);
        var tops = await Reference.TopAsync(
            new TopQuery(slack, Limits.None with { Profile = 1 }, RowsAtOnce),
            new TopQuery(Reference.DirectGains(Direction.Down), basis.Limits, enclosure.Budget),
            new TopQuery(Reference.DirectGains(Direction.Up), basis.Limits, enclosure.Budget));
        double scale = Math.Max(tops[1].Totals.Max(), tops[2].Totals.Max());
        return Array.FindAll(tops[0].Set(RowsAtOnce), record => record.Gain > WorthACut * scale);
    }

    /// <summary>From one record's sums, its features with the sign that makes its own arm less likely.</summary>
    private double[] Against(SquaredLoss record)
    {
        bool treated = record.Gram(Model.Treated)[0] > 0;
        return Lanes.Scale(Symmetric.FirstColumn(record.WholeGram(), basis.Width), (treated ? -1 : 1) / record.Weight);
    }
}
