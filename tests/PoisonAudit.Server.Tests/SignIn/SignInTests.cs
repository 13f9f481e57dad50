using System.Buffers.Text;
using System.Net;
using System.Net.Sockets;
using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.SignIn;
using PoisonAudit.Server.Tests.Dashboard;
using PoisonAudit.Server.Tests.Fixtures;
using static Microsoft.Playwright.Assertions;

namespace PoisonAudit.Server.Tests.SignIn;

[Collection(SharedBrowser.Name)]
public sealed class SignInTests(Browser browser, ProvidedServer provided) : IClassFixture<ProvidedServer>
{
    private const string Analyst = "poisonaudit.north.analyst";

    [Fact]
    public async Task APersonSignsInAtTheProviderAndHasEachProjectsRoleUntilTheySignOut()
    {
        const string Login = $"{Analyst},poisonaudit.south.viewer";
        var server = await provided.StartAsync();
        await using var tab = await DashboardPage.OpenAsync(browser, server, null, "registries");

        await SignInAsync(tab, Login);

        await tab.ShowsAsync("No registries yet.");
        await tab.ShowsAsync("Signed-in tester");
        Assert.Equal($"{server.Url}?project=north#/registries", tab.Page.Url);
        await Expect(tab.Link("New audit")).ToBeVisibleAsync();
        await tab.Page.GetByLabel("Project").SelectOptionAsync("south");
        await tab.ShowsAsync("Audits appear here when an analyst submits them.");
        await Expect(tab.Link("New audit")).ToHaveCountAsync(0);

        // The same person is the same owner by way of the API.
        string secret = await tab.Page.EvaluateAsync<string>("JSON.parse(sessionStorage['poisonaudit.1.token'])");
        var session = server.Client(secret);
        var script = server.Client(await provided.AccessTokenAsync(new { sub = Login, roles = Analyst }));
        Assert.Equal($"{(await script.GetAsync("/v1/whoami"))["id"]}", $"{(await session.GetAsync("/v1/whoami"))["id"]}");
        Assert.Contains(Login, $"{await server.Administrator.GetAsync("/v1/access-log?action=sign_in")}");
        Assert.All(tab.Visit.Requests, url => Assert.DoesNotContain(secret, url));

        await tab.Button("Sign out").ClickAsync();
        await Eventually.TrueAsync("the session to end", async () =>
            (await session.SendAsync("GET", "/v1/whoami")).Status == HttpStatusCode.Unauthorized);
        await tab.AssertSoundAsync();
    }

    [Fact]
    public async Task NeitherAPersonWithoutARoleNorAnotherTabsCodeGetsIn()
    {
        var server = await provided.StartAsync();
        await using var tab = await DashboardPage.OpenAsync(browser, server, null);

        await SignInAsync(tab, "payroll.north.administrator");
        await tab.ShowsAsync("gives you no role on this server");

        string answer = tab.Visit.Requests.Last(url => url.Contains("?code=", StringComparison.Ordinal));
        await tab.Page.GotoAsync(answer);
        await tab.ShowsAsync("That sign-in was not started in this tab.");
        var replay = new { code = answer.Split('=', '&')[1], verifier = new string('a', 43), redirect_uri = server.Url };
        var refusal = await server.Client(null).SendAsync("POST", "/dashboard/session", replay);
        Assert.Contains("invalid_grant", refusal.Problem(HttpStatusCode.Unauthorized));
    }

    [Fact]
    public async Task AnIdTokenWithAnotherSignInsNonceIsRefused()
    {
        var server = await provided.StartAsync();
        await using var tab = await DashboardPage.OpenAsync(browser, server, null);
        await tab.Page.EvaluateAsync("""
            () => {
              const set = URLSearchParams.prototype.set;
              URLSearchParams.prototype.set = function (name, value) {
                set.call(this, name, name === "nonce" ? "x" : value);
              };
            }
            """);

        await SignInAsync(tab, Analyst);

        await tab.ShowsAsync("ID token is not valid for this sign-in");
    }

