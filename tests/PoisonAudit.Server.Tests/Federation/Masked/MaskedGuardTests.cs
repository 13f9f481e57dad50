using System.Text.Json.Nodes;
using PoisonAudit.Site;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;
using static PoisonAudit.Server.Tests.Federation.Masked.MaskedNetwork;

namespace PoisonAudit.Server.Tests.Federation.Masked;

/// <summary>What a masked site refuses, and what survives. Each test leaves the sites as it found them.</summary>
public sealed class MaskedGuardTests(MaskedNetwork masked) : IClassFixture<MaskedNetwork>, IAsyncDisposable
{
    private readonly Site.Guards.SitePolicy usual = masked.Network.Sites[0].Policy;

    private TestNetwork Network => masked.Network;

    private TestSite North => Network.Sites[0];

    private string Spec => Network.Spec(Quick, Columns);

    public async ValueTask DisposeAsync()
    {
        Network.Sites.ForEach(site => (site.Meddle, site.Rewrite) = (null, null));
        await (North.Policy == usual ? Task.CompletedTask : North.RestartAsync(usual));
    }

    [Fact]
    public async Task AnUnmaskedAuditTwoSitesACatalogOfPatientsAndASiteCovariateAreRefused()
    {
        Assert.Contains("'north' refuses (masked_only)", await Network.RefusalAsync(Network.Spec()));
        Assert.Contains(
            "each site's own sums", await Network.RefusalAsync(
                Spec.Replace("covariates: [", "covariates: [site, ", StringComparison.Ordinal)));
        Assert.Contains("at least three sites", await RejectionAsync(Spec.Replace(", east]", "]", StringComparison.Ordinal)));
        Assert.Contains(
            "made of patients", await RejectionAsync(Spec.Replace("synthetic", "removed", StringComparison.Ordinal)));

        async Task<string> RejectionAsync(string spec) =>
            (await Network.Coordinator.Administrator.SendAsync("POST", "/v1/audits", new { spec })).Text;
    }

    [Fact]
    public async Task ASiteMasksOnlyWithExactlyThePeersAndKeysThatItPins()
    {
        await North.RestartAsync(
            usual with { Peers = new Dictionary<string, string>(usual.Peers!) { ["west"] = new('0', 64) } });
        Assert.Contains("exactly the sites that its policy pins", await Network.RefusalAsync(Spec));

        await North.RestartAsync(usual);
        using var folder = new ScratchFolder();
        North.Rewrite = AtStep(
            Steps.Join, question => question["body"]!["members"]![1]!["key"] = SiteKey.Open(folder.Root).Public);
        string job = await Network.SubmitAsync(Spec);

        Assert.Contains("'north' refuses (peers): the key of site 'south'", await Network.FailureAsync(job, badInput: true));
        Assert.DoesNotContain(SentIn(job), entry => (string?)entry.Question["step"] == Steps.Total);
    }

    [Theory]
    [InlineData("shorter roster")]
    [InlineData("second roster")]
    [InlineData("unmasked request")]
    [InlineData("labels of a measurement")]
    public async Task AQuestionThatWouldGoRoundTheMasksIsRefused(string trick)
    {
        JsonNode? roster = null;
        North.Rewrite = question =>
        {
            var body = question["body"]!;
            roster = (string?)question["step"] == Steps.Join ? body.DeepClone() : roster;
            switch (trick, TestSite.KindOf(question))
            {
                case ("shorter roster", Steps.Join):
                    body["members"]!.AsArray().RemoveAt(2);
                    break;
                case ("second roster", "summary"):
                    roster!["members"]![2]!["edition"] = "another";
                    (question["step"], question["body"]) = (Steps.Join, roster.DeepClone());
                    break;
                case ("unmasked request", "sums"):
                    (question["step"], question["body"]) = (Steps.Ask, JsonNode.Parse("""{"kind":"summary","squared":[],"perturbed":[]}"""));
                    break;
                case ("labels of a measurement", "labels"):
                    body["tables"]![0] = new JsonArray("age");
                    break;
            }
        };

        string failure = await Network.FailureAsync(await Network.SubmitAsync(Spec), badInput: false);

        Assert.Contains($"'north' refuses ({(trick == "second roster" ? Rules.Changed : Rules.Protocol)})", failure);
    }

    [Fact]
    public async Task AQuestionThatDiffersBetweenSitesGivesNoTotal()
    {
        North.Rewrite = question =>
        {
            if (TestSite.KindOf(question) == "overlap")
            {
                question["body"]!["request"]!["beta"]![0] = 0.5;
            }
        };

        Assert.Contains("do not add up", await Network.FailureAsync(await Network.SubmitAsync(Spec), badInput: false));
    }

    [Fact]
    public async Task ASiteThatRestartsRepeatsItsMaskedReplyByteForByte()
    {
        var undisturbed = await Network.AuditAsync(Spec);
        var stalled = North.StallAt("overlap");
        string job = await Network.SubmitAsync(Spec);
        await stalled;

        await North.RestartAsync();

        Assert.True(JsonNode.DeepEquals(undisturbed, await Network.ResultAsync(job)));
        var entries = Ledger.Read(North.State).Select(line => line.Entry!)
            .Where(entry => entry.Question.Kind() == "overlap").ToList();
        string[] replies = [.. entries.TakeLast(3).Select(entry => entry.Answer.Reply!.Read<string>())];
        Assert.Equal([false, true, true], entries.TakeLast(3).Select(entry => entry.Question.Audit == job));
        Assert.Equal(replies[1], replies[2]);
        Assert.NotEqual(replies[0][..20], replies[1][..20]);
    }

