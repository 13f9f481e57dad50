using System.Net;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Tests.PatientRegistry;

namespace PoisonAudit.Server.Tests.Registries;

public sealed class CorrectionTests(TestServer server) : IClassFixture<TestServer>
{
    private const string Replace = "&replace=true";
    private const string Tight = """
        capacities: {levels: [{column: contributor, capacity: 4}, {column: site, capacity: 40}]}
        audit: {analyses: [exact]}
        """;

    private ApiClient Api => server.Administrator;

    /// <summary>The rows that should stand are worked out here from a plain list of all that was sent.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public async Task AnyCorrectionsLeaveTheRowsAndFiguresOfAFreshRegistry(int seed)
    {
        var (random, registry) = (new Random(seed), await CreateAsync(Api));
        List<(string Line, string? Batch, bool InReference)> sent =
            [.. Reference.Select(line => (line, (string?)null, true))];
        string AnyId() => IdOf(sent[random.Next(2) == 0 ? random.Next(3) : ^random.Next(1, 9)].Line);
        for (int step = 1; step <= 24; step++)
        {
            string batch = $"b{step}";
            string[] batches = [.. sent.Select(row => row.Batch).OfType<string>().Distinct()];
            switch (step < 3 ? 0 : random.Next(8))
            {
                case 0 or 1 or 2 or 3:
                    string[] lines = Lines("n", 10 * step, random.Next(8), 3, seed);
                    lines[0] = random.Next(3) == 0 ? lines[0] : AnyId() + lines[0][IdOf(lines[0]).Length..];
                    await registry.AppendAsync(batch, lines, Replace);
                    sent.AddRange(lines.Select(line => (line, (string?)batch, false)));
                    break;
                case 4 or 5 when batches.Length > 0:
                    batch = batches[random.Next(batches.Length)];
                    await registry.DoAsync("retract", new { batch });
                    sent.RemoveAll(row => row.Batch == batch);
                    break;
                case 6:
                    string id = AnyId();
                    await registry.DoAsync("erase", new { id });
                    sent.RemoveAll(row => IdOf(row.Line) == id);
                    break;
                default:
                    await registry.DoAsync("rebase");
                    sent = sent.ConvertAll(row => row with { InReference = true });
                    break;
            }

            if (step % 12 == 0)
            {
                var standing = sent.AsEnumerable().Reverse().DistinctBy(row => IdOf(row.Line)).Reverse()
                    .ToLookup(row => row.InReference, row => row.Line);
                await registry.AssertFreshAsync(standing[true], standing[false]);
            }
        }
    }

    [Fact]
    public async Task RetractingAReplacementAfterARebaseBringsBackWhatItReplaced()
    {
        var registry = await CreateAsync(Api);
        string[] first = Lines("n", 0, 0, 3), wrong = [.. Lines("n", 1, 0, 1, seed: 1), .. Lines("p", 5, 0, 1, seed: 1)];
        await registry.AppendAsync("first", first);
        Assert.Equal(2, (int)(await registry.AppendAsync("wrong", wrong, Replace))["replaced_rows"]!);
        await registry.DoAsync("rebase");

        var retracted = await registry.DoAsync("retract", new { batch = "wrong" });
        var again = await registry.DoAsync("retract", new { batch = "wrong" });
        var resent = await registry.AppendAsync("wrong", wrong, Replace);

        Assert.Equal((2, 0), ((int)retracted["changed_rows"]!, (int)again["changed_rows"]!));
        Assert.Contains("has been retracted", $"{resent["warnings"]}");
        await registry.AssertFreshAsync([.. Reference, .. first], []);
    }

    [Fact]
    public async Task AnIdIsTakenOnceAndEveryRowNeedsOne()
    {
        var registry = await CreateAsync(Api);
        string[] lines = Lines("n", 0, 0, 2);
        await registry.AppendAsync("a", lines);
        string twice = await Api.UploadAsync("twice.csv", Table([.. Reference, Reference[7]]));

        Assert.Contains(
            "'N1' in row 2", (await registry.SendAsync("b", ["N" + lines[1][1..]])).Problem(HttpStatusCode.Conflict));
        Assert.Contains("'p0' in row 2", (await registry.SendAsync("b", Reference[..1])).Problem(HttpStatusCode.Conflict));
        Assert.Contains(
            "'n0' in row 3", (await registry.SendAsync("b", [lines[0], lines[0]], Replace))
                .Problem(HttpStatusCode.BadRequest));
        Assert.Contains(
            "lacks a value", (await registry.SendAsync("b", [lines[0][2..]])).Problem(HttpStatusCode.BadRequest));
        var created = await Api.SendAsync("POST", "/v1/registries", new { name = "twice", spec = Spec(), data = twice });
        Assert.Contains("'p7' in row 122", created.Problem(HttpStatusCode.BadRequest));
        Assert.True((bool)(await registry.AppendAsync("a", lines))["repeated"]!);
        Assert.Equal(122, (int)(await registry.StatusAsync())["rows"]!);
    }

