using System.Net;
using PoisonAudit.Core;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>What a site refuses before any sum leaves, and what the coordinator reconciles or names.</summary>
public sealed class PolicyTests
{
    [Fact]
    public async Task EachKindOfSmallCellIsRefusedByItsRuleAndExplainedOnlyAtTheSite()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = Patients.Of("north", 200, 1);
        var treated = patients.FindAll(patient => patient.Drug == 1);
        bool Among(Patient patient, int count) => treated.IndexOf(patient) is >= 0 and int place && place < count;
        var columns = new Dictionary<string, Func<Patient, object>>
        {
            ["rare_arm"] = patient => Among(patient, 4) ? 1 : 0,
            ["rare_label"] = patient => Among(patient, 4) ? "leprosy" : "none",
            ["rare_in_arm"] = patient => Among(patient, 4) || (patient is { Drug: 0, Smoker: 1 }) ? 1 : 0,
            ["mostly_zero"] = patient => Among(patient, 3) ? treated.IndexOf(patient) + 1 : 0,
            ["near_twin"] = patient => Among(patient, 1) ? 1 - patient.Smoker : patient.Smoker,
            ["five"] = patient => Among(patient, 5) ? 1 : 0,
        };
        var site = await network.AddAsync("north", string.Join('\n', patients
            .Select(patient => string.Join(',', [patient.Line, .. columns.Values.Select(cell => cell(patient))]))
            .Prepend(string.Join(',', [Patient.Header, .. columns.Keys]))));
        (string Data, string Detail)[] cases =
        [
            ("treatment: rare_arm, outcome: change, covariates: [age]", "The treated arm has 4 rows."),
            ("treatment: drug, outcome: change, covariates: [rare_label]",
                "4 rows with 'rare_label' equal to 'leprosy'"),
            ("treatment: drug, outcome: change, covariates: [rare_in_arm]", "4 rows with 'rare_in_arm' other than 0"),
            ("treatment: drug, outcome: change, covariates: [mostly_zero]", "3 rows with 'mostly_zero' other than 0"),
            ("treatment: drug, outcome: rare_arm, covariates: [age]", "4 rows with 'rare_arm' other than 0"),
            ("treatment: drug, outcome: change, covariates: [smoker, near_twin]",
                $"sets row {patients.IndexOf(treated[0]) + 2} apart"),
        ];

        HashSet<string> refusals = [];
        foreach (var (data, detail) in cases)
        {
            refusals.Add(await network.RefusalAsync(network.Spec("", data)));
            Assert.Contains(detail, site.Log);
        }

