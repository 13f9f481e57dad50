using Microsoft.Playwright;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using static Microsoft.Playwright.Assertions;
using static PoisonAudit.Server.Tests.Dashboard.DashboardPage;

namespace PoisonAudit.Server.Tests.Dashboard;

/// <summary>Signing in and out, on a server that holds no job or registry.</summary>
[Collection(SharedBrowser.Name)]
public sealed class SessionTests(Browser browser, TestServer server) : IClassFixture<TestServer>
{
    [Fact]
    public async Task TheShellIsTheSameForEveryoneAndAdmitsOnlyItself()
    {
        using var response = await server.Client(null).Http.GetAsync("/", TestContext.Current.CancellationToken);
        string policy = response.Headers.GetValues("Content-Security-Policy").Single();

        Assert.Equal(
            (await server.Administrator.SendAsync("GET", "/")).Success().Text,
            await response.Content.ReadAsStringAsync(TestContext.Current.CancellationToken));
        Assert.StartsWith("default-src 'none'; script-src 'sha256-", policy);
        Assert.Contains("frame-ancestors 'none'", policy);
        Assert.DoesNotMatch("unsafe|http|\\*", policy);
    }

    [Fact]
    public async Task OnlyAReadersTokenSignsInAndItStaysOutOfAddresses()
    {
        var contributor = await IssueAsync(server, Role.Contributor, "north");
        var viewer = await IssueAsync(server, Role.Viewer, name: Hostile);
        await using var tab = await OpenAsync(browser, server, null, "registries");

        foreach (var (token, reason) in new[]
        {
            ("mistyped", "does not accept this token"),
            (contributor.Secret, "for no source of a registry"),
            ("\u043a\u043b\u044e\u0447", "does not accept this token"),
        })
        {
            await tab.SignInAsync(token);
            await tab.ShowsAsync(reason);
        }

        await tab.SignInAsync($" {viewer.Secret} ");
        await tab.ShowsAsync("No registries yet.");
        await tab.ShowsAsync(HostileAsShown);
        await Expect(tab.Page.Locator("h1")).ToBeFocusedAsync();
        await Expect(tab.Page.GetByRole(AriaRole.Navigation).GetByRole(AriaRole.Link))
            .ToHaveTextAsync(["Jobs", "Registries", "Sites"]);

        await tab.Page.ReloadAsync();
        await tab.Link("Jobs").PressAsync("Enter");
        await tab.ShowsAsync("Audits appear here when an analyst submits them.");
        await tab.Page.GotoAsync($"{server.Url}#/new");
        await tab.ShowsAsync("A viewer's token cannot submit audits.");

        await tab.Button("Sign out").PressAsync("Enter");
        await tab.Page.GetByLabel("Token").WaitForAsync();
        Assert.Equal(0, await tab.Page.EvaluateAsync<int>("sessionStorage.length + localStorage.length"));
        Assert.Empty(await tab.Page.Context.CookiesAsync());
        Assert.All(tab.Visit.Requests, url => Assert.StartsWith($"{server.Url}", url));
        Assert.All(tab.Visit.Requests, url => Assert.DoesNotContain(viewer.Secret, url));
        await tab.AssertSoundAsync();
    }

    [Fact]
    public async Task UnknownThingsAreNamedAndARevokedTokenClearsThePage()
    {
        var analyst = await IssueAsync(server, Role.Analyst);
        await using var tab = await OpenAsync(browser, server, analyst.Secret, width: 320);

        foreach (var (address, text) in new[]
        {
            ("jobs/0123", "There is no job with that id."),
            ("jobs/../tokens", "The dashboard has no such page."),
            ("registries/absent", "There is no registry named 'absent'."),
            ("new", "Where are the records?"),
            ("jobs", "No jobs yet. Submit an audit"),
        })
        {
            await tab.Page.GotoAsync($"{server.Url}#/{address}");
            await tab.ShowsAsync(text);
            await tab.AssertFitsAsync();
        }

        // Nothing prompts the page here: its own refresh finds out.
        (await server.Administrator.SendAsync("DELETE", $"/v1/tokens/{analyst.Token.Id}")).Success();
        await tab.ShowsAsync("It may have been revoked");
        await Expect(tab.Page.Locator("body")).Not.ToContainTextAsync("No jobs yet.", new() { UseInnerText = true });
        Assert.Equal(0, await tab.Page.EvaluateAsync<int>("sessionStorage.length"));
        await tab.AssertSoundAsync();
    }

    [Fact]
    public async Task ALostServerLeavesThePageDatedUntilItReturns()
    {
        await using var tab = await OpenAsync(browser, server, TestServer.AdministratorToken);
        await tab.ShowsAsync("No jobs yet.");

        await server.StopAsync();
        try
        {
            await tab.RefreshAsync();
            await tab.ShowsAsync("The server is not answering. This page dates from");
            await tab.ShowsAsync("No jobs yet.");
        }
        finally
        {
            await server.RestartAsync();
        }

        await Expect(tab.Button("Try now")).ToHaveCountAsync(0);
        await tab.ShowsAsync("No jobs yet.");
        await tab.AssertSoundAsync();
    }
}
