using System.IO.Compression;
using System.Net;
using System.Text;
using PoisonAudit.Server.Access;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Tests.PatientRegistry;

namespace PoisonAudit.Server.Tests.Registries;

public sealed class OrdinaryBatchTests(TestServer server) : IClassFixture<TestServer>
{
    private ApiClient Api => server.Administrator;

    [Fact]
    public async Task AnAnalystAdmitsANewCategoryWhichARebaseGivesATerm()
    {
        var registry = await CreateAsync(Api);
        var contributor = await server.ClientAsync(Role.Contributor, $"{registry.Name}/contributor=c0/site=s0");
        string[] lines = [.. Lines("n", 0, 0, 6).Select(line => line.Replace("early", "mid").Replace("late", "mid"))];

        Assert.Contains("--new-categories", (await registry.SendAsync("a", lines[..3])).Problem(HttpStatusCode.BadRequest));
        (await registry.SendAsync("a", lines[..3], "&new_categories=true", contributor)).Problem(HttpStatusCode.Forbidden);
        await registry.AppendAsync("a", lines[..3], "&new_categories=true");
        var later =
            await registry.AppendAsync("b", lines[3..].Select(line => line.Replace("mid", "MID")), sender: contributor);
        await registry.DoAsync("rebase");

        Assert.Equal(3, (int)later["flagged_rows"]!);
        await registry.AssertFreshAsync([.. Reference, .. lines], []);
    }

    [Fact]
    public async Task ABatchSettlesItsOwnLayout()
    {
        var registry = await CreateAsync(Api);
        byte[] file =
            Encoding.Latin1.GetBytes($"Caf\u00e9 export\n{Header.Replace(',', '|')}\u00e91|s0|c0|m1|50|early|yes|1,250\n");
        Task<ApiAnswer> SendAsync(string query) =>
            Api.SendAsync("POST", $"{registry.Path}/batches?id=a&{query}", new ByteArrayContent(file));

        string refusal = (await SendAsync("decimal_mark=x")).Problem(HttpStatusCode.BadRequest);
        (await SendAsync("header_row=2&delimiter=|&decimal_mark=,&encoding=latin1")).Success();

        Assert.Contains("--decimal-mark", refusal);
        await registry.AssertFreshAsync(Reference, ["\u00e91,s0,c0,m1,50,early,yes,1.25"]);
    }

    [Fact]
    public async Task ABatchNamesItsSheet()
    {
        var registry = await CreateAsync(Api);
        string[] may = Lines("n", 0, 0, 2), june = Lines("n", 2, 1, 3);
        byte[] book = Workbook(("May", Table(may)), ("June", Table(june)));
        Task<ApiAnswer> SendAsync(string query) =>
            Api.SendAsync("POST", $"{registry.Path}/batches?id=a{query}", new ByteArrayContent(book));

        Assert.Contains("--sheet", (await SendAsync("")).Problem(HttpStatusCode.BadRequest));
        (await SendAsync("&sheet=June")).Success();

        await registry.AssertFreshAsync(Reference, june);
    }

    [Fact]
    public async Task ANewSourceIsPointedOutWithTheNearestKnownSpelling()
    {
        var registry = await CreateAsync(Api, Reference.Select(line => line.Replace(",c2,", ",Riverside,")));

        var first = await registry.AppendAsync("a", ["n1,s0,Riversdie,m1,50,early,yes,3"]);
        var second = await registry.AppendAsync("b", ["n2,s0,riversdie,m1,50,early,yes,3"]);

        const string Pointer = "contributor 'Riversdie' (Did you mean 'Riverside'?)";
        Assert.Contains(Pointer, (string)first["warnings"]!.AsArray().Single()!);
        Assert.Empty(second["warnings"]!.AsArray());
        Assert.Contains((await registry.StatusAsync())["warnings"]!.AsArray(), warning => $"{warning}".Contains(Pointer));
    }

    [Theory]
    [InlineData("x,s0,c0,m1,540,early,yes,3", "age")]
    [InlineData("x,s0,c0,m1,54,early,yes,-35", "change")]
    public async Task ARebaseHoldsAMistypedExtremeUntilItIsReleased(string slip, string column)
    {
        var registry = await CreateAsync(Api);
        string[] honest = [.. Lines("n", 0, 0, 4), "old,s0,c0,m1,95,late,yes,7"];
        await registry.AppendAsync("a", [.. honest, slip]);

        var rebased = await registry.DoAsync("rebase");
        var held = (await Api.GetAsync($"{registry.Path}/held"))["rows"]!.AsArray().Single()!;
        var clean = await (await CreateAsync(Api, [.. Reference, .. honest])).StatusAsync();
        await registry.DoAsync("release", new { batch = "a" });

        Assert.StartsWith("Held for review", (string)rebased["warnings"]![0]!);
        Assert.Equal((7, true), ((int)held["row"]!, $"{held["reason"]}".Contains(column)));
        Close.To((double)clean["estimate"]!, (double?)rebased["estimate"], 1e-10);
        Assert.Equal(126, (int)(await registry.DoAsync("rebase"))["reference_rows"]!);
    }

