using System.Net;
using System.Text;
using PoisonAudit.Grains.Storage;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Tests.PatientRegistry;

namespace PoisonAudit.Server.Tests.Registries;

public sealed class ErasureTests : IAsyncLifetime
{
    private const string Id = "Zq-withdrawn-7";
    private const string Patient = $"{Id},s0,c0,m1,47.318264,early,yes,5.9182736";

    private static readonly string[] First = Lines("n", 0, 0, 3), Second = Lines("n", 3, 1, 3);

    private readonly FaultyStore store = new();
    private TestServer server = null!;

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    private ApiClient Api => server.Administrator;

    public async ValueTask InitializeAsync() => server = await TestServer.StartAsync(customise: store.AddTo);

    public ValueTask DisposeAsync() => server.DisposeAsync();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public async Task NoByteOfThePatientOrOfAFigureWithThemStaysInTheStateFolder(bool inReference)
    {
        string[] reference = inReference ? [.. Reference[..50], Patient, .. Reference[50..]] : Reference;
        var registry = await CreateAsync(Api, reference);
        using var receiver = new WebhookReceiver();
        await registry.AppendAsync("first", inReference ? First : [First[0], Patient, .. First[1..]]);
        await new SmallRegistry(Api, registry.Name).AlertAsync("moved", new { movement_above = 0 }, receiver.Url);
        await new SmallRegistry(Api, registry.Name).SettledAlertsAsync();
        string estimate = $"{(await registry.StatusAsync())["estimate"]}";
        await registry.DoAsync("rebase");
        await registry.AppendAsync("second", [.. Second, Patient.Replace(",47.", ",48.")], "&replace=true");
        string upload = await Api.UploadAsync("again.csv", Table(reference));
        await Api.AwaitJobAsync((string)(await registry.DoAsync("audits"))["id"]!);
        await Api.AwaitJobAsync((string)(await Api.PostAsync("/v1/audits", new { spec = Spec(), data = upload }))["id"]!);
        byte[][] traces = [.. new[] { Id, estimate }.Select(Encoding.UTF8.GetBytes), BitConverter.GetBytes(5.9182736)];
        Assert.All(traces, trace => Assert.True(IsOnDisk(trace)));

        var erased = await registry.DoAsync("erase", new { id = Id.ToLowerInvariant() });

        traces = [.. traces, .. new[] { Id.ToLowerInvariant(), "5.9182736", "47.318264" }.Select(Encoding.UTF8.GetBytes)];
        Assert.All(traces, trace => Assert.False(IsOnDisk(trace)));
        Assert.Equal(
            inReference ? (2, 2, 2) : (2, 1, 0), ((int)erased["rows"]!, (int)erased["jobs"]!, (int)erased["uploads"]!));
        Assert.Equal(inReference ? 0 : 1, (await Api.GetAsync("/v1/jobs"))["jobs"]!.AsArray().Count);
        Assert.Equal(0, (int)(await registry.DoAsync("erase", new { id = Id }))["rows"]!);
        Assert.Contains(
            "erased since", (await registry.SendAsync("second", [.. Second, Patient])).Problem(HttpStatusCode.Conflict));
        await registry.AssertFreshAsync([.. Reference, .. First], Second);
        await registry.AssertFreshAsync(Reference, First, version: 1);
        Assert.Equal(1, (int)(await registry.StatusAsync())["erasures"]!);
        Assert.Equal(inReference ? 1 : 2, (await Api.GetAsync($"{registry.Path}/history"))["points"]!.AsArray().Count);
        Assert.DoesNotContain(server.Log, line => line.Contains(Id, StringComparison.OrdinalIgnoreCase));
    }

    [Fact]
    public async Task AHeldPatientWhoIsAClusterOfTheirOwnLeavesNoLabel()
    {
        string spec = Spec().Replace("id: patient", "id: patient, cluster: patient");
        await Api.PostAsync(
            "/v1/registries", new { name = "r", spec, data = await Api.UploadAsync("d", Table(Reference)), gate = true });
        var registry = new PatientRegistry(Api, "r");
        await registry.AppendAsync("alone", [Patient.Replace("5.918", "500.918")]);
        await registry.DoAsync("rebase");

        await registry.DoAsync("erase", new { id = Id });

        Assert.False(IsOnDisk(Encoding.UTF8.GetBytes(Id)));
        Assert.Equal(0, (int)(await Api.GetAsync($"{registry.Path}/held"))["held_rows"]!);
        Assert.Equal(120, (int)(await Api.GetAsync($"{registry.Path}?version=1"))["rows"]!);
    }

