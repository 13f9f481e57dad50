using System.Net;
using System.Text.Json.Nodes;

namespace PoisonAudit.Cli.Tests.Cluster;

/// <summary>One collection, so that processes are not starved into looking dead by each other.</summary>
[Collection("Processes")]
public sealed class AzureClusterTests(AzureCluster cluster) : ClusterTests(cluster), IClassFixture<AzureCluster>;

[Collection("Processes")]
public sealed class PostgresClusterTests(PostgresCluster cluster) : ClusterTests(cluster), IClassFixture<PostgresCluster>;

public abstract class ClusterTests(TwoSiloCluster cluster)
{
    [Fact]
    public async Task AJtpaAuditEqualsTheLocalOne()
    {
        string[] audit = ["audit", Prerequisites.Shared("specs/jtpa.yaml"), "--json"];
        await cluster.StartAsync();

        var local = JsonNode.Parse((await ToolProcess.RunAsync(0, audit)).Output);
        var remote = JsonNode.Parse((await cluster.Front.RunAsync(0, audit)).Output);

        Assert.NotNull(local!["directions"]!["down"]!["budgets"]![2]!["search"]);
        Close.Json(local, remote, 1e-9);
        Close.Json(remote, local, 1e-9);
    }

    [Fact]
    public async Task TheSyntheticStudyIsIdenticalAndBothSilosWork()
    {
        await cluster.StartAsync();

        string remote = (await cluster.Front.RunAsync(0, SyntheticStudy.Command)).Output;

        Assert.Equal(await SyntheticStudy.Local, remote);
        var job = await cluster.Front.Api.AwaitJobAsync(await cluster.Front.AwaitJobCountAsync(1));
        var work = job["replications"]!["by_silo"]!.AsObject();
        string[] names = await Task.WhenAll(cluster.Silos.Select(TwoSiloCluster.NameOfAsync));
        Assert.Equal(names.Order(), work.Select(silo => silo.Key).Order());
        Assert.Equal(SyntheticStudy.Samples, work.Sum(silo => (int)silo.Value!));
    }

    /// <summary>A database also crashes and restarts, while the other silo is finding out about the kill.</summary>
    [Fact]
    public async Task KillingTheSiloThatDirectsASweepChangesNothing()
    {
        await cluster.StartAsync();
        int earlier = (await cluster.Front.Api.GetAsync("/v1/jobs"))["jobs"]!.AsArray().Count;
        string[] names = await Task.WhenAll(cluster.Silos.Select(TwoSiloCluster.NameOfAsync));
        using var study = cluster.Front.Command(SyntheticStudy.Command);
        string id = await cluster.Front.AwaitJobCountAsync(earlier + 1);

        var midway = await SyntheticStudy.AwaitMidwayAsync(cluster.Front.Api, id);
        var victim = cluster.Silos[Array.IndexOf(names, (string)midway["silo"]!)];
        victim.Process.Kill();
        try
        {
            if (cluster.Storage is Postgres database)
            {
                database.Crash();
                (await cluster.Front.Api.SendAsync("GET", $"/v1/jobs/{id}")).Problem(HttpStatusCode.ServiceUnavailable);
                await database.ResumeAsync();
            }

            string remote = (await study.EndAsync(0)).Output;

            Assert.Equal(await SyntheticStudy.Local, remote);
            var job = await cluster.Front.Api.AwaitJobAsync(id);
            SyntheticStudy.AssertResumed(midway, job);
            Assert.NotEqual((string?)midway["silo"], (string?)job["silo"]);
        }
        finally
        {
            await victim.RestartAsync();
        }
    }

    [Fact]
    public async Task ABareSiloServesNoApi()
    {
        await cluster.StartAsync();
        using var stranger = new ApiClient(new Uri(cluster.Silos[0].Url), null);

        await stranger.GetAsync("/health/live");
        (await cluster.Silos[0].Api.SendAsync("GET", "/v1/jobs")).Problem(HttpStatusCode.NotFound);
    }
}
