using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Limits the weights of candidates in rare categories. A cut must let such a candidate's arm be very unlikely, as it may be
/// while the candidate is left out. Once it is appended, it pulls its category's propensity toward itself, so a
/// <see cref="SlabProof"/> for the refits that hold it gives a far lower limit. The cuts of such rows start far out and come
/// in slowly, so they share these passes.
/// </summary>
internal static class RareRowLimits
{
    private const int MostCandidates = 192;
    private const int Passes = 5;

    /// <summary>A record pulls hard enough on its own logit when its leverage under the Hessian is above this.</summary>
    private const double Leverage = 0.4;

    /// <summary>It is worth a limit only if the log odds against its arm can pass this.</summary>
    private const double LeastLogOdds = 2;

    /// <summary>
    /// The given records' limits for each enclosure, which has its cuts. Sites keep the rows that this needs.
    /// </summary>
    public static async Task<RowLimit[][]> FindAsync(ProofBasis basis, Enclosure[] enclosures, IEnumerable<SlabProof> cuts)
    {
        var reference = basis.Reference;
        var hessian = Metric.TryOf(basis.Curvatures[Model.Propensity], basis.Penalty(Model.Propensity));
        if (enclosures.Length == 0 || reference.Estimator.AcrossSites || hessian is null)
        {
            return Array.ConvertAll(enclosures, _ => Array.Empty<RowLimit>());
        }

        var tops = await reference.TopAsync(Array.ConvertAll(enclosures, enclosure => new TopQuery(
            new OwnOdds(basis.Fit.Propensity, enclosure.Propensity.Ellipsoid, hessian.Whitener, Leverage),
            Limits.None, MostCandidates)));
        Ranked[][] chosen = Array.ConvertAll(tops, top =>
            Array.FindAll(top.Set(MostCandidates), record => record.Gain is > LeastLogOdds and < double.MaxValue));
        var records =
            await RecordsAsync(basis, [.. chosen.SelectMany(own => own).Select(record => record.Candidate.Id).Distinct()]);
        SlabProof[][] proofs = [.. enclosures.Zip(chosen, (enclosure, own) => ProofsOf(basis, enclosure, own, records))];
        SlabProof[] all =
            [.. proofs.SelectMany(own => own), .. cuts.Where(cut => Math.Pow(hessian.DualNorm(cut.Limit.Row), 2) > Leverage)];
        for (int pass = 0; pass < Passes && all.Length > 0; pass++)
        {
            await SlabProof.AdvanceAsync(basis, all);
        }

        return Array.ConvertAll(proofs, own => Array.ConvertAll(own, proof => proof.Limit));
    }

    private static async Task<Dictionary<long, ArmRecord>> RecordsAsync(ProofBasis basis, long[] ids)
    {
        if (ids.Length == 0)
        {
            return [];
        }

        var (reference, width) = (basis.Reference, basis.Width);
        double[][] rows = await reference.AskAsync(new RowsRequest(reference.Preprocessing, ids));
        double[][] arms = await reference.Fitter.SumAsync([.. ids.Select(id => new ArmSums { Edit = new([id]) })]);
        return ids.Zip(rows, arms).ToDictionary(own => own.First, own => new ArmRecord(
            own.Second[..width],
            new SquaredLoss(own.Third, width).Gram(Model.Treated)[0] > 0,
            reference.Preprocessing.IsWeighted ? own.Second[width + 2] : 1));
    }

    /// <summary>Candidates that differ only in their outcomes share a proof. It starts from their box, rounded up.</summary>
    private static SlabProof[] ProofsOf(
        ProofBasis basis, Enclosure enclosure, Ranked[] chosen, Dictionary<long, ArmRecord> records) =>
    [
        .. chosen.Select(own => (own.Candidate.Id, Record: records[own.Candidate.Id], LogOdds: own.Gain))
            .DistinctBy(own => (double[])[.. own.Record.Against(), own.Record.Weight], RowLimit.SameRows)
            .Select(own =>
            {
                double[] row = own.Record.Against();
                double atFit = Lanes.Dot(row, basis.Fit.Propensity);
                double most =
                    (Math.Ceiling((own.LogOdds - atFit + (Allowances.Tolerance * Math.Abs(atFit))) * 1024) + 1) / 1024;
                return new SlabProof(basis, enclosure, new(row, most) { Given = own.Record }, own.Id);
            }),
    ];
}

/// <summary>
/// The largest log odds against each candidate's own arm over its box. It is zero unless the candidate's weight times its
/// leverage under <paramref name="Whitener"/> is above <paramref name="Leverage"/>.
/// </summary>
internal sealed record OwnOdds(double[] Fit, Ellipsoid Shifts, double[] Whitener, double Leverage) : CandidateValues
{
    public override bool Fits(int width) => Fit.Length == width && Shifts.Fits(width) && Symmetric.Fits(Whitener, width);

    public override void Fill(in CandidateTile candidates, Span<double> values)
    {
        var tile = candidates.Tile;
        Span<double> logits = stackalloc double[tile.Length], leverages = stackalloc double[tile.Length];
        Span<double> lows = stackalloc double[tile.Length], highs = stackalloc double[tile.Length];
        tile.Predict(Fit, logits);
        Shifts.Boxes(tile, leverages, lows, highs);
        Metric.Leverages(Whitener, tile, leverages);
        for (int slot = 0; slot < candidates.Slots; slot++)
        {
            for (int row = 0; row < tile.Count; row++)
            {
                double against = candidates.Treated(slot)[row] == 1 ? -logits[row] - lows[row] : logits[row] + highs[row];
                values[(slot * tile.Length) + row] = tile.Weights[row] * leverages[row] > Leverage ? against : 0;
            }
        }
    }
}
