using System.Diagnostics;
using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Jobs;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Federation;

/// <summary>How long an audit waits for one answer from a site.</summary>
internal sealed record SitePatience(TimeSpan Wait);

/// <summary>One audit's line to one site. Every failure goes through the watch, which stops the other lines.</summary>
internal sealed class SiteLine(string site, string audit, ISiteLinkGrain link, SiteWatch watch, SitePatience patience)
{
    private const int MostObjections = 20;
    private const int LongestObjection = 600;

    private long roundTrips, bytesIn, bytesOut;

    public string Site => site;

    /// <summary>What to tell the analyst if the site cannot read the spec.</summary>
    public string UpgradeAdvice { get; set; } = "";

    /// <summary>The questions answered, and the bytes of their bodies and of the replies.</summary>
    public (long RoundTrips, long ToSite, long FromSite) Traffic => (roundTrips, bytesOut, bytesIn);

    /// <summary>The site's reply, once it has been found sound.</summary>
    public async Task<T> AskAsync<T>(
        string step, RawJson body, string? edition, Func<T, bool> isSound, CancellationToken token)
    {
        if (body.Bytes.Length > Exchange.MaxMessageBytes)
        {
            throw watch.Fail(new InputException(
                $"A request would exceed the {Exchange.MaxMessageBytes >> 20} MiB that a site takes. "
                + "Use fewer features, or fewer or smaller budgets."));
        }

        var answer = await AwaitAsync(new Question(NewId(), audit, step, body, edition), token);
        Interlocked.Increment(ref roundTrips);
        Interlocked.Add(ref bytesOut, body.Bytes.Length);
        Interlocked.Add(ref bytesIn, answer.Reply?.Bytes.Length ?? 0);
        if (answer.Refusal is [_, ..] objections && !objections.Contains(null))
        {
            throw watch.Fail(Refused(objections));
        }

        try
        {
            return answer.Reply is { Bytes.Length: <= Exchange.MaxMessageBytes } json && json.Read<T>() is var reply
                && isSound(reply)
                ? reply
                : throw new JsonException();
        }
        catch (JsonException)
        {
            throw watch.Fail(new JobFailedException(
                $"Site {Wording.Quote(site)} sent a reply of the wrong shape or size, with a number that is not "
                + "finite, or about records that are not its own. There is no result. Its ledger shows what it sent."));
        }
    }

    /// <summary>A site that never hears of it frees its memory after a while anyway.</summary>
    public void Close() => link.AskAsync(new Question(NewId(), audit, Steps.Close, RawJson.Nothing)).Ignore();

    private static string NewId() => Guid.NewGuid().ToString("N");

    private async Task<Answer> AwaitAsync(Question question, CancellationToken token)
    {
        long start = Stopwatch.GetTimestamp();
        if (await TryAsync() is { } prompt)
        {
            return prompt;
        }

        watch.BeginWaiting(site);
        try
        {
            while (Stopwatch.GetElapsedTime(start) < patience.Wait)
            {
                watch.NoteConnection(site, await CallAsync(link.IsConnectedAsync));
                if (await TryAsync() is { } answer)
                {
                    return answer;
                }
            }

            throw watch.GiveUp(patience.Wait);
        }
        finally
        {
            watch.EndWaiting(site);
        }

        Task<Answer?> TryAsync() => CallAsync(() => link.AskAsync(question));

        Task<T> CallAsync<T>(Func<Task<T>> call)
        {
            token.ThrowIfCancellationRequested();
            return Outage.RideOutAsync(call, TimeSpan.FromMinutes(1), token).WaitAsync(token);
        }
    }

    private Exception Refused(Objection[] objections)
    {
        if (objections is [{ Rule: Rules.Protocol, Message: Objection.UnreadableSpec }])
        {
            return new InputException($"Site {Wording.Quote(site)} cannot read this spec. {UpgradeAdvice}");
        }

        string[] problems = [.. objections.Take(MostObjections).Select(objection =>
            $"Site {Wording.Quote(site)} refuses ({Plain(objection.Rule)}): {Plain(objection.Message)}")];
        return objections.All(objection => Rules.IsBadInput(objection.Rule))
            ? new InputException(problems)
            : new JobFailedException(string.Join(' ', problems));

        static string Plain(string text) =>
            Wording.Printable(string.Concat(text.EnumerateRunes().Take(LongestObjection)));
    }
}
