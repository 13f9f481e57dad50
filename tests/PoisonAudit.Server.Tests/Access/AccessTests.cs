using System.Net;
using System.Text.RegularExpressions;
using Microsoft.AspNetCore.Routing;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Access;

public sealed partial class AccessTests(TestServer server) : IClassFixture<TestServer>
{
    private const string Open = "open";

    /// <summary>Who may call each route, written out apart from the server's own rules. A new route needs a line.</summary>
    private static readonly Dictionary<string, string> Expected = new()
    {
        ["GET /health/live"] = Open,
        ["GET /health/ready"] = Open,
        ["GET /metrics"] = "Administrator Analyst Viewer",
        ["GET /{documentName:regex(^v1$)}/openapi.json"] = "Administrator Analyst Viewer Site Contributor",

        ["GET /"] = Open,
        ["GET /dashboard/registries/{name}"] = "Administrator Analyst Viewer",

        ["GET /v1/whoami"] = "Administrator Analyst Viewer Site Contributor",
        ["GET /v1/tokens"] = "Administrator",
        ["POST /v1/tokens"] = "Administrator",
        ["DELETE /v1/tokens/{id}"] = "Administrator",

        ["GET /v1/uploads"] = "Administrator Analyst",
        ["POST /v1/uploads"] = "Administrator Analyst",
        ["DELETE /v1/uploads/{id}"] = "Administrator Analyst",

        ["GET /v1/registries"] = "Administrator Analyst Viewer",
        ["POST /v1/registries"] = "Administrator Analyst",
        ["GET /v1/registries/{name}"] = "Administrator Analyst Viewer",
        ["POST /v1/registries/{name}/batches"] = "Administrator Analyst Contributor",
        ["POST /v1/registries/{name}/rebase"] = "Administrator Analyst",
        ["GET /v1/registries/{name}/history"] = "Administrator Analyst Viewer",
        ["GET /v1/registries/{name}/records"] = "Administrator Analyst",
        ["POST /v1/registries/{name}/tokens"] = "Administrator",
        ["POST /v1/registries/{name}/audits"] = "Administrator Analyst",
        ["GET /v1/registries/{name}/schedule"] = "Administrator Analyst Viewer",
        ["PATCH /v1/registries/{name}/schedule"] = "Administrator Analyst",
        ["GET /v1/registries/{name}/alerts"] = "Administrator Analyst Viewer",
        ["PUT /v1/registries/{name}/alerts/{rule}"] = "Administrator",
        ["POST /v1/registries/{name}/alerts/{rule}/rotate"] = "Administrator",
        ["DELETE /v1/registries/{name}/alerts/{rule}"] = "Administrator",

        ["POST /v1/audits"] = "Administrator Analyst",
        ["POST /v1/studies"] = "Administrator Analyst",
        ["GET /v1/jobs"] = "Administrator Analyst Viewer",
        ["GET /v1/jobs/{id}"] = "Administrator Analyst Viewer",
        ["GET /v1/jobs/{id}/files/{name}"] = "Administrator Analyst Viewer",
        ["POST /v1/jobs/{id}/cancel"] = "Administrator Analyst",
        ["DELETE /v1/jobs/{id}"] = "Administrator Analyst",

        ["GET /v1/sites"] = "Administrator Analyst Viewer",
        ["POST /v1/sites/exchange"] = "Site",
    };

    public static TheoryData<string> Routes => [.. Expected.Keys];

    [Fact]
    public void EveryRouteHasAnEntryHereAndARule()
    {
        var served = server.Service<EndpointDataSource>().Endpoints.Cast<RouteEndpoint>().SelectMany(endpoint =>
            (endpoint.Metadata.GetMetadata<HttpMethodMetadata>()?.HttpMethods ?? ["ANY"])
            .Select(method => AccessRules.Name(method, endpoint)));

        Assert.Equal(Expected.Keys.Order(), served.Order());
        Assert.Equal(Expected.Keys.Order(), AccessRules.Routes.Order());
    }

    [Fact]
    public void ARouteWithoutARuleIsClosedToEveryRole() =>
        Assert.True(AccessRules.For("GET /v1/unlisted") is { NeedsToken: true, Roles: [] });

