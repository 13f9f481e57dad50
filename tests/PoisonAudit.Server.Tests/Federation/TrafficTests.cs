using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;
using PoisonAudit.Site;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>
/// What can be found in all the traffic and in the coordinator's storage, and that the search for it works.
/// </summary>
public sealed class TrafficTests
{
    private const string Quotas =
        "capacities: {levels: [{column: clinic, capacity: 2, within: site}, {column: site, capacity: 6}]}\n";

    private static readonly string[] Three = ["north", "south", "east"];

    [Fact]
    public async Task UnderTheDefaultPolicyNoRecordIsInTheTrafficInADifferenceOrInTheCoordinatorsStorage()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = await network.AddPatientsAsync(Three, 150);
        string cap = await CapThatHoldsOneRowAsync(network, patients);

        await network.AuditAsync(network.Spec(cap + Quotas + "audit: {budgets: [1, 2, 10]}"));

        await network.Coordinator.StopAsync();
        string traffic = string.Join('\n', network.Sites.SelectMany(site => site.Bodies));
        string storage = Storage(network.Coordinator.Options.State) + string.Join('\n', network.Coordinator.Log);
        var eavesdropper = new Eavesdropper(patients, network.Sites);
        Assert.Contains("\"standard_error\"", storage);
        Assert.Empty(eavesdropper.Quoted(traffic + storage));
        Assert.Empty(eavesdropper.InOneReply());
        Assert.Empty(eavesdropper.InADifference());
        Assert.DoesNotContain("Luke", traffic + storage, StringComparison.OrdinalIgnoreCase);

