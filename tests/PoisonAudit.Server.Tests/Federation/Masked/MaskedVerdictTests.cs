using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Core;
using PoisonAudit.Data;
using PoisonAudit.Reports;
using PoisonAudit.Server.Tests.Estimators;
using PoisonAudit.Site.Guards;
using static PoisonAudit.Server.Tests.Federation.Masked.MaskedNetwork;

namespace PoisonAudit.Server.Tests.Federation.Masked;

/// <summary>A masked audit gives what a pooled audit of the same catalog gives.</summary>
public sealed class MaskedVerdictTests(MaskedNetwork masked) : IClassFixture<MaskedNetwork>
{
    private TestNetwork Network => masked.Network;

    [Fact]
    public async Task TheWholeVerdictIsThePooledOneWithinItsRoundTripsAndItsLedger()
    {
        string spec = Network.Spec(
            $"model: {{{Declared}}}\n{Synthetic}{Quotas}audit: {{budgets: [4], directions: [down], threshold: 0.6}}\n"
            + "safeguards: {caps: {candidates: [2, 50], budget: 4}, policies: {tight: {levels: [{column: site, capacity: 2}]}}}",
            Columns);
        long before = new FileInfo(Path.Combine(Network.Sites[0].State, "ledger.jsonl")).Length;

        string job = await Network.SubmitAsync(spec);

        var result = await Network.ResultAsync(job);
        var (pooled, chosen) = await TestNetwork.PooledAsync(spec, masked.People.Csv());
        AssertPooled(pooled, result);
        var critical = result["directions"]!["down"]!["critical"]!;
        Assert.All(new[] { critical["threshold"]!, critical["significance"]! }, decision =>
            Assert.InRange((int)decision["certified"]!, 1, (int)decision["search"]! - 1));
        Assert.Equal(2, result["safeguards"]!["caps"]!["candidates"]!.AsArray().Count);
        Assert.Equal(Ranked(chosen), Ranked(await Network.TableAsync(job, "selected.csv")));
        Assert.All(await Network.TableAsync(job, "sites.csv"), site =>
        {
            Assert.Equal("", site[1]);
            Assert.InRange(int.Parse(site[4], CultureInfo.InvariantCulture), 20, 1000);
        });
        Assert.InRange(new FileInfo(Path.Combine(Network.Sites[0].State, "ledger.jsonl")).Length - before, 1, 20_000_000);
        foreach (var (name, arm) in pooled["overlap"]!.AsObject())
        {
            var edges = result["overlap"]![name]!;
            Assert.InRange((double)arm!["lowest_propensity"]! - (double)edges["lowest_propensity"]!, 0, 0.025);
            Assert.InRange((double)edges["highest_propensity"]! - (double)arm["highest_propensity"]!, 0, 0.025);
            Assert.InRange((double)edges["largest_weight"]! / (double)arm["largest_weight"]!, 1, 2);
        }

        static IEnumerable<string> Ranked(string[][] rows) =>
            rows.Where(row => row[1] == "exact").Select(row => string.Join(',', row[7..11]));
    }

    [Theory]
    [InlineData("cluster: clinic", Quotas)]
    [InlineData("cluster: site", "capacities: {levels: [{column: site, capacity: 20}]}\n")]
    public async Task TwinsJoinTheirSourcesClustersAtTheSites(string cluster, string quotas)
    {
        string spec = Network.Spec(
            $"model: {{{Declared}}}\n{Synthetic}{quotas}audit: {{budgets: [3], directions: [down], threshold: 0.6, analyses: [search]}}",
            $"{Columns}, {cluster}");

        var result = await Network.AuditAsync(spec);

        AssertPooled((await TestNetwork.PooledAsync(spec, masked.People.Csv())).Result, result);
        Assert.NotNull(result["directions"]!["down"]!["critical"]!["significance"]!["search"]);
        Assert.DoesNotContain(Network.Sites.SelectMany(site => site.Bodies), body =>
            body.Contains("st luke", StringComparison.OrdinalIgnoreCase));
    }

