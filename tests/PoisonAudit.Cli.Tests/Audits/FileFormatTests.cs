using System.IO.Compression;
using System.Text;
using System.Text.Json.Nodes;
using Parquet;
using Parquet.Serialization;
using PoisonAudit.Cli.Terminal;
using PoisonAudit.Cli.Tests.Cluster;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;
using PoisonAudit.Reports;

namespace PoisonAudit.Cli.Tests.Audits;

/// <summary>
/// The tool against the code that the other tests check in this process. Run on the native engine, they show that
/// trimming has removed nothing that a reader or the report needs.
/// </summary>
public sealed class FileFormatTests : IDisposable
{
    private static readonly string Fixtures =
        Path.Combine(Prerequisites.Checkout, "tests/PoisonAudit.Data.Tests/Fixtures");
    private static readonly Row[] Rows =
        [.. Enumerable.Range(0, 60).Select(i => new Row { A = i % 2, X = i % 3 == 0 ? "Łódź" : "Plzeň", Y = i * 5 % 13 })];

    private readonly ScratchFolder folder = new();

    public static TheoryData<string> FixtureFiles { get; } =
    [
        .. Directory.GetFiles(Fixtures).Where(file => Path.GetExtension(file) is not (".py" or ".sql"))
            .Select(file => Path.GetFileName(file)),
    ];

    private static string Csv => "A,X,Y\n" + string.Concat(Rows.Select(row => $"{row.A},{row.X},{row.Y}\n"));

    private static CancellationToken Cancellation => TestContext.Current.CancellationToken;

    public void Dispose() => folder.Dispose();

    [Theory]
    [MemberData(nameof(FixtureFiles))]
    public Task AFixtureIsReadAsItIsHere(string name) => CompareDraftsAsync(Path.Combine(Fixtures, name));

    [Fact]
    public async Task TheSharedCasesAreReadOrRefusedAsTheyAreHere()
    {
        foreach (string file in Directory.GetFiles(Prerequisites.Shared("cases")))
        {
            await CompareDraftsAsync(file);
        }
    }

    [Theory]
    [InlineData(CompressionMethod.None)]
    [InlineData(CompressionMethod.Snappy)]
    [InlineData(CompressionMethod.Gzip)]
    [InlineData(CompressionMethod.Brotli)]
    [InlineData(CompressionMethod.Zstd)]
    [InlineData(CompressionMethod.Lz4Raw)]
    public async Task ParquetIsAuditedUnderEachCompression(CompressionMethod method)
    {
        var options = new ParquetOptions { CompressionMethod = method };
        await ParquetSerializer.SerializeAsync(Rows, folder["t.parquet"], options, cancellationToken: Cancellation);
        await CompareWithCsvAsync(folder["t.parquet"]);
    }

    [Fact]
    public async Task GzippedTextInACodePageIsAudited()
    {
        using (var file = new GZipStream(File.Create(folder["t.csv.gz"]), CompressionLevel.Fastest))
        {
            file.Write(CodePagesEncodingProvider.Instance.GetEncoding(1250)!.GetBytes(Csv));
        }

        await CompareWithCsvAsync(folder["t.csv.gz"], "--encoding", "windows-1250");
    }

    [Fact]
    public async Task AWorkbookIsAudited()
    {
        const string Main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
        const string Links = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
        static string Cell(string text) =>
            char.IsDigit(text[0]) ? $"<c><v>{text}</v></c>" : $"<c t='inlineStr'><is><t>{text}</t></is></c>";
        var lines = Csv.TrimEnd().Split('\n').Select(line => $"<row>{string.Concat(line.Split(',').Select(Cell))}</row>");
        Dictionary<string, string> parts = new()
        {
            ["xl/workbook.xml"] =
                $"<workbook xmlns='{Main}' xmlns:r='{Links}'>"
                + "<sheets><sheet name='t' sheetId='1' r:id='a'/></sheets></workbook>",
            ["xl/_rels/workbook.xml.rels"] =
                "<Relationships xmlns='http://schemas.openxmlformats.org/package/2006/relationships'>"
                + $"<Relationship Id='a' Type='{Links}/worksheet' Target='worksheets/sheet1.xml'/></Relationships>",
            ["xl/worksheets/sheet1.xml"] =
                $"<worksheet xmlns='{Main}'><sheetData>{string.Concat(lines)}</sheetData></worksheet>",
        };
        using (var book = ZipFile.Open(folder["t.xlsx"], ZipArchiveMode.Create))
        {
            foreach (var (name, xml) in parts)
            {
                using var part = book.CreateEntry(name).Open();
                part.Write(Encoding.UTF8.GetBytes(xml));
            }
        }

        await CompareWithCsvAsync(folder["t.xlsx"]);
    }

    [Fact]
    public async Task AFullAuditWritesTheFilesThatItWritesHere()
    {
        folder.Write("t.csv", SiteTable.Csv(150));
        string spec = folder.Write("spec.yaml", $$$"""
            data: {file: t.csv, {{{SiteTable.Roles}}}}
            model: {weight_cap: 5}
            capacities: {levels: [{column: site, capacity: 9}], crossed: [{column: month, capacity: 6}]}
            safeguards: {caps: {candidates: [3]}, policies: {few: {network: 2}}, quota: {level: site}}
            """);
        await ToolProcess.RunAsync(0, ["audit", spec, "--out", folder["out"]]);
        var result = await Audit.RunAsync(SampleLoader.Load(SpecReader.Read(spec), Cancellation), new(), Cancellation);

        Assert.All(ResultFiles.Of(result), file =>
            Assert.Equal(Encoding.UTF8.GetString(file.Content), File.ReadAllText(folder[$"out/{file.Name}"])));
    }

    private static async Task CompareDraftsAsync(string file)
    {
        try
        {
            string draft = SpecDraft.Write(TableReader.ReadAll(file, new FileSpec(), Cancellation), file, new FileSpec());
            Assert.Equal(draft.TrimEnd(), (await ToolProcess.RunAsync(0, ["init", file])).Output.TrimEnd());
        }
        catch (InputException refusal)
        {
            var (_, errors) = await ToolProcess.RunAsync(2, ["init", file]);
            Assert.All(refusal.Problems, problem =>
                Assert.Contains(Messages.Plain(problem), errors, StringComparison.Ordinal));
        }
    }

    private async Task CompareWithCsvAsync(string file, params string[] flags)
    {
        var (output, _) = await ToolProcess.RunAsync(
            0, ["audit", file, "--treatment", "A", "--outcome", "Y", "--analyses", "exact,refit", "--json", .. flags]);
        var spec = new Spec
        {
            Data = new() { File = folder.Write("t.csv", Csv), Treatment = "A", Outcome = "Y" },
            Audit = new() { Analyses = [Analysis.Exact, Analysis.Refit] },
        };
        var expected = await Audit.RunAsync(SampleLoader.Load(spec, Cancellation), new(), Cancellation);
        Close.Json(JsonNode.Parse(ResultFiles.Json(expected))!["directions"], JsonNode.Parse(output)!["directions"], 1e-10);
    }

    private sealed class Row
    {
        public int A { get; init; }

        public string X { get; init; } = "";

        public double Y { get; init; }
    }
}