    [Theory]
    [MemberData(nameof(Routes))]
    public async Task OnlyTheListedRolesGetPastTheGate(string route)
    {
        // Every parameter is filled with "v1", which is also the scope of the site's and the contributor's tokens.
        string method = route.Split(' ')[0], path = Parameter().Replace(route.Split(' ')[1], "v1");
        var tokens = server.Service<TokenStore>();
        var revoked = await tokens.IssueAsync("revoked", Role.Administrator, null, TestContext.Current.CancellationToken);
        await tokens.RevokeAsync(revoked.Token.Id, TestContext.Current.CancellationToken);

        foreach (string? secret in new[] { null, "unknown", revoked.Secret })
        {
            var answer = await server.Client(secret).SendAsync(method, path);
            _ = Expected[route] == Open ? answer.Success().Text : answer.Problem(HttpStatusCode.Unauthorized);
        }

        foreach (var role in Enum.GetValues<Role>())
        {
            var client = await server.ClientAsync(role, role is Role.Site or Role.Contributor ? "v1" : null);
            var answer = await client.SendAsync(method, path);
            if (Expected[route] == Open || Expected[route].Split(' ').Contains($"{role}"))
            {
                Assert.True((int)answer.Status is not (401 or 403 or >= 500), $"{role}: {answer.Text}");
            }
            else
            {
                answer.Problem(HttpStatusCode.Forbidden);
            }
        }
    }

    /// <summary>The gate sees roles alone. Whose job, upload, registry or source it is, each route must check.</summary>
    [Fact]
    public async Task AnotherAnalystContributorOrSiteReachesNothingThatIsNotItsOwn()
    {
        string[] ownersOnly =
        [
            "DELETE /v1/uploads/{id}", "POST /v1/jobs/{id}/cancel", "DELETE /v1/jobs/{id}",
            "POST /v1/registries/{name}/rebase", "PATCH /v1/registries/{name}/schedule",
        ];
        var owner = await server.ClientAsync(Role.Analyst);
        var registry = await SmallRegistry.CreateAsync(owner, $"{SmallRegistry.Roomy}\naudit: {{analyses: [exact]}}");
        string upload = await owner.UploadAsync("a.csv", "x");
        string job = (string)(await owner.PostAsync($"{registry.Path}/audits"))["id"]!;
        await owner.AwaitJobAsync(job);
        var analyst = await server.ClientAsync(Role.Analyst);
        ApiClient[] outsiders =
        [
            await server.ClientAsync(Role.Contributor, $"{registry.Name}/contributor=c2/site=s0"),
            await server.ClientAsync(Role.Contributor, "another/contributor=c0/site=s0"),
            await server.ClientAsync(Role.Site, $"{registry.Name}/contributor=c0/site=s0"),
        ];

        foreach (var (route, roles) in Expected.Where(entry => entry.Value.Contains("Analyst")))
        {
            var answer = await SendAsync(analyst, route);
            Assert.True(
                answer.Status == HttpStatusCode.Forbidden == ownersOnly.Contains(route), $"{route}: {answer.Text}");
            foreach (var outsider in roles.Contains("Site") ? [] : outsiders)
            {
                (await SendAsync(outsider, route)).Problem(HttpStatusCode.Forbidden);
            }
        }

        foreach (string route in ownersOnly)
        {
            (await SendAsync(owner, route)).Success();
        }

        Task<ApiAnswer> SendAsync(ApiClient client, string route)
        {
            string path = route.Split(' ')[1]
                .Replace("files/{name}", "files/result.json")
                .Replace("{name}", registry.Name)
                .Replace("{id}", route.Contains("uploads") ? upload : job);
            return path.EndsWith("batches", StringComparison.Ordinal)
                ? registry.SendAsync("b", SmallRegistry.Header + SmallRegistry.Rows(1, 0, 1), client)
                : client.SendAsync(
                    route.Split(' ')[0],
                    Parameter().Replace(path, "v1"),
                    route.StartsWith("PATCH", StringComparison.Ordinal) ? new { renew = "never" } : null);
        }
    }

    [Theory]
    [InlineData("GET", "/v1/nothing", HttpStatusCode.NotFound)]
    [InlineData("PUT", "/v1/jobs", HttpStatusCode.MethodNotAllowed)]
    public async Task OnlyATokenLearnsThatARouteIsAbsent(string method, string path, HttpStatusCode status)
    {
        (await server.Client(null).SendAsync(method, path)).Problem(HttpStatusCode.Unauthorized);
        (await server.Administrator.SendAsync(method, path)).Problem(status);
    }

    [Theory]
    [InlineData("/V1/TOKENS")]
    [InlineData("/v1/tokens/")]
    public async Task AnotherSpellingOfARouteHasTheSameRule(string path) =>
        (await (await server.ClientAsync(Role.Analyst)).SendAsync("GET", path)).Problem(HttpStatusCode.Forbidden);

    [GeneratedRegex(@"\{[^}]*\}")]
    private static partial Regex Parameter();
}
