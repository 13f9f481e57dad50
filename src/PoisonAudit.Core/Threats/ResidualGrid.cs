using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>
/// Each arm's residuals as counts on a coarse grid, so that no quantile is one row's value. The grid has zero and, on
/// each side, four points in each doubling from 1/32 to 16 standard deviations of the outcome.
/// </summary>
/// <param name="Edges">The grid, with one more point at each end for the residuals beyond it.</param>
/// <param name="Counts">For each arm, the residuals up to each edge.</param>
internal sealed record ResidualGrid(double[] Edges, int[][] Counts)
{
    private const int PerDoubling = 4;
    private const int Smallest = -5;
    private const int Largest = 4;

    public static async ValueTask<ResidualGrid> CountAsync(
        IShard shard, Preprocessing preprocessing, ResidualModel model, Summary summary, CancellationToken cancellation)
    {
        double[] side = [.. Enumerable.Range(Smallest * PerDoubling, ((Largest - Smallest) * PerDoubling) + 1)
            .Select(step => summary.Outcome.Spread * Math.Pow(2, (double)step / PerDoubling))];
        double[] grid = [.. side.Select(edge => -edge).Order(), 0, .. side];
        int[][] counts = await shard.AskAsync(new ResidualCountsRequest(preprocessing, model, [grid, grid]), cancellation);
        return new(
            [2 * grid[0], .. grid, 2 * grid[^1]],
            [[0, .. counts[0], summary.Rows - summary.Treated], [0, .. counts[1], summary.Treated]]);
    }

    /// <summary>The residuals of a cell are taken to be spread evenly over it.</summary>
    public double Quantile(bool treated, double share)
    {
        int[] counts = Counts[treated ? 1 : 0];
        double wanted = share * counts[^1];
        int cell = Array.FindIndex(counts, count => count > 0 && count >= wanted);
        return double.Lerp(Edges[cell - 1], Edges[cell], (wanted - counts[cell - 1]) / (counts[cell] - counts[cell - 1]));
    }

    /// <summary>A low and a high quantile of each arm, in the order of a catalog's slots.</summary>
    public double[] BySlot(double low, double high) =>
        [Quantile(false, low), Quantile(false, high), Quantile(true, low), Quantile(true, high)];
}
