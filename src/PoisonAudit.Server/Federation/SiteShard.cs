using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>A site that has opened the audit, as a shard.</summary>
internal sealed class SiteShard(SiteLine line, Seat seat, Offer offer) : IShard
{
    private readonly ReplyCheck check = new(seat, offer);

    public SiteLine Line => line;

    public Offer Offer => offer;

    private bool IsCurrent => offer.Revision >= Exchange.Revision;

    /// <summary>The site's reply to the audit's first request.</summary>
    public Summary? Summary => check.Summary;

    /// <summary>The records that the site was told to write, over all the attacks.</summary>
    public int ChosenRecords { get; private set; }

    /// <summary>Whether the site kept back its part of the balance, so that the others' parts mean nothing.</summary>
    public bool WithheldBalance { get; private set; }

    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation)
    {
        if (ReplyWithoutAsking(request) is TReply zeros)
        {
            return zeros;
        }

        ShardRequest own = request is RecordsRequest records ? OwnPart(records) : request;
        var question = new RawJson(IsCurrent ? ShardWire.WriteRequest(own) : ShardWire.WriteFirstReleaseRequest(own));
        var answer = await line.AskAsync<TReply>(
            Steps.Ask, question, offer.Edition, reply => check.IsSound(request, reply), cancellation);
        if (request is SumsRequest asked && answer is double[][] sums)
        {
            FillWithheldBalance(asked, sums);
        }

        return answer is Summary summary
            ? (TReply)(object)(summary with
            {
                FirstReleaseSites = IsCurrent ? [] : [seat.Name],
                Seats = [(seat.FirstRow, summary.Rows)],
            })
            : answer;
    }

    /// <summary>A <see cref="Balance"/> has no row for a feature whose sums are unknown.</summary>
    private void FillWithheldBalance(SumsRequest request, double[][] sums)
    {
        foreach (var (index, query) in request.Queries.Index())
        {
            if (query is BalanceSums && sums[index] is [])
            {
                WithheldBalance = true;
                sums[index] = [.. Enumerable.Repeat(double.NaN, query.Length(request.Preprocessing.Width))];
            }
        }
    }

    /// <summary>The reply to a request that is only about other sites' candidates.</summary>
    private double[][]? ReplyWithoutAsking(ShardRequest request) => request switch
    {
        SumsRequest sums when !sums.Queries.Any(query => check.Concerns(query, sums.Preprocessing)) =>
            Array.ConvertAll(sums.Queries, query => new double[query.Length(sums.Preprocessing.Width)]),
        ValuesRequest(var preprocessing, _, var queries) values
            when !queries.SelectMany(query => query.Candidates).Any(id => Holds(id, preprocessing)) =>
            Array.ConvertAll(values.Queries, query => new double[query.Candidates.Length]),
        _ => null,
    };

    private RecordsRequest OwnPart(RecordsRequest request)
    {
        var attacks = Array.ConvertAll(request.Attacks, attack => attack with
        {
            Records = Array.FindAll(attack.Records, record => Holds(record.Candidate.Id, request.Preprocessing)),
        });
        ChosenRecords = attacks.Sum(attack => attack.Records.Length);
        return request with { Attacks = attacks };
    }

    private bool Holds(long id, Preprocessing preprocessing) =>
        seat.HoldsCandidate(id, Catalog.Alternatives(preprocessing));
}
