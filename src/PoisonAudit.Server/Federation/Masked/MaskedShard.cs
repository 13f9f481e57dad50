using PoisonAudit.Core;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Site.Totals;

namespace PoisonAudit.Server.Federation.Masked;

/// <summary>
/// A masked network as a shard. What is about the reference rows becomes a masked total. What is about candidates is
/// answered here, from the catalog, and reaches no site.
/// </summary>
internal sealed class MaskedShard(MaskedSites sites, Summary summary, MemoryShard catalog) : IShard
{
    /// <summary>The largest weight is reported as the first of these that no row exceeds.</summary>
    private static readonly double[] WeightGrid =
        [1.5, 2, 3, 5, 10, 20, 50, 100, 1e3, 1e4, 1e5, 1e6, Scoring.LargestWeight];

    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        try
        {
            return (TReply)await AnswerAsync(request, cancellation);
        }
        catch (OverflowException)
        {
            throw MaskedSites.Senseless();
        }
    }

    /// <summary>The sites draw no twins, so their law would only lengthen the ledgers.</summary>
    private static Preprocessing ForSites(Preprocessing preprocessing) => preprocessing with { Twins = null };

    private async Task<object> AnswerAsync(ShardRequest request, CancellationToken token) => request switch
    {
        SummaryRequest => summary,
        FeatureMomentsRequest moments => await sites.TotalAsync(new MomentsQuestion(moments), token),
        ResidualCountsRequest counts =>
            await CountsAsync(counts with { Preprocessing = ForSites(counts.Preprocessing) }, token),
        OverlapRequest overlap => await OverlapAsync(overlap with { Preprocessing = ForSites(overlap.Preprocessing) }, token),
        SumsRequest sums => await SumsAsync(sums, token),
        ClusterTotalsRequest totals => await ClustersAsync(totals, token),
        TopRequest or ValuesRequest or RecordsRequest or DrawsRequest { Preprocessing.Twins: not null } =>
            await request.AskAsync(catalog, token),
        _ => throw new InvalidOperationException($"A masked audit cannot ask a {request.GetType().Name}."),
    };

    private async Task<int[][]> CountsAsync(ResidualCountsRequest request, CancellationToken token) =>
        Array.ConvertAll(
            await sites.TotalAsync(new ResidualsQuestion(request), token),
            arm => Array.ConvertAll(arm, count => checked((int)(uint)count)));

    private async Task<ArmWeights[]> OverlapAsync(OverlapRequest request, CancellationToken token)
    {
        double[][] arms = await sites.TotalAsync(new OverlapQuestion(request), token);
        double[][] above = await SumsAsync(
            new(request.Preprocessing, null, [new WeightCounts(request.Beta, WeightGrid)]), token);
        ArmWeights[] weights =
        [
            .. arms.Zip(above[0].Chunk(WeightGrid.Length), (totals, counts) =>
                OverlapQuestion.ToArm(totals, WeightGrid[Math.Min(counts.Count(count => count > 0), WeightGrid.Length - 1)])),
        ];
        return weights[0].Rows + weights[1].Rows == summary.Rows ? weights : throw MaskedSites.Senseless();
    }

    private async Task<double[][]> SumsAsync(SumsRequest request, CancellationToken token)
    {
        var overRows = Array.FindAll(request.Queries, query => query.Edit is null);
        var overEdits = Array.FindAll(request.Queries, query => query.Edit is not null);
        var asked = overRows.Length == 0
            ? Task.FromResult<double[][]>([])
            : sites.TotalAsync(new SumsQuestion(new(ForSites(request.Preprocessing), null, overRows)), token);
        Queue<double[]> ofEdits = new(await catalog.AskAsync(request with { Queries = overEdits }, token));
        Queue<double[]> ofRows = new(await asked);

        // A certificate's terms may overflow, which makes it give up. The sums that every fit starts from may not.
        return overRows.Zip(ofRows).Any(pair => pair is (ArmSums, [double.NaN, ..]))
            ? throw new InputException("The sums are too large to mask. Rescale the outcome to smaller units.")
            : Array.ConvertAll(request.Queries, query => (query.Edit is null ? ofRows : ofEdits).Dequeue());
    }

    private async Task<ClusterTotals[]> ClustersAsync(ClusterTotalsRequest request, CancellationToken token)
    {
        if (request.Queries is [])
        {
            return [];
        }

        var appended = Array.ConvertAll(request.Queries, query => request.OfCandidates(query, catalog, token));
        var question = new ClustersQuestion(
            new(ForSites(request.Preprocessing), null,
                Array.ConvertAll(request.Queries, query => new ClusterQuery(query.Gains, []))),
            Array.ConvertAll(appended, own => own.Parts),
            sites.Roster.SharedClusters());
        return [.. (await sites.TotalAsync(question, token)).Zip(appended, question.Combine)];
    }
}