    [Fact]
    public async Task ManyFarRowsAreAChangeThatARebaseKeeps()
    {
        var registry = await CreateAsync(Api);
        await registry.AppendAsync("a", Enumerable.Range(0, 6).Select(index => $"n{index},s0,c0,m1,{200 + index},late,no,2"));

        Assert.Equal(126, (int)(await registry.DoAsync("rebase"))["reference_rows"]!);
    }

    [Fact]
    public async Task AnUngatedStatusHasTheBracketOfAnAuditOfItsRows()
    {
        const string Rest = "capacities: {levels: [{column: site, capacity: 99}]}\n"
            + "audit: {threshold: 1.5, budgets: [1], directions: [down], analyses: [exact, search, certificate]}";
        var registry = await CreateAsync(Api, rest: Rest);
        await registry.AppendAsync("a", Lines("n", 0, 0, 9));
        string job = (string)(await registry.DoAsync("audits"))["id"]!;
        await Api.AwaitJobAsync(job);

        var status = await Eventually.GetAsync("the bracket", async () =>
            await Api.GetAsync(registry.Path) is var answer && answer["bracket_pending"] is null ? answer : null);

        var audit =
            (await Api.GetAsync($"/v1/jobs/{job}/files/result.json"))["directions"]!["down"]!["critical"]!["threshold"]!;
        Assert.Equal(((int)audit["certified"]!, (int)audit["search"]!), ((int)status["certified"]!, (int)status["found"]!));
        Assert.InRange((int)status["certified"]!, 1, (int)status["found"]! - 1);
    }

    [Theory]
    [InlineData("removed", false)]
    [InlineData("altered", false)]
    [InlineData("synthetic", true)]
    public async Task OnlyCatalogsOfAppendedRecordsAreWatched(string kind, bool isWatched)
    {
        string spec = Spec($"{Quick}\ncatalog: {{kind: {kind}}}"), data = await Api.UploadAsync("d", Table(Reference));
        var answer = await Api.SendAsync("POST", "/v1/registries", new { name = kind, spec, data });
        if (!isWatched)
        {
            Assert.StartsWith("catalog.kind", answer.Problem(HttpStatusCode.BadRequest));
            return;
        }

        var registry = new PatientRegistry(Api, kind);
        await registry.AppendAsync("a", Lines("n", 0, 7, 5));
        Assert.NotNull((await registry.StatusAsync())["margin"]);
        var fresh = await CreateAsync(Api, [.. Reference, .. Lines("n", 0, 7, 5)], $"{Quick}\ncatalog: {{kind: {kind}}}");
        Close.Json((await fresh.StatusAsync())["directions"], (await registry.DoAsync("rebase"))["directions"], 1e-9);
    }

    private static byte[] Workbook(params (string Name, string Csv)[] sheets)
    {
        const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
        const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        using var file = new MemoryStream();
        using (var book = new ZipArchive(file, ZipArchiveMode.Create))
        {
            void Write(string name, string xml)
            {
                using var part = book.CreateEntry($"xl/{name}").Open();
                part.Write(Encoding.UTF8.GetBytes(xml));
            }

            string listed = "", links = "";
            foreach (var (index, (name, csv)) in sheets.Index())
            {
                listed += $"<sheet name='{name}' sheetId='{index + 1}' r:id='{name}'/>";
                links += $"<Relationship Id='{name}' Type='{Links}/worksheet' Target='worksheets/{name}.xml'/>";
                string rows = string.Concat(csv.TrimEnd().Split('\n').Select(Row));
                Write($"worksheets/{name}.xml", $"<worksheet xmlns='{Main}'><sheetData>{rows}</sheetData></worksheet>");
            }

            Write("workbook.xml", $"<workbook xmlns='{Main}' xmlns:r='{Links}'><sheets>{listed}</sheets></workbook>");
            Write(
                "_rels/workbook.xml.rels",
                $"<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>{links}</Relationships>");
        }

        return file.ToArray();

        static string Row(string line) => $"<row>{string.Concat(line.Split(',').Select(Cell))}</row>";

        static string Cell(string text) =>
            char.IsDigit(text[0]) ? $"<c><v>{text}</v></c>" : $"<c t='inlineStr'><is><t>{text}</t></is></c>";
    }
}
