using System.Text;

namespace PoisonAudit.Data.Csv;

/// <summary>Where a cell lies in its row's bytes.</summary>
/// <param name="Start">Its first byte, inside any quotes.</param>
/// <param name="Length">Its length, without quotes or padding.</param>
/// <param name="IsQuoted">Whether it was in quotes, and so may hold doubled ones.</param>
/// <param name="IsBroken">Whether its opening quote is not closed where a cell ends.</param>
internal readonly record struct CsvCell(int Start, int Length, bool IsQuoted = false, bool IsBroken = false)
{
    public string Text(ReadOnlySpan<byte> bytes)
    {
        string text = Encoding.UTF8.GetString(bytes.Slice(Start, Length));
        return IsQuoted ? text.Replace("\"\"", "\"") : text;
    }
}

/// <summary>
/// The grammar of delimited UTF-8 text: RFC 4180, with padding allowed, and with a quote inside a cell taken as it is.
/// Every span given to it ends with <paramref name="Newline"/>.
/// </summary>
/// <param name="Delimiter">The byte between cells.</param>
/// <param name="Newline">The byte that ends a row: a line feed, or a carriage return in files that have none.</param>
internal readonly record struct CsvSyntax(byte Delimiter, byte Newline)
{
    private const byte Quote = (byte)'"';

    /// <summary>Reads one cell, and leaves the position on the delimiter or newline that follows it.</summary>
    public CsvCell Cell(ReadOnlySpan<byte> bytes, ref int position)
    {
        int start = position;
        while (IsPadding(bytes[start]))
        {
            start++;
        }

        int close = bytes[start] == Quote ? ClosingQuote(bytes, start) : start;
        if (close < 0)
        {
            position = bytes.Length - 1;
            return new(start, 0, IsBroken: true);
        }

        position = close + bytes[close..].IndexOfAny(Delimiter, Newline);
        int end = position;
        while (end > start && IsPadding(bytes[end - 1]))
        {
            end--;
        }

        return close == start ? new(start, end - start)
            : close == end - 1 ? new(start + 1, close - start - 1, IsQuoted: true)
            : new(start, end - start, IsBroken: bytes[start..close].IndexOfAny(Delimiter, Newline) >= 0);
    }

    /// <summary>Counts the whole rows at the start of some bytes, which here may end anywhere.</summary>
    /// <returns>Their number, and their length in bytes.</returns>
    public (int Rows, int Length) WholeRows(ReadOnlySpan<byte> bytes)
    {
        bytes = bytes[..(bytes.LastIndexOf(Newline) + 1)];
        if (!bytes.Contains(Quote))
        {
            return (bytes.Count(Newline), bytes.Length);
        }

        int rows = 0;
        int length = 0;
        for (int at = 0; at < bytes.Length; at++)
        {
            at += bytes[at..].IndexOfAny(Quote, Newline);
            if (bytes[at] == Newline)
            {
                rows++;
                length = at + 1;
            }
            else if (OpensCell(bytes, at))
            {
                at = ClosingQuote(bytes, at);
                if (at < 0)
                {
                    break;
                }
            }
        }

        return (rows, length);
    }

    /// <summary>Reads one row as text, to just beyond the limit on columns. Null when a quote is left open.</summary>
    public string[]? Row(ReadOnlySpan<byte> bytes, ref int position)
    {
        List<string> cells = [];
        bool broken = false;
        do
        {
            var cell = Cell(bytes, ref position);
            broken |= cell.IsBroken;
            if (cells.Count <= Core.Specs.InputLimits.Columns)
            {
                cells.Add(cell.Text(bytes));
            }
        }
        while (bytes[position++] != Newline);

        return broken ? null : [.. cells];
    }

    private static int ClosingQuote(ReadOnlySpan<byte> bytes, int opening)
    {
        int at = opening + 1;
        while (bytes[at..].IndexOf(Quote) is >= 0 and var offset)
        {
            at += offset;
            if (bytes[at + 1] != Quote)
            {
                return at;
            }

            at += 2;
        }

        return -1;
    }

    private bool OpensCell(ReadOnlySpan<byte> bytes, int quote)
    {
        int before = quote - 1;
        while (before >= 0 && IsPadding(bytes[before]))
        {
            before--;
        }

        return before < 0 || bytes[before] == Delimiter || bytes[before] == Newline;
    }

    // 0x1a ends the files of old DOS programs.
    private bool IsPadding(byte value) =>
        value is (byte)' ' or (byte)'\t' or (byte)'\r' or 0x1a && value != Delimiter && value != Newline;
}
