using Microsoft.Extensions.Logging;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>
/// Makes one call to the coordinator. An <see cref="IOException"/> is an outage, and the call is made again.
/// </summary>
internal delegate Task<Assignment> Dialler(Exchange exchange, CancellationToken token);

/// <summary>
/// The site's only contact with the outside: ledger, call, start the questions that came back, and again.
/// </summary>
internal sealed partial class SiteLoop(Responder responder, Ledger ledger, ILogger<SiteLoop> logger)
{
    /// <summary>
    /// How long finished answers wait for slower ones, so that they share a call and a write to disk.
    /// </summary>
    private static readonly TimeSpan Linger = TimeSpan.FromMilliseconds(250);

    private bool? connected;

    public async Task RunAsync(Dialler dial, CancellationToken token)
    {
        OrderedDictionary<string, (Question Question, Task<Answered?> Answer)> working = [];
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(token);
        try
        {
            while (true)
            {
                var finished = Exchange.Batch(
                    working.Values.Where(work => work.Answer.IsCompletedSuccessfully)
                        .Select(work => (work.Question, Answer: work.Answer.Result)),
                    work => work.Answer?.Answer.Reply?.Bytes.Length ?? 0);
                Array.ForEach(finished, work => working.Remove(work.Question.Id));
                var answers = await RecordAsync([.. finished.Select(work => work.Answer).OfType<Answered>()], token);
                await responder.TidyAsync();

                var exchange = new Exchange(Exchange.Version, answers, [.. working.Keys], working.Count == 0);
                var questions = await CallAsync(dial, exchange, token);
                foreach (var question in questions.Where(question => !working.ContainsKey(question.Id)))
                {
                    working[question.Id] =
                        (question, Task.Run(() => responder.AnswerAsync(question, stop.Token), stop.Token));
                }

                await AllAsync().WaitAsync(Linger, token).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
                token.ThrowIfCancellationRequested();
            }
        }
        finally
        {
            await stop.CancelAsync();
            await AllAsync().ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        }

        Task AllAsync() => Task.WhenAll(working.Values.Select(work => work.Answer));
    }

    private static bool IsWhole(Question? question) =>
        question is { Id: not null, Audit: not null, Step: not null, Body: not null };

    /// <summary>The answers that may leave. Those that the ledger cannot take are dropped, and asked for again.</summary>
    private async Task<Answer[]> RecordAsync(List<Answered> answered, CancellationToken token)
    {
        try
        {
            if (answered.Count > 0)
            {
                ledger.Append(answered);
            }

            return [.. answered.Select(work => work.Answer)];
        }
        catch (StoreUnavailableException outage)
        {
            LogUnrecorded(outage.Message);
            await Task.Delay(TimeSpan.FromSeconds(1), token);
            return [];
        }
    }

    private async Task<Question[]> CallAsync(Dialler dial, Exchange exchange, CancellationToken token)
    {
        while (true)
        {
            try
            {
                // The first call does not wait for a question, so the log shows at once that the site is in.
                var (site, questions) = await dial(exchange with { Wait = exchange.Wait && connected == true }, token);
                if (site is null || questions?.All(IsWhole) != true)
                {
                    throw new IOException("Its answer is not that of a PoisonAudit coordinator.");
                }

                if (connected != true)
                {
                    string name = Wording.Quote(site);
                    LogConnected(name);
                }

                connected = true;
                return questions;
            }
            catch (IOException outage) when (!token.IsCancellationRequested)
            {
                if (connected != false)
                {
                    LogOutage(Wording.Printable(outage.Message));
                }

                connected = false;
                await Task.Delay(TimeSpan.FromSeconds(0.5), token);
            }
        }
    }

    [LoggerMessage(LogLevel.Warning, "The answers must wait: {Reason}")]
    private partial void LogUnrecorded(string reason);

    [LoggerMessage(LogLevel.Information, "Connected to the coordinator as site {Site}")]
    private partial void LogConnected(string site);

    [LoggerMessage(LogLevel.Warning, "Waiting for the coordinator. {Reason}")]
    private partial void LogOutage(string reason);
}
