using System.Numerics;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Step 1 for removed and altered rows, in one metric K. The refit's equations give ρ² ≤ Λρ² + Gρ + zρ, where Λ is the
/// share of K that the removed rows can take with them, and G the largest norm of the rows' push Σ ω e b.
/// </summary>
internal sealed class PushBound(ProofBasis basis, ShiftBound region)
{
    /// <summary>
    /// How many rows are taken for their push, and again for their leverage. The work grows with its square.
    /// </summary>
    private const int FewPivots = 256;

    /// <summary>
    /// Where the triangle inequality lets removed rows take more than this share of K, more pivots are worth it.
    /// </summary>
    private const double LargeShare = 0.3;

    private const int MostCuts = 96;
    private const int MostRefinements = 20;

    private readonly EditKind kind = basis.Reference.Catalog.Kind;

    private readonly PushValues values = new(
        region.ModelIndex,
        basis.Fit[region.ModelIndex],
        region.Metric.Whitener,
        region.Secants,
        (region.Secants is null ? basis.Allowances.Grain : 0) + (basis.Allowances.Sums * LargestResponse(basis, region)),
        basis.Allowances.Sums * region.Metric.Condition * region.Metric.Norm(basis.Fit[region.ModelIndex]),
        PushPart.Push);

    /// <summary>Sites keep their rows, and a budget beyond the pivots would be filled by the floor.</summary>
    private bool HasPivots =>
        !basis.Reference.Estimator.AcrossSites && region.Budget is > 1 and < FewPivots
        && !(kind == EditKind.Alter && region.ModelIndex == Model.Propensity);

    private int MostPivots => Math.Max(FewPivots, (kind == EditKind.Remove ? 64 : 32) * basis.Passes);

    /// <summary>For each region: its radius, which is infinite if there is none, and limits on some rows' shifts.</summary>
    public static async Task<(double Radius, RowLimit[] Limits)[]> FindAsync(ProofBasis basis, ShiftBound[] regions)
    {
        var bounds = Array.ConvertAll(regions, region => new PushBound(basis, region));
        BestSets[][] scans = [.. (await basis.Reference.TopAsync([.. bounds.SelectMany(bound => bound.Scans())])).Chunk(4)];
        long[][] chosen = [.. bounds.Zip(scans, (bound, own) => bound.Choose(own))];
        long[] all = [.. chosen.SelectMany(ids => ids).Distinct()];
        double[][] rows = all.Length == 0
            ? []
            : await basis.Reference.AskAsync(new RowsRequest(basis.Reference.Preprocessing, all));
        var byId = all.Zip(rows).ToDictionary();
        return Design.InParts(
            bounds.Length, i =>
                bounds[i].Bound(scans[i], Array.ConvertAll(chosen[i], id => byId[id])),
                basis.Reference.Fitter.Cancellation);
    }

    private static double LargestResponse(ProofBasis basis, ShiftBound region) =>
        region.Secants is null ? Math.Max(-basis.Reference.Estimator.Range.Low, basis.Reference.Estimator.Range.High) : 1;

    private int CountOf(BestSets[] scans) =>
        kind == EditKind.Alter || scans[1].Totals.Max() > LargeShare ? MostPivots : FewPivots;

    private long[] Choose(BestSets[] scans) =>
    [
        .. scans[2..].SelectMany(list => list.Set(CountOf(scans))).Where(record => record.Gain > 0)
            .DistinctBy(record => record.Candidate.Profile).Select(record => record.Candidate.Id),
    ];

    /// <summary>At least the value of every row of a list that is no pivot.</summary>
    private double Floor(BestSets[] scans, int list) =>
        scans[list].Count > CountOf(scans) ? scans[list].Set(CountOf(scans) + 1)[^1].Gain : 0;

    /// <summary>The best totals of push and support within the capacities, and then the pivots.</summary>
    private TopQuery[] Scans()
    {
        var support = values with { Part = PushPart.Support };
        var oneEach = Limits.None with { Profile = 1 };
        int pivots = HasPivots ? MostPivots + 1 : 0;
        return
        [
            new(values, basis.Limits, region.Budget),
            new(support, basis.Limits, kind == EditKind.Remove ? region.Budget : 0),
            new(values, oneEach, pivots),
            new(kind == EditKind.Remove ? support : values with { Part = PushPart.Leverage }, oneEach, pivots),
        ];
    }

