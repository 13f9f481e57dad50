using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Grains.Storage;

namespace PoisonAudit.Site.Guards;

/// <summary>
/// When the balance may leave. An arm's Σ w b, its Σ b and the slopes along its linear outcome model cancel but for the
/// rows whose prediction is clipped, so together they show those rows. The audit needs no balance, so an empty vector
/// takes its place unless slopes were asked for first, and under their models no row is clipped or enough are. An audit
/// has one pair of outcome models and one range, so the verdict lasts.
/// </summary>
/// <param name="store">The site's store.</param>
/// <param name="key">It exists once the slopes were found to be safe.</param>
/// <param name="minCell">The policy's smallest cell.</param>
internal sealed class BalanceRule(IStore store, string key, int minCell)
{
    /// <summary>The sums of a request, less any balance that is withheld.</summary>
    public async Task<double[][]> ScreenAsync(
        SumsRequest request, double[][] sums, MemoryShard records, CancellationToken token)
    {
        if (minCell <= 1)
        {
            return sums;
        }

        foreach (var (index, query) in request.Queries.Index())
        {
            if (query is ScoreSums { WithSlopes: true } slopes && !ClipsFew(slopes, records.Design(request.Preprocessing)))
            {
                await store.WriteAsync(key, [], token);
            }
            else if (query is BalanceSums balance
                && (await store.ReadAsync(key, token) is null
                    || Dominance.SinglesOutOfAnArm(balance, records.Design(request.Preprocessing))))
            {
                sums[index] = [];
            }
        }

        return sums;
    }

    private bool ClipsFew(ScoreSums slopes, Design design) =>
        !slopes.Scoring.Logistic
        && new[] { Model.Control, Model.Treated }.Select(model => ClippedRows(slopes, model, design))
            .Any(rows => rows > 0 && rows < minCell);

    private static int ClippedRows(ScoreSums slopes, int model, Design design)
    {
        int clipped = 0;
        double[] predictions = new double[Tile.Size];
        foreach (var tile in design.Part(0, 1, CancellationToken.None))
        {
            tile.Predict(slopes.Coefficients[model], predictions.AsSpan(0, tile.Length));
            clipped += predictions.Take(tile.Count).Count(value => value < slopes.Scoring.Low || value > slopes.Scoring.High);
        }

        return clipped;
    }
}
