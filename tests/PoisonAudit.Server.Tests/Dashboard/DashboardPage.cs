using Microsoft.Playwright;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Dashboard;

/// <summary>The dashboard's tests share one browser, and take turns with it.</summary>
[CollectionDefinition(Name)]
public sealed class SharedBrowser : ICollectionFixture<Browser>
{
    public const string Name = "Dashboard";
}

/// <summary>The dashboard in a tab, driven by what a user sees: roles, labels and text.</summary>
internal sealed class DashboardPage(Visit visit) : IAsyncDisposable
{
    /// <summary>Markup that would leave a trace if it were parsed, and a character that reverses text.</summary>
    public const string Hostile = "<img src=x onerror=alert(1)><b id=planted>\u202e";

    public static readonly string HostileAsShown = Hostile.Replace('\u202e', '\ufffd');

    /// <summary>It only ends a test that would hang.</summary>
    private const float DeadlineMs = 60_000;

    public IPage Page => visit.Page;

    public Visit Visit => visit;

    public ILocator Main => Page.Locator("main");

    /// <summary>Opens an address such as "jobs", and signs in if given a token.</summary>
    public static async Task<DashboardPage> OpenAsync(
        Browser browser, TestServer server, string? token, string address = "", int width = 1000)
    {
        Assertions.SetDefaultExpectTimeout(DeadlineMs);
        var tab = new DashboardPage(await browser.OpenAsync($"{server.Url}#/{address}", width));
        tab.Page.SetDefaultTimeout(DeadlineMs);
        if (token is not null)
        {
            await tab.SignInAsync(token);
            await tab.Button("Sign out").WaitForAsync();
        }

        return tab;
    }

    public static Task<IssuedToken> IssueAsync(TestServer server, Role role, string? scope = null, string name = "Tester") =>
        server.IssueAsync(new TokenRequest(name, role, scope));

    /// <summary>By keyboard alone.</summary>
    public async Task SignInAsync(string token)
    {
        await Assertions.Expect(Page.GetByLabel("Token")).ToBeFocusedAsync();
        await Page.Keyboard.InsertTextAsync(token);
        await Page.Keyboard.PressAsync("Enter");
    }

    public ILocator Button(string name) => Page.GetByRole(AriaRole.Button, new() { Name = name });

    public ILocator Link(string name) => Page.GetByRole(AriaRole.Link, new() { Name = name, Exact = true });

    public ILocator Table(string name) => Page.GetByRole(AriaRole.Region, new() { Name = name, Exact = true });

    public Task ShowsAsync(string text) =>
        Assertions.Expect(Page.Locator("body")).ToContainTextAsync(text, new() { UseInnerText = true });

    /// <summary>Refreshes now, as coming back to the tab does.</summary>
    public Task RefreshAsync() => Page.EvaluateAsync("document.dispatchEvent(new Event('visibilitychange'))");

    public async Task SubmitAsync(string spec)
    {
        await Page.GetByLabel("Spec", new() { Exact = true }).FillAsync(spec);
        await Button("Submit the audit").ClickAsync();
    }

    public async Task<string> DownloadAsync(string button, string name)
    {
        var download = await Page.RunAndWaitForDownloadAsync(() => Button(button).ClickAsync());
        Assert.Equal(name, download.SuggestedFilename);
        return await File.ReadAllTextAsync(await download.PathAsync());
    }

    public async Task AssertFitsAsync() =>
        Assert.Equal(0, await Page.EvaluateAsync<int>("document.documentElement.scrollWidth - document.body.clientWidth"));

    /// <summary>No script failed, no policy was breached and no markup was planted. Refused calls are expected.</summary>
    public async Task AssertSoundAsync()
    {
        Assert.All(visit.Problems, problem => Assert.StartsWith("Failed to load resource", problem));
        Assert.Equal(0, await Page.Locator("#planted, img[src=x]").CountAsync());
    }

    public ValueTask DisposeAsync() => visit.DisposeAsync();
}
