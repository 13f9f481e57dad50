using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>What the site gives every audit's guard.</summary>
/// <param name="Policy">The site's policy.</param>
/// <param name="Store">The site's own store.</param>
/// <param name="History">The rows of earlier audits.</param>
/// <param name="WriteChosen">Keeps an audit's chosen records at the site.</param>
internal sealed record SiteContext(
    SitePolicy Policy, IStore Store, RowHistory History, Action<string, Selection> WriteChosen);

/// <summary>
/// All that stands between one audit's requests and the site's grains. Every reply that leaves is made here.
/// </summary>
/// <param name="audit">The audit's id.</param>
/// <param name="seat">The site's place in it.</param>
/// <param name="sample">The records, as the policy admitted them.</param>
/// <param name="grains">The site's grains.</param>
/// <param name="nearest">The same records for refits, which ask thousands of small questions.</param>
/// <param name="site">The site.</param>
internal sealed class Guard(string audit, Seat seat, CheckedSample sample, IShard grains, IShard nearest, SiteContext site)
    : IDisposable
{
    /// <summary>The same records under their real labels. Nothing that it computes leaves the site.</summary>
    private readonly MemoryShard local = new(Pseudonyms.Seated(sample.Sample, seat));
    private readonly RequestCheck check = new(sample);
    private readonly Allowances allowances = new(site.Store, $"audits/{audit}/spent/");
    private readonly Handles handles = new(site.Store, $"audits/{audit}/lists/", seat);
    private readonly BalanceRule balance = new(site.Store, $"audits/{audit}/balance", site.Policy.MinCell);
    private volatile Preprocessing? pinned;

    private bool AllowsRefit => site.Policy.AllowRefit;

    public async Task<RawJson> AnswerAsync(ShardRequest request, CancellationToken token)
    {
        if (request is BundleRequest bundle)
        {
            return await AnswerAsync(bundle, token);
        }

        await AdmitAsync(request, token);
        switch (request)
        {
            case SummaryRequest asked:
                var summary = Sorted(await grains.AskAsync(asked, token));
                return RawJson.Of(summary with { RefusingRefits = AllowsRefit ? [] : [seat.Name] });
            case OverlapRequest asked:
                return RawJson.Of(
                    Array.ConvertAll(await grains.AskAsync(asked, token), arm => arm with { Histogram = null }));
            case ClusterTotalsRequest asked:
                return RawJson.Of(Array.ConvertAll(await nearest.AskAsync(asked, token), WithoutOwnLabels));
            case SumsRequest asked when !AllowsRefit:
                double[][] sums = await grains.AskAsync(asked, token);
                return RawJson.Of(await balance.ScreenAsync(asked, sums, local, token));
            case TopRequest asked when !AllowsRefit:
                var lists = await grains.AskAsync(asked, token);
                return RawJson.Of(
                    await Task.WhenAll(lists.Select(list => handles.ConcealAsync(list, asked.Preprocessing, token))));
            case RecordsRequest asked:
                var listed = (AllowsRefit ? asked : await handles.ResolveAsync(asked, token)).Answer(local, token);
                var records = listed.Select(entry => entry.Record with { Row = entry.Record.Row - seat.FirstRow });
                site.WriteChosen(audit, asked.ToSelection(records));
                return RawJson.Of(Array.Empty<ListedRecord>());
            default:
                return new RawJson(
                    await request.AskForBytesAsync(check.IsAggregate(request) ? grains : nearest, token));
        }
    }

    public void Dispose() => allowances.Dispose();

    /// <summary>Categories in their order of appearance would begin with those of the file's first row.</summary>
    private static Summary Sorted(Summary summary) => summary with
    {
        Covariates = Array.ConvertAll(summary.Covariates, covariate => covariate with
        {
            Levels = covariate.Levels?.OrderBy(level => level.Key, StringComparer.Ordinal).ToDictionary(),
        }),
    };

    /// <summary>Only refits are asked for in bundles, and each of their requests is admitted as if it came alone.</summary>
    private async Task<RawJson> AnswerAsync(BundleRequest bundle, CancellationToken token)
    {
        if (!AllowsRefit || !bundle.IsWellFormed())
        {
            throw RequestCheck.Malformed();
        }

        foreach (var request in bundle.Requests())
        {
            await AdmitAsync(request, token);
        }

        var reply = await nearest.AskAsync(bundle, token);
        var clusters = Array.ConvertAll(reply.Clusters, totals => Array.ConvertAll(totals, WithoutOwnLabels));
        return RawJson.Of(reply with { Clusters = clusters });
    }

    /// <summary>A cluster that holds the whole site has a label and a total that the coordinator already knows.</summary>
    private ClusterTotals WithoutOwnLabels(ClusterTotals totals) =>
        totals.Parts.Count == 1 && SiteLevels.HasSharedClusters(seat.Spec) ? totals : totals.Close();

    private async Task AdmitAsync(ShardRequest request, CancellationToken token)
    {
        var preprocessing = (request as IPreprocessed)?.Preprocessing;
        bool isNew = preprocessing?.Equals(pinned) != true;
        if ((isNew && preprocessing is not null && !check.Admits(preprocessing)) || !check.Admits(request))
        {
            throw RequestCheck.Malformed();
        }

        if (!AllowsRefit && !check.IsAggregate(request))
        {
            throw new SiteRefusalException(
                Rules.AllowRefit, "the request could single out records, and the site has not set allow_refit.");
        }

        if (isNew && !AllowsRefit)
        {
            await site.History.CheckAsync(sample, releasing: true, token);
        }

        if (isNew && preprocessing is not null)
        {
            // The twins' law is added once the fit is known, and has no bearing on the site's rows.
            await allowances.SpendAsync([(Allowances.Preprocessings, preprocessing with { Twins = null })], token);
            pinned = preprocessing;
        }

        if (!AllowsRefit)
        {
            await allowances.SpendAsync(Allowances.ChargesOf(request), token);
            RefuseDominatedSums(request);
        }
    }

    private void RefuseDominatedSums(ShardRequest request)
    {
        int minCell = site.Policy.MinCell;
        if (minCell > 1 && request is SumsRequest sums
            && sums.Queries.Any(query => Dominance.SinglesOut(query, local.Design(sums.Preprocessing), minCell)))
        {
            throw new SiteRefusalException(
                Rules.MinCell,
                "under the fitted models, one of its sums would rest on a single record. Set or change "
                + "model.weight_cap, use a stronger penalty, or leave out a covariate that predicts treatment.");
        }
    }
}
