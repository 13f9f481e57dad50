using ParquetSharp;
using ParquetSharp.IO;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

/// <summary>Apache Arrow's writer saves known values in every way that it can, and our reader must give them back.</summary>
public class ParquetPageTests
{
    private const int Rows = 700;

    private static readonly Dictionary<string, Array> Values = new()
    {
        ["whole"] = Draw<int?>((random, row) => row % 11 == 0 ? null : random.Next(int.MinValue, int.MaxValue)),
        ["long"] = Draw<long>((random, row) => row < 300 ? row / 50 : random.NextInt64(long.MinValue, long.MaxValue)),
        ["real"] = Draw<double?>((random, row) => row is > 100 and < 400 ? null : random.NextDouble()),
        ["word"] = Draw<string?>((random, row) => row % 7 == 0 ? null : $"wörd {random.Next(40)}"),
        ["flag"] = Draw<bool?>((random, row) => row % 13 == 0 ? null : row > 500 || random.Next(2) == 0),
        ["money"] = Draw<decimal?>((random, row) => row % 5 == 0 ? null : random.Next(-999_999, 999_999) / 100m),
        ["none"] = Draw<double?>((_, _) => null),
    };

    public static MatrixTheoryData<Compression, ParquetDataPageVersion, string> Layouts => new(
        [
            Compression.Uncompressed, Compression.Snappy, Compression.Gzip, Compression.Brotli, Compression.Zstd,
            Compression.Lz4, Compression.Lz4Hadoop,
        ],
        [ParquetDataPageVersion.V1, ParquetDataPageVersion.V2],
        ["dictionary", "overflowing dictionary", "plain", "delta", "split"]);

    [Theory]
    [MemberData(nameof(Layouts))]
    public void EveryCodecPageVersionAndEncodingGivesTheValues(
        Compression codec, ParquetDataPageVersion version, string layout)
    {
        byte[] file = Write(settings => Encode(settings.Compression(codec).DataPageVersion(version), layout));

        Assert.Equal(Expected(), Cells(Read(file)));
    }

    [Theory]
    [InlineData(ParquetDataPageVersion.V1)]
    [InlineData(ParquetDataPageVersion.V2)]
    public void NoFlippedBitChangesAValueOfAFileWithChecksums(ParquetDataPageVersion version)
    {
        byte[] file = Write(settings => settings.Compression(Compression.Uncompressed).DataPageVersion(version));
        int pagesEnd = file.Length - 8 - BitConverter.ToInt32(file, file.Length - 8);
        string[] expected = Expected();
        int named = 0;
        for (int at = 5; at < pagesEnd; at += 97)
        {
            byte[] damaged = [.. file];
            damaged[at] ^= (byte)(1 << (at % 8));
            try
            {
                Assert.Equal(expected, Cells(Read(damaged)));
            }
            catch (InputException refusal)
            {
                named += refusal.Message.Contains("damaged or cut short, in column '") ? 1 : 0;
            }
        }

        Assert.True(named > pagesEnd / 97 / 2, $"{named} refusals");
    }

    [Fact]
    public void DamageInAColumnThatIsNotUsedDoesNotMatter()
    {
        byte[] file = Write(settings => settings.Compression(Compression.Uncompressed).DisableDictionary());
        file[file.AsSpan().IndexOf(BitConverter.GetBytes(((double?[])Values["real"])[3]!.Value))] ^= 1;

        Assert.Contains("in column 'real'", Refusal(() => Read(file)));
        Assert.Equal(Rows, Read(file, SpecWith("covariates: [word]")).Count);
    }

    [Fact]
    public void APartitionedFolderIsOneTableWithItsFoldersNamesAsColumns()
    {
        using var folder = new ScratchFolder();
        Part(folder, "site=north%20east/year=2021/part-0.parquet", ("a", [0, 1]), ("y", [1.5, 2.5]));
        Part(folder, "site=01/year=2020/part-0.snappy.parquet", ("y", [3.5]), ("a", [1]));
        Part(folder, "site=__HIVE_DEFAULT_PARTITION__/year=2020/000000_0", ("a", [0]), ("y", [4.5]));
        folder.Write("_SUCCESS", "");
        folder.Write("site=01/year=2020/.part-0.snappy.parquet.crc", "crc");

        var table = ReadFolder(folder);

        Assert.Equal(
            ["y: 3.5|4.5|1.5|2.5", "a: 1|0|0|1", "site text: 01||north east|north east", "year text: 2020|2020|2021|2021"],
            Show(table));
        Part(folder, "site=01/year=2020/part-0.snappy.parquet", ("y", [3.25]), ("a", [1]));
        Assert.NotEqual(table.Sha256, ReadFolder(folder).Sha256);
    }