        // The same search does find the chosen records where they belong.
        Assert.NotEmpty(eavesdropper.Quoted(Storage(Path.Combine(network.Sites[0].State, "audits"))));
    }

    [Fact]
    public async Task WithAllowRefitTheSameSearchFindsRecords()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = await network.AddPatientsAsync(Three, 150, new SitePolicy { AllowRefit = true });

        await network.AuditAsync(network.Spec("audit: {budgets: [1, 6, 7], directions: [down], analyses: [refit]}"));

        var eavesdropper = new Eavesdropper(patients, network.Sites);
        Assert.NotEmpty(eavesdropper.InOneReply());
        Assert.NotEmpty(eavesdropper.InADifference());
        Assert.NotEmpty(eavesdropper.Quoted(string.Join('\n', network.Sites.SelectMany(site => site.Bodies))));
    }

    [Fact]
    public async Task WithoutTheCellRuleACellOfOneGivesItsRecordAway()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = Patients.Of("north", 150, 1);
        var lone = patients.First(patient => patient.Drug == 1);
        patients = patients.ConvertAll(patient => patient with { Change = patient == lone ? 1 : 0 });
        var site = await network.AddAsync("north", patients.Csv());
        string spec = network.Spec("model: {center_outcome: false}\naudit: {analyses: [exact]}");

        Assert.Contains("(min_cell)", await network.RefusalAsync(spec));
        await site.StopAsync();
        site.Policy = new SitePolicy { MinCell = 1 };
        await site.StartAsync();
        await network.AuditAsync(spec);

        Assert.Equal(lone.Age, Assert.Single(new Eavesdropper(patients, network.Sites).InOneReply()).Age);
    }

    [Fact]
    public async Task ABalanceThatWouldShowTheOneRowWithAClippedPredictionIsWithheld()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = Patients.Of("north", 150, 1)
            .ConvertAll(patient => patient with { Change = (patient.Drug * patient.Age / 10) + (3 * patient.Marker) });
        patients[0] = patients[0] with { Age = 260, Drug = 0, Change = 12 };
        var site = await network.AddAsync("north", patients.Csv());
        string spec = network.Spec("audit: {analyses: [exact]}", "treatment: drug, outcome: change, covariates: [age]");

        var guarded = await network.AuditAsync(spec);
        Assert.Empty(Sums("balance_sums"));
        await site.StopAsync();
        site.Policy = new SitePolicy { MinCell = 1 };
        await site.StartAsync();
        var open = await network.AuditAsync(spec);

        Assert.Null(guarded["balance"]);
        Assert.Contains("There is no balance table", $"{guarded["warnings"]}");
        Close.Json(open, guarded, 1e-12, "balance", "warnings", "cautions");

        // The treated arm's balance and slopes along age add up to minus the clipped row's standardised age.
        var age = site.Sent.Last(
            entry => TestSite.KindOf(entry.Question) == "top").Question["body"]!["preprocessing"]!["features"]![0]!;
        double standardised = -Sums("balance_sums")[^1] - Sums("score_sums")[^1];
        Close.To(260, (double)age["mean"]! + (standardised * (double)age["spread"]!), 1e-9);

        double[] Sums(string kind) =>
        [
            .. site.Sent.Where(entry => TestSite.KindOf(entry.Question) == "sums")
                .SelectMany(entry => entry.Question["body"]!["queries"]!.AsArray().Zip(entry.Answer["reply"]!.AsArray()))
                .Last(pair => (string?)pair.First!["kind"] == kind).Second!.AsArray().GetValues<double>(),
        ];
    }

    /// <summary>The limit that docs/privacy.md states. The search above does not look for it.</summary>
    [Fact]
    public async Task EvenUnderTheDefaultPolicyAGainIdentifiesCovariatesThatTakeFewValues()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = Patients.Of("north", 150, 1)
            .ConvertAll(patient => patient with { Age = Math.Round(patient.Age) });
        var site = await network.AddAsync("north", patients.Csv());
        await network.AuditAsync(network.Spec(
            "audit: {budgets: [10], directions: [down], analyses: [exact]}",
                "treatment: drug, outcome: change, covariates: [age, smoker]"));
        var (question, answer) = site.Sent.First(entry => TestSite.KindOf(entry.Question) == "top");
        var request = (TopRequest)RawJson.Of(question["body"]).Read<ShardRequest>();

        // The same request, put to a table of every possible person.
        double[] ages = [.. Enumerable.Range(0, 240).Select(index => (double)(index / 2))],
            smokers = [.. ages.Select((_, index) => index % 2.0)];
        var everyone = new RecordSet([.. Enumerable.Range(0, 240)],
            [new NumberColumn("age", ages), new NumberColumn("smoker", smokers)], smokers, ages, []);
        var guesses = (request with { Queries = [request.Queries[0] with { Count = 240 }] })
            .Answer(new MemoryShard(new Sample(everyone, null, new("0", "1"))),
                TestContext.Current.CancellationToken)[0];

        Assert.NotEmpty(answer["reply"]![0]!.AsArray());
        Assert.All(answer["reply"]![0]!.AsArray(), record =>
        {
            long row = Assert.Single(guesses, guess => guess.Gain == (double)record!["gain"]!).Candidate.Profile;
            Assert.Contains(patients, patient => patient.Age == ages[row] && patient.Smoker == smokers[row]);
        });
    }

    [Fact]
    public async Task AGainListNamesNoRowAndNoContributor()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);

        await network.AuditAsync(network.Spec(Quotas));

        var lists = network.Sites[0].Sent.Where(entry => TestSite.KindOf(entry.Question) == "top")
            .SelectMany(entry => entry.Answer["reply"]!.AsArray()).Where(list => list!.AsArray().Count > 0).ToList();
        Assert.Equal(4, lists.Count);
        Assert.All(lists, list => Assert.Equal(
            Enumerable.Range(0, 6)
                .Select(place => $$"""{"id":{{place}},"profile":{{~place}},"sources":[null,"north"]}"""),
            list!.AsArray().Select(record => record!["candidate"]!.ToJsonString())));
    }

    [Fact]
    public async Task TheLedgerHoldsExactlyWhatWasSentAndHoldsItFirst()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        var site = network.Sites[0];
        List<bool> wasWritten = [];
        site.Meddle = (_, answer, _) =>
        {
            wasWritten.Add(Ledger.Read(site.State).Any(line => line.Entry!.Answer.Id == (string?)answer["id"]));
            return Task.CompletedTask;
        };

        await network.RefusalAsync(network.Spec("", "treatment: drug, outcome: absent"));
        await network.AuditAsync(network.Spec());

        await Eventually.TrueAsync(
            "both ends", () => site.Sent.Count(entry => TestSite.KindOf(entry.Question) == "close") == 2);
        var lines = Ledger.Read(site.State).ToList();
        Assert.All(wasWritten, Assert.True);
        Assert.All(lines, line => Assert.True(line.Follows));
        Assert.Equal(site.Sent.Count, lines.Count);
        foreach (var ((question, answer), line) in site.Sent.Zip(lines))
        {
            var written = JsonNode.Parse(line.Text)!;
            Assert.Equal(question["body"]!.ToJsonString(), written["question"]!["body"]!.ToJsonString());
            Assert.Equal(answer["reply"]?.ToJsonString(), written["answer"]!["reply"]?.ToJsonString());
            Assert.Equal(answer["refusal"]?.ToJsonString(), written["answer"]!["refusal"]?.ToJsonString());
        }
    }

    /// <summary>
    /// The hardest case for differences: the audit is scored with and without a cap that changes one row.
    /// </summary>
    private static async Task<string> CapThatHoldsOneRowAsync(TestNetwork network, List<Patient> patients)
    {
        var (pooled, _) = await TestNetwork.PooledAsync(network.Spec("audit: {analyses: [exact]}"), patients.Csv());
        double largest = pooled["overlap"]!.AsObject().Max(arm => (double)arm.Value!["largest_weight"]!);
        return FormattableString.Invariant($"model: {{weight_cap: {largest - 0.01}}}\n");
    }

    private static string Storage(string folder) => string.Concat(
        Directory.EnumerateFiles(folder, "*", SearchOption.AllDirectories)
            .Select(file => Encoding.Latin1.GetString(File.ReadAllBytes(file))));
}