        Assert.StartsWith("Site 'north' refuses (min_cell)", Assert.Single(refusals));
        Assert.DoesNotContain(site.Sent, entry => (string?)entry.Question["step"] == "ask");
        Assert.DoesNotContain("leprosy", string.Concat(site.Bodies));
        await network.AuditAsync(network.Spec("", "treatment: drug, outcome: change, covariates: [five]"));
    }

    [Fact]
    public async Task EverySitesRefusalIsNamedAtOnce()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddAsync("small", Patients.Of("small", 18, 1).Csv(), new SitePolicy { MinCell = 1 });
        await network.AddAsync("enough", Patients.Of("enough", 19, 1).Csv(), new SitePolicy { MinCell = 1 });
        await network.AddAsync("strict", Patients.Of("strict", 150, 2).Csv(), new SitePolicy { MinCell = 100 });

        string[] problems = (await network.RefusalAsync(network.Spec())).Split('\n');

        Assert.Equal(["Site 'small' refuses (max_parameters_per_row)", "Site 'strict' refuses (min_cell)"],
            problems.Select(line => line.Split(':')[0]));
    }

    [Fact]
    public async Task AColumnOutsideThePolicyIsRefusedInEveryRoleAndIsNoDefaultCovariate()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150, new SitePolicy { Columns = ["Drug", "change", "age"] });
        const string Roles = "treatment: drug, outcome: change";
        string[] specs =
        [
            network.Spec("", Roles + ", covariates: [marker]"),
            network.Spec("", Roles + ", squares: [marker]"),
            network.Spec("", "treatment: drug, outcome: marker"),
            network.Spec("", Roles + ", weights: marker"),
            network.Spec("", Roles + ", cluster: marker"),
            network.Spec("", Roles + ", id: marker"),
            network.Spec("", Roles + ", interactions: [[age, marker]]"),
            network.Spec("", Roles + ", missing_codes: {marker: [9]}"),
            network.Spec("model: {propensity_covariates: [marker]}", Roles),
            network.Spec("capacities: {levels: [{column: marker, capacity: 1, within: site}]}", Roles),
        ];

        foreach (string spec in specs)
        {
            Assert.Contains("(columns): its policy does not allow 'marker'", await network.RefusalAsync(spec));
        }

        var result = await network.AuditAsync(
            network.Spec("capacities: {levels: [{column: site, capacity: 5}]}", Roles));
        Assert.Equal("[\"age\"]", result["spec"]!["data"]!["covariates"]!.ToJsonString());
    }

    [Fact]
    public async Task TwoAuditsMayNotDifferByAFewRowsEvenAcrossARestart()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = Patients.Of("north", 150, 1);
        var site = await network.AddAsync(
            "north", patients.Select((patient, row) => row == 7 ? patient with { Stage = "" } : patient).Csv());
        var first = await network.AuditAsync(network.Spec());
        await site.StopAsync();
        await site.StartAsync();

        string refusal = await network.RefusalAsync(
            network.Spec("", "treatment: drug, outcome: change, covariates: [age, marker]"));

        Assert.Contains(
            "Rows with missing values were dropped at 'north'", first["warnings"]!.ToString().Replace("\\u0027", "'"));
        Assert.Contains("(min_cell): its complete rows differ from those of an earlier audit", refusal);
        await network.AuditAsync(network.Spec("", "treatment: drug, outcome: change, covariates: [age, stage]"));
    }

    [Fact]
    public async Task DifferencesBetweenSitesAreReconciledOrNamedWithoutQuotingACell()
    {
        await using var network = await TestNetwork.StartAsync();
        var (north, south) = (Patients.Of("north", 150, 1), Patients.Of("south", 150, 2));
        await network.AddAsync("north", north.Csv());
        await network.AddAsync("south",
            south.Select(patient => patient with { Stage = patient.Stage.Replace("late", "final").ToUpperInvariant() })
            .Csv().Replace("age,marker", "AGE,level").Replace(",0,EARLY", ",secret,EARLY")
            .Replace(",1,EARLY", ",hidden,EARLY"));
        Task<string> Refusal(string data, string sections = "") =>
            network.RefusalAsync(network.Spec(sections, $"treatment: drug, {data}"));

        Assert.Contains("Site 'south' refuses (data): its file lacks 'marker'",
            await Refusal("outcome: change, covariates: [marker]"));
        Assert.Contains(
            "Site 'south' refuses (data): its file cannot be read under this spec; the trouble concerns 'smoker'",
            await Refusal("outcome: smoker, covariates: [age]"));
        Assert.Contains("Column 'marker' is a covariate by default at 'north', but not at 'south'",
            await Refusal("outcome: change, categorical: [smoker]"));
        Assert.Contains(
            "overrides 'St Mark', which is not in column 'clinic'",
            await Refusal("outcome: change, covariates: [age]",
                "capacities: {levels: [{column: clinic, capacity: 1, within: site, overrides: {St Mark: 2}}]}"));
        Assert.DoesNotContain("secret", string.Concat(network.Sites[1].Bodies));
        Assert.Contains("secret", network.Sites[1].Log);

        var result = await network.AuditAsync(
            network.Spec("model: {ridge: 0.01}", "treatment: drug, outcome: change, covariates: [age, stage]"));
        Assert.Equal(5, (int)result["features"]!);
        Assert.Contains("'late' (at 'north') and 'final' (at 'south')", (string?)result["warnings"]![0]);
    }

    [Fact]
    public async Task AColumnOfNumbersAtOneSiteAndTextAtAnotherIsNamed()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        await network.AddAsync("south", Patients.Of("south", 150, 2)
            .Select(patient => patient with { Stage = $"{patient.Stage.Length}" }).Csv());

        string refusal = await network.RefusalAsync(network.Spec());

        Assert.Contains("Column 'stage' holds numbers at 'south', and text at 'north'", refusal);
        Assert.Contains("data.missing_codes: {stage: [TEXT]}", refusal);
    }

    [Fact]
    public async Task SitesThatAreTreatedWholeAreCautionedAgainstUntilErrorsAreClustered()
    {
        await using var network = await TestNetwork.StartAsync();
        foreach (var (drug, name) in new[] { (0, "north"), (1, "south") })
        {
            var patients = Patients.Of(name, 60, drug).Select(patient => patient with { Drug = drug });
            await network.AddAsync(name, patients.Csv(), new SitePolicy { MinCell = 0 });
        }

        // The names are spelt otherwise than at the sites, under every key that has one.
        const string Data = "treatment: drug, outcome: change, covariates: [age, marker], interactions: [[AGE, Marker]]";
        const string Rest = "model: {outcome_covariates: [AGE]}\naudit: {analyses: [exact]}";
        var plain = await network.AuditAsync(network.Spec(Rest, Data));
        var clustered = await network.AuditAsync(network.Spec(Rest, Data + ", cluster: site"));

        Assert.StartsWith("Treatment goes by 'site'", (string?)plain["cautions"]![0]);
        Assert.DoesNotContain("Treatment goes by", $"{clustered["cautions"]}");
    }

    [Fact]
    public async Task ASpecThatCouldNeverRunIsNotAJob()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.Coordinator.ClientAsync(Server.Access.Role.Site, "north");
        const string Spec = """
            data: {sites: [North, nort], treatment: drug, outcome: change, sheet: other}
            capacities: {levels: [{column: month, capacity: 1}]}
            """;

        string problem = (await network.Coordinator.Administrator.SendAsync("POST", "/v1/audits", new { spec = Spec }))
            .Problem(HttpStatusCode.BadRequest);

        Assert.Equal(3, problem.Split('\n').Length);
        Assert.Contains("level 'month' must lie inside the sites", problem);
        Assert.Contains("data.sheet", problem);
        Assert.Contains("'nort' has no valid token", problem);
    }

    [Fact]
    public void APolicyFileSetsEveryKeyAndItsMistakesAreListedTogether()
    {
        using var folder = new ScratchFolder();
        var policy = SitePolicy.Read(folder.Write(
            "good.yaml",
            "{min_cell: 11, max_parameters_per_row: 0.1, columns: [a, b], allow_refit: true, layout: {sheet: audit}}"));
        var error = Assert.Throws<InputException>(() =>
            SitePolicy.Read(folder.Write("bad.yaml", "min_cell: -1\nallow_refits: true\nmax_parameters_per_row: 0")));

        Assert.True(policy is { MinCell: 11, MaxParametersPerRow: 0.1, Columns: ["a", "b"], AllowRefit: true });
        Assert.Equal("audit", policy.Layout.Sheet);
        Assert.True(SitePolicy.Read(folder.Write("usual.yaml", "min_cell: 5"))
            is { MinCell: 5, MaxParametersPerRow: 0.33, Columns: null, AllowRefit: false });
        Assert.Equal(3, error.Problems.Count);
        Assert.Contains("Did you mean 'allow_refit'?", error.Message);
    }
}