    /// <summary>From one write on, every write fails until a restart, as if the server had died there.</summary>
    [Theory]
    [InlineData("/records/")]
    [InlineData("/log/000000000003")]
    [InlineData("/log/000000000005")]
    [InlineData("/history/")]
    [InlineData("upload-parts/")]
    [InlineData("(scrub)")]
    public async Task AnErasureCutShortIsFinishedAtTheNextStartAndLosesNothingElse(string key)
    {
        var registry = await CreateAsync(Api, [.. Reference, Patient]);
        await registry.AppendAsync("first", First);
        await registry.DoAsync("rebase");
        await registry.AppendAsync("second", [Patient, .. Second], "&replace=true");
        await registry.StatusAsync();

        await DieAtAsync(key, () => registry.AskAsync("erase", new { id = Id }));

        string[] spellings = [Id, Id.ToLowerInvariant()];
        await Eventually.TrueAsync("the erasure", () => !spellings.Select(Encoding.UTF8.GetBytes).Any(IsOnDisk));
        Assert.False(IsOnDisk(BitConverter.GetBytes(5.9182736)));
        Assert.Equal(1, (int)(await registry.StatusAsync())["erasures"]!);
        await registry.AssertFreshAsync([.. Reference, .. First], Second);
    }

    [Theory]
    [InlineData(null)]
    [InlineData("/records/")]
    public async Task ADeletionLeavesNoRowTokenRuleOrJobAndFreesTheName(string? cutShortAt)
    {
        var (registry, neighbour) = (await CreateAsync(Api, name: "r1"), await CreateAsync(Api, name: "r10"));
        var contributor = await server.ClientAsync(Role.Contributor, "r1/contributor=c0/site=s0");
        var theirs = await server.ClientAsync(Role.Contributor, "r10/contributor=c0/site=s0");
        using var receiver = new WebhookReceiver();
        await registry.AppendAsync("a", [Patient], sender: contributor);
        await new SmallRegistry(Api, "r1").AlertAsync("moved", new { movement_above = 9 }, receiver.Url);
        (await Api.SendAsync("PATCH", $"{registry.Path}/schedule", new { renew = "1mo" })).Success();
        await registry.DoAsync("audits");

        await (cutShortAt is null ? Task.CompletedTask
            : DieAtAsync(cutShortAt, () => Api.SendAsync("DELETE", registry.Path)));
        (await Api.SendAsync("DELETE", registry.Path)).Success();
        (await Api.SendAsync("DELETE", registry.Path)).Success();

        (await Api.SendAsync("GET", registry.Path)).Problem(HttpStatusCode.NotFound);
        (await Api.SendAsync("DELETE", "/v1/registries/never")).Problem(HttpStatusCode.NotFound);
        Assert.False(IsOnDisk(Encoding.UTF8.GetBytes(Id)));
        Assert.Empty(await store.ListAsync("registries/r1/", Token).ToListAsync(Token));
        Assert.Empty((await Api.GetAsync("/v1/jobs"))["jobs"]!.AsArray());
        await neighbour.AppendAsync("a", First, sender: theirs);

        await CreateAsync(Api, Reference[5..], name: "r1");
        (await registry.SendAsync("b", First, sender: contributor)).Problem(HttpStatusCode.Unauthorized);
        await registry.AppendAsync("a", First);
        await registry.AssertFreshAsync(Reference[5..], First);
        Assert.Empty((await Api.GetAsync($"{registry.Path}/alerts"))["rules"]!.AsArray());
        Assert.Null((await Api.GetAsync($"{registry.Path}/schedule"))["renew"]);
    }

    [Fact]
    public async Task AnErasureThatLeavesNoFitGoesAheadAndARebaseMendsIt()
    {
        var registry = await CreateAsync(Api, [.. Reference.Where(line => line.Contains(",no,")), Patient]);
        await registry.AppendAsync("a", Lines("n", 0, 0, 20));

        await registry.DoAsync("erase", new { id = Id });

        Assert.Contains("one arm only", (await Api.SendAsync("GET", registry.Path)).Problem(HttpStatusCode.Conflict));
        Assert.NotNull((await registry.DoAsync("rebase"))["estimate"]);
    }

    private async Task DieAtAsync(string key, Func<Task<ApiAnswer>> request)
    {
        bool isDead = false;
        store.Meddle = (changed, change) =>
        {
            isDead |= changed.Contains(key, StringComparison.Ordinal);
            return isDead ? throw FaultyStore.Failure() : change();
        };
        (await request()).Problem(HttpStatusCode.ServiceUnavailable);
        await server.StopAsync();
        store.Meddle = null;
        await server.InitializeAsync();
    }

    /// <summary>
    /// Looks in every file as it lies, for the bytes themselves and for each way that base 64 can spell them.
    /// </summary>
    private bool IsOnDisk(byte[] trace)
    {
        byte[][] forms =
        [
            trace,
            .. Enumerable.Range(0, 3).Select(skipped => trace[skipped..])
                .Select(rest => Encoding.ASCII.GetBytes(Convert.ToBase64String(rest[..(rest.Length / 3 * 3)])))
                .Where(form => form.Length >= 8),
        ];
        return Directory.GetFiles(server.Options.State!, "state.db*").Any(path =>
        {
            using var file = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite);
            using var copy = new MemoryStream();
            file.CopyTo(copy);
            return Array.Exists(forms, form => copy.GetBuffer().AsSpan().IndexOf(form) >= 0);
        });
    }
}
