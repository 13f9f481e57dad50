using System.Net;
using System.Net.Sockets;
using Azure.Core.Pipeline;
using Azure.Storage.Blobs;
using k8s.Models;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Server.Storage;
using static PoisonAudit.Cli.Tests.Deployment.DeploymentFiles;

namespace PoisonAudit.Cli.Tests.Deployment;

[Collection("Processes")]
public sealed class TopologyTests
{
    private static readonly string[] Servers = ["api", "silo-1", "silo-2"];

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    /// <summary>One test, because each step needs the cluster that the last one left.</summary>
    [Fact]
    public async Task TheComposeFilesClusterWorksAndItsBackupStartsUnderTheManifests()
    {
        Prerequisites.Require(OperatingSystem.IsLinux(), "only Linux has many loopback addresses");
        var objects = Load(await ManifestsAsync());
        using var hosts = new LoopbackDeployment(AzureCompose);
        string endpoint = $"{Yaml("deploy/collector.yaml")["receivers"]!["otlp"]!["protocols"]!["grpc"]!["endpoint"]}";
        await using var collector = await OtlpReceiver.StartAsync(
            $"http://{hosts.Localise(endpoint, "collector")}", grpc: true);

        Assert.Equal(
            ["azurite", "collector", "prometheus"],
            (await hosts.ServicesAsync()).Select(service => service.Key).Except(Servers).Order());
        await hosts.StartServiceAsync("azurite");
        using var api = await ComposeUpAsync(hosts);
        var work = await KeptWork.MakeAsync(api);
        await StopAsync(hosts, Servers);

        AssertOneTraceCrossesTheProcesses(collector);
        Assert.False(await IsHealthyAsync(hosts, "api"));

        string storage = (await hosts.VariablesAsync("api"))["POISONAUDIT_AZURE_STORAGE"];
        await CopyContainersAsync(storage, "poisonaudit", "restored");
        var settings = objects.OfType<V1ConfigMap>().Single();
        settings.Data["POISONAUDIT_CLUSTER_NAME"] = "restored";
        V1Container silo = objects.Pod("silo").Containers[0], front = objects.Pod("api").Containers[0];

        // Another first token, which a cluster that already has tokens ignores.
        Dictionary<string, string> secret = new() { ["azure-storage"] = storage, ["first-token"] = Token[1..] };
        hosts.StartPod("silo-pod", silo, settings, secret);
        hosts.StartPod("api-pod", front, settings, secret);
        using var restored = await ProbeAsync(hosts, "api-pod", front);
        using var worker = await ProbeAsync(hosts, "silo-pod", silo);

        Assert.Equal($"{work.Status}", $"{await KeptWork.StatusAsync(restored)}");
        Assert.Equal(1, await work.AssertKeptAsync(restored));
        Assert.Matches("poisonaudit_silos_active({})? 1", (await worker.SendAsync("GET", "/metrics")).Success().Text);
    }

    [Fact]
    public async Task SoDoesTheClusterOnPostgresWhoseBackupIsTakenWhileItRuns()
    {
        Prerequisites.Require(OperatingSystem.IsLinux(), "only Linux has many loopback addresses");
        var objects = Load(await ManifestsAsync());
        using var folder = new ScratchFolder();
        using var hosts = new LoopbackDeployment(PostgresCompose);
        var image = await hosts.VariablesAsync("postgres");
        Assert.Equal(Postgres.Name, image["POSTGRES_USER"]);
        using var database = await Postgres.StartAsync(
            IPEndPoint.Parse($"{hosts.AddressOf("postgres")}:5432"), image["POSTGRES_PASSWORD"]);
        using var api = await ComposeUpAsync(hosts);
        var work = await KeptWork.MakeAsync(api);

        await FollowManualAsync("(umask 077; pg_dump", folder.Root, database.ClientVariables);
        await KeptWork.AppendAsync(api, 2);
        await StopAsync(hosts, Servers);
        await FollowManualAsync("psql", folder.Root, database.ClientVariables);

        var settings = objects.OfType<V1ConfigMap>().Single();
        V1Container silo = objects.Pod("silo").Containers[0], front = objects.Pod("api").Containers[0];
        Dictionary<string, string> secret = new() { ["postgres"] = database.ConnectionString };
        hosts.StartPod("silo-pod", silo, settings, secret);
        hosts.StartPod("api-pod", front, settings, secret);
        using var restored = await ProbeAsync(hosts, "api-pod", front);
        Assert.Equal(1, await work.AssertKeptAsync(restored));
    }