    private (double Radius, RowLimit[] Limits) Bound(BestSets[] scans, double[][] rows)
    {
        double push = scans[0].Totals.Max(), share = scans[1].Totals.Max();
        if (rows.Length == 0)
        {
            return (RadiusOf(push, share), []);
        }

        double[][] features = Array.ConvertAll(rows, row => row[..basis.Width]);
        var pivots = new Pivots(features, region.Metric, region.Budget);
        var (pushes, supports) = Describe(rows);
        double pushFloor = Floor(scans, 2), supportFloor = kind == EditKind.Remove ? Floor(scans, 3) : 0;
        var (shifts, norm) = pivots.Sum(pushes, pushFloor);
        share = kind == EditKind.Remove ? Math.Min(share, pivots.LargestEigenvalue(supports, supportFloor)) : 0;
        double radius = RadiusOf(Math.Min(push, norm), share);
        if (!double.IsFinite(radius))
        {
            return (radius, []);
        }

        // With x each removed row's own shift, ρ is also at most the norm of Σ ω (e + cx) b, so boxes give a smaller radius.
        // A linear refit solves Kδ = Σ ω (e + x) b exactly, so there boxes also give smaller boxes.
        bool isLinear = region.Secants is null;
        shifts = kind == EditKind.Alter ? Boxes(shifts) : Whole();
        double before = double.PositiveInfinity;
        for (int round = 0; round < (isLinear ? MostRefinements : 1) && kind == EditKind.Remove
            && norm < 0.997 * before; round++)
        {
            before = round == 0 ? before : norm;
            var moved = new Ranges(Moved(pushes.Low, shifts.Low), Moved(pushes.High, shifts.High));
            (shifts, norm) = pivots.Sum(moved, pushFloor + (supportFloor * radius));
            radius = Math.Min(radius, norm + region.Drift);
            shifts = Boxes(shifts);
        }

        return (radius, isLinear ? Cuts(features, shifts, pivots.Reaches, radius) : []);

        Ranges Whole() => Ranges.Within(Lanes.Scale(pivots.Reaches, radius));

        double[] Moved(double[] own, double[] shift) => [.. own.Select((push, j) => push + (supports[j] * shift[j]))];

        Ranges Boxes(Ranges sums) => new(Lanes.Scale(Ends(Lanes.Scale(sums.Low, -1)), -1), Ends(sums.High));

        double[] Ends(double[] sums) =>
            [.. sums.Zip(pivots.Reaches, (sum, reach) => Math.Min(sum + (reach * Residue(radius)), radius * reach))];
    }

    private double RadiusOf(double push, double share) =>
        share < 1 - 1e-6 ? (push + region.Drift) / (1 - (share * (1 + Allowances.Tolerance))) : double.PositiveInfinity;

    /// <summary>
    /// The norm of what that equation leaves out: the drift, the ridge of the weight that could be removed and is not, and
    /// the allowance that was taken from K.
    /// </summary>
    private double Residue(double radius)
    {
        double ridge = basis.Ridge > 0 && kind == EditKind.Remove ? region.Weight / (basis.Weight - region.Weight) : 0;
        double allowance = 4 * basis.Allowances.Sums * basis.Width * Math.Pow(region.Metric.Condition, 2);
        return region.Drift + (radius * (ridge * (1 + allowance) + allowance));
    }

    /// <summary>Each pivot's range of ω e over its candidates, and its ω c, by the kernels that the scans use.</summary>
    private (Ranges Pushes, double[] Supports) Describe(double[][] rows)
    {
        var design = new Design(
            rows.Length, basis.Width, basis.Reference.Preprocessing.IsWeighted, (i, row) => rows[i].CopyTo(row));
        var (pushes, supports) = (new Ranges(new double[rows.Length], new double[rows.Length]), new double[rows.Length]);
        double[] buffer = new double[TilePushes.Columns * Tile.Size];
        double[] outcomes = new double[CatalogRule.SlotCount * Tile.Size];
        foreach (var tile in design.Part(0, 1, default))
        {
            var own = new TilePushes(values, tile, buffer);
            basis.Reference.Catalog.FillOwnArm(tile, outcomes);
            for (int row = 0; row < tile.Count; row++)
            {
                var (i, lane) = Math.DivRem(row, Vector<double>.Count);
                var first = own.Push(i, kind, new(outcomes[row]));
                var second = own.Push(i, kind, new(outcomes[tile.Length + row]));
                pushes.Low[tile.Start + row] = Math.Min(first.Low[lane], second.Low[lane]);
                pushes.High[tile.Start + row] = Math.Max(first.High[lane], second.High[lane]);
                supports[tile.Start + row] = own.Support(i)[lane];
            }
        }

        return (pushes, supports);
    }

    /// <summary>
    /// The limits that keep the most predictions away from a clip, which the ellipsoid alone lets them pass.
    /// </summary>
    private RowLimit[] Cuts(double[][] features, Ranges shifts, double[] reaches, double radius)
    {
        List<(RowLimit Limit, double Overshoot)> limits = [];
        foreach (var (j, row) in features.Index())
        {
            double prediction = Lanes.Dot(row, values.Fit), reach = radius * reaches[j];
            limits.Add((new(row, shifts.High[j]), prediction + reach - basis.Scoring.High));
            limits.Add((new(Lanes.Scale(row, -1), -shifts.Low[j]), basis.Scoring.Low - prediction + reach));
        }

        return
        [
            .. limits.Where(entry => entry.Overshoot > 0).OrderByDescending(entry => entry.Overshoot).Take(MostCuts)
                .Select(entry => entry.Limit),
        ];
    }
}
