using System.IO.Compression;
using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Tests;

/// <summary>Reads tables from bytes, and shows them as text that a test can compare.</summary>
internal static class Files
{
    /// <summary>
    /// <c>generate.py</c> wrote the Stata and Excel 97 files. Apache Arrow's C++ writer, through ParquetSharp 25, wrote
    /// <c>arrow-types.parquet</c>, and DuckDB the other Parquet file, from the SQL beside it.
    /// </summary>
    public static byte[] Fixture(string name) =>
        File.ReadAllBytes(Path.Combine(Prerequisites.Checkout, "tests", "PoisonAudit.Data.Tests", "Fixtures", name));

    /// <summary>A spec with treatment a and outcome y, and further keys of <c>data</c> and of the root.</summary>
    public static Spec SpecWith(string data = "", string root = "") =>
        SpecReader.Parse($"data: {{treatment: a, outcome: y, {data}}}\n{root}", "spec.yaml");

    public static Table Read(byte[] bytes, Spec? spec = null) =>
        TableReader.Read(new MemoryStream(bytes), "file", spec, TestContext.Current.CancellationToken);

    public static Table Read(string text, Spec? spec = null) => Read(Encoding.UTF8.GetBytes(text), spec);

    public static string Refusal(Func<object> read) => Assert.Throws<InputException>(read).Message;

    /// <summary>One line for each column: <c>name: 1|2</c> for numbers and <c>name text: a|b</c> for text.</summary>
    public static string[] Show(Table table) =>
    [
        .. table.Columns.Select(column => $"{column.Name}{(column is TextColumn ? " text" : "")}: " + string.Join(
            '|', Enumerable.Range(0, column.Count).Select(row => column.IsMissing(row) ? "" : column.Format(row)))),
    ];

    public static byte[] Gzip(byte[] bytes)
    {
        var packed = new MemoryStream();
        using (var gzip = new GZipStream(packed, CompressionLevel.Fastest))
        {
            gzip.Write(bytes);
        }

        return packed.ToArray();
    }
}
