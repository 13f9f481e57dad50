using System.Security.Cryptography;
using System.Text;
using PoisonAudit.Core.Samples;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Parquet;

/// <summary>A folder of Parquet files that make one table, as Spark, Arrow and DuckDB partition it.</summary>
internal static class ParquetFolder
{
    /// <summary>Reads the files in the order of their paths. A folder named <c>site=north</c> gives a column.</summary>
    public static Table Read(string folder, TableRequest request)
    {
        if (Array.Exists(["_delta_log", ".hoodie", "_temporary"], log => Directory.Exists(Path.Combine(folder, log))))
        {
            throw request.Refusal("this folder is a Delta or Hudi table, or is still being written, so its files may "
                + "hold too many rows or too few. Export the table as plain Parquet.");
        }

        string[] names = FileNames(folder);
        if (names.Length == 0)
        {
            throw request.Refusal("this is a folder without Parquet files. Name a table, or a folder of its parts.");
        }

        List<ParquetPart> parts = [];
        long stored = 0;
        var listing = new StringBuilder();
        foreach (string name in names)
        {
            string path = Path.Combine(folder, name);
            using var file = UserFile.Open(path);
            var bytes = FileBytes.Of(file, request);
            if (!bytes.Head(4).AsSpan().SequenceEqual("PAR1"u8))
            {
                throw request.Refusal($"this is a folder, and {Quote(name)} in it is not Parquet. Name one file, or a "
                    + "folder that holds only the Parquet files of one table.");
            }

            parts.Add(new ParquetPart(name, () => UserFile.Open(path), Partition(name)));
            stored += bytes.StoredLength;
            listing.Append(bytes.Digest(request.Cancellation)).Append("  ").Append(name).Append('\n');
        }

        var content = new ParquetTable(request, FileBytes.MostExpandedFrom(stored, request)).Read(parts);
        return request.ToTable(content, Convert.ToHexStringLower(SHA256.HashData(Encoding.UTF8.GetBytes($"{listing}"))));
    }

    /// <summary>Writers keep their own notes, such as <c>_SUCCESS</c>, under names that open with _ or a point.</summary>
    private static string[] FileNames(string folder) =>
    [
        .. Directory.EnumerateFiles(folder, "*", SearchOption.AllDirectories)
            .Select(path => Path.GetRelativePath(folder, path).Replace(Path.DirectorySeparatorChar, '/'))
            .Where(name => !name.Split('/').Any(step => step[0] is '_' or '.' && !step.Contains('=')))
            .Order(StringComparer.Ordinal),
    ];

    private static Dictionary<string, string?> Partition(string name)
    {
        Dictionary<string, string?> values = [];
        foreach (string step in name.Split('/')[..^1])
        {
            if (step.Split('=', 2) is [var column, var value])
            {
                values[Uri.UnescapeDataString(column)] =
                    value == "__HIVE_DEFAULT_PARTITION__" ? null : Uri.UnescapeDataString(value);
            }
        }

        return values;
    }
}