    [Fact]
    public async Task ACatalogFileStaysWithTheCoordinator()
    {
        var candidates = Patients.Of("north", 40, 7).Concat(Patients.Of("elsewhere", 40, 8)).ToList();
        string spec = Network.Spec(
            $"model: {{{Declared}}}\ncatalog: {{kind: file, file: c.csv}}\ncapacities: {{levels: [{{column: clinic, capacity: 9}}]}}\n"
            + "audit: {budgets: [5], directions: [down], threshold: 0.6, analyses: [exact, first_order, refit, search]}",
            $"{Columns}, cluster: site");

        var result = await Network.ResultAsync(await SubmitAsync(candidates));

        var parsed = SpecReader.Parse(spec, "spec");
        parsed = parsed with { Data = parsed.Data with { Sites = null, Masked = false } };
        var token = TestContext.Current.CancellationToken;
        var pooled = await Audit.RunAsync(
            TableReader.Read(new MemoryStream(Encoding.UTF8.GetBytes(masked.People.Csv())), "pooled", parsed, token),
            parsed,
            TableReader.ReadCatalog(new MemoryStream(Encoding.UTF8.GetBytes(candidates.Csv())), "c.csv", parsed, token),
            cancellation: token);
        AssertPooled(JsonNode.Parse(ResultFiles.Of(pooled).Single(file => file.Name == "result.json").Content)!, result);
        string traffic = string.Join('\n', Network.Sites.SelectMany(site => site.Bodies));
        Assert.DoesNotContain(candidates, candidate =>
            traffic.Contains(FormattableString.Invariant($"{candidate.Age}"), StringComparison.Ordinal));
        Assert.Contains(
            "categories that the reference sample lacks",
            await Network.FailureAsync(await SubmitAsync([candidates[0] with { Stage = "unknown" }]), badInput: true));

        async Task<string> SubmitAsync(List<Patient> rows)
        {
            var api = Network.Coordinator.Administrator;
            return (string)(await api.PostAsync(
                "/v1/audits", new { spec, catalog = await api.UploadAsync("c.csv", rows.Csv()) }))["id"]!;
        }
    }

    [Fact]
    public async Task AnOutcomeRangeMustBeDeclaredUnlessTheOutcomeHasTwoValues()
    {
        Assert.Contains("Declare a range", await Network.RefusalAsync(Network.Spec(Synthetic, Columns)));

        string spec = Network.Spec(
            $"{Synthetic}audit: {{budgets: [3], analyses: [exact]}}",
                "masked: true, treatment: drug, outcome: smoker, covariates: [age]");
        AssertPooled((await TestNetwork.PooledAsync(spec, masked.People.Csv())).Result, await Network.AuditAsync(spec));
    }

    [Fact]
    public async Task EveryEstimatorGivesThePooledVerdict()
    {
        string[] names = ["a", "b", "c", "d", "e", "f"];
        string[] parts = [.. names.Select((name, seat) => Survey.Rows(name, seat < 3 ? "coast" : "inland", 60, seat + 1))];
        await using var network = await TestNetwork.StartAsync();
        await AddAsync(
            network, names.Zip(parts, (name, rows) => (name, Survey.Header + rows)), new SitePolicy { MinCell = 1 });

        foreach (string name in Survey.Names.Select(row => row.Data))
        {
            string spec = Survey.Spec(name, "budgets: [2], directions: [down]", "sites: [a, b, c, d, e, f], masked: true, ")
                .Replace("\ncatalog: {outcomes: any}", "", StringComparison.Ordinal)
                .Replace("model: {", name == "risk ratio"
                    ? "model: {" : "model: {outcome_range: [0, 15], ", StringComparison.Ordinal)
                + "\n" + Synthetic;

            var result = await network.AuditAsync(spec);

            AssertPooled((await TestNetwork.PooledAsync(spec, Survey.Header + string.Concat(parts))).Result, result);
            Assert.NotNull(result["directions"]!["down"]!["budgets"]![0]!["search"]);
            Assert.NotNull(result["directions"]!["down"]!["budgets"]![0]!["certificate"]);
        }
    }
}
