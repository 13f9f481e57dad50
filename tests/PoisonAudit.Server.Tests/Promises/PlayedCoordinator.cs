using Microsoft.Extensions.Logging;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Site;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Promises;

/// <summary>Starts a real site on a state folder, and puts a test's own questions to it.</summary>
internal static class PlayedCoordinator
{
    /// <returns>The answers in the questions' order, and the site's log.</returns>
    public static async Task<(Answer[] Answers, IReadOnlyList<string> Log)> AskAsync(
        string data, string state, SitePolicy policy, Question[] questions)
    {
        using var log = new CapturedLog();
        using var limit = new CancellationTokenSource(TimeSpan.FromMinutes(3));
        await using var node = await SiteNode.StartAsync(
            data, state, policy, logging => logging.ClearProviders().AddProvider(log), limit.Token);
        Dictionary<string, Answer> answers = [];

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => node.ServeAsync(DialAsync, limit.Token));

        return ([.. questions.Select(question => answers[question.Id])], log.Lines);

        Task<Assignment> DialAsync(Exchange exchange, CancellationToken token)
        {
            Array.ForEach(exchange.Answers, answer => answers[answer.Id] = answer);
            var due = questions.ExceptBy(answers.Keys.Concat(exchange.Working), question => question.Id);
            return answers.Count < questions.Length
                ? Task.FromResult(new Assignment("north", [.. due.Take(32)]))
                : throw new OperationCanceledException();
        }
    }
}
