using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using Microsoft.Playwright;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using static Microsoft.Playwright.Assertions;
using static PoisonAudit.Server.Tests.Dashboard.DashboardPage;
using static PoisonAudit.Tests.SmallRegistry;

namespace PoisonAudit.Server.Tests.Dashboard;

[Collection(SharedBrowser.Name)]
public sealed class RegistryPageTests(Browser browser, TestServer server) : IClassFixture<TestServer>
{
    [Fact]
    public async Task ThePageFollowsARegistryWithTheFiguresThatTheApiGives()
    {
        using var receiver = new WebhookReceiver();
        var registry = await CreateAsync(server.Administrator, $"{Roomy}\naudit: {{threshold: 1}}");
        var viewer = await IssueAsync(server, Role.Viewer);
        await using var tab = await OpenAsync(browser, server, viewer.Secret, "registries", 360);
        await tab.Link(registry.Name).ClickAsync();
        await tab.ShowsAsync("No history yet.");
        await tab.ShowsAsync("No alert rules.");
        await Expect(tab.Main.GetByRole(AriaRole.Button)).ToHaveCountAsync(0);

        await registry.AlertAsync("moved", new { movement_above = 0.1 }, receiver.Url);
        await registry.AlertAsync("thin", new { critical_below = 2 }, receiver.Url);
        await registry.AppendAsync("low", Rows(1, 3, 40, effect: -1).Replace("c3", Hostile));
        await registry.AppendAsync("many", string.Concat(Enumerable.Range(6, 8).Select(source => Rows(source, source, 2))));
        var status = await registry.StatusAsync();
        await registry.SettledAlertsAsync();
        await tab.RefreshAsync();
        await tab.ShowsAsync("240 in the reference and 56 appended since.");
        await tab.ShowsAsync("moved: Refitted movement above 0.1");
        await Expect(tab.Table("Alerts fired")).ToContainTextAsync("Delivered");

        var critical = status["directions"]!["down"]!["critical"]!["threshold"]!;
        await tab.ShowsAsync($"{status["margin"]!["records"]} more records could bring the estimate down to 1");
        await tab.ShowsAsync($"Fixed-pipeline: {critical["exact"]} First-order: {critical["first_order"]}");
        string interval = $"{Write(status["interval"]![0])} to {Write(status["interval"]![1])}";
        await tab.ShowsAsync($"Estimate, refitted {Write(status["estimate"])} 95% interval {interval}");
        var share = status["levels"]![0]!["sources"]!.AsArray().Single(source => (int)source!["rows"]! == 40)!["share"]!;
        var sources = tab.Table("By contributor").Locator("tbody tr");
        await Expect(sources.First.Locator("th")).ToContainTextAsync("<b id=planted>\ufffd");
        await Expect(sources.First.Locator("td")).ToContainTextAsync(
            [Write(share["refitted"]), Write(share["fixed"]), Write(share["first_order"]), "40", "460 of 500"]);
        await Expect(sources).ToHaveCountAsync(8);
        await tab.Button("Show all 15").PressAsync("Enter");
        await Expect(sources).ToHaveCountAsync(15);
        await Expect(tab.Button("Show fewer")).ToBeFocusedAsync();

        await tab.Button("By batch").PressAsync("Enter");
        await Expect(tab.Main.Locator("img[src*='Batches%20accepted']")).ToHaveCountAsync(2);
        await tab.Page.EvaluateAsync("Promise.all([...document.images].map(image => image.decode()))");
        await Expect(tab.Main.Locator("img[src*='Alert%20below%202']")).ToHaveCountAsync(1);
        await tab.AssertFitsAsync();
        await tab.Link("Registries").ClickAsync();
        await Expect(tab.Table("Registries").GetByRole(AriaRole.Row, new() { Name = registry.Name }))
            .ToContainTextAsync($"{Write(status["estimate"])}{interval}");
        await tab.AssertSoundAsync();

        // The standard error lies between 0.1 and 1, so effects have three decimals.
        static string Write(JsonNode? value) => ((double)value!).ToString("F3", CultureInfo.InvariantCulture);
    }

