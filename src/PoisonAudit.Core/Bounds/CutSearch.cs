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
    private const int RowsAtOnce = 12;
    private const int SlabPasses = 2;

    /// <summary>A row is worth a cut when its slack is this share of the best total direct gain.</summary>
    private const double WorthACut = 0.05;

    /// <summary>A row is tried again only if its limit fell to this share of what it was.</summary>
    private const double Progress = 0.9;

    /// <summary>By candidate.</summary>
    private readonly Dictionary<long, SlabProof> proofs = [];
    private readonly HashSet<long> spent = [];

    private Enclosure Enclosure => enclosure;

    /// <summary>The rounds of choosing rows and proving their limits. It depends on the problem's size alone.</summary>
    public static int Rounds(ProofBasis basis) => basis.IsLimited ? 0 : basis.Passes / 4;

    /// <summary>The limits for each budget. They advance together, so they share round trips and passes.</summary>
    public static async Task<RowLimit[][]> FindAsync(ProofBasis basis, int[] budgets)
    {
        var enclosures = await Enclosure.UncutAsync(basis, budgets, models: 1);
        var searches = Array.ConvertAll(enclosures, enclosure => enclosure is null ? null : new CutSearch(basis, enclosure));
        CutSearch[] open = [.. searches.OfType<CutSearch>()];
        for (int round = 0; round < Rounds(basis) && open.Length > 0; round++)
        {
            var loosest = await LoosestAsync(basis, Array.ConvertAll(open, search => search.Enclosure), (round + 1) * RowsAtOnce);
            var chosen = open.Zip(loosest).SelectMany(pair => pair.Second.Select(record => (Search: pair.First, record.Candidate.Id))
                .Where(row => !row.Search.spent.Contains(row.Id)).Take(RowsAtOnce)).ToArray();
            await ProveAsync(basis, chosen);
            open = [.. chosen.Select(row => row.Search).Distinct()];
            Array.ForEach(open, search => search.Enclosure.Propensity.CutBy(search.Limits()));
        }

        return Array.ConvertAll(searches, search => search?.Limits() ?? []);
    }

    /// <summary>
    /// For each enclosure, up to so many candidates whose slack is worth a cut, one for a profile. Their rows need not be
    /// feasible to matter.
    /// </summary>
    public static async Task<Ranked[][]> LoosestAsync(ProofBasis basis, Enclosure[] enclosures, int count)
    {
        if (enclosures.Length == 0)
        {
            return [];
        }

        var reference = basis.Reference;
        int largest = enclosures.Max(enclosure => enclosure.Budget);
        var tops = await reference.TopAsync(
        [
            .. enclosures.Select(enclosure => new TopQuery(
                new WeightSlack(basis.Fit, basis.Scoring, reference.Estimate, enclosure.Propensity.Ellipsoid), Capacities.Limits.None with { Profile = 1 }, count)),
            new TopQuery(reference.DirectGains(Direction.Down), basis.Limits, largest),
            new TopQuery(reference.DirectGains(Direction.Up), basis.Limits, largest),
        ]);
        return [.. enclosures.Zip(tops, (enclosure, slack) =>
        {
            double scale = tops[^2..].Max(gains => gains.Totals.Take(enclosure.Budget + 1).Max());
            return Array.FindAll(slack.Set(count), record => record.Gain > WorthACut * scale);
        })];
    }

    private static async Task ProveAsync(ProofBasis basis, (CutSearch Search, long Id)[] rows)
    {
        if (rows.Length == 0)
        {
            return;
        }

        double[][] sums = await basis.Reference.Fitter.SumAsync([.. rows.Select(row => new ArmSums { Edit = new([row.Id]) })]);
        SlabProof[] proofs = [.. rows.Zip(sums, (row, own) => row.Search.ProofOf(row.Id, new SquaredLoss(own, basis.Width)))];
        double[] before = Array.ConvertAll(proofs, proof => proof.Most);
        for (int pass = 0; pass < SlabPasses; pass++)
        {
            await SlabProof.AdvanceAsync(basis, [.. proofs.Distinct()]);
        }

        foreach (var (search, id) in rows.Where((_, index) => proofs[index].Most > Progress * before[index]))
        {
            search.spent.Add(id);
        }
    }

    private RowLimit[] Limits() => [.. proofs.Values.Distinct().Select(proof => proof.Limit)];

    /// <summary>Candidates with the same features and arm share a proof, which goes on where it stopped.</summary>
    private SlabProof ProofOf(long id, SquaredLoss record)
    {
        double[] row = Against(record);
        var region = enclosure.Propensity;
        proofs[id] = proofs.Values.FirstOrDefault(proof => proof.Limit.Row.SequenceEqual(row))
            ?? new SlabProof(basis, enclosure, new(row, region.Radius * region.Metric.DualNorm(row)));
        return proofs[id];
    }

    /// <summary>From one record's sums, its features with the sign that makes its own arm less likely.</summary>
    private double[] Against(SquaredLoss record)
    {
        bool treated = record.Gram(Model.Treated)[0] > 0;
        return Lanes.Scale(Symmetric.FirstColumn(record.WholeGram(), basis.Width), (treated ? -1 : 1) / record.Weight);
    }
}
