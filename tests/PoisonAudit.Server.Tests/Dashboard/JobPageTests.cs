using System.Net;
using System.Text;
using Microsoft.Playwright;
using PoisonAudit.Core;
using PoisonAudit.Reports;
using PoisonAudit.Reports.Text;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Server.Tests.Jobs;
using static Microsoft.Playwright.Assertions;
using static PoisonAudit.Server.Tests.Dashboard.DashboardPage;

namespace PoisonAudit.Server.Tests.Dashboard;

[Collection(SharedBrowser.Name)]
public sealed class JobPageTests(Browser browser) : IAsyncLifetime
{
    private const string Spec = $"data: {{{SiteTable.Roles}}}\naudit: {{budgets: [4], analyses: [exact, first_order]}}";

    private readonly ScriptedJobs scripted = new();
    private TestServer server = null!;

    public async ValueTask InitializeAsync() =>
        server = await TestServer.StartAsync(options => options with { MaxUploadMiB = 1 }, scripted.AddTo);

    public ValueTask DisposeAsync() => server.DisposeAsync();

    [Fact]
    public async Task AnAuditGoesFromItsProblemsToItsReportAndLeavesNoUpload()
    {
        await using var tab = await OpenAsync(browser, server, (await IssueAsync(server, Role.Analyst)).Secret, "new");
        var listed = tab.Main.GetByRole(AriaRole.Alert).GetByRole(AriaRole.Listitem);

        await tab.Button("Submit the audit").ClickAsync();
        await Expect(listed).ToContainTextAsync(["Choose the table", "Name the treatment"]);
        await Expect(tab.Main.GetByRole(AriaRole.Alert)).ToBeFocusedAsync();

        await ChooseAsync(tab, "Table", "large.csv", new string('x', 3 << 20));
        await tab.SubmitAsync(Spec);
        await tab.ShowsAsync("--max-upload-mib");

        await ChooseAsync(tab, "Table", "a&b #1.csv", SiteTable.Csv(200));
        await tab.SubmitAsync($"{Spec}\nmodle: {{}}\ncapacities: {{network: -1}}");
        await Expect(listed).ToHaveCountAsync(2);
        await tab.ShowsAsync("modle");

        await tab.SubmitAsync("data: {treatment: '<b id=planted>', outcome: chnage}");
        await tab.ShowsAsync("The input has 2 problems.");
        await Expect(listed).ToContainTextAsync(["<b id=planted>", "chnage"]);
        await tab.AssertSoundAsync();

        await tab.Link("Change the audit and submit it again").ClickAsync();
        await ChooseAsync(tab, "Or load a file", "spec.yaml", Spec);
        await Expect(tab.Page.GetByLabel("Spec", new() { Exact = true })).ToHaveValueAsync(Spec);
        await tab.Button("Submit the audit").ClickAsync();
        string json = await tab.DownloadAsync("result.json", "result.json");

        string id = tab.Page.Url.Split('/')[^1];
        Assert.Equal((await server.Administrator.SendAsync("GET", $"/v1/jobs/{id}/files/result.json")).Text, json);
        var report = tab.Page.FrameLocator("iframe");
        var verdict = Verdict.Of(ResultFiles.Read(Encoding.UTF8.GetBytes(json)));
        await Expect(report.Locator(".headline")).ToHaveTextAsync(verdict.Headline);
        await Expect(report.Locator(".headline")).ToHaveCSSAsync("font-weight", "700");
        var figure = await tab.Page.RunAndWaitForDownloadAsync(() => report.GetByText("Save figure 1").ClickAsync());
        Assert.EndsWith(".svg", figure.SuggestedFilename);
        await Eventually.TrueAsync("the uploads to go", async () =>
            (await server.Administrator.GetAsync("/v1/uploads"))["uploads"]!.AsArray() is []);
        await tab.AssertSoundAsync();

        // The frame runs no script, and styles a report whose style the page's policy does not list.
        const string Older = "<style>p { font-weight: 900 }</style><p>Older</p><script>parent.ran = true</script>";
        await tab.Page.RouteAsync("**/report.html", route => route.FulfillAsync(new() { Body = Older }));
        await tab.Page.ReloadAsync();
        await Expect(report.GetByText("Older")).ToHaveCSSAsync("font-weight", "900");
        Assert.False(await tab.Page.EvaluateAsync<bool>("'ran' in window"));
    }

    [Fact]
    public async Task ASubmissionWhoseAnswerWasLostMakesOneJob()
    {
        var analyst = await IssueAsync(server, Role.Analyst);
        await using var tab = await OpenAsync(browser, server, analyst.Secret, "new");
        await tab.Page.RouteAsync(
            "**/v1/audits",
            async route =>
            {
                string key = route.Request.Headers["idempotency-key"];
                using var body = new StringContent(route.Request.PostData!, Encoding.UTF8, "application/json");
                await server.Client(analyst.Secret).SendAsync("POST", "/v1/audits", body, key);
                await route.AbortAsync();
            },
            new() { Times = 1 });

        await ChooseAsync(tab, "Table", "table.csv", SiteTable.Csv(200));
        await tab.SubmitAsync(Spec);
        await tab.ShowsAsync("The audit may not have been submitted.");
        Assert.Equal(1, await JobsAsync());
        await tab.Button("Submit the audit").ClickAsync();
        await tab.ShowsAsync("Finished");

        Assert.Equal(1, await JobsAsync());
        await Eventually.TrueAsync("the upload to go", () => tab.Page.EvaluateAsync<bool>("localStorage.length === 0"));

        async Task<int> JobsAsync() => (await server.Administrator.GetAsync("/v1/jobs"))["jobs"]!.AsArray().Count;
    }

