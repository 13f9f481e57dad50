using System.Text.Json;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.SignIn;

/// <summary>A server with the projects north and south, and npm's oidc-provider, started on first use.</summary>
public sealed class ProvidedServer : IAsyncDisposable
{
    internal const string Audience = "urn:poisonaudit";

    private ChildProcess? provider;
    private Task<TestServer>? starting;

    internal string Issuer { get; private set; } = "";

    public async ValueTask DisposeAsync()
    {
        provider?.Dispose();
        if (starting is { IsCompletedSuccessfully: true })
        {
            await (await starting).DisposeAsync();
        }
    }

    internal Task<TestServer> StartAsync() => starting ??= LaunchAsync();

    /// <summary>An access token that the provider signs, with these claims added or replaced.</summary>
    internal async Task<string> AccessTokenAsync(object claims)
    {
        using var client = new ApiClient(new Uri(Issuer), null);
        client.Http.DefaultRequestHeaders.Authorization = new("Basic", Convert.ToBase64String("script:script"u8));
        using var form = new FormUrlEncodedContent([new("grant_type", "client_credentials"), new("resource", Audience)]);
        string query = Uri.EscapeDataString(JsonSerializer.Serialize(claims));
        return (string)(await client.PostAsync($"/token?claims={query}", form))["access_token"]!;
    }

    private async Task<TestServer> LaunchAsync()
    {
        string library = Path.Combine(Prerequisites.Checkout, ".ci", "node_modules", "oidc-provider", "lib", "index.js");
        Prerequisites.Require(File.Exists(library), "oidc-provider is absent: npm install --prefix .ci --no-package-lock");
        string script = Path.Combine(Prerequisites.Checkout, "tests", "PoisonAudit.Server.Tests", "SignIn", "provider.mjs");
        provider = new ChildProcess(Prerequisites.Program("node"), [script, library]);
        Issuer = await provider.AwaitOutputAsync(@"Issuer (\S+)");

        var server = await TestServer.StartAsync(options => options with
        {
            Oidc = new() { Issuer = Issuer, ClientId = "dashboard", ClientSecret = "a s&cret:+", Audience = Audience },
        });
        await server.Administrator.PostAsync("/v1/projects", new { name = "north" });
        await server.Administrator.PostAsync("/v1/projects", new { name = "south" });
        return server;
    }
}
