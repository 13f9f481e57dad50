using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data.Csv;

/// <summary>What the top of a delimited file says about the whole.</summary>
/// <param name="Syntax">Its delimiter and newline.</param>
/// <param name="Numbers">Its decimal mark.</param>
/// <param name="Header">The columns' names.</param>
/// <param name="HeaderRow">The row that has them, counting from one.</param>
/// <param name="DataStart">The byte at which the next row starts.</param>
/// <param name="Plan">How to read each column.</param>
/// <param name="HoldsText">Which columns are known to hold text.</param>
internal sealed record CsvLayout(
    CsvSyntax Syntax, NumberFormat Numbers, string[] Header, int HeaderRow, int DataStart, ColumnUse[] Plan, bool[] HoldsText)
{
    private const int SampledRows = 100;

    /// <summary>The layout, or null when the text is not UTF-8.</summary>
    public static CsvLayout? Detect(FileBytes text, TableRequest request)
    {
        byte[] head = Head(text, request);
        if (!System.Text.Unicode.Utf8.IsValid(head))
        {
            return null;
        }

        byte newline = head[^1];
        var top = Delimiters(head, request.Layout.Delimiter)
            .Select(delimiter => Top.Read(head, new(delimiter, newline), request))
            .MaxBy(choice => choice.Score)!;
        if (top.Header < 0 && top.BrokenRow is { } broken)
        {
            throw request.Refusal(CsvProblems.OpenQuote(broken));
        }

        HeaderSearch.Check(top.Rows, top.Header, request);
        string[][] sample = [.. top.Rows.Skip(top.Header + 1).Where(row => HeaderSearch.Filled(row) > 0).Take(SampledRows)];
        string[] header = HasRowNames(head, top, sample, request) ? ["", .. top.Rows[top.Header]] : top.Rows[top.Header];
        if (header.Length == 1 && !request.IsHeader(header) && request.Spec is not null)
        {
            throw request.Refusal($"row {top.Header + 1} has only one cell, {Wording.Quote(header[0])}. "
                + $"Set {request.Section}.delimiter, or {request.Section}.header_row if the names are in another row.");
        }

        var plan = request.Plan(header);
        bool[] audited = [.. plan.Select((use, i) => use == ColumnUse.Values && request.Uses(header[i]))];
        var values = sample.SelectMany(row => row.Where((_, i) => i < audited.Length && audited[i]));
        var numbers = NumberFormat.Detect(values.Take(5000), top.Syntax.Delimiter == ';', request);
        bool[] holdsText = new bool[plan.Length];
        for (int i = 0; i < plan.Length; i++)
        {
            holdsText[i] = plan[i] == ColumnUse.Labels || (plan[i] == ColumnUse.Values && sample.Take(10).Any(row =>
                row.Length >= plan.Length && !request.Missing.Contains(row[i]) && numbers.Parse(row[i]) is null));
        }

        return new(top.Syntax, numbers, header, top.Header + 1, top.Ends[top.Header], plan, holdsText);
    }

    /// <summary>The delimiter that the spec or the file declares, or else those that are worth a try.</summary>
    private static byte[] Delimiters(ReadOnlySpan<byte> head, string? given)
    {
        if (given is not null)
        {
            return [given == "tab" ? (byte)'\t' : (byte)given[0]];
        }

        // Excel's first line, such as "sep=;".
        if (head.StartsWith("sep="u8) && head[4..] is [> 8 and < 127 and not (10 or 13 or (byte)'"'), 10 or 13, ..])
        {
            return [head[4]];
        }

        List<byte> seen = [];
        foreach (byte mark in "\t;|,"u8)
        {
            if (head.Contains(mark))
            {
                seen.Add(mark);
            }
        }

        // R parts quoted names by spaces, whatever marks the cells may hold.
        bool spaced = head[..head.IndexOf(head[^1])].IndexOf("\" \""u8) > 0;
        return seen.Count == 0 || spaced ? [.. seen, (byte)' '] : [.. seen];
    }

    /// <summary>
    /// Whether each row opens with a name for which the header has no cell, as R's write.table saves it. In a file of
    /// commas a decimal comma also adds a cell to each row, so there it takes R's quotes to tell.
    /// </summary>
    private static bool HasRowNames(byte[] head, Top top, string[][] sample, TableRequest request)
    {
        int width = top.Rows[top.Header].Length;
        if (sample.Length < 2 || sample.Any(row => row.Length != width + 1) || sample.All(row => row[^1].Length == 0)
            || sample.DistinctBy(row => row[0]).Count() < sample.Length)
        {
            return false;
        }

        bool commas = top.Syntax.Delimiter == ',';
        bool counted = sample.Index().All(row => row.Item[0] == $"{row.Index + 1}");
        bool headerQuoted = head[top.Header == 0 ? 0 : top.Ends[top.Header - 1]] == '"';
        bool namesQuoted = headerQuoted && head[top.Ends[top.Header]] == '"';
        if (commas && !(namesQuoted || (headerQuoted && counted)))
        {
            return false;
        }

        if (commas || !(counted || namesQuoted))
        {
            request.Warn("Each row has one cell more than the header. The first was skipped as a row name, as R "
                + "writes them.");
        }

        return true;
    }

    /// <summary>Enough whole lines to hold any titles, the header and some records.</summary>
    private static byte[] Head(FileBytes text, TableRequest request)
    {
        for (int size = 1 << 16; ; size *= 4)
        {
            byte[] head = text.Head(size);
            var span = head.AsSpan();

            // Old Macintosh files end rows with a carriage return alone, and may have line feeds inside cells.
            int feeds = span.Count((byte)'\n');
            int returns = span.Count((byte)'\r');
            byte newline = (byte)(feeds == 0 || returns > (2 * feeds) + 1 ? '\r' : '\n');
            if (span.Contains((byte)0))
            {
                throw request.Refusal("this is not a text table: it holds zero bytes. Give CSV, TSV, Parquet, Excel or "
                    + $"Stata, or set {request.Section}.encoding if it is UTF-16.");
            }

            if (head.Length < size)
            {
                return [.. head, newline];
            }

            int lines = span.Count(newline);
            if (lines > (request.Layout.HeaderRow ?? 0) + 20 || (lines > 0 && size >= InputLimits.RowBytes))
            {
                return head[..(span.LastIndexOf(newline) + 1)];
            }

            if (size >= InputLimits.RowBytes)
            {
                throw request.Refusal(CsvProblems.LongRow(1));
            }
        }
    }

    /// <summary>The first rows under one choice of delimiter.</summary>
    private sealed record Top(CsvSyntax Syntax, List<string[]> Rows, List<int> Ends, int Header, int? BrokenRow)
    {
        /// <summary>Whether the header names the spec's columns, and then how many rows have its shape.</summary>
        public long Score { get; private init; }

        public static Top Read(byte[] head, CsvSyntax syntax, TableRequest request)
        {
            List<string[]> rows = [];
            List<int> ends = [];
            int? broken = null;
            int most = HeaderSearch.RowsToSee(request);
            for (int position = 0; position < head.Length && rows.Count < most;)
            {
                string[]? row = syntax.Row(head, ref position);
                if (row?.Length > InputLimits.Columns)
                {
                    throw request.TooManyColumns();
                }

                broken ??= row is null ? rows.Count + 1 : null;
                rows.Add(row ?? []);
                ends.Add(position);
            }

            int header = HeaderSearch.Find(rows, request);
            int width = header < 0 ? 0 : rows[header].Length;
            int alike = width < 2 ? 0 : rows.Count(row => row.Length == width);
            bool named = header >= 0 && request.IsHeader(rows[header]);
            return new(syntax, rows, ends, header, broken) { Score = (named ? int.MaxValue : 0L) + alike };
        }
    }
}
