using System.Text;

namespace PoisonAudit.Data.Tables;

/// <summary>Files that people take for tables, and that we do not read.</summary>
internal static class OtherFormats
{
    private const string Export = "Export it as CSV or Parquet.";
    private const string FromR = "Open it in R with load() or readRDS(). Then give the data frame to audit() of our R "
        + "package, or save it with write.csv(frame, \"table.csv\", row.names = FALSE).";

    private const string Unpack = "Unpack it first: only CSV and TSV may be compressed, and only with gzip.";

    /// <summary>What the file is and what to do, to follow "this is". Null for what may be delimited text.</summary>
    public static string? Recognise(ReadOnlySpan<byte> head, string name)
    {
        string start = Encoding.Latin1.GetString(head[..Math.Min(head.Length, 64)]);

        // R packs its files with bzip2 or xz too, and then only the name tells what is inside.
        bool mayBePackedByR = Starts("\u00fd7zXZ") || (Starts("BZh") && head.IndexOf("1AY&SY"u8) == 4);
        bool namedByR = Path.GetExtension(name).ToLowerInvariant() is ".rda" or ".rdata" or ".rds";
        return Starts("$FL2", "$FL3") ? $"an SPSS file. {Export}"
            : Starts("HEADER RECORD*", "\0\0\0\0\0\0\0\0\0\0\0\0\u00c2\u00ea\u0081`") ? $"a SAS file. {Export}"
            : Starts("RDX2\n", "RDX3\n", "RDA2\n", "RDA3\n", "X\n\0\0") || (mayBePackedByR && namedByR)
                ? $"an R data file. {FromR}"
            : mayBePackedByR ? $"a compressed file. {Unpack} If R saved it, it is an R data file. {FromR}"
            : Starts("PARE") && head.Contains((byte)0)
                ? "an encrypted Parquet file. Save a copy that is not encrypted."
            : Starts("ARROW1\0", "FEA1") ? $"an Arrow or Feather file. {Export}"
            : Starts("SQLite format 3") ? $"an SQLite database. {Export}"
            : Starts("%PDF-") ? "a PDF document. Give the table itself, as CSV, Parquet, Excel or Stata."
            : Starts("version https://git-lfs") ? "a Git LFS pointer. Fetch the table with 'git lfs pull'."
            : Starts("<!DOCTYPE", "<!doctype", "<html", "<?xml", "<table") ? $"a web page or XML. {Export}"
            : Starts("{\"", "[{", "{\n", "[\n", "{\r", "[\r") ? $"JSON. {Export}"
            : Starts("(\u00b5/\u00fd", "7z\u00bc\u00af", "\u001f\u008b")
            || Starts("PK\u0003\u0004", "PAR1\u0015", "<stata_dta>")
                ? $"a compressed file. {Unpack}"
            : head is [>= 113 and <= 115, 1 or 2, 1, ..] ? $"a compressed file. {Unpack}"
            : head is [>= 102 and <= 112, 1 or 2, 1, 0, ..]
                ? "a file of Stata 7 or older. Save it with a later Stata, or with to_stata in pandas."
            : TextEncodings.Declared(head).Encoding is null && head.Contains((byte)0) && !head.Contains((byte)'\n')
                ? "not a table that can be read. Give CSV, TSV, Parquet, Excel or Stata."
            : null;

        bool Starts(params string[] marks) => marks.Any(mark => start.StartsWith(mark, StringComparison.Ordinal));
    }
}
