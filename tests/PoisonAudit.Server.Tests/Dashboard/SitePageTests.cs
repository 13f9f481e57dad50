using Microsoft.Playwright;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using PoisonAudit.Site.Protocol;
using static Microsoft.Playwright.Assertions;
using static PoisonAudit.Server.Tests.Dashboard.DashboardPage;

namespace PoisonAudit.Server.Tests.Dashboard;

[Collection(SharedBrowser.Name)]
public sealed class SitePageTests(Browser browser, TestServer server) : IClassFixture<TestServer>
{
    [Fact]
    public async Task SitesShowWhetherTheyAreConnectedAndTakeAFederatedSpec()
    {
        await using var tab = await OpenAsync(browser, server, TestServer.AdministratorToken, "sites", 360);
        tab.Page.Dialog += async (_, dialog) => await dialog.AcceptAsync();
        await tab.ShowsAsync("No site has been invited.");

        await IssueAsync(server, Role.Site, Hostile);
        var north = await server.ClientAsync(Role.Site, "north");
        await Eventually.TrueAsync("a site to show as connected", async () =>
        {
            await north.PostAsync(Exchange.Route, new Exchange(Exchange.Version, [], [], Wait: false));
            await tab.RefreshAsync();
            await Expect(tab.Table("Invited sites")).ToContainTextAsync("north");
            return await tab.Page.GetByText("1 of 2 sites connected.").IsVisibleAsync();
        });
        await Expect(tab.Table("Invited sites").Locator("tbody tr"))
            .ToHaveTextAsync([$"{HostileAsShown}Not connected", "northConnected"]);
        await tab.AssertFitsAsync();

        await tab.Link("New audit").ClickAsync();
        await tab.Page.GetByLabel("At the sites").CheckAsync();
        await Expect(tab.Page.GetByLabel("Table", new() { Exact = true })).ToBeHiddenAsync();
        await tab.SubmitAsync($"data: {{{SiteTable.Roles}}}");
        await tab.ShowsAsync("List the sites in the spec");
        await tab.SubmitAsync($"data: {{sites: [nroth], {SiteTable.Roles}}}");
        await tab.ShowsAsync("'nroth' has no valid token.");
        await tab.SubmitAsync($"data: {{sites: [north], {SiteTable.Roles}}}");
        await Expect(tab.Main.Locator(".kicker")).ToHaveTextAsync("Federated audit");
        await Expect(tab.Page.GetByRole(AriaRole.Progressbar)).ToBeVisibleAsync();
        await tab.Button("Cancel").ClickAsync();
        await tab.ShowsAsync("This job was cancelled.");
        await tab.AssertSoundAsync();
    }
}