    [Fact]
    public async Task OnlyOwnJobsOfferToCancelAndFocusStaysOnItsJobAsOthersArrive()
    {
        scripted.Job = (run, token) =>
        {
            run.Report(new AuditProgress("Searching", 3, 8));
            return run.Request.Text == "Broken"
                ? throw new InvalidOperationException("A fault.")
                : ScriptedJobs.ForeverAsync(token);
        };
        var analyst = await IssueAsync(server, Role.Analyst);
        await server.Administrator.AwaitJobAsync(await ScriptedJobs.SubmitAsync(server, "Broken"));
        string own = await ScriptedJobs.SubmitAsync(server, Hostile, owner: analyst.Token.Id);
        await using var tab = await OpenAsync(browser, server, analyst.Secret, width: 360);
        tab.Page.Dialog += async (_, dialog) => await dialog.AcceptAsync();

        await tab.ShowsAsync("Searching, 3 of 8");
        await tab.Button("Cancel").FocusAsync();
        await ScriptedJobs.SubmitAsync(server, "Another's");
        await tab.RefreshAsync();
        await tab.ShowsAsync("Another's");
        await tab.AssertFitsAsync();
        await Expect(tab.Button("Cancel")).ToHaveAccessibleNameAsync($"Cancel {HostileAsShown}");
        await tab.Page.Keyboard.PressAsync("Enter");
        await tab.ShowsAsync("Cancelled");

        Assert.Equal("cancelled", (string?)(await server.Administrator.GetAsync($"/v1/jobs/{own}"))["state"]);
        await tab.Link("Broken").ClickAsync();
        await tab.ShowsAsync("The job could not finish.");
        await tab.AssertSoundAsync();
    }

    [Fact]
    public async Task ATableDraftsItsSpecAsAFormAndItsJobIsFoundByOwnerFileOrVerdict()
    {
        const string Column = "\"<b id=planted>: #";
        await server.Administrator.AwaitJobAsync(await ScriptedJobs.SubmitAsync(server, "Another's"));
        var analyst = await IssueAsync(server, Role.Analyst, name: "Ward 7");
        await using var tab = await OpenAsync(browser, server, analyst.Secret, "new", width: 360);
        ILocator Field(string label) => tab.Page.GetByLabel(label, new() { Exact = true });
        string table = SmallRegistry.Reference.Replace(",yes,", ",new,").Replace(",no,", ",usual,")
            .Replace(",age,", $",\"\"{Column}\",");

        await ChooseAsync(tab, "Table", "hips.csv", table);
        await Expect(Field("Treatment")).ToHaveValueAsync("drug");
        await Expect(Field("Outcome")).ToHaveValueAsync("change");
        await Expect(Field(Column)).ToBeCheckedAsync();
        await tab.AssertFitsAsync();
        Assert.Empty((await server.Administrator.GetAsync("/v1/uploads"))["uploads"]!.AsArray());

        // Typing puts the form away, and only a click brings it back.
        await Field("Spec").FillAsync("my own");
        await ChooseAsync(tab, "Table", "knees.csv", table);
        await Expect(tab.Button("Replace the spec with a form")).ToBeVisibleAsync();
        await Expect(Field("Spec")).ToHaveValueAsync("my own");
        await tab.Button("Replace the spec with a form").ClickAsync();
        await Field("Treated value").SelectOptionAsync("new");
        await Field("stage").UncheckAsync();
        await Field("Source column").SelectOptionAsync("site");
        await Field("Budgets").FillAsync("2, 1%");
        await Field("Threshold").FillAsync("1.5");
        await Field("Spec").FillAsync(await Field("Spec").InputValueAsync() + "  analyses: [exact]");
        await tab.Button("Submit the audit").ClickAsync();

        var result = ResultFiles.Read(Encoding.UTF8.GetBytes(await tab.DownloadAsync("result.json", "result.json")));
        Assert.Equal([Column], result.Spec.Data.Covariates);
        Assert.Equal(("site", 1.5), (result.Spec.Capacities.Levels.Single().Column, result.Spec.Audit.Threshold));
        Assert.InRange(result.Estimate, 1.5, 2.5);

        string headline = Verdict.Of(result).Headline;
        await tab.Link("Jobs").ClickAsync();
        foreach (string search in new[] { "ward KNEES", headline, "ward hips" })
        {
            await tab.Page.GetByRole(AriaRole.Searchbox).FillAsync(search);
            await tab.Page.RunAndWaitForResponseAsync(
                () => tab.Button("Search").ClickAsync(),
                response => WebUtility.UrlDecode(response.Url).EndsWith($"search={search}", StringComparison.Ordinal));
            await tab.ShowsAsync(search == "ward hips" ? "No job matches." : $"Audit of knees.csv, by Ward 7 {headline}");
            await Expect(tab.Link("Another's")).ToHaveCountAsync(0);
            await tab.AssertFitsAsync();
        }

        await tab.AssertSoundAsync();
    }

    private static Task ChooseAsync(DashboardPage tab, string label, string name, string text) =>
        tab.Page.GetByLabel(label, new() { Exact = true }).SetInputFilesAsync(
            new FilePayload { Name = name, MimeType = "text/plain", Buffer = Encoding.UTF8.GetBytes(text) });
}