    /// <summary>Starts the servers at once, and waits for each one's own health check.</summary>
    private static async Task<ApiClient> ComposeUpAsync(LoopbackDeployment hosts)
    {
        foreach (string service in Servers)
        {
            await hosts.StartServiceAsync(service);
        }

        foreach (string server in Servers)
        {
            await hosts[server].AwaitOutputAsync("(Listening) on");
            await Eventually.TrueAsync($"the health of {server}", () => IsHealthyAsync(hosts, server));
        }

        string port = Words(Yaml(hosts.ComposeFile)["services"]!["api"]!["ports"]).Single().Split(':')[^1];
        return new ApiClient(new Uri($"http://{hosts.AddressOf("api")}:{port}"), Token);
    }

    private static async Task<bool> IsHealthyAsync(LoopbackDeployment hosts, string server)
    {
        string[] test = Words((await hosts.ServicesAsync())[server]!["healthcheck"]!["test"]);
        using var check = new ChildProcess(
            test[1], test[2..].Select(word => hosts.Localise(word, server).Replace("/app/", PathOf("deploy/"))));
        return await check.ExitCodeAsync() == 0;
    }

    /// <summary>As an orchestrator does. A process sends its last spans and metrics before it exits.</summary>
    private static async Task StopAsync(LoopbackDeployment hosts, string[] servers)
    {
        foreach (string server in servers)
        {
            hosts[server].Signal("TERM");
            string printed = $"{await hosts[server].EndAsync(0)}";
            Assert.All(Secrets, secret => Assert.DoesNotContain(secret.Value!, printed));
        }
    }

    private static void AssertOneTraceCrossesTheProcesses(OtlpReceiver collector)
    {
        string trace = collector.Spans.Single(span => span.Name == "POST /v1/audits").Trace;
        var spans = collector.Spans.Where(span => span.Trace == trace).ToList();
        Assert.Contains("POST /v1/audits > job audit > NetworkGrain.Ask > SiteGrain.Ask > ContributorGrain.Ask",
            spans.Select(collector.PathTo));
        Assert.DoesNotContain(null, spans.Select(collector.PathTo));
        Assert.Equal(3, spans.DistinctBy(span => span.Process).Count());
        Assert.Equal(2, collector.Metrics.Where(metric => metric.Name == "poisonaudit.refits").Distinct().Count());
        Assert.All(Secrets, secret => Assert.DoesNotContain(secret.Value!, collector.Text));
    }

    /// <summary>The manual's backup of a cluster: its two containers, and no table.</summary>
    private static async Task CopyContainersAsync(string storage, string from, string to)
    {
        using var direct = new HttpClientTransport(new SocketsHttpHandler { UseProxy = false });
        var account = new BlobServiceClient(
            storage, new BlobClientOptions(AzureAccount.BlobVersion) { Transport = direct });
        foreach (string part in new[] { "data", "grains" })
        {
            var source = account.GetBlobContainerClient($"{from}-{part}");
            var target = account.GetBlobContainerClient($"{to}-{part}");
            await target.CreateAsync(cancellationToken: Cancellation);
            await foreach (var blob in source.GetBlobsAsync(cancellationToken: Cancellation))
            {
                var content = await source.GetBlobClient(blob.Name).DownloadContentAsync(Cancellation);
                await target.UploadBlobAsync(blob.Name, content.Value.Content, Cancellation);
            }
        }
    }

    /// <summary>Waits until a pod listens on every port that it declares, and passes its three probes.</summary>
    private static async Task<ApiClient> ProbeAsync(LoopbackDeployment hosts, string host, V1Container container)
    {
        await hosts[host].AwaitOutputAsync("(Listening) on");
        foreach (var port in container.Ports)
        {
            using var connection = new TcpClient(hosts.AddressOf(host), port.ContainerPort);
        }

        Uri UrlOf(string port) =>
            new($"http://{hosts.AddressOf(host)}:{container.Ports.Single(named => named.Name == port).ContainerPort}");
        foreach (var probe in new[] { container.StartupProbe, container.ReadinessProbe, container.LivenessProbe })
        {
            using var kubelet = new ApiClient(UrlOf(probe.HttpGet.Port.Value), null);
            await Eventually.TrueAsync($"a probe of {host}", async () =>
                (int)(await kubelet.SendAsync("GET", probe.HttpGet.Path)).Status == 200);
        }

        return new ApiClient(UrlOf("http"), Token);
    }
}
