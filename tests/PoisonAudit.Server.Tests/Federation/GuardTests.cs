using System.Text.Json.Nodes;
using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimands;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Server.Federation;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>After an audit under the default policy, its own requests are changed and put to the site again.</summary>
public sealed class GuardTests : IAsyncLifetime
{
    private TestNetwork network = null!;
    private Question last = null!;
    private List<ShardRequest> asked = [];

    private TestSite Site => network.Sites[0];

    private TopRequest Top => asked.OfType<TopRequest>().First();

    private SumsRequest Sums => new(Top.Preprocessing, Top.Catalog, []);

    private ScoreSums Slopes => asked.OfType<SumsRequest>().SelectMany(sums => sums.Queries).OfType<ScoreSums>()
        .First(scores => scores.WithSlopes);

    public async ValueTask InitializeAsync()
    {
        network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        string job = await network.SubmitAsync(network.Spec("model: {weight_cap: 10}"));
        await network.ResultAsync(job);
        var questions = Site.Sent.Select(entry => entry.Question)
            .Where(question => (string?)question["step"] == Steps.Ask).ToList();
        asked = questions.ConvertAll(question => RawJson.Of(question["body"]).Read<ShardRequest>());
        last = new Question("", job, Steps.Ask, RawJson.Nothing, (string?)questions[0]["edition"]);
    }

    public ValueTask DisposeAsync() => network.DisposeAsync();

    [Fact]
    public async Task WhatCouldSingleOutARecordNeedsAllowRefit()
    {
        var (query, preprocessing, catalog) = (Top.Queries[0], Top.Preprocessing, Top.Catalog);
        var gains = (Gains)query.Values;
        var other = gains.Coefficients with { Treated = [.. gains.Coefficients.Treated.Select(value => value + 0.01)] };
        ShardRequest[] requests =
        [
            Sums with { Queries = [new ArmSums { Edit = new Edit([4]) }] },
            Sums with { Queries = [Slopes with { Scoring = Slopes.Scoring with { Cap = Scoring.CapOf(null) } }] },
            Sums with { Queries = [Slopes with { Coefficients = other }] },
            Sums with { Queries = [Slopes with { Scoring = Slopes.Scoring with { High = 0 } }] },
            Top with { Queries = [query with { Singly = true }] },
            Top with { Queries = [query with { Held = [new(4, 1, [])] }] },
            Top with { Queries = [query with { Values = gains with { Coefficients = other } }] },
            Top with { Queries = [query with { Values = gains with { Adjoint = other } }] },
            Top with { Catalog = catalog with { Slots = [0, 1, 0, 1] } },
            Top with { Queries = [.. Enumerable.Range(1, 64).Select(count => query with { Count = count })] },
            new ClusterTotalsRequest(preprocessing, null, [new(gains, [])]),
            new OverlapRequest(preprocessing, other.Treated, 10),
            new ValuesRequest(preprocessing, catalog, [new ValuesQuery(gains, [4])]),
            new DrawsRequest(preprocessing, catalog, 1, Baselines.Draws, 1),
        ];

        foreach (var request in requests)
        {
            Assert.Equal(Rules.AllowRefit, await RuleAsync(request));
        }

        // The audit's own requests cost nothing the second time.
        foreach (var request in asked)
        {
            Assert.Null(await RuleAsync(request));
        }
    }

    [Fact]
    public async Task RequestsThatNoAuditMakesAreRefused()
    {
        var preprocessing = Top.Preprocessing;
        ShardRequest With(Feature first) =>
            new SumsRequest(
                preprocessing with { Features = [first, .. preprocessing.Features[1..]] }, null, [new ArmSums()]);
        var chosen = asked.OfType<RecordsRequest>().Single();
        ShardRequest[] requests =
        [
            With(preprocessing.Features[0] with { Mean = 0 }),
            With(preprocessing.Features[0] with { Squared = true }),
            With(preprocessing.Features[0] with { Column = "clinic" }),
            new SummaryRequest([], ["age"]),
            new BundleRequest([Sums with { Queries = [new ArmSums()] }], [], [], []),
            Sums with { Queries = [new LogisticSums([0], WithCurvature: true)] },
            Sums with { Queries = [Slopes with { Centre = double.NaN }] },
            Sums with { Queries = [null!] },
            Top with { Queries = [Top.Queries[0] with { Count = -1 }] },
            new ResidualCountsRequest(preprocessing, Top.Catalog.Model, [new double[1000], []]),
            chosen with { Attacks = [chosen.Attacks[0] with { Records = [new(new(0, 0, []), 1)] }] },
        ];

        foreach (var request in requests)
        {
            Assert.Equal(Rules.Protocol, await RuleAsync(request));
        }

        var body = new RawJson(ShardWire.WriteRequest(asked[0]));
        Assert.Equal(
            Rules.Protocol, await RuleAsync(last with { Body = RawJson.Of(JsonNode.Parse("""{"kind": "rows"}""")) }));
        Assert.Equal(Rules.Protocol, await RuleAsync(last with { Body = body, Step = "export" }));
        Assert.Equal(Rules.Protocol, await RuleAsync(last with { Body = body, Audit = "../elsewhere" }));
        Assert.Equal(Rules.Changed, await RuleAsync(last with { Body = body, Audit = new string('0', 32) }));
        Assert.Equal(Rules.Changed, await RuleAsync(last with { Body = body, Edition = "other" }));
    }

    [Fact]
    public async Task CoefficientsThatWeighOneRecordAloneAreRefusedAndARestartRenewsNoAllowance()
    {
        var age = Top.Preprocessing.Features[0];
        double oldest = (Patients.Of("north", 150, 1).Max(patient => patient.Age) - age.Mean) / age.Spread;
        double[] others = new double[Top.Preprocessing.Width - 2];
        Task<string?> StepAsync(double intercept, double slope) =>
            RuleAsync(Sums with { Queries = [new LogisticSums([intercept, slope, .. others], WithCurvature: true)] });

        Assert.Equal(Rules.MinCell, await StepAsync(-1000 * oldest, 1000));
        int answered = 0;
        while (await StepAsync(answered / 100.0, 0.1) is null)
        {
            answered++;
        }

        await Site.StopAsync();
        await Site.StartAsync();

        Assert.InRange(answered, 15, 27);
        Assert.Equal(Rules.AllowRefit, await StepAsync(0, 0.2));
        Assert.Null(await StepAsync(0, 0.1));
    }

    private Task<string?> RuleAsync(ShardRequest request) =>
        RuleAsync(last with { Body = new RawJson(ShardWire.WriteRequest(request)) });

    /// <summary>The rule under which the site refuses, or null if it replies.</summary>
    private async Task<string?> RuleAsync(Question question)
    {
        question = question with { Id = Guid.NewGuid().ToString("N") };
        var link = network.Coordinator.Service<IGrainFactory>().SiteLink("default", "north");
        var answer = await Eventually.GetAsync("the site's answer", () => link.AskAsync(question));
        Assert.NotEqual(answer.Reply is null, answer.Refusal is null);
        return answer.Refusal?[0].Rule;
    }
}