    [Fact]
    public async Task ASiteWhoseKeyChangesInMidAuditStopsIt()
    {
        string path = Path.Combine(North.State, "masking-key.pem"), key = File.ReadAllText(path);
        var stalled = North.StallAt("overlap");
        string job = await Network.SubmitAsync(Spec);
        await stalled;

        File.Delete(path);
        await North.RestartAsync(usual with { MaxMaskedSums = 1000 });
        File.WriteAllText(path, key);

        Assert.Contains("its key changed during the audit", await Network.FailureAsync(job, badInput: false));
    }

    [Fact]
    public async Task TheLedgerShowsEachReplyBeforeAndAfterMasking()
    {
        string job = await Network.SubmitAsync(
            Spec.Replace("[3]", $"[{string.Join(", ", Enumerable.Range(1, 30))}]", StringComparison.Ordinal));
        await Network.ResultAsync(job);

        var whole = new WholeLedger(North.State);
        var lines = Ledger.Read(North.State)
            .Select(line => (Stored: line.Entry!, Whole: whole.Unpack(line.Entry!, line.Number)))
            .Where(line => line.Stored.Question is { Step: Steps.Total } question && question.Audit == job).ToList();
        var sent = SentIn(job).Where(entry => (string?)entry.Question["step"] == Steps.Total).ToList();
        Assert.Contains(lines, line => line.Stored.Packed is not null);
        Assert.Equal(sent.Select(entry => (string?)entry.Answer["reply"]),
            lines.Select(line => line.Whole.Answer.Reply!.Read<string>()));
        Assert.Equal(
            sent.Select(entry => entry.Question["body"]!.ToJsonString()),
            lines.Select(line => JsonNode.Parse(line.Whole.Question.Body.Bytes)!.ToJsonString()));
        var census = JsonNode.Parse(lines[0].Whole.Unmasked!.Bytes)!;
        Assert.Equal(masked.People.Count(person => person is { Site: "north", Drug: 1 }), (int)census["treated"]!);
        Assert.All(lines, line => Assert.NotNull(line.Whole.Unmasked));
        Assert.DoesNotContain(North.Bodies, body => body.Contains("unmasked", StringComparison.Ordinal));

        // Without its audit's first lines, a packed line still shows what was masked, and invents no reply.
        var alone = new WholeLedger(North.State).Unpack(lines.First(line => line.Stored.Packed is not null).Stored, 1);
        Assert.True(alone is { Answer.Reply: null, Unmasked: not null });
    }

    [Fact]
    public async Task OneSiteBoundsTheSumsAndTheSmallestCellOfTheNetwork()
    {
        await North.RestartAsync(usual with { MaxMaskedSums = 6 });
        Assert.Contains("refuses (max_masked_sums)", await Network.RefusalAsync(Spec));

        await North.RestartAsync(usual with { MinNetworkCell = 100 });
        string job = await Network.SubmitAsync(Spec);

        Assert.Contains(
            "arm has fewer than 100 rows with 'stage' equal to 'early'", await Network.FailureAsync(job, badInput: true));
        Assert.DoesNotContain(SentIn(job), entry => TestSite.KindOf(entry.Question) == "sums");
    }

    [Fact]
    public async Task AnAuditWaitsForApprovalAndRunsOnlyAsApproved()
    {
        await North.RestartAsync(usual with { RequireApproval = true });
        var approvals = new Approvals(North.State);

        string approved = await ProposeAsync();
        Assert.Empty(SentIn(approved));
        approvals.Decide(approvals.Find(approved[..^4]).Audit, approved: true);
        await Network.ResultAsync(approved);

        string declined = await ProposeAsync();
        approvals.Decide(declined, approved: false);
        Assert.Contains("its operator declined", await Network.FailureAsync(declined, badInput: true));
        Assert.Throws<Core.InputException>(() => approvals.Decide(declined, approved: true));

        North.Rewrite = AtStep(
            Steps.Open, question => question["body"]!["spec"]!["data"]!["covariates"] = new JsonArray("stage"));
        string swapped = await ProposeAsync();
        approvals.Decide(swapped, approved: true);
        Assert.Contains("not the one that its operator approved", await Network.FailureAsync(swapped, badInput: true));

        async Task<string> ProposeAsync()
        {
            string job = await Network.SubmitAsync(Spec);
            await Eventually.TrueAsync("the request", () => approvals.RequestOf(job) is not null);
            return job;
        }
    }

    private static Action<JsonNode> AtStep(string step, Action<JsonNode> change) => question =>
    {
        if ((string?)question["step"] == step)
        {
            change(question);
        }
    };

    private List<(JsonNode Question, JsonNode Answer)> SentIn(string job) =>
        [.. North.Sent.Where(entry => (string?)entry.Question["audit"] == job)];
}
