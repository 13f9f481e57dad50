using System.Globalization;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Server.Federation;
using PoisonAudit.Server.Tests.Federation;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Estimators;

/// <summary>Every estimator across sites that have the default policy, and what those sites refuse of its requests.</summary>
public sealed class AcrossSitesTests(SurveyNetwork survey) : IClassFixture<SurveyNetwork>
{
    private const string Curves = "budgets: [2, 9], analyses: [exact, first_order]";

    private static readonly string[] NotCompared =
    [
        "spec", "warnings", "cautions", "data_sha256", "histogram",
        "first_order_direct", "first_order_refit", "selection_overlap", "ranking", "sources",
    ];

    private TestNetwork Network => survey.Network;

    [Theory]
    [MemberData(nameof(Survey.Names), MemberType = typeof(Survey))]
    public async Task TheCurvesAndTheChosenRecordsAreThePooledOnes(string name)
    {
        string spec = Survey.Spec(name, Curves, SurveyNetwork.Sites, room: 40);

        string job = await Network.SubmitAsync(spec);

        var result = await Network.ResultAsync(job);
        var (pooled, chosen) = await TestNetwork.PooledAsync(spec, SurveyNetwork.Pooled, Analysis.Exact, Analysis.FirstOrder);
        Close.Json(pooled, result, 1e-8, NotCompared);
        Assert.DoesNotContain("missing values", $"{result["warnings"]}");
        var kept = Network.Sites.SelectMany((site, seat) =>
            TestNetwork.Rows(File.ReadAllText(Path.Combine(site.State, "audits", job, "selected.csv")))
                .Select(row => Identity(row, 120 * seat)));
        Assert.NotEmpty(chosen);
        Assert.Equal(chosen.Select(row => Identity(row, 0)).Order(), kept.Order());

        // Direction, analysis, row, source, the covariates and the arm.
        static string Identity(string[] row, int before) =>
            string.Join(',', [.. row[..2], $"{int.Parse(row[3], CultureInfo.InvariantCulture) + before}", row[4], .. row[7..11]]);
    }

    [Theory]
    [InlineData("site", "There are only 3 clusters in 'site'")]
    [InlineData("household", "Each cluster in 'household' is taken to lie within one site")]
    [InlineData("region", "Each cluster in 'region' is taken to lie within one site")]
    public async Task ADoubtfulClusteringIsCautionedAgainst(string cluster, string caution)
    {
        var result = await Network.AuditAsync(Network.Spec(
            "audit: {budgets: [1], analyses: [exact]}", $"{Survey.Arms}, outcome: change, covariates: [], cluster: {cluster}"));

        Assert.StartsWith(caution, (string?)result["cautions"]![0]);
    }

    [Fact]
    public async Task NoLabelOfAClusterInsideASiteLeavesIt()
    {
        await Network.AuditAsync(Survey.Spec("treated", Curves, SurveyNetwork.Sites));

        Assert.Contains(Network.Sites[0].Sent, entry => TestSite.KindOf(entry.Question) == "cluster_totals");
        Assert.DoesNotContain(Network.Sites[0].Bodies, body => body.Contains("h1-", StringComparison.Ordinal));
    }

