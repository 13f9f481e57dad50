using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Hosting;

namespace PoisonAudit.Server.Tests.Fixtures;

/// <summary>
/// A real embedded server in this process, on a free loopback port with a scratch state folder. Use it as a class
/// fixture, or call <see cref="StartAsync"/> for other settings or services.
/// </summary>
public sealed class TestServer : IAsyncLifetime
{
    internal const string AdministratorToken = "first-administrator-of-a-test-server";

    private readonly ScratchFolder folder = new();
    private readonly CapturedLog log = new();
    private readonly List<ApiClient> clients = [];
    private Action<WebApplicationBuilder>? customise;
    private AuditServer? server;

    public TestServer() =>
        Options =
            new ServerOptions { State = folder["state"], Urls = "http://127.0.0.1:0", FirstToken = AdministratorToken };

    internal ServerOptions Options { get; private set; }

    internal Uri Url { get; private set; } = null!;

    internal ApiClient Administrator { get; private set; } = null!;

    /// <summary>Every line logged so far.</summary>
    internal IReadOnlyList<string> Log => log.Lines;

    internal static async Task<TestServer> StartAsync(
        Func<ServerOptions, ServerOptions>? settings = null, Action<WebApplicationBuilder>? customise = null)
    {
        var server = new TestServer { customise = customise };
        server.Options = settings?.Invoke(server.Options) ?? server.Options;
        await server.InitializeAsync();
        return server;
    }

    public async ValueTask InitializeAsync()
    {
        server = await AuditServer.StartAsync(Options, Customise, CancellationToken.None);
        Url = new Uri(server.Urls[0]);
        Options = Options with { Urls = server.Urls[0] };
        Administrator ??= Client(AdministratorToken);
    }

    public async ValueTask DisposeAsync()
    {
        await StopAsync();
        clients.ForEach(client => client.Dispose());
        log.Dispose();
        folder.Dispose();
    }

    internal T Service<T>()
        where T : notnull => server!.Services.GetRequiredService<T>();

    /// <summary>A client that presents this secret, or none.</summary>
    internal ApiClient Client(string? secret)
    {
        var client = new ApiClient(Url, secret);
        lock (clients)
        {
            clients.Add(client);
        }

        return client;
    }

    /// <summary>A client with a new token.</summary>
    internal async Task<ApiClient> ClientAsync(Role role, string? scope = null, string project = "default") =>
        Client((await IssueAsync(new TokenRequest($"{role}", role, scope), project)).Secret);

    internal Task<IssuedToken> IssueAsync(TokenRequest request, string project = "default") =>
        Service<TokenStore>().IssueAsync(request, project, CancellationToken.None);

    /// <returns>Its name, which no other test's project has.</returns>
    internal async Task<string> CreateProjectAsync() =>
        (string)(await Administrator.PostAsync("/v1/projects", new { name = $"p{Guid.NewGuid():N}" }))["name"]!;

    internal async Task StopAsync()
    {
        var stopping = server?.DisposeAsync() ?? ValueTask.CompletedTask;
        server = null;
        await stopping;
    }

    /// <summary>Stops in good order, and starts again on the same state and port.</summary>
    internal async Task RestartAsync()
    {
        await StopAsync();
        await InitializeAsync();
    }

    private void Customise(WebApplicationBuilder builder)
    {
        builder.Logging.ClearProviders().AddProvider(log);
        customise?.Invoke(builder);
    }
}
