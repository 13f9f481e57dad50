using System.Net;
using System.Text;
using Microsoft.Extensions.Logging;
using PoisonAudit.Core;
using PoisonAudit.Grains.Calls;
using PoisonAudit.Grains.Embedded;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Access;

public sealed class TokenTests(TestServer server) : IClassFixture<TestServer>
{
    [Fact]
    public async Task ATokenWorksUntilItIsRevoked()
    {
        var issued = await server.Administrator.PostAsync(
            "/v1/tokens", new { name = "north", role = "site", scope = "north" });
        var holder = server.Client((string)issued["secret"]!);

        var caller = await holder.GetAsync("/v1/whoami");
        (await server.Administrator.SendAsync("DELETE", $"/v1/tokens/{caller["id"]}")).Success();

        Assert.Equal(("site", "north"), ((string?)caller["role"], (string?)caller["scope"]));
        (await holder.SendAsync("GET", "/v1/whoami")).Problem(HttpStatusCode.Unauthorized);
        var listed = (await server.Administrator.GetAsync("/v1/tokens"))["tokens"]!.AsArray();
        Assert.NotNull(listed.Single(token => (string?)token!["name"] == "north")!["revoked"]);
    }

    [Theory]
    [InlineData("""{"name": "a", "role": "owner"}""")]
    [InlineData("""{"name": "a", "role": 0}""")]
    [InlineData("""{"name": "a", "role": "analyst, viewer"}""")]
    [InlineData("""{"name": "a", "role": "administrator, viewer"}""")]
    [InlineData("""{"name": "a"}""")]
    [InlineData("""{"name": null, "role": "viewer"}""")]
    [InlineData("""{"name": "a\u001b[2J", "role": "viewer"}""")]
    [InlineData("""{"name": "a", "role": "site"}""")]
    [InlineData("""{"name": "a", "role": "viewer", "scope": "north"}""")]
    [InlineData("""{"name": "a", "role": "viewer", "expires": 1}""")]
    [InlineData("""{"name": "a", """)]
    public async Task ABadRequestMakesNoToken(string json)
    {
        using var body = new StringContent(json, Encoding.UTF8, "application/json");
        (await server.Administrator.SendAsync("POST", "/v1/tokens", body)).Problem(HttpStatusCode.BadRequest);
    }

    [Fact]
    public async Task TheLastAdministratorCannotBeRevoked()
    {
        var self = await server.Administrator.GetAsync("/v1/whoami");
        var answer = await server.Administrator.SendAsync("DELETE", $"/v1/tokens/{self["id"]}");
        Assert.Contains("last administrator", answer.Problem(HttpStatusCode.Conflict));
    }

    [Fact]
    public async Task TwoAdministratorsCannotRevokeEachOtherAtOnce()
    {
        using var folder = new ScratchFolder();
        using var sqlite = new SqliteStore(folder.Root);
        var store = new FaultyStore { Inner = sqlite };
        var (tokens, cancel) = (new TokenStore(store), TestContext.Current.CancellationToken);
        var first = await tokens.IssueAsync(new("first", Role.Administrator), "default", cancel);
        var second = await tokens.IssueAsync(new("second", Role.Administrator), "default", cancel);

        // Another process revokes the second token between this one's check and its write.
        store.Once("", async write =>
        {
            await new TokenStore(sqlite).RevokeAsync(second.Token.Id, "default", cancel);
            await write();
        });

        await Assert.ThrowsAsync<RefusedException>(() => tokens.RevokeAsync(first.Token.Id, "default", cancel));
        Assert.Equal(
            "first", Assert.Single(await tokens.ListAsync("default", cancel), token => token.Revoked is null).Name);
    }

    [Fact]
    public async Task SecretsAreNeitherStoredNorLoggedAndARestartRevivesNone()
    {
        await using var own = await TestServer.StartAsync(options => options with { LogLevel = LogLevel.Debug });
        var first = await own.Administrator.GetAsync("/v1/whoami");
        var issued = await own.Administrator.PostAsync("/v1/tokens", new { name = "second", role = "administrator" });
        string second = (string)issued["secret"]!;
        (await own.Client(second).SendAsync("DELETE", $"/v1/tokens/{first["id"]}")).Success();

        Assert.DoesNotContain(own.Log, line => line.Contains("POISONAUDIT_TOKEN"));
        await own.RestartAsync();

        (await own.Administrator.SendAsync("GET", "/v1/whoami")).Problem(HttpStatusCode.Unauthorized);
        Assert.Contains(own.Log, line => line.StartsWith("Warning: POISONAUDIT_TOKEN", StringComparison.Ordinal));
        string listed = (await own.Client(second).GetAsync("/v1/tokens")).ToJsonString();
        await own.StopAsync();
        string stored = string.Concat(
            Directory.GetFiles(own.Options.State).Select(file => File.ReadAllText(file, Encoding.Latin1)));
        Assert.Contains("second", stored);
        Assert.All([stored, listed, string.Concat(own.Log)], text =>
        {
            Assert.DoesNotContain(second, text);
            Assert.DoesNotContain(TestServer.AdministratorToken, text);
        });
        await Assert.ThrowsAsync<InputException>(() => StartAsync(own.Options with { RestoreAdministrator = true }));
    }

    [Fact]
    public async Task ANewServerInventsATokenOnceAndALostOneCanBeReplaced()
    {
        using var folder = new ScratchFolder();
        var options = new ServerOptions { State = folder.Root, Urls = "http://127.0.0.1:0", LogLevel = LogLevel.None };

        await using (var fresh = await StartAsync(options))
        {
            Assert.Equal(HttpStatusCode.OK, await ListTokensAsync(fresh, fresh.InventedToken!));
        }

        using var log = new CapturedLog();
        await using (var again = await AuditServer.StartAsync(
            options with { FirstToken = "too-late", LogLevel = LogLevel.Warning },
            builder => builder.Logging.ClearProviders().AddProvider(log),
            TestContext.Current.CancellationToken))
        {
            Assert.Null(again.InventedToken);
            Assert.Contains(log.Lines, line => line.Contains("--restore-administrator"));
            Assert.Equal(HttpStatusCode.Unauthorized, await ListTokensAsync(again, "too-late"));
        }

        await using var restored = await StartAsync(
            options with { FirstToken = "replacement", RestoreAdministrator = true });
        Assert.Equal(HttpStatusCode.OK, await ListTokensAsync(restored, "replacement"));
    }

    private static Task<AuditServer> StartAsync(ServerOptions options) =>
        AuditServer.StartAsync(options, null, TestContext.Current.CancellationToken);

    private static async Task<HttpStatusCode> ListTokensAsync(AuditServer server, string secret)
    {
        using var client = new ApiClient(new Uri(server.Urls[0]), secret);
        return (await client.SendAsync("GET", "/v1/tokens")).Status;
    }
}