    [Fact]
    public async Task FeaturesAndTotalsThatTheSpecDoesNotMakeAreRefused()
    {
        var (asked, ruleOf) = await AuditAsync("treated");
        var moments = asked.OfType<FeatureMomentsRequest>().Single();
        var totals = asked.OfType<ClusterTotalsRequest>().Single();
        var (product, query) = (moments.Features[0], totals.Queries[0]);
        (ShardRequest Request, string Rule)[] cases =
        [
            (new FeatureMomentsRequest([new Feature("age", 0, 1) { Value = 52.5 }]), Rules.Protocol),
            (new FeatureMomentsRequest([product with { Value = 52.5 }]), Rules.Protocol),
            (new FeatureMomentsRequest([product with { Times = new Factor("stage") { Level = "a" } }]), Rules.Protocol),
            (new FeatureMomentsRequest([new Feature("w", 0, 1)]), Rules.Protocol),
            (new FeatureMomentsRequest([product with { Origin = 1 }]), Rules.AllowRefit),
            (totals with { Queries = [query with { Candidates = [8] }] }, Rules.AllowRefit),
            (totals with { Queries = [query with { Gains = query.Gains with { Adjoint = query.Gains.Coefficients } }] },
                Rules.AllowRefit),
            (totals with { Preprocessing = totals.Preprocessing with { MeanWeight = null } }, Rules.Protocol),
            (new SumsRequest(
                totals.Preprocessing, null, [new LogisticSums(query.Gains.Coefficients.Control, false) { ModelIndex = 1 }]),
                Rules.AllowRefit),
        ];

        foreach (var (request, rule) in cases)
        {
            Assert.Equal(rule, await ruleOf(request));
        }

        Assert.Null(await ruleOf(moments));
        Assert.Null(await ruleOf(totals));
    }

    [Fact]
    public async Task AStepThatWeighsOneRecordAndASecondViewOfTheSlopesAreRefused()
    {
        var (asked, ruleOf) = await AuditAsync("risk ratio");
        var sums = asked.OfType<SumsRequest>().Last();
        var queries = asked.OfType<SumsRequest>().SelectMany(request => request.Queries).ToList();
        var (slopes, balance) =
            (queries.OfType<ScoreSums>().First(query => query.WithSlopes), queries.OfType<BalanceSums>().Single());
        double[] Along(double slope) => [0, slope, .. new double[sums.Preprocessing.Width - 2]];
        (SumQuery Query, string? Rule)[] cases =
        [
            (new LogisticSums(Along(0.1), WithCurvature: true) { ModelIndex = 2 }, null),
            (new LogisticSums(Along(1e4), WithCurvature: true) { ModelIndex = 2 }, Rules.MinCell),
            (slopes with { Centre = 0 }, Rules.AllowRefit),
            (slopes with { Scoring = slopes.Scoring with { Estimand = Estimand.Att } }, Rules.AllowRefit),
            (balance with { Beta = Along(0.1) }, Rules.AllowRefit),
            (balance with { Scoring = balance.Scoring with { Cap = 2 } }, Rules.AllowRefit),
            (balance, null),
        ];

        foreach (var (query, rule) in cases)
        {
            Assert.Equal(rule, await ruleOf(sums with { Queries = [query] }));
        }
    }

    /// <summary>An audit's requests to the first site, and the rule under which that site refuses another, if any.</summary>
    private async Task<(List<ShardRequest> Asked, Func<ShardRequest, Task<string?>> RuleOf)> AuditAsync(string name)
    {
        string job = await Network.SubmitAsync(Survey.Spec(name, "budgets: [1], analyses: [exact]", SurveyNetwork.Sites));
        await Network.ResultAsync(job);
        List<JsonNode> questions =
        [
            .. Network.Sites[0].Sent.Select(entry => entry.Question)
                .Where(question => (string?)question["audit"] == job && (string?)question["step"] == Steps.Ask)
                .DistinctBy(question => (string?)question["id"]),
        ];
        return (questions.ConvertAll(question => RawJson.Of(question["body"]).Read<ShardRequest>()), RuleOfAsync);

        async Task<string?> RuleOfAsync(ShardRequest request)
        {
            var body = new RawJson(ShardWire.WriteRequest(request));
            var question = new Question($"{Guid.NewGuid():N}", job, Steps.Ask, body, (string?)questions[0]["edition"]);
            var link = Network.Coordinator.Service<IGrainFactory>().SiteLink("default", "north");
            return (await Eventually.GetAsync("the site's answer", () => link.AskAsync(question))).Refusal?[0].Rule;
        }
    }
}
