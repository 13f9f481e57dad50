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

        ["POST /dashboard/drafts"] = "Administrator Analyst",
        ["GET /dashboard/sign-in"] = Open,
        ["POST /dashboard/session"] = Open,
        ["DELETE /dashboard/session"] = "Administrator Analyst Viewer Site Contributor",
        ["GET /v1/projects"] = "Administrator Analyst Viewer",
        ["POST /v1/projects"] = "Administrator",
        ["PATCH /v1/projects/{project}/retention"] = "Administrator",
        ["GET /v1/access-log"] = "Administrator",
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
        ["GET /v1/registries/{name}/batches"] = "Administrator Analyst Viewer",
        ["GET /v1/registries/{name}/held"] = "Administrator Analyst",
        ["POST /v1/registries/{name}/release"] = "Administrator Analyst",
        ["POST /v1/registries/{name}/reject"] = "Administrator Analyst",
        ["POST /v1/registries/{name}/retract"] = "Administrator Analyst",
        ["POST /v1/registries/{name}/erase"] = "Administrator",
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
        ["DELETE /v1/registries/{name}"] = "Administrator",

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

    /// <summary>These concern the whole server, so only a role in the default project counts.</summary>
    private static readonly string[] ServerWide =
        ["GET /metrics", "POST /v1/projects", "PATCH /v1/projects/{project}/retention"];

    /// <summary>A gate holds both.</summary>
    private static readonly string[] TwoExtremes = ["x1,s0,c0,m1,50,early,yes,90", "x2,s0,c0,m1,50,early,yes,-90"];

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
        var revoked = await server.IssueAsync(new("revoked", Role.Administrator));
        (await server.Administrator.SendAsync("DELETE", $"/v1/tokens/{revoked.Token.Id}")).Success();
        var expired = await server.IssueAsync(new("expired", Role.Administrator, Expires: DateTimeOffset.UtcNow));

        foreach (string? secret in new[] { null, "unknown", revoked.Secret, expired.Secret })
        {
            var answer = await server.Client(secret).SendAsync(method, path);
            AssertGate(answer, Expected[route] == Open, HttpStatusCode.Unauthorized, $"{secret}");
        }

        string north = await server.CreateProjectAsync(), south = await server.CreateProjectAsync();
        var cases =
            from role in Enum.GetValues<Role>()
            from home in new[] { "default", north }
            from named in new[] { null, north, south, "default" }
            where named != home
            select (role, home, named);
        foreach (var (role, home, named) in cases)
        {
            using var client = await server.ClientAsync(role, role is Role.Site or Role.Contributor ? "v1" : null, home);
            var answer = await (named is null ? client : client.In(named)).SendAsync(method, path);

            bool reaches = ServerWide.Contains(route)
                ? home == "default"
                : named is null || (role, home) is (Role.Administrator, "default");
            bool passes = Expected[route] == Open || (reaches && Expected[route].Split(' ').Contains($"{role}"));
            AssertGate(answer, passes, HttpStatusCode.Forbidden, $"{role} of {home} in {named}");
        }
    }

    /// <summary>The gate admits an administrator to their own project. Each route must then keep to it.</summary>
    [Theory]
    [InlineData(false, false)]
    [InlineData(true, false)]
    [InlineData(false, true)]
    public async Task NoRouteShowsOrChangesAnotherProjectsThings(bool ownerIsDefault, bool strangerIsDefault)
    {
        string home = ownerIsDefault ? "default" : await server.CreateProjectAsync();
        var owner = await server.ClientAsync(Role.Administrator, project: home);
        var stranger = await server.ClientAsync(
            Role.Administrator, project: strangerIsDefault ? "default" : await server.CreateProjectAsync());
        using var receiver = new WebhookReceiver();
        var rule = new { condition = new { movement_above = 99 }, url = receiver.Url };
        string spec = PatientRegistry.Spec();
        string name = $"r{Guid.NewGuid():N}", site = $"s{Guid.NewGuid():N}";
        string upload = await owner.UploadAsync("a.csv", PatientRegistry.Table(PatientRegistry.Reference));
        await owner.PostAsync("/v1/registries", new { name, spec, data = upload, gate = true });
        (await owner.SendAsync("PUT", $"/v1/registries/{name}/alerts/rule", rule)).Success();
        string job = (string)(await owner.PostAsync($"/v1/registries/{name}/audits"))["id"]!;
        Assert.Equal("succeeded", (string?)(await owner.AwaitJobAsync(job))["state"]);
        string token = (await server.IssueAsync(new("site", Role.Site, site), home)).Token.Id;

        // A sound request for each route, so that only the project can be the reason for a refusal.
        Task<ApiAnswer> SendAsync(ApiClient client, string route)
        {
            string path = route.Split(' ')[1]
                .Replace("files/{name}", "files/selected.csv")
                .Replace("{name}", name)
                .Replace("{rule}", "rule")
                .Replace("{id}", route.Contains("uploads") ? upload : route.Contains("tokens") ? token : job);
            return route.Split('/')[^1] switch
            {
                "batches" when route[0] == 'P' => new PatientRegistry(client, name).SendAsync("b", TwoExtremes),
                "release" or "reject" or "retract" => client.SendAsync("POST", path, ReviewOf(route)),
                "erase" => client.SendAsync("POST", path, new { id = "nobody" }),
                "tokens" => client.SendAsync("POST", path, new { source = new { site = "s0" } }),
                "rotate" => client.SendAsync("POST", path, new { }),
                _ when route.StartsWith("PATCH", StringComparison.Ordinal) =>
                    client.SendAsync("PATCH", path, new { renew = "never" }),
                _ => client.SendAsync(route.Split(' ')[0], path, route[..3] == "PUT" ? rule : null),
            };
        }

        string[] ofOneThing = [.. Expected.Keys.Where(route => route.Contains("{id}") || route.Contains("{name}"))];
        foreach (string route in ofOneThing)
        {
            (await SendAsync(stranger, route)).Problem(HttpStatusCode.NotFound);
        }

        string[] things = [name, site, upload, job, token];
        string[] lists = ["registries", "sites", "uploads", "jobs", "tokens"];
        foreach (var (thing, list) in things.Zip(lists))
        {
            Assert.Contains(thing, $"{await owner.GetAsync($"/v1/{list}")}");
            Assert.DoesNotContain(thing, $"{await stranger.GetAsync($"/v1/{list}")}");
        }

        (await stranger.SendAsync("POST", "/v1/audits", new { spec, data = upload })).Problem(HttpStatusCode.BadRequest);
        (await stranger.SendAsync("POST", "/v1/registries", new { name, spec, data = upload }))
            .Problem(HttpStatusCode.BadRequest);
        var federated = new { spec = $"data: {{sites: [{site}], {SiteTable.Roles}}}" };
        Assert.Contains("no valid token", (await stranger.SendAsync("POST", "/v1/audits", federated)).Text);

        // Deleting the registry deletes its audit, so that comes last.
        foreach (string route in ofOneThing.OrderBy(route => (route[0] == 'D', route == "DELETE /v1/registries/{name}")))
        {
            (await SendAsync(owner, route)).Success();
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
            "POST /v1/registries/{name}/release", "POST /v1/registries/{name}/reject", "POST /v1/registries/{name}/retract",
        ];
        var owner = await server.ClientAsync(Role.Analyst);
        var registry = await PatientRegistry.CreateAsync(owner, gate: true);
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
            return route == "POST /v1/registries/{name}/batches"
                ? registry.SendAsync("b", TwoExtremes, sender: client)
                : client.SendAsync(
                    route.Split(' ')[0],
                    Parameter().Replace(path, "v1"),
                    route.StartsWith("PATCH", StringComparison.Ordinal) ? new { renew = "never" } : ReviewOf(route));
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

    /// <summary>The body that decides one of <see cref="TwoExtremes"/>, or retracts both.</summary>
    private static object? ReviewOf(string route) => route.Split('/')[^1] switch
    {
        "release" => new { batch = "b", rows = new[] { 2 } },
        "reject" => new { batch = "b", rows = new[] { 3 } },
        "retract" => new { batch = "b" },
        _ => null,
    };

    private static void AssertGate(ApiAnswer answer, bool passes, HttpStatusCode refusal, string caller) =>
        Assert.True(
            passes
                ? (int)answer.Status is not (401 or 403 or >= 500)
                : answer.Status == refusal && answer.MediaType == "application/problem+json",
            $"{caller}: {answer.Status} {answer.Text}");

    [GeneratedRegex(@"\{[^}]*\}")]
    private static partial Regex Parameter();
}
