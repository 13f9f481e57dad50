using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>
/// Cuts the ellipsoids of logistic outcome models. Where σ is flat, a row costs almost nothing to move further out, so
/// step 1 lets the rows of high leverage go several times as far as any refit takes them. Each of those gets a limit of its
/// own on that side, from step 2 with its shift as the aim.
/// </summary>
internal static class OutcomeCuts
{
    private const int MostRows = 192;

    /// <summary>The multiplications that one pass for each of a model's rows may take together.</summary>
    private const double Effort = 8e8;

    /// <summary>A row is worth a cut when its logit's box reaches this far.</summary>
    private const double WideReach = 7;

    /// <summary>The enclosures advance together, so they share round trips and passes.</summary>
    public static async Task CutAsync(ProofBasis basis, Enclosure[] enclosures)
    {
        var regions = enclosures
            .SelectMany(enclosure =>
                enclosure.Shifts[Model.Control..].Select(region => (Enclosure: enclosure, Region: region)))
            .ToArray();
        double[][][] widest = await WidestRowsAsync(basis, Array.ConvertAll(regions, own => own.Region));
        LimitProof[][] proofs =
            [.. regions.Zip(widest, (own, rows) =>
                Array.ConvertAll(rows, row => new LimitProof(basis, own.Enclosure, own.Region, row)))];
        LimitProof[] all = [.. proofs.SelectMany(own => own)];
        if (all.Length > 0)
        {
            await LimitProof.ProveAsync(basis, all);
        }

        foreach (var ((_, region), own) in regions.Zip(proofs))
        {
            region.CutBy(own.Select(proof => proof.Limit));
        }
    }

    /// <summary>For each region, the distinct features of its model's rows that are worth a cut.</summary>
    private static async Task<double[][][]> WidestRowsAsync(ProofBasis basis, ShiftBound[] regions)
    {
        var reference = basis.Reference;
        double pass = (basis.Rows + (reference.Candidates / 4.0)) * (((double)basis.Width * basis.Width) + 600);
        int most = (int)Math.Min(MostRows, Effort / pass);
        var tops = regions.Length == 0 ? [] : await reference.TopAsync(Array.ConvertAll(regions, region =>
            new TopQuery(new OwnReaches(region.ModelIndex, region.Ellipsoid), Limits.None with { Profile = 1 }, most)));
        long[][] chosen = Array.ConvertAll(
            tops, top => top.Set(most).Where(row => row.Gain > WideReach).Select(row => row.Candidate.Id).ToArray());
        long[] ids = [.. chosen.SelectMany(own => own).Distinct()];
        double[][] rows = ids.Length == 0 ? [] : await reference.AskAsync(new RowsRequest(reference.Preprocessing, ids));
        var features = ids.Zip(rows, (id, row) => (id, row[..basis.Width])).ToDictionary();
        return Array.ConvertAll(chosen, own => own.Select(id => features[id]).Distinct(RowLimit.SameRows).ToArray());
    }
}
