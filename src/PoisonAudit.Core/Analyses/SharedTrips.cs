using System.Threading.Channels;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>
/// Holds back an audit's questions to its sites until none of its tasks can go on, and then asks them together. A
/// query's answer does not depend on its neighbours, so this changes no number. The round trips are then as many as
/// the longest chain of questions that wait for one another.
/// </summary>
internal sealed class SharedTrips : IShard
{
    /// <summary>Keeps a round's questions and replies within a site's largest message.</summary>
    private const long MostNumbers = 150_000;

    private readonly Reference reference;
    private readonly Lockstep lockstep;
    private readonly Queue<Waiting> waiting = [];
    private readonly Channel<bool> changes =
        Channel.CreateBounded<bool>(new BoundedChannelOptions(1) { FullMode = BoundedChannelFullMode.DropWrite });

    private SharedTrips(Reference reference) => (this.reference, lockstep) = (reference, new Lockstep(Wake));

    private IShard Sites => reference.Fitter.Shard;

    private bool HoldsCatalog => reference.Remoteness == Remoteness.Rows;

    /// <summary>Runs work on the reference. A site that refuses refits is asked little, and counts each question.</summary>
    public static Task<T> RunAsync<T>(Reference reference, Func<Reference, Task<T>> work) =>
        reference.Remoteness == Remoteness.Nothing || reference.Summary.RefusingRefits.Length > 0
            ? work(reference)
            : new SharedTrips(reference).PumpAsync(work);

    public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation) =>
        (TReply)(request switch
        {
            SumsRequest sums when HoldsCatalog => await SplitAsync(sums, cancellation),
            SumsRequest sums => await WaitAsync(sums, sums.Queries.Sum(query => Size(query, sums.Preprocessing.Width))),
            TopRequest top when !HoldsCatalog => await WaitAsync(top, top.Queries.Sum(Size)),
            ValuesRequest values when !HoldsCatalog =>
                await WaitAsync(values, values.Queries.Sum(query => query.Candidates.Length)),
            ClusterTotalsRequest totals => await WaitAsync(totals, totals.Queries.Sum(query => query.Candidates.Length)),
            _ => (object)(await Sites.AskAsync(request, cancellation))!,
        });

    private static long Size(SumQuery query, int width) => query.Length(width) + (query.Edit?.Candidates.Length ?? 0);

    private long Size(TopQuery query) => 5 * (query.Held.Length + Math.Min(query.Count, reference.Candidates));

    private void Wake() => changes.Writer.TryWrite(true);

    private async Task<T> PumpAsync<T>(Func<Reference, Task<T>> work)
    {
        var done = lockstep.Start(() => work(reference.With(reference.Fitter with { Shard = this })));
        while (!done.IsCompleted)
        {
            if (lockstep.IsIdle && TakeRound() is [_, ..] round)
            {
                await AskRoundAsync(round);
            }
            else
            {
                await Task.WhenAny(done, changes.Reader.ReadAsync().AsTask());
            }
        }

        return await done;
    }

    /// <summary>Sums over an edit are made here and at once, so only those over the reference rows wait.</summary>
    private async Task<double[][]> SplitAsync(SumsRequest request, CancellationToken cancellation)
    {
        var byPlace = request.Queries.ToLookup(query => query.Edit is null);
        Queue<double[]> near = new(
            byPlace.Contains(false)
                ? await Sites.AskAsync(request with { Queries = [.. byPlace[false]] }, cancellation)
                : []);
        var rest = new SumsRequest(request.Preprocessing, null, [.. byPlace[true]]);
        long size = rest.Queries.Sum(query => Size(query, rest.Preprocessing.Width));
        Queue<double[]> far = new(byPlace.Contains(true) ? (double[][])await WaitAsync(rest, size) : []);
        return Array.ConvertAll(request.Queries, query => (query.Edit is null ? far : near).Dequeue());
    }

    private Task<object> WaitAsync(ShardRequest request, long size)
    {
        var entry = new Waiting(request, size, new());
        lock (waiting)
        {
            waiting.Enqueue(entry);
        }

        Wake();
        return entry.Reply.Task;
    }

    private List<Waiting> TakeRound()
    {
        lock (waiting)
        {
            List<Waiting> round = [];
            for (long size = 0; waiting.TryPeek(out var next)
                && (size == 0 || size + next.Size <= MostNumbers); size += next.Size)
            {
                round.Add(waiting.Dequeue());
            }

            return round;
        }
    }

    private async Task AskRoundAsync(List<Waiting> round)
    {
        var sums = new Merger<SumsRequest, SumQuery>(round, own => own.Queries, (own, all) => own with { Queries = all });
        var tops = new Merger<TopRequest, TopQuery>(round, own => own.Queries, (own, all) => own with { Queries = all });
        var values = new Merger<ValuesRequest, ValuesQuery>(
            round, own => own.Queries, (own, all) => own with { Queries = all });
        var clusters = new Merger<ClusterTotalsRequest, ClusterQuery>(
            round, own => own.Queries, (own, all) => own with { Queries = all });
        var bundle = new BundleRequest(sums.Requests, tops.Requests, values.Requests, clusters.Requests);
        try
        {
            bool bundles = !HoldsCatalog && reference.Summary.FirstReleaseSites.Length == 0 && bundle.Requests().Count() > 1;
            var cancellation = reference.Fitter.Cancellation;
            var reply = bundles
                ? await Sites.AskAsync(bundle, cancellation)
                : await bundle.AskApartAsync(Sites, cancellation);
            sums.Deal(reply.Sums);
            tops.Deal(reply.Tops);
            values.Deal(reply.Values);
            clusters.Deal(reply.Clusters);
        }
        catch (Exception error)
        {
            round.ForEach(entry => entry.Reply.TrySetException(error));
        }
    }

    private sealed record Waiting(ShardRequest Request, long Size, TaskCompletionSource<object> Reply);

    /// <summary>A round's requests of one kind. Those that differ only in their queries become one.</summary>
    private sealed class Merger<TRequest, TQuery>
        where TRequest : ShardRequest
    {
        private readonly (Waiting Entry, TQuery[] Queries)[][] groups;

        public Merger(List<Waiting> round, Func<TRequest, TQuery[]> queries, Func<TRequest, TQuery[], TRequest> with)
        {
            var alike = round.Where(entry => entry.Request is TRequest)
                .GroupBy(
                    entry => with((TRequest)entry.Request, []), entry => (entry, Queries: queries((TRequest)entry.Request)))
                .ToList();
            groups = [.. alike.Select(group => group.ToArray())];
            Requests = [.. alike.Select(group => with(group.Key, [.. group.SelectMany(own => own.Queries)]))];
        }

        public TRequest[] Requests { get; }

        public void Deal<TAnswer>(TAnswer[][] replies)
        {
            foreach (var (group, answers) in groups.Zip(replies))
            {
                int next = 0;
                foreach (var (entry, queries) in group)
                {
                    entry.Reply.SetResult(answers[next..(next + queries.Length)]);
                    next += queries.Length;
                }
            }
        }
    }
}
