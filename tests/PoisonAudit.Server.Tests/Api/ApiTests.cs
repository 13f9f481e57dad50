using System.Net;
using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Grains.Uploads;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Api;

public sealed class ApiTests(TestServer server) : IClassFixture<TestServer>
{
    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public async Task TheOpenApiDocumentDescribesEveryRouteWithItsErrorsAndItsToken()
    {
        var document = await server.Administrator.GetAsync("/v1/openapi.json");
        var operations = document["paths"]!.AsObject()
            .SelectMany(path => path.Value!.AsObject().Select(
                method => (Name: $"{method.Key.ToUpperInvariant()} {path.Key}", Body: method.Value!)))
            .ToList();

        Assert.Equal(
            AccessRules.Routes.Where(route => route.Contains(" /v1/") || route.Contains(" /health/")).Order(),
            operations.Select(operation => operation.Name).Order());
        Assert.All(operations, operation =>
        {
            Assert.NotNull(operation.Body["summary"]);
            Assert.NotNull(operation.Body["responses"]!["default"]!["content"]!["application/problem+json"]);
            Assert.Equal(operation.Name.Contains(" /v1/"), operation.Body["security"]?[0]?["token"] is not null);
        });
    }

    [Theory]
    [InlineData(0)]
    [InlineData(4 << 20)]
    [InlineData((9 << 20) + 1)]
    public async Task AnUploadComesBackWholeAndLeavesNothingWhenDeleted(int size)
    {
        byte[] content = RandomNumberGenerator.GetBytes(size);
        var answer = await server.Administrator.PostAsync("/v1/uploads?name=../../a.csv", new ByteArrayContent(content));
        string id = (string)answer["id"]!;
        var uploads = server.Service<UploadStore>();

        Assert.Equal(Convert.ToHexStringLower(SHA256.HashData(content)), (string?)answer["sha256"]);
        Assert.Equal(content, await uploads.ReadAsync(await uploads.RequireAsync(id, "default", Token), Token));
        Assert.Contains(id, (await server.Administrator.GetAsync("/v1/uploads")).ToJsonString());
        (await (await server.ClientAsync(Role.Analyst)).SendAsync("DELETE", $"/v1/uploads/{id}")).Problem(
            HttpStatusCode.Forbidden);
        (await server.Administrator.SendAsync("DELETE", $"/v1/uploads/{id}")).Success();
        Assert.DoesNotContain(
            await server.Service<IStore>().ListAsync("", Token).ToListAsync(Token), key => key.Contains(id));
    }

    [Fact]
    public async Task AnUploadThatLostAPartIsNeverRead()
    {
        string id = await server.Administrator.UploadAsync("a.csv", "x,y\n1,2\n");
        await server.Service<IStore>().DeleteAllAsync($"upload-parts/{id}/", Token);
        var uploads = server.Service<UploadStore>();

        await Assert.ThrowsAsync<DamagedStateException>(
            async () => await uploads.ReadAsync(await uploads.RequireAsync(id, "default", Token), Token));
    }

    [Theory]
    [InlineData("POST", "/v1/uploads")]
    [InlineData("GET", "/v1/jobs?limit=many")]
    [InlineData("GET", "/v1/jobs?limit=0")]
    [InlineData("GET", "/v1/jobs?after=..%00")]
    public async Task ABadParameterIsAProblem(string method, string path) =>
        (await server.Administrator.SendAsync(method, path)).Problem(HttpStatusCode.BadRequest);

    [Fact]
    public async Task ABodyOfTheWrongTypeOrSizeIsAProblem()
    {
        using var text = new StringContent("name: a");
        using var large = new StringContent(
            $"{{\"name\": \"{new string('a', 1 << 20)}\"}}", Encoding.UTF8, "application/json");
        using var form = new MultipartFormDataContent { new StringContent("x,y") };

        (await server.Administrator.SendAsync("POST", "/v1/tokens", text)).Problem(HttpStatusCode.UnsupportedMediaType);
        (await server.Administrator.SendAsync("POST", "/v1/tokens", large)).Problem(HttpStatusCode.RequestEntityTooLarge);
        (await server.Administrator.SendAsync("POST", "/v1/uploads?name=a.csv", form)).Problem(HttpStatusCode.BadRequest);
    }

    [Fact]
    public async Task LimitsRefuseClearlyAndOnlyTheCallerWhoPassedThem()
    {
        await using var strict = await TestServer.StartAsync(
            options => options with { MaxUploadMiB = 1, MaxRequestsPerSecond = 5 });
        var eager = await strict.ClientAsync(Role.Analyst);

        var large = await eager.SendAsync("POST", "/v1/uploads?name=a.csv", new ByteArrayContent(new byte[(1 << 20) + 1]));
        var refused = await Eventually.GetAsync("the rate limit", async () =>
            (await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => eager.SendAsync("GET", "/v1/whoami"))))
            .FirstOrDefault(answer => answer.Status != HttpStatusCode.OK));

        Assert.Contains("--max-upload-mib", large.Problem(HttpStatusCode.RequestEntityTooLarge));
        Assert.Contains("--max-requests-per-second", refused.Problem(HttpStatusCode.TooManyRequests));
        Assert.Empty((await strict.Administrator.GetAsync("/v1/uploads"))["uploads"]!.AsArray());
        await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => eager.GetAsync("/health/ready")));
    }
}