    [Fact]
    public async Task WithoutIdsNothingIsReplacedOrErased()
    {
        var registry = new PatientRegistry(Api, (await SmallRegistry.CreateAsync(Api, Quick)).Name);

        Assert.Contains(
            "data.id", (await registry.SendAsync("a", Lines("n", 0, 0, 1), Replace)).Problem(HttpStatusCode.BadRequest));
        Assert.Contains("data.id", (await registry.AskAsync("erase", new { id = "p1" })).Problem(HttpStatusCode.BadRequest));
    }

    [Fact]
    public async Task AFullSourceMayCorrectItsOwnRowsAndNobodyElses()
    {
        var registry = await CreateAsync(Api, rest: Tight);
        var contributor = await server.ClientAsync(Role.Contributor, $"{registry.Name}/contributor=c0/site=s0");
        await registry.AppendAsync("a", Lines("n", 0, 0, 4), sender: contributor);

        var corrected = await registry.AppendAsync("b", Lines("n", 0, 0, 2, seed: 1), Replace, contributor);
        var theirs = await registry.SendAsync("c", Lines("p", 40, 0, 1), Replace, contributor);
        var more = await registry.SendAsync("c", Lines("n", 3, 0, 2), Replace, contributor);
        var byAnother = await registry.SendAsync("c", Lines("n", 0, 0, 1), Replace, await server.ClientAsync(Role.Analyst));

        Assert.Equal((2, 0), ((int)corrected["replaced_rows"]!, (int)corrected["remaining_capacity"]!));
        Assert.Contains("another source has 'p40'", theirs.Problem(HttpStatusCode.Forbidden));
        Assert.Contains("exceeds the remaining capacity", more.Problem(HttpStatusCode.Conflict));
        byAnother.Problem(HttpStatusCode.Forbidden);
        await registry.DoAsync("retract", new { batch = "a" });
        Assert.Equal(
            0, (int)(await registry.AppendAsync("d", Lines("n", 2, 0, 2), sender: contributor))["remaining_capacity"]!);
    }

    [Fact]
    public async Task ACorrectionThatLeavesNoFitChangesNothing()
    {
        var registry = await CreateAsync(Api);
        var treated = Reference.Where(line => line.Contains(",yes,"));

        var answer = await registry.SendAsync("a", treated, Replace);

        Assert.Contains("one arm only", answer.Problem(HttpStatusCode.BadRequest));
        Assert.Contains(
            "no row of the reference", (await registry.SendAsync("a", Reference, Replace))
                .Problem(HttpStatusCode.BadRequest));
        await registry.AssertFreshAsync(Reference, []);
    }

    [Fact]
    public async Task BatchesAreListedAndExportedWithTheirIdsAndTimesAcrossARebase()
    {
        var registry = await CreateAsync(Api);
        var contributor = await server.ClientAsync(Role.Contributor, $"{registry.Name}/contributor=c0/site=s0");
        await registry.AppendAsync("may", Lines("n", 0, 0, 2), sender: contributor);
        await registry.AppendAsync("may", Lines("n", 2, 1, 3));
        await registry.DoAsync("rebase");
        await registry.AppendAsync("june", Lines("n", 0, 0, 1, seed: 1), Replace);

        var unclear = await registry.AskAsync("retract", new { batch = "may" });
        await registry.DoAsync("retract", new { batch = "may", number = 2 });
        var page = await Api.GetAsync($"{registry.Path}/batches?limit=2");
        var oldest = (await Api.GetAsync($"{registry.Path}/batches?before={page["next"]}"))["batches"]!.AsArray().Single()!;

        Assert.Contains("1 (contributor=c0 site=s0) or 2 (an analyst)", unclear.Problem(HttpStatusCode.Conflict));
        (await registry.AskAsync("retract", new { batch = "july" })).Problem(HttpStatusCode.NotFound);
        Assert.Equal(
            ["june 2 1 false", "may 1 0 true"],
            page["batches"]!.AsArray()
                .Select(batch => $"{batch!["batch"]} {batch["version"]} {batch["rows"]} {batch["retracted"]}"));
        Assert.Equal((1, 1), ((int)oldest["rows"]!, (int)oldest["replaced_rows"]!));
        string[][] rows = await registry.ExportAsync();
        Assert.Equal(["p119 ", "n1 may", "n0 june"], rows[^3..].Select(row => $"{row[0]} {row[^2]}"));
        Assert.Equal(
            ((DateTimeOffset)oldest["time"]!).ToUnixTimeSeconds(), DateTimeOffset.Parse(rows[^2][^1], null)
                .ToUnixTimeSeconds());
    }
}
