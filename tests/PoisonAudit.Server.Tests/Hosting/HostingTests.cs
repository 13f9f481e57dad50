using System.Net;
using System.Net.Sockets;
using Microsoft.Extensions.Logging;
using Microsoft.Extensions.Options;
using Orleans.Configuration;
using PoisonAudit.Core;
using PoisonAudit.Server.Hosting;
using PoisonAudit.Server.Tests.Fixtures;

namespace PoisonAudit.Server.Tests.Hosting;

public sealed class HostingTests
{
    [Theory]
    [InlineData("http://0.0.0.0:80")]
    [InlineData("http://*:80")]
    [InlineData("http://+:80")]
    [InlineData("http://[::]:80")]
    [InlineData("http://audit.example:80")]
    [InlineData("http://localhost.:80")]
    [InlineData("http://127.0.0.1:80;http://192.0.2.1:80")]
    public void PlainHttpBeyondLoopbackNeedsTheProxyStatement(string urls)
    {
        Assert.Contains("--behind-tls-proxy", Assert.Single(Problems(new ServerOptions { Urls = urls })));
        ServerOptionsCheck.Run(new ServerOptions { Urls = urls, BehindTlsProxy = true });
    }

    /// <summary>.NET's Uri reads "loopback" as localhost, while Kestrel would listen on every address.</summary>
    [Theory]
    [InlineData("http://loopback:80")]
    [InlineData("127.0.0.1:80")]
    [InlineData("http://127.0.0.1:80/audit")]
    [InlineData("https://127.0.0.1:80")]
    [InlineData(";")]
    public void AnUnusableUrlIsNamed(string urls) =>
        Assert.StartsWith("--urls", Assert.Single(Problems(new ServerOptions { Urls = urls })));

    [Fact]
    public void EveryBadSettingIsNamedAtOnce()
    {
        var options = new ServerOptions
        {
            Role = ServerRole.Api,
            Advertise = "192.0.2.1",
            ClusterName = "Main",
            BehindTlsProxy = true,
            FirstToken = "secret",
            Cluster = new() { Workers = 0 },
        };

        Assert.Equal(
            ["--role", "--advertise", "--cluster-name", "POISONAUDIT_TOKEN", "--workers"],
            Problems(options).Select(problem => problem.Split(' ')[0]));
        Assert.DoesNotContain("secret", $"{options}");
    }

    [Fact]
    public async Task ServersShareAMachineButNotAPort()
    {
        await using var first = await TestServer.StartAsync();
        await using var second = await TestServer.StartAsync();
        var endpoints = first.Service<IOptions<EndpointOptions>>().Value;
        using var folder = new ScratchFolder();
        var third = first.Options with { State = folder.Root, LogLevel = LogLevel.None };

        await Task.WhenAll(first.Client(null).GetAsync("/health/ready"), second.Client(null).GetAsync("/health/ready"));
        Assert.Equal((IPAddress.Loopback, 0), (endpoints.AdvertisedIPAddress, endpoints.GatewayPort));
        Assert.Null(endpoints.SiloListeningEndpoint);
        Assert.Contains("--urls", await RefusalAsync(third));
        Assert.Contains("--silo-port", await RefusalAsync(third with { SiloPort = endpoints.SiloPort }));
    }

    [Fact]
    public async Task UnusableStorageIsNamedWithoutItsKey()
    {
        using var silent = new Socket(SocketType.Stream, ProtocolType.Tcp);
        silent.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        string closed = $"http://127.0.0.1:{((IPEndPoint)silent.LocalEndPoint!).Port}/a";
        string unreachable = $"AccountName=a;AccountKey=c2VjcmV0;BlobEndpoint={closed};TableEndpoint={closed}";

        foreach (string connection in new[] { "c2VjcmV0", unreachable })
        {
            string refusal = await RefusalAsync(new ServerOptions { AzureStorage = connection, StorageWaitSeconds = 1 });
            Assert.Contains("--azure-storage", refusal);
            Assert.DoesNotContain("c2VjcmV0", refusal);
        }
    }

    [Theory]
    [InlineData("postgres://user:c2VjcmV0@127.0.0.1:{0}/audit", "is not a connection string")]
    [InlineData("Password=c2VjcmV0", "is not a connection string")]
    [InlineData("Host=127.0.0.1:{0};Username=a;Password=c2VjcmV0", "did not answer")]
    public async Task AnUnusableDatabaseIsNamedWithoutItsPassword(string connection, string reason)
    {
        using var silent = new Socket(SocketType.Stream, ProtocolType.Tcp);
        silent.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        connection = connection.Replace("{0}", $"{((IPEndPoint)silent.LocalEndPoint!).Port}");

        string refusal = await RefusalAsync(new ServerOptions { Postgres = connection, StorageWaitSeconds = 1 });

        Assert.Matches($"--postgres.*{reason}", refusal);
        Assert.DoesNotContain("c2VjcmV0", refusal);
    }

    private static IReadOnlyList<string> Problems(ServerOptions options) =>
        Assert.Throws<InputException>(() => ServerOptionsCheck.Run(options)).Problems;

    private static async Task<string> RefusalAsync(ServerOptions options) =>
        (await Assert.ThrowsAsync<InputException>(
            () => AuditServer.StartAsync(options, null, TestContext.Current.CancellationToken))).Message;
}
