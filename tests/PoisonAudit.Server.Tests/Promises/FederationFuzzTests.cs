using System.Text.Json;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Wire;
using PoisonAudit.Data;
using PoisonAudit.Server.Federation;
using PoisonAudit.Server.Tests.Federation;
using PoisonAudit.Site;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Promises;

/// <summary>The messages of a real audit are damaged, and put to each end again.</summary>
public sealed class FederationFuzzTests
{
    /// <summary>Every analysis but the search, which takes thousands of round trips.</summary>
    private const string Sections = """
        model: {weight_cap: 10}
        capacities: {levels: [{column: clinic, capacity: 2}, {column: site, capacity: 5}]}
        audit:
          directions: [down]
          budgets: [2]
          analyses: [exact, first_order, refit, baselines, lipschitz_bound, certificate]
        """;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task EachEndAcceptsOrRefuses(bool allowRefit)
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 90, new SitePolicy { AllowRefit = allowRefit, MinCell = 2 });
        await network.AuditAsync(network.Spec(Sections));
        (JsonNode Question, JsonNode Answer)[] sent =
        [
            .. network.Sites[0].Sent.Where(entry => TestSite.KindOf(entry.Question) != Steps.Close)
                .DistinctBy(entry => Variety(entry.Question)),
        ];

        FuzzReplies(sent);
        await FuzzQuestionsAsync(network, [.. sent.Select(entry => entry.Question)]);
    }

    /// <summary>A reply that passes its check is used, so whole audits must survive such replies too.</summary>
    [Fact]
    public async Task AnAuditEndsWithAResultOrWithItsReason()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 90, new SitePolicy { MinCell = 2 });
        string[] kinds = ["describe", "open", "summary", "sums", "overlap", "residual_counts", "top", "largest_norms"];
        foreach (int seed in Damage.Seeds(16))
        {
            network.Sites[0].Meddle = (question, answer, _) =>
            {
                if (TestSite.KindOf(question) == kinds[seed % kinds.Length] && answer["reply"] is { } reply)
                {
                    answer["reply"] = Damage.Json(reply, seed);
                }

                return Task.CompletedTask;
            };

            var job = await network.Coordinator.Administrator.AwaitJobAsync(
                await network.SubmitAsync(network.Spec(Sections)));

            Assert.False(
                $"{job["error"]}".Contains("The server failed"),
                $"Seed {seed}: {network.Coordinator.Log.LastOrDefault(line => line.StartsWith('E'))}");
        }
    }

    /// <summary>The kinds of a request and of the queries in it.</summary>
    private static string Variety(JsonNode question) => string.Join(
        ' ',
        (question["body"]!["queries"]?.AsArray() ?? [])
            .Select(query => $"{query!["kind"] ?? query["values"]?["kind"]} {query["added"] is null}")
            .Distinct()
            .Prepend(TestSite.KindOf(question)));

    private static void FuzzReplies((JsonNode Question, JsonNode Answer)[] sent)
    {
        var (proposal, offer) = sent.Single(entry => TestSite.KindOf(entry.Question) == Steps.Open);
        var check = new ReplyCheck(
            new Seat(SpecReader.Parse(proposal["body"]!["spec"]!.ToJsonString(), "spec"), 0),
            RawJson.Of(offer["reply"]).Read<Offer>());
        var asked = sent.Where(entry => (string?)entry.Question["step"] == Steps.Ask)
            .Select(entry => (Request: RawJson.Of(entry.Question["body"]).Read<ShardRequest>(), entry.Answer))
            .ToList();
        Assert.All(asked, entry => Assert.True(IsSound(entry.Request, entry.Answer["reply"])));

        var verdicts = Damage.Seeds(2000).Select(seed =>
            IsSound(asked[seed % asked.Count].Request, Damage.Json(asked[seed % asked.Count].Answer["reply"], seed)));

        Assert.InRange(verdicts.Average(sound => sound ? 1.0 : 0), 0.02, 0.5);

        bool IsSound(ShardRequest request, JsonNode? reply)
        {
            try
            {
                var type = request.GetType().BaseType!.GenericTypeArguments[0];
                return check.IsSound(request, reply.Deserialize(type, ShardWire.Options));
            }
            catch (JsonException)
            {
                return false;
            }
        }
    }

    /// <summary>The body of a question with each kind of list in its queries one entry short, in turn.</summary>
    private static IEnumerable<(JsonNode Body, string Path)> Shortened(JsonNode question)
    {
        for (int index = 0; ; index++)
        {
            var body = question["body"]!.DeepClone();
            var lists = Lists(body["queries"]).DistinctBy(list => Regex.Replace(list.GetPath(), @"\d+", ""));
            if (lists.ElementAtOrDefault(index) is not { } chosen)
            {
                yield break;
            }

            chosen.RemoveAt(0);
            yield return (body, chosen.GetPath());
        }

        static IEnumerable<JsonArray> Lists(JsonNode? node) => node switch
        {
            JsonArray { Count: > 0 } list => list.SelectMany(Lists).Prepend(list),
            JsonObject fields => fields.SelectMany(field => Lists(field.Value)),
            _ => [],
        };
    }

    /// <summary>The test plays the coordinator.</summary>
    private static async Task FuzzQuestionsAsync(TestNetwork network, JsonNode[] sent)
    {
        var site = network.Sites[0];
        await site.StopAsync();
        var shortened = sent.SelectMany(Shortened, (real, cut) => (Real: real, cut.Body, cut.Path)).ToList();
        Question[] questions =
        [
            .. shortened.Select(run => (run.Real, Body: (JsonNode?)run.Body))
                .Concat(Damage.Seeds(400).Select(seed =>
                    (Real: sent[seed % sent.Length], Body: Damage.Json(sent[seed % sent.Length]["body"], seed))))
                .Select((run, number) => new Question(
                    $"{number}",
                    (string)run.Real["audit"]!,
                    (string)run.Real["step"]!,
                    RawJson.Of(run.Body),
                    (string?)run.Real["edition"])),
        ];

        var (answers, log) = await PlayedCoordinator.AskAsync(site.Data, site.State, site.Policy, questions);

        Assert.True(
            answers.All(answer => answer.Refusal?[0].Rule != Rules.Fault),
            string.Join('\n', log.Where(line => line.StartsWith('E')).Select(line => line.Split('\n')[..3])
                .Select(lines => string.Join('\n', lines)).Distinct()));
        var ofCertificates = shortened.Zip(answers).Where(run => run.First.Path.Contains(".whitener")).ToList();
        Assert.Equal(site.Policy.AllowRefit, ofCertificates.Count > 0);
        Assert.All(
            ofCertificates.Where(run => !run.First.Path.EndsWith("whiteners", StringComparison.Ordinal)),
            run => Assert.Equal(Rules.Protocol, run.Second.Refusal?[0].Rule));
        Assert.All(answers, answer => Assert.NotEqual(answer.Reply is null, answer.Refusal is null));
        Assert.DoesNotContain(
            answers.SelectMany(answer => answer.Refusal ?? []), why => why.Message.Contains("Exception"));
        Assert.InRange(answers.Average(answer => answer.Reply is null ? 0.0 : 1), 0.01, 0.6);
        Assert.All(Ledger.Read(site.State), line => Assert.True(line is { Entry: not null, Follows: true }));
    }
}
