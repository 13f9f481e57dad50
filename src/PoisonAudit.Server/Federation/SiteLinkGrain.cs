using System.Diagnostics;
using Orleans.Concurrency;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>Where the audits' questions meet one site's calls. It is keyed by project and folded name.</summary>
internal interface ISiteLinkGrain : IGrainWithStringKey
{
    /// <summary>The answer, or null after a short wait. The caller then asks again, or the question lapses.</summary>
    Task<Answer?> AskAsync(Question question);

    Task<Question[]> ExchangeAsync(Exchange exchange);

    /// <summary>Whether the site has called in the last few seconds.</summary>
    Task<bool> IsConnectedAsync();
}

internal static class SiteLinks
{
    public static ISiteLinkGrain SiteLink(this IGrainFactory grains, string project, string site) =>
        grains.GetGrain<ISiteLinkGrain>($"{project}/{Spelling.Fold(site)}");
}

/// <summary>
/// It stores nothing and promises nothing: audits repeat their questions, and each call gets every question that the
/// site has not started. So a lost activation, a lost response and a restarted site all mend themselves.
/// </summary>
[Reentrant]
internal sealed class SiteLinkGrain : Grain, ISiteLinkGrain
{
    private static readonly TimeSpan AskerPatience = TimeSpan.FromSeconds(1);
    private static readonly TimeSpan CallerPatience = TimeSpan.FromSeconds(5);
    private static readonly TimeSpan Lapse = TimeSpan.FromSeconds(10);

    private readonly OrderedDictionary<string, Pending> pending = [];
    private TaskCompletionSource arrival = new(TaskCreationOptions.RunContinuationsAsynchronously);
    private long? lastCall;

    public async Task<Answer?> AskAsync(Question question)
    {
        if (!pending.TryGetValue(question.Id, out var known))
        {
            DropLapsed();
            known = new Pending(question);
            pending[question.Id] = known;
            arrival.SetResult();
            arrival = new(TaskCreationOptions.RunContinuationsAsynchronously);
        }

        known.LastAsked = Stopwatch.GetTimestamp();
        await WaitAsync(known.Answer.Task, AskerPatience);
        if (!known.Answer.Task.IsCompleted)
        {
            return null;
        }

        pending.Remove(question.Id);
        return await known.Answer.Task;
    }

    public async Task<Question[]> ExchangeAsync(Exchange exchange)
    {
        lastCall = Stopwatch.GetTimestamp();
        foreach (var answer in exchange.Answers)
        {
            pending.GetValueOrDefault(answer.Id)?.Answer.TrySetResult(answer);
        }

        DropLapsed();
        if (exchange.Wait && Due().Length == 0)
        {
            await WaitAsync(arrival.Task, CallerPatience);
        }

        return Due();

        Question[] Due() => Exchange.Batch(
            pending.Values
                .Where(entry => !entry.Answer.Task.IsCompleted && !exchange.Working.Contains(entry.Question.Id))
                .Select(entry => entry.Question),
            question => question.Body.Bytes.Length);
    }

    public Task<bool> IsConnectedAsync() =>
        Task.FromResult(lastCall is { } time && Stopwatch.GetElapsedTime(time) < Lapse);

    private static async Task WaitAsync(Task task, TimeSpan patience) =>
        await task.WaitAsync(patience).ConfigureAwait(
            ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);

    private void DropLapsed()
    {
        var lapsed = pending.Values.Where(entry => Stopwatch.GetElapsedTime(entry.LastAsked) > Lapse).ToList();
        lapsed.ForEach(entry => pending.Remove(entry.Question.Id));
    }

    private sealed class Pending(Question question)
    {
        public Question Question => question;

        public TaskCompletionSource<Answer> Answer { get; } = new(TaskCreationOptions.RunContinuationsAsynchronously);

        public long LastAsked { get; set; }
    }
}
