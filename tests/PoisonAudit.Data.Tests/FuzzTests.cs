using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

/// <summary>A damaged input gives complete, finite records or a printable refusal, and never anything else.</summary>
public class FuzzTests
{
    private const string Csv = "Title\nid,a,y,site,\"x, z\",day\n1,yes,0.5,north,\"1,234.5\",2021-01-01\n"
        + "2,no,-1e3,\"so\"\"uth\",NA,2021-01-02\n"
        + "3,no,2,Zürich,7,2021-01-03\r\n4,yes,.25,north,8,2021-01-04\n";

    private static readonly byte[][] Pieces =
    [
        .. "\" \"\" , ; \t \n \r . - e 0 9999999999999999999 1e999 NA [ ] { } : # & * ! | > ' \\ % ? é \u001b \0 &a *a <<: ~"
            .Split(' ').Append(" ").Append(": ").Append("- ").Select(Encoding.UTF8.GetBytes),
        [0xff], [0xff, 0xff, 0xff, 0x7f], [0xfe, 0xff], [0x80],
    ];

    /// <summary>Set POISONAUDIT_FUZZ to a factor for a longer run.</summary>
    private static int Factor =>
        int.TryParse(Environment.GetEnvironmentVariable("POISONAUDIT_FUZZ"), out int factor) ? factor : 1;

    [Fact]
    public void Specs() => Fuzz(Encoding.UTF8.GetBytes(SpecReaderTests.Full), 1500, keepsLength: false, bytes =>
        SpecReader.Parse(TextEncodings.Decode(bytes), "spec"));

    [Fact]
    public void DelimitedText()
    {
        var spec = SpecWith(root: "capacities: {levels: [{column: site, capacity: 1}]}");
        Fuzz(Encoding.UTF8.GetBytes(Csv), 1000, keepsLength: false, bytes =>
        {
            var records = SampleCheck.Run(Read(bytes, spec), null, spec).Sample.Reference;
            Assert.All(records.Covariates.Concat(records.Sources), column => Assert.False(column.HasMissing()));
            Assert.All(records.Outcome, outcome => Assert.True(double.IsFinite(outcome)));
            Assert.All(records.Treated, arm => Assert.True(arm is 0 or 1));
        });
    }

    [Fact]
    public void EveryDraftParses() => Fuzz(Encoding.UTF8.GetBytes(Csv), 500, keepsLength: false, bytes =>
    {
        string draft = SpecDraft.Write(Read(bytes), "t.csv");
        var error = Record.Exception(() => SpecReader.Parse(draft, "draft"));
        Assert.True(error is null, $"{error?.Message}\n{draft}");
    });

    [Theory]
    [InlineData("release117-big.dta", 500)]
    [InlineData("release119-little.dta", 500)]
    [InlineData("release114-big.dta", 500)]
    [InlineData("arrow-types.parquet", 500)]
    [InlineData("duckdb-types.parquet", 500)]
    [InlineData("excel97.xls", 100)]
    public void BinaryFiles(string name, int runs) => Fuzz(Fixture(name), runs, keepsLength: true, bytes => Read(bytes));

    private static void Fuzz(byte[] original, int runs, bool keepsLength, Action<byte[]> read)
    {
        // Most of a binary file is padding, so changes aim at and beside the bytes that are not zero.
        int[] targets = [.. Enumerable.Range(0, original.Length).Where(i => original[i] != 0)];
        int refused = 0;
        for (int seed = 0; seed < runs * Factor; seed++)
        {
            var random = new Random(seed);
            List<byte> bytes = [.. original];
            for (int changes = random.Next(1, 4); changes > 0; changes--)
            {
                int at = Math.Min(targets[random.Next(targets.Length)] + random.Next(3), bytes.Count);
                byte[] piece = random.Next(4) == 0 ? [(byte)random.Next(256)] : Pieces[random.Next(Pieces.Length)];
                bytes.RemoveRange(at, Math.Min(bytes.Count - at, keepsLength ? piece.Length : random.Next(6)));
                bytes.InsertRange(at, piece);
            }

            var error = Record.Exception(() =>
                read([.. bytes.Take(seed % 10 == 0 ? random.Next(bytes.Count) : bytes.Count)]));
            Assert.True(error is null or InputException, $"Seed {seed}: {error}");
            Assert.All((error as InputException)?.Problems ?? [], problem => Assert.DoesNotContain(problem, char.IsControl));
            refused += error is null ? 0 : 1;
        }

        Assert.InRange(refused, runs * Factor / 50, runs * Factor * 49 / 50);
    }
}