    [Fact]
    public async Task TheApiTakesTheStrongestClaimedRoleAndNeverGuessesTheProject()
    {
        var server = await provided.StartAsync();
        string[] roles =
        [
            "poisonaudit.north.viewer", Analyst, "poisonaudit.south.viewer", "poisonaudit.south.site", "administrator",
            "other.default.administrator", "poisonaudit.absent.analyst",
        ];
        var api = server.Client(await provided.AccessTokenAsync(new { roles }));

        Assert.Equal(
            ["north analyst", "south viewer"],
            (await api.GetAsync("/v1/projects"))["projects"]!.AsArray().Select(one => $"{one!["name"]} {one["role"]}"));
        Assert.Contains("north and south", (await api.SendAsync("GET", "/v1/uploads")).Problem(HttpStatusCode.BadRequest));
        await api.In("north").GetAsync("/v1/uploads");
        (await api.In("south").SendAsync("GET", "/v1/uploads")).Problem(HttpStatusCode.Forbidden);
        (await api.In("default").SendAsync("GET", "/v1/jobs")).Problem(HttpStatusCode.Forbidden);
    }

    [Fact]
    public async Task TheApiRefusesATokenThatIsOldForeignAlteredOrUnsigned()
    {
        var server = await provided.StartAsync();
        string sound = await provided.AccessTokenAsync(new { roles = Analyst });
        string[] parts = sound.Split('.');
        string promoted = Encoding.UTF8.GetString(Base64Url.DecodeFromChars(parts[1])).Replace("analyst", "administrator");
        var ended = new Identity("a", "a", new Dictionary<string, Role> { ["north"] = Role.Analyst })
        {
            Expires = DateTimeOffset.UtcNow,
        };
        string[] unsound =
        [
            await provided.AccessTokenAsync(new { roles = Analyst, exp = DateTimeOffset.UtcNow.ToUnixTimeSeconds() - 120 }),
            await provided.AccessTokenAsync(new { roles = Analyst, aud = "dashboard" }),
            await provided.AccessTokenAsync(new { roles = Analyst, iss = $"{provided.Issuer}/other" }),
            $"{parts[0]}.{Base64Url.EncodeToString(Encoding.UTF8.GetBytes(promoted))}.{parts[2]}",
            $"{Base64Url.EncodeToString("""{"alg":"none"}"""u8)}.{parts[1]}.",
            "a.b.c",
            await server.Service<SessionStore>().StartAsync(ended, TestContext.Current.CancellationToken),
        ];

        await server.Client(sound).GetAsync("/v1/jobs");
        foreach (string token in unsound)
        {
            (await server.Client(token).SendAsync("GET", "/v1/jobs")).Problem(HttpStatusCode.Unauthorized);
        }
    }

    [Fact]
    public async Task AProviderThatIsAwayIsAnOutageAndTheServersOwnTokensStillWork()
    {
        using var closed = new Socket(SocketType.Stream, ProtocolType.Tcp);
        closed.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        string issuer = $"http://127.0.0.1:{((IPEndPoint)closed.LocalEndPoint!).Port}";
        await using var server = await TestServer.StartAsync(
            options => options with { Oidc = new() { Issuer = issuer, ClientId = "a", Audience = "a" } });

        (await server.Client("e30.e30.e30").SendAsync("GET", "/v1/jobs")).Problem(HttpStatusCode.ServiceUnavailable);
        (await server.Client(null).SendAsync("GET", "/dashboard/sign-in")).Problem(HttpStatusCode.ServiceUnavailable);
        await server.Administrator.GetAsync("/v1/jobs");
    }

    [Theory]
    [InlineData("http://id.example", "a", "https URL")]
    [InlineData("https://id.example", null, "goes with")]
    [InlineData(null, "a", "goes with")]
    public void BadSettingsAreNamed(string? issuer, string? client, string words)
    {
        var options = new ServerOptions { Oidc = new() { Issuer = issuer, ClientId = client } };
        Assert.Contains(words, Assert.Throws<InputException>(() => ServerOptionsCheck.Run(options)).Message);
    }

    private static async Task SignInAsync(DashboardPage tab, string login)
    {
        await tab.Button("Sign in with your organisation").ClickAsync();
        await tab.Page.Locator("input[name=login]").FillAsync(login);
        await tab.Page.Locator("input[name=password]").FillAsync("any");
        await tab.Button("Sign-in").ClickAsync();
        await tab.Button("Continue").ClickAsync();
    }
}