    [Fact]
    public void AFolderThatIsNotOneTableIsRefused()
    {
        using var folder = new ScratchFolder();
        Assert.Contains("folder without Parquet files", Refusal(() => ReadFolder(folder)));
        Part(folder, "first.parquet", ("a", [0]), ("y", [1]));
        Part(folder, "second.parquet", ("a", [1]), ("y", [2]), ("x", [3]));
        Assert.Contains("'first.parquet' lacks column 'x'", Refusal(() => ReadFolder(folder)));
        Assert.Equal(2, ReadFolder(folder, SpecWith("covariates: []")).Count);
        folder.Write("notes.csv", "a,y\n");
        Assert.Contains("'notes.csv' in it is not Parquet", Refusal(() => ReadFolder(folder)));
        Directory.CreateDirectory(folder["_delta_log"]);
        Assert.Contains("Delta", Refusal(() => ReadFolder(folder)));
    }

    private static Table ReadFolder(ScratchFolder folder, Spec? spec = null) =>
        TableReader.Read(folder.Root, spec, TestContext.Current.CancellationToken);

    private static void Part(ScratchFolder folder, string name, params (string Name, double[] Values)[] columns)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(folder[name])!);
        using var writer = new ParquetFileWriter(
            folder[name], [.. columns.Select(column => new Column<double>(column.Name))]);
        using (var group = writer.AppendRowGroup())
        {
            foreach (var (_, values) in columns)
            {
                using var column = group.NextColumn().LogicalWriter<double>();
                column.WriteBatch(values);
            }
        }

        writer.Close();
    }

    private static WriterPropertiesBuilder Encode(WriterPropertiesBuilder settings, string layout) => layout switch
    {
        "dictionary" => settings,
        "overflowing dictionary" => settings.DictionaryPagesizeLimit(200),
        "plain" => settings.DisableDictionary().Encoding(Encoding.Plain),
        "delta" => settings.DisableDictionary().Encoding("whole", Encoding.DeltaBinaryPacked)
            .Encoding("long", Encoding.DeltaBinaryPacked).Encoding("word", Encoding.DeltaByteArray)
            .Encoding("money", Encoding.DeltaByteArray).Encoding("flag", Encoding.Rle),
        _ => settings.DisableDictionary().Encoding(Encoding.ByteStreamSplit)
            .Encoding("word", Encoding.DeltaLengthByteArray).Encoding("flag", Encoding.Plain),
    };

    /// <summary>The values in two row groups of several pages, with checksums.</summary>
    private static byte[] Write(Func<WriterPropertiesBuilder, WriterPropertiesBuilder> configure)
    {
        using var builder = new WriterPropertiesBuilder();
        using var settings = configure(builder.EnablePageChecksum().DataPagesize(600).WriteBatchSize(170)).Build();
        using var money = LogicalType.Decimal(29, 2);
        ParquetSharp.Column[] columns =
        [
            .. Values.Select(column => new ParquetSharp.Column(
                column.Value.GetType().GetElementType()!, column.Key, column.Key == "money" ? money : null)),
        ];
        var file = new MemoryStream();
        using var output = new ManagedOutputStream(file, leaveOpen: true);
        using var writer = new ParquetFileWriter(output, columns, settings);
        foreach (var (start, count) in new[] { (0, 520), (520, Rows - 520) })
        {
            using var group = writer.AppendRowGroup();
            foreach (var values in Values.Values)
            {
                using var column = group.NextColumn().LogicalWriter();
                column.Apply(new BatchWriter(values, start, count));
            }
        }

        writer.Close();
        return file.ToArray();
    }

    private static T[] Draw<T>(Func<Random, int, T> value)
    {
        var random = new Random(3);
        return [.. Enumerable.Range(0, Rows).Select(row => value(random, row))];
    }

    private static string[] Expected() =>
    [
        .. Values.Values.SelectMany(values => values.Cast<object?>()).Select(value => value switch
        {
            null => "",
            string word => word,
            bool flag => flag ? "true" : "false",
            _ => Spelling.Of(Convert.ToDouble(value, System.Globalization.CultureInfo.InvariantCulture)),
        }),
    ];

    private static string[] Cells(Table table) => [.. Show(table).SelectMany(line => line.Split(": ")[1].Split('|'))];

    private sealed class BatchWriter(Array values, int start, int count) : ILogicalColumnWriterVisitor<bool>
    {
        public bool OnLogicalColumnWriter<T>(LogicalColumnWriter<T> writer)
        {
            writer.WriteBatch((T[])values, start, count);
            return true;
        }
    }
}
