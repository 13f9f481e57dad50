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

/// <summary>
/// How much each candidate's score could grow through its inverse weight, at the worst end of its logit's box.
/// </summary>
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

    /// <summary>
    /// Rows with this much slack get up to <see cref="Patience"/> times the rounds: many rare categories need them.
    /// </summary>
    private const double Ruinous = 0.4;

    private const int Patience = 3;

    /// <summary>
    /// Rows whose shifts are correlated beyond this, as in one rare category, are mostly served by one cut.
    /// </summary>
    private const double Alike = 0.9;

    /// <summary>A row is tried again only if its limit fell to this share of what it was.</summary>
    private const double Progress = 0.9;

    /// <summary>By candidate.</summary>
    private readonly Dictionary<long, SlabProof> proofs = [];
    private readonly HashSet<long> spent = [];

    private Enclosure Enclosure => enclosure;

    /// <summary>The rounds of choosing rows and proving their limits. It depends on the problem's size alone.</summary>
    public static int Rounds(ProofBasis basis) =>
        basis.IsLimited || basis.Reference.Catalog.Kind.TakesRow ? 0 : basis.Passes / 4;

    /// <summary>The limits for each budget. They advance together, so they share round trips and passes.</summary>
    public static async Task<RowLimit[][]> FindAsync(ProofBasis basis, int[] budgets)
    {
        var enclosures = await Enclosure.UncutAsync(basis, budgets, models: 1);
        var searches = Array.ConvertAll(enclosures, enclosure => enclosure is null ? null : new CutSearch(basis, enclosure));
        CutSearch[] open = [.. searches.OfType<CutSearch>()];
        for (int round = 0; round < Patience * Rounds(basis) && open.Length > 0; round++)
        {
            double worth = round < Rounds(basis) ? WorthACut : Ruinous;
            var loosest = await LoosestAsync(
                basis, Array.ConvertAll(open, search => search.Enclosure), (round + 4) * RowsAtOnce, worth);
            var rows = open.Zip(loosest)
                .SelectMany(pair => pair.Second.Select(record => (Search: pair.First, record.Candidate.Id))
                .Where(row => !row.Search.spent.Contains(row.Id)).Take(4 * RowsAtOnce)).ToArray();
            double[][] sums = rows.Length == 0
                ? []
                : await basis.Reference.Fitter.SumAsync([.. rows.Select(row => new ArmSums { Edit = new([row.Id]) })]);
            var bySearch = rows.Zip(sums)
                .ToLookup(pair => pair.First.Search, pair => (pair.First.Id, new SquaredLoss(pair.Second, basis.Width)));
            open = [.. bySearch.Select(own => own.Key)];
            await ProveAsync(basis, [.. bySearch.SelectMany(own => own.Key.Choose(own))]);
            Array.ForEach(open, search => search.Enclosure.Propensity.CutBy(search.Limits()));
        }

        CutSearch[] proved = [.. searches.OfType<CutSearch>()];
        var further = await RareRowLimits.FindAsync(
            basis, Array.ConvertAll(proved, search => search.Enclosure),
            proved.SelectMany(search => search.proofs.Values.Distinct()));
        var given = proved.Zip(further).ToDictionary();
        return Array.ConvertAll(searches, search => search is null ? [] : (RowLimit[])[.. search.Limits(), .. given[search]]);
    }

    /// <summary>
    /// For each enclosure, up to so many candidates whose slack is worth a cut, one for a profile. Their rows need not be
    /// feasible to matter.
    /// </summary>
    public static async Task<Ranked[][]> LoosestAsync(
        ProofBasis basis, Enclosure[] enclosures, int count, double worth = WorthACut)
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
                new WeightSlack(basis.Fit, basis.Scoring, reference.Estimate, enclosure.Propensity.Ellipsoid),
                Capacities.Limits.None with { Profile = 1 }, count)),
            new TopQuery(reference.DirectGains(Direction.Down), basis.Limits, largest),
            new TopQuery(reference.DirectGains(Direction.Up), basis.Limits, largest),
        ]);
        return [.. enclosures.Zip(tops, (enclosure, slack) =>
        {
            double scale = tops[^2..].Max(gains => gains.Totals.Take(enclosure.Budget + 1).Max());
            return Array.FindAll(slack.Set(count), record => record.Gain > worth * scale);
        })];
    }

    private static async Task ProveAsync(ProofBasis basis, (CutSearch Search, long Id)[] rows)
    {
        var proofs = Array.ConvertAll(rows, row => row.Search.proofs[row.Id]);
        double[] before = Array.ConvertAll(proofs, proof => proof.Most);
        for (int pass = 0; pass < SlabPasses && proofs.Length > 0; pass++)
        {
            await SlabProof.AdvanceAsync(basis, proofs);
        }

        foreach (var (search, id) in rows.Where((_, index) => proofs[index].Most > Progress * before[index]))
        {
            search.spent.Add(id);
        }
    }

    private RowLimit[] Limits() => [.. proofs.Values.Distinct().Select(proof => proof.Limit)];

    /// <summary>
    /// The first few records that are not alike, each given a proof. Records with the same features and arm share one,
    /// which goes on where it stopped.
    /// </summary>
    private List<(CutSearch Search, long Id)> Choose(IEnumerable<(long Id, SquaredLoss Sums)> records)
    {
        var region = enclosure.Propensity;
        List<(CutSearch, long)> chosen = [];
        List<double[]> normals = [];
        foreach (var (id, sums) in records.TakeWhile(_ => chosen.Count < RowsAtOnce))
        {
            double[] row = Against(sums);
            double length = region.Metric.DualNorm(row);
            if (!normals.Exists(normal => Lanes.Dot(normal, row) > Alike * length))
            {
                normals.Add(Lanes.Scale(region.Metric.Solve(row), 1 / length));
                proofs[id] = proofs.Values.FirstOrDefault(proof => proof.Limit.Row.SequenceEqual(row))
                    ?? new SlabProof(basis, enclosure, new(row, region.Radius * length));
                chosen.Add((this, id));
            }
        }

        return chosen;
    }

    /// <summary>From one record's sums, its features with the sign that makes its own arm less likely.</summary>
    private double[] Against(SquaredLoss record)
    {
        bool treated = record.Gram(Model.Treated)[0] > 0;
        return Lanes.Scale(Symmetric.FirstColumn(record.WholeGram(), basis.Width), (treated ? -1 : 1) / record.Weight);
    }
}
