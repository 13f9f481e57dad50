using System.Runtime.ExceptionServices;
using System.Text;
using System.Text.Unicode;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data.Csv;

/// <summary>Whole rows that one thread parses at a time.</summary>
/// <param name="Length">Their bytes, with the newline that the file's last row may lack.</param>
/// <param name="First">The position of the first among all the rows below the header.</param>
/// <param name="Rows">How many they are.</param>
internal sealed record CsvBlock(int Length, int First, int Rows);

/// <summary>
/// Reads delimited text without holding it. One pass cuts the file into blocks and counts its rows, so that each column
/// is allocated once. A second parses the blocks in parallel, straight into those columns. A column that turns out
/// not to be numeric is read again, as text.
/// </summary>
internal static class CsvFile
{
    private const int BlockBytes = 1 << 18;

    public static TableContent Read(FileBytes bytes, TableRequest request)
    {
        var (declared, markLength) = TextEncodings.Declared(bytes.Head(4));

        // A program that knows nothing of a UTF-8 mark may have kept it, so the spec can overrule that one.
        var encoding = markLength is 2 or 4 ? declared : request.Encoding() ?? declared;
        if (ReadUtf8(AsUtf8(bytes, encoding, markLength), request) is { } content)
        {
            return content;
        }

        if (request.Layout.Encoding is not null)
        {
            throw request.Refusal($"it is not all UTF-8. Set {request.Section}.encoding to the one that it has.");
        }

        request.Warn("Text that is not UTF-8 was read as windows-1252. "
            + $"If names or labels look wrong, set {request.Section}.encoding.");
        return ReadUtf8(AsUtf8(bytes, TextEncodings.Lenient, markLength), request)
            ?? throw request.Refusal(CsvProblems.Changed);
    }

    private static FileBytes AsUtf8(FileBytes bytes, Encoding? encoding, int markLength) =>
        bytes.Through(stream =>
        {
            stream.ReadExactly(new byte[markLength]);
            return encoding is null || encoding == Encoding.UTF8
                ? stream
                : Encoding.CreateTranscodingStream(stream, encoding, Encoding.UTF8);
        });

    /// <summary>The table, or null when the text is not UTF-8.</summary>
    private static TableContent? ReadUtf8(FileBytes text, TableRequest request)
    {
        if (CsvLayout.Detect(text, request) is not { } layout || Cut(text, layout, request) is not { } blocks)
        {
            return null;
        }

        var columns = new CsvColumns(layout, blocks.Sum(block => block.Rows), request);
        do
        {
            ParseAll(text, layout, blocks, columns, request);
        }
        while (columns.PrepareToReadAsText());

        return columns.Finish();
    }

    private static Stream OpenBelowHeader(FileBytes text, CsvLayout layout)
    {
        var stream = text.Open();
        stream.ReadAtLeast(new byte[layout.DataStart], layout.DataStart, throwOnEndOfStream: false);
        return stream;
    }

    private static List<CsvBlock>? Cut(FileBytes text, CsvLayout layout, TableRequest request)
    {
        using var stream = OpenBelowHeader(text, layout);
        List<CsvBlock> blocks = [];
        byte[] buffer = new byte[BlockBytes];
        int held = 0;
        int rows = 0;
        bool ended = false;
        while (!ended)
        {
            request.Cancellation.ThrowIfCancellationRequested();
            held += stream.ReadAtLeast(buffer.AsSpan(held), buffer.Length - held, throwOnEndOfStream: false);
            ended = held < buffer.Length;
            if (ended)
            {
                // Empty lines at the end are common, and skipping them later would copy every column.
                held = buffer.AsSpan(0, held).TrimEnd("\r\n"u8).Length;
                if (held > 0)
                {
                    buffer[held] = layout.Syntax.Newline;
                    held++;
                }
            }

            var (count, length) = layout.Syntax.WholeRows(buffer.AsSpan(0, held));
            if (!Utf8.IsValid(buffer.AsSpan(0, length)))
            {
                return null;
            }

            if (count > 0)
            {
                blocks.Add(new(length, rows, count));
                rows += count;
                request.CheckSize(rows, layout.Plan);
            }
            else if (!ended)
            {
                if (buffer.Length >= InputLimits.RowBytes)
                {
                    throw request.Refusal(CsvProblems.LongRow(layout.HeaderRow + rows + 1));
                }

                Array.Resize(ref buffer, 4 * buffer.Length);
            }

            held -= length;
            buffer.AsSpan(length, held).CopyTo(buffer);
        }

        return held == 0 ? blocks : throw request.Refusal(CsvProblems.OpenQuote(layout.HeaderRow + rows + 1));
    }

    private static void ParseAll(
        FileBytes text, CsvLayout layout, List<CsvBlock> blocks, CsvColumns columns, TableRequest request)
    {
        using var stream = OpenBelowHeader(text, layout);
        var gate = new Lock();
        int next = 0;
        ExceptionDispatchInfo? failure = null;
        int others = Math.Clamp(blocks.Count / 4, 1, Environment.ProcessorCount) - 1;
        var threads = Enumerable.Range(0, others).Select(_ => new Thread(Work) { IsBackground = true }).ToList();
        threads.ForEach(thread => thread.Start());
        Work();
        threads.ForEach(thread => thread.Join());
        failure?.Throw();

        void Work()
        {
            try
            {
                byte[] buffer = new byte[blocks.Count == 0 ? 0 : blocks.Max(block => block.Length)];
                while (Take(buffer) is { } block)
                {
                    columns.Parse(buffer.AsSpan(0, block.Length), block);
                }
            }
            catch (Exception error)
            {
                failure ??= ExceptionDispatchInfo.Capture(error);
            }
        }

        CsvBlock? Take(byte[] buffer)
        {
            lock (gate)
            {
                request.Cancellation.ThrowIfCancellationRequested();
                if (next == blocks.Count || failure is not null)
                {
                    return null;
                }

                var block = blocks[next++];
                int read = stream.ReadAtLeast(buffer.AsSpan(0, block.Length), block.Length, throwOnEndOfStream: false);
                buffer[block.Length - 1] = layout.Syntax.Newline;
                return read >= block.Length - 1 ? block : throw request.Refusal(CsvProblems.Changed);
            }
        }
    }
}