    [Fact]
    public async Task AFiringAlertAndThenAReversalLeadThePageAndShowInTheList()
    {
        using var receiver = new WebhookReceiver();
        var registry = await CreateAsync(server.Administrator, $"{Roomy}\naudit: {{threshold: 1.5}}", gate: true);
        await registry.AlertAsync("odd", new { unusual_source = true }, receiver.Url);
        await registry.AppendAsync("first", Rows(1, 3, 60, effect: -1));
        await registry.StatusAsync();
        await using var tab = await OpenAsync(
            browser, server, TestServer.AdministratorToken, $"registries/{registry.Name}", 360);
        var lead = tab.Main.Locator(".headline").First;

        await Expect(lead).ToHaveTextAsync("An alert is firing.");
        await tab.ShowsAsync("batch 'first'");
        await Expect(tab.Main.GetByAltText("The certified margin goes from")).ToHaveCountAsync(1);
        await tab.AssertFitsAsync();

        await registry.AppendAsync("second", Rows(2, 4, 300, effect: 0));
        await Expect(lead).ToContainTextAsync("The decision has reversed.");
        await tab.Link("Registries").ClickAsync();
        var row = tab.Table("Registries").GetByRole(AriaRole.Row, new() { Name = registry.Name });
        await Expect(row).ToContainTextAsync("Decision reversedAn alert is firing");
        await Expect(row).ToContainTextAsync($"{(await registry.StatusAsync())["certified"]} record");
        await tab.AssertSoundAsync();
    }

    [Fact]
    public async Task AContributorUploadsABatchAndItsHeldRowsAreReviewed()
    {
        var registry = await CreateAsync(server.Administrator, gate: true);
        var invited = await server.Administrator.PostAsync(
            $"{registry.Path}/tokens", new { source = new { contributor = "c0" } });
        await using var sender = await OpenAsync(browser, server, (string)invited["secret"]!, "jobs", 360);
        await sender.ShowsAsync("You send rows for contributor c0");
        await Expect(sender.Page.Locator("nav a")).ToHaveCountAsync(0);

        await UploadAsync("s0,c0,m1,old,early,yes,4\n");
        await sender.ShowsAsync("The batch was refused, and nothing was added.");
        await UploadAsync("s0,c0,m1,50,early,yes,4\ns0,c0,m1,51,early,yes,40\ns0,c0,m1,52,late,no,-40\n");
        await sender.ShowsAsync("Accepted batch march: 3 rows. Held for review: 2 rows.");
        await sender.Button("Upload the batch").ClickAsync();
        await sender.ShowsAsync("had already been accepted");
        await sender.AssertFitsAsync();
        await sender.AssertSoundAsync();

        await using var tab = await OpenAsync(
            browser, server, TestServer.AdministratorToken, $"registries/{registry.Name}", 360);
        await tab.Button("Review 2 rows").ClickAsync();
        var held = tab.Table("Held rows of batch march").Locator("tbody tr");
        await Expect(held).ToContainTextAsync(["an unusual outcome", "-40"]);
        await tab.AssertFitsAsync();
        await held.Last.GetByRole(AriaRole.Button, new() { Name = "Reject" }).ClickAsync();
        await Expect(held).ToHaveCountAsync(1);
        await held.GetByRole(AriaRole.Button, new() { Name = "Release" }).ClickAsync();
        await Expect(held).ToHaveCountAsync(0);

        Assert.Equal(2, await registry.AppendedAsync());
        Assert.DoesNotContain(",-40", (await server.Administrator.SendAsync("GET", $"{registry.Path}/records")).Text);
        await tab.AssertSoundAsync();

        async Task UploadAsync(string rows)
        {
            byte[] table = Encoding.UTF8.GetBytes(SmallRegistry.Header + rows);
            await sender.Page.GetByLabel("Table").SetInputFilesAsync(
                new FilePayload { Name = "march.csv", MimeType = "text/csv", Buffer = table });
            await sender.Button("Upload the batch").ClickAsync();
        }
    }

    [Fact]
    public async Task AnAnalystTakesTheRecordsAndRunsAFullAudit()
    {
        var registry = await CreateAsync(server.Administrator, "audit: {budgets: [2], analyses: [exact]}");
        var analyst = await IssueAsync(server, Role.Analyst);
        await using var tab = await OpenAsync(browser, server, analyst.Secret, $"registries/{registry.Name}");
        await tab.ShowsAsync("No sources.");

        string records = await tab.DownloadAsync("Download records", $"{registry.Name}.csv");
        await tab.Button("Run a full audit").ClickAsync();

        Assert.Equal(ReferenceRows + 1, records.Count(letter => letter == '\n'));
        await Expect(tab.Page.FrameLocator("iframe").Locator("h1")).ToHaveTextAsync("Effect of 'drug' on 'change'");
        await tab.AssertSoundAsync();
    }
}
