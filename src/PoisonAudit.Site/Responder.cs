using System.Text.Json;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>
/// Answers the coordinator's questions, and keeps their audits open. No error's text ever becomes an answer.
/// </summary>
internal sealed partial class Responder(SiteFile file, AuditLoader loader, ILogger<Responder> logger) : IDisposable
{
    private const int MostOpenAudits = 32;
    private const long IdleMilliseconds = 10 * 60 * 1000;

    private readonly Dictionary<string, OpenAudit> open = [];
    private readonly SemaphoreSlim reading = new(1);

    /// <returns>Null after a failure that may pass, or until the site approves. The coordinator then asks again.</returns>
    public async Task<Answered?> AnswerAsync(Question question, CancellationToken token)
    {
        string audit = Wording.Printable(question.Audit);
        try
        {
            var (reply, unmasked) = await ReplyAsync(question, token);
            return reply.Bytes.Length <= Exchange.MaxMessageBytes
                ? new(question, new Answer(question.Id, reply), unmasked)
                : throw new SiteRefusalException(
                    Rules.Data,
                    $"its reply would exceed {Exchange.MaxMessageBytes >> 20} MiB. "
                    + "Use fewer features or smaller budgets.");
        }
        catch (UndecidedException)
        {
            await Task.Delay(TimeSpan.FromSeconds(1), token);
            return null;
        }
        catch (Exception error) when (error is SiteRefusalException or JsonException or NotSupportedException)
        {
            var refusal = error as SiteRefusalException ?? RequestCheck.Malformed();
            foreach (var (rule, message, detail) in refusal.Breaches.Take(20))
            {
                LogRefusal(audit, rule, detail.Length > 0 ? detail : message);
            }

            return new(question, new Answer(question.Id, Refusal: refusal.Objections));
        }
        catch (Exception error) when (token.IsCancellationRequested || Outage.Explains(error))
        {
            await Task.Delay(TimeSpan.FromSeconds(1), token);
            LogOutage(audit, error.Message);
            return null;
        }
        catch (Exception error)
        {
            LogFault(audit, error);
            return new(question, new Answer(
                question.Id, Refusal: [new(Rules.Fault, "it failed to answer. The site's own log has the details.")]));
        }
    }

    /// <summary>Unloads the audits that have ended or gone quiet. A later question loads one again.</summary>
    public async Task TidyAsync()
    {
        List<KeyValuePair<string, OpenAudit>> idle;
        lock (open)
        {
            idle = [.. open.Where(entry => entry.Value.Users == 0 && entry.Value.Expires <= Environment.TickCount64)];
            idle.ForEach(entry => open.Remove(entry.Key));
        }

        foreach (var (_, audit) in idle)
        {
            await loader.UnloadAsync(audit);
        }
    }

    public void Dispose() => reading.Dispose();

    private async Task<Reply> ReplyAsync(Question question, CancellationToken token)
    {
        // The id becomes a key and a folder's name.
        if (question.Audit.Length != 32 || !question.Audit.All(char.IsAsciiHexDigitLower))
        {
            throw RequestCheck.Malformed();
        }

        switch (question.Step)
        {
            case Steps.Describe:
                return await OneAtATimeAsync(
                    () => Task.FromResult(new Reply(RawJson.Of(loader.Describe(question.Audit, question.Body, token)))),
                        token);
            case Steps.Open or Steps.Ask or Steps.Join or Steps.Total:
                var audit = Enter(question.Audit) ?? await OneAtATimeAsync(() => LoadAsync(question, token), token);
                try
                {
                    return await ReplyAsync(question, audit, token);
                }
                finally
                {
                    Leave(audit, IdleMilliseconds);
                }

            case Steps.Close:
                Leave(Enter(question.Audit), 0);
                return new(RawJson.Nothing);
            default:
                throw RequestCheck.Malformed();
        }
    }

    private async Task<Reply> ReplyAsync(Question question, OpenAudit audit, CancellationToken token)
    {
        var (proposal, digest, offer) = audit.Agreement;
        if (file.Stamp() is var stamp && stamp != audit.Stamp)
        {
            if (file.Digest() != digest)
            {
                throw AuditLoader.Changed("data");
            }

            audit.Stamp = stamp;
        }

        if (question.Step == Steps.Open)
        {
            return proposal.Bytes.SequenceEqual(question.Body.Bytes)
                ? new(RawJson.Of(offer))
                : throw RequestCheck.Malformed();
        }

        return question.Edition == offer.Edition
            ? await audit.Guard.AnswerAsync(question.Step, question.Body, token)
            : throw AuditLoader.Changed("state folder");
    }

    private async Task<OpenAudit> LoadAsync(Question question, CancellationToken token)
    {
        if (Enter(question.Audit) is { } loaded)
        {
            return loaded;
        }

        if (open.Count >= MostOpenAudits)
        {
            throw new SiteRefusalException(
                Rules.Fault, $"it has {MostOpenAudits} audits open. Try again in ten minutes.");
        }

        var audit = await loader.LoadAsync(question.Audit, question.Step == Steps.Open ? question.Body : null, token);
        LogOpened(question.Audit);
        lock (open)
        {
            audit.Users++;
            open[question.Audit] = audit;
            return audit;
        }
    }

    private async Task<T> OneAtATimeAsync<T>(Func<Task<T>> read, CancellationToken token)
    {
        await reading.WaitAsync(token);
        try
        {
            return await read();
        }
        finally
        {
            reading.Release();
        }
    }

    private OpenAudit? Enter(string id)
    {
        lock (open)
        {
            var audit = open.GetValueOrDefault(id);
            audit?.Users += 1;
            return audit;
        }
    }

    private void Leave(OpenAudit? audit, long keep)
    {
        lock (open)
        {
            audit?.Users -= 1;
            audit?.Expires = Environment.TickCount64 + keep;
        }
    }

    [LoggerMessage(LogLevel.Information, "Audit {Audit} is open")]
    private partial void LogOpened(string audit);

    [LoggerMessage(LogLevel.Warning, "Audit {Audit} was refused ({Rule}): {Reason}")]
    private partial void LogRefusal(string audit, string rule, string reason);

    [LoggerMessage(LogLevel.Warning, "Audit {Audit} must wait: {Reason}")]
    private partial void LogOutage(string audit, string reason);

    [LoggerMessage(LogLevel.Error, "Audit {Audit} failed")]
    private partial void LogFault(string audit, Exception error);
}
