using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Reports;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Site.Guards;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>A coordinator and its sites in this process, talking HTTP on loopback.</summary>
internal sealed class TestNetwork(TestServer coordinator) : IAsyncDisposable
{
    public TestServer Coordinator => coordinator;

    public List<TestSite> Sites { get; } = [];

    public static async Task<TestNetwork> StartAsync(int siteWait = ServerOptions.DefaultSiteWaitSeconds) =>
        new(await TestServer.StartAsync(options => options with { SiteWaitSeconds = siteWait }));

    public async Task<TestSite> AddAsync(string name, string csv, SitePolicy? policy = null)
    {
        var site = new TestSite(
            name, csv, policy ?? new SitePolicy(), (await coordinator.ClientAsync(Role.Site, name)).Http);
        await site.StartAsync();
        Sites.Add(site);
        return site;
    }

    /// <summary>Adds a site for each of the names, with patients of its own, and gives all the patients.</summary>
    public async Task<List<Patient>> AddPatientsAsync(string[] names, int rows, SitePolicy? policy = null)
    {
        List<Patient> all = [];
        foreach (string name in names)
        {
            var patients = Patients.Of(name, rows, seed: Sites.Count + 1);
            await AddAsync(name, patients.Csv(), policy);
            all.AddRange(patients);
        }

        return all;
    }

    /// <summary>
    /// A spec over all the sites, from the other keys of its data section and from its other sections.
    /// </summary>
    public string Spec(string sections = "", string data = Patients.Columns) =>
        $"data: {{sites: [{string.Join(", ", Sites.Select(site => site.Name))}], {data}}}\n{sections}";

    public async Task<string> SubmitAsync(string spec) =>
        (string)(await coordinator.Administrator.PostAsync("/v1/audits", new { spec }))["id"]!;

    public async Task<JsonNode> ResultAsync(string job)
    {
        var status = await coordinator.Administrator.AwaitJobAsync(job);
        Assert.True((string?)status["state"] == "succeeded",
            $"{status["error"]} {string.Join('\n', Sites.Select(site => site.Log))}");
        return await coordinator.Administrator.GetAsync($"/v1/jobs/{job}/files/result.json");
    }

    public async Task<JsonNode> AuditAsync(string spec) => await ResultAsync(await SubmitAsync(spec));

    /// <summary>Asserts that the job fails, with no files, and gives its problems.</summary>
    public async Task<string> FailureAsync(string job, bool badInput)
    {
        var status = await coordinator.Administrator.AwaitJobAsync(job);
        Assert.True(
            (string?)status["state"] == "failed" && (bool)status["error"]!["bad_input"]! == badInput, $"{status}");
        Assert.Empty(status["files"]!.AsArray());
        return string.Join('\n', status["error"]!["problems"]!.AsArray().Select(problem => (string?)problem));
    }

    public async Task<string> RefusalAsync(string spec) => await FailureAsync(await SubmitAsync(spec), badInput: true);

    /// <summary>The rows of a job's CSV file, without the header.</summary>
    public async Task<string[][]> TableAsync(string job, string name) =>
        Rows((await coordinator.Administrator.SendAsync("GET", $"/v1/jobs/{job}/files/{name}")).Success().Text);

    public static string[][] Rows(string csv) =>
        [.. csv.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries).Skip(1)
            .Select(line => line.Split(','))];

    /// <summary>The files of the same audit of one table, in memory.</summary>
    public static async Task<(JsonNode Result, string[][] Selected)> PooledAsync(
        string federatedSpec, string csv, params Analysis[] only)
    {
        var spec = SpecReader.Parse(federatedSpec, "spec");
        var audit = only is [] ? spec.Audit : spec.Audit with { Analyses = only };
        spec = spec with { Data = spec.Data with { Sites = null, Masked = false }, Audit = audit };
        using var stream = new MemoryStream(Encoding.UTF8.GetBytes(csv));
        var files = ResultFiles.Of(
            await Audit.RunAsync(TableReader.Read(stream, "pooled", spec, CancellationToken.None), spec));
        string Text(string name) => Encoding.UTF8.GetString(files.Single(file => file.Name == name).Content);
        return (JsonNode.Parse(Text("result.json"))!, Rows(Text("selected.csv")));
    }

    public async ValueTask DisposeAsync()
    {
        await Task.WhenAll(Sites.Select(site => site.DisposeAsync().AsTask()));
        await coordinator.DisposeAsync();
    }
}
