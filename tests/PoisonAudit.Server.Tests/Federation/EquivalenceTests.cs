using System.Globalization;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>A federated audit gives the pooled audit's numbers.</summary>
public sealed class EquivalenceTests
{
    private const string Quotas = """
        model: {weight_cap: 4}
        capacities:
          levels:
            - {column: clinic, capacity: 2, within: site, overrides: {north/st luke 1: 0, ST LUKE 2: 3}}
            - {column: site, capacity: 7, overrides: {EAST: 2}}

        """;

    private static readonly string[] Three = ["north", "south", "east"];
    private static readonly string[] NeverSent = ["spec", "warnings", "data_sha256", "histogram", "replay"];
    private static readonly string[] NeedIdentity =
        ["first_order_direct", "first_order_refit", "selection_overlap", "ranking", "sources"];
    private static readonly Analysis[] WithoutRefits = [Analysis.Exact, Analysis.FirstOrder, Analysis.LipschitzBound];

    [Fact]
    public async Task UnderTheDefaultPolicyTheCurvesAreThePooledOnesAndTheChosenRecordsStayAtTheirSites()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = await network.AddPatientsAsync(Three, 150);
        string spec = network.Spec(Quotas + "audit: {budgets: [3, 12]}", Patients.Columns + ", squares: [AGE]");

        string job = await network.SubmitAsync(spec);

        var (result, (pooled, chosen)) =
            (await network.ResultAsync(job), await TestNetwork.PooledAsync(spec, patients.Csv(), WithoutRefits));
        Close.Json(pooled, result, 1e-8, KeptBack(result));
        Close.Json(Shares(pooled, "site"), result["directions"]!["down"]!["sources"], 1e-8);
        Assert.Contains(
            "Not run: refit, baselines, search, certificate. These sites have not set allow_refit: north, south, east.",
            result["warnings"]!.AsArray().Select(warning => (string?)warning));
        Assert.Empty(await network.TableAsync(job, "selected.csv"));
        foreach (var (site, counts) in network.Sites.Zip(await network.TableAsync(job, "sites.csv")))
        {
            string[][] own = TestNetwork.Rows(
                File.ReadAllText(Path.Combine(site.State, "audits", job, "selected.csv")));
            int before = network.Sites.IndexOf(site) * 150;
            Assert.NotEmpty(own);
            Assert.Equal([site.Name, "150", "false", $"{own.Length}"], counts[..4]);
            Assert.Equal(
                chosen.Where(row => row[4].StartsWith(site.Name, StringComparison.Ordinal))
                    .Select(row => Identity(row, before)),
                own.Select(row => Identity(row, 0)));
        }

        // Direction, analysis, row, source, the covariates and the arm.
        static string Identity(string[] row, int before) =>
            string.Join(',',
                [.. row[..2], $"{int.Parse(row[3], CultureInfo.InvariantCulture) - before}", row[4], .. row[7..12]]);
    }

    [Fact]
    public async Task WithAllowRefitEveryAnalysisIsThePooledOne()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = await network.AddPatientsAsync(["north", "east"], 150, new SitePolicy { AllowRefit = true });
        string spec = network.Spec(Quotas + "  network: 2\naudit: {budgets: [2], directions: [down]}");

        var (result, (pooled, _)) =
            (await network.AuditAsync(spec), await TestNetwork.PooledAsync(spec, patients.Csv()));

        Close.Json(pooled, result, 1e-8, [.. NeverSent, "sources"]);
        Close.Json(Shares(pooled, "site"), Shares(result, "site"), 1e-8);
        Assert.All(["refit", "repeated", "random", "search", "certificate"], key =>
            Assert.NotNull(result["directions"]!["down"]!["budgets"]![0]![key]));
        Assert.All(Shares(result, "clinic"), share => Assert.Contains("/pseudonym ", (string?)share!["source"]));
        Assert.DoesNotContain(network.Sites.SelectMany(site => site.Bodies), body =>
            body.Contains("Luke 3", StringComparison.OrdinalIgnoreCase));
    }

    [Fact]
    public async Task OtherCatalogsOutcomesAndLevelsAreThePooledOnesToo()
    {
        await using var network = await TestNetwork.StartAsync();
        List<string> lines = [];
        const string Header = Patient.Header + ",region,died,e,mu0,mu1";
        foreach (var (name, seed) in Three.Zip([1, 2, 3]))
        {
            string region = seed < 3 ? "coast" : "inland";
            string[] own = [.. Patients.Of(name, 150, seed).Select(patient => string.Join(
                ',', patient.Line, region, patient.Change > 0, patient.Age / 130, -patient.Marker / 4, patient.Smoker))];
            await network.AddAsync(
                name, string.Join('\n', [Header, .. own]), new SitePolicy { AllowRefit = seed == 2 });
            lines.AddRange(own);
        }

        string[] specs =
        [
            network.Spec("catalog: {kind: perturbed, perturb: {age: 2}}\ncapacities: {profile: 3}"),
            network.Spec("", "treatment: drug, outcome: died, covariates: [age, site]"),
            network.Spec("model: {predictions: {propensity: e, control: mu0, treated: mu1}}"),
            network.Spec(
                "capacities: {levels: [{column: site, capacity: 4}, "
                + "{column: region, capacity: 5, overrides: {Inland: 1}}]}"),
            network.Spec("capacities: {levels: [{column: clinic, capacity: 1, within: site}]}"),
        ];
        foreach (string spec in specs)
        {
            var (pooled, _) = await TestNetwork.PooledAsync(spec, string.Join('\n', [Header, .. lines]), WithoutRefits);
            var federated = await network.AuditAsync(spec);
            Close.Json(pooled, federated, 1e-8, KeptBack(federated));
        }
    }

    [Fact]
    public async Task TheCurvesTakeAtMostSixtyRoundTripsAndFortyTimesTheRowsTakeNoMoreTraffic()
    {
        var (few, many) = (await TrafficAsync(150), await TrafficAsync(6000));

        Assert.InRange(few.RoundTrips, 20, 60);
        Assert.InRange(many.RoundTrips, 20, 60);
        Assert.InRange(many.Bytes, 0.7 * few.Bytes, 1.3 * few.Bytes);

        static async Task<(int RoundTrips, double Bytes)> TrafficAsync(int rows)
        {
            await using var network = await TestNetwork.StartAsync();
            await network.AddPatientsAsync(["north"], rows);
            await network.AuditAsync(
                network.Spec("capacities: {network: 20}\naudit: {budgets: [20], analyses: [exact, first_order]}"));
            return (network.Sites[0].Sent.Count, network.Sites[0].Bodies.Sum(body => body.Length));
        }
    }

    /// <summary>What the default policy keeps at the sites. The balance may be missing only if the result says so.</summary>
    private static string[] KeptBack(JsonNode result)
    {
        string[] always = [.. NeverSent, .. NeedIdentity];
        bool withheld = result["warnings"]!.ToJsonString().Contains("There is no balance table", StringComparison.Ordinal);
        return withheld ? [.. always, "balance"] : always;
    }

    private static JsonArray Shares(JsonNode result, string level) =>
        [.. result["directions"]!["down"]!["sources"]!.AsArray().Where(share => (string?)share!["level"] == level)
            .Select(share => share!.DeepClone())];
}
