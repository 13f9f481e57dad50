using System.Runtime.CompilerServices;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;

namespace PoisonAudit.Data.Csv;

/// <summary>The columns of a delimited file, which several threads fill at once, each from its own block of rows.</summary>
internal sealed class CsvColumns
{
    private readonly EarliestRows problems = new();
    private readonly CsvLayout layout;
    private readonly TableRequest request;
    private readonly double[]?[] numbers;
    private readonly LabelCodes?[] labels;
    private readonly bool[] metText;

    /// <summary>Each row's number in the file, or zero for one that holds no record.</summary>
    private readonly int[] rowNumbers;
    private readonly int namedWidth;

    public CsvColumns(CsvLayout layout, int rows, TableRequest request)
    {
        this.layout = layout;
        this.request = request;
        int width = layout.Header.Length;
        numbers = new double[width][];
        labels = new LabelCodes[width];
        metText = new bool[width];
        rowNumbers = new int[rows];
        namedWidth = Array.FindLastIndex(layout.Header, name => !string.IsNullOrWhiteSpace(name)) + 1;
        for (int i = 0; i < width; i++)
        {
            if (layout.HoldsText[i])
            {
                labels[i] = new LabelCodes(rows, request.Missing);
            }
            else if (layout.Plan[i] != ColumnUse.Skip)
            {
                numbers[i] = GC.AllocateUninitializedArray<double>(rows);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Parse(ReadOnlySpan<byte> bytes, CsvBlock block)
    {
        var (delimiter, newline) = layout.Syntax;

        // Where commas part the cells, a decimal comma can only be inside quotes.
        byte mark = layout.Numbers.Mark == delimiter ? (byte)0xff : (byte)layout.Numbers.Mark;
        var columns = numbers;
        int position = 0;
        int row = block.First;
        for (; position < bytes.Length && row < block.First + block.Rows; row++)
        {
            int start = position;
            int column = 0;
            int filled = 0;
            bool fault = false;
            do
            {
                int end = position;
                if (column < columns.Length && columns[column] is { } values
                    && NumberFormat.TryScan(bytes, ref end, mark, out double value)
                    && (bytes[end] == delimiter || bytes[end] == newline || IsReturnBeforeFeed(bytes, end)))
                {
                    values[row] = value;
                    position = bytes[end] == delimiter || bytes[end] == newline ? end : end + 1;
                    filled++;
                }
                else
                {
                    end = position;
                    var cell = layout.Syntax.Cell(bytes, ref end);
                    position = end;
                    filled += cell.Length > 0 ? 1 : 0;
                    fault |= cell.IsBroken || (column >= columns.Length && cell.Length > 0);
                    Store(bytes, cell, row, column, isLone: column == 0 && bytes[end] == newline);
                }

                column++;
            }
            while (bytes[position++] != newline);

            rowNumbers[row] = fault || column < columns.Length || filled == 0
                ? Irregular(bytes[start..position], row)
                : layout.HeaderRow + row + 1;
        }

        if (position != bytes.Length || row != block.First + block.Rows)
        {
            throw request.Refusal(CsvProblems.Changed);
        }
    }

    /// <summary>Ends a pass. True when it met text among numbers, and those columns now await another.</summary>
    public bool PrepareToReadAsText()
    {
        if (problems.Count > 0)
        {
            throw request.Refusal(problems.Describe(more => $"{Wording.Count(more, "more row")} cannot be read."));
        }

        bool again = metText.Contains(true);
        for (int column = 0; column < metText.Length; column++)
        {
            if (metText[column])
            {
                numbers[column] = null;
                labels[column] = new LabelCodes(rowNumbers.Length, request.Missing);
                metText[column] = false;
            }
        }

        return again;
    }

    public TableContent Finish()
    {
        int[]? kept = rowNumbers.Contains(0)
            ? [.. Enumerable.Range(0, rowNumbers.Length).Where(row => rowNumbers[row] > 0)]
            : null;
        var columns = new Column?[numbers.Length];
        for (int i = 0; i < columns.Length; i++)
        {
            var text = labels[i]?.Finish(layout.Header[i], kept);
            double[]? values = kept is null ? numbers[i] : numbers[i]?.Gather(kept);
            columns[i] = values is not null ? new NumberColumn(layout.Header[i], values)
                : layout.Plan[i] == ColumnUse.Values ? text!.Relabel(text.Labels.Select(layout.Numbers.Respell))
                : text;

            // Lets the collector take each array that was copied before the next copy is made.
            numbers[i] = null;
            labels[i] = null;
        }

        return new(layout.Header, columns, kept is null ? rowNumbers : rowNumbers.Gather(kept));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsReturnBeforeFeed(ReadOnlySpan<byte> bytes, int at) =>
        bytes[at] == '\r' && layout.Syntax.Newline == '\n' && bytes[at + 1] == '\n';

    private void Store(ReadOnlySpan<byte> bytes, CsvCell cell, int row, int column, bool isLone)
    {
        if (column >= numbers.Length || (isLone && namedWidth > 1) || metText[column])
        {
            return;
        }

        labels[column]?.Set(row, bytes, cell);
        if (numbers[column] is not { } values
            || layout.Numbers.TryParsePlain(bytes.Slice(cell.Start, cell.Length), out values[row]))
        {
            return;
        }

        string text = cell.Text(bytes);
        double? number = request.Missing.Contains(text) ? double.NaN : layout.Numbers.Parse(text);
        values[row] = number ?? double.NaN;
        if (number is null)
        {
            metText[column] = true;
        }
    }

    /// <summary>Judges a row that is empty or of the wrong width. Returns its number if it is a record.</summary>
    private int Irregular(ReadOnlySpan<byte> bytes, int row)
    {
        int number = layout.HeaderRow + row + 1;
        int position = 0;
        string[]? cells = layout.Syntax.Row(bytes, ref position);
        if (cells is not null && HeaderSearch.Filled(cells) == 0)
        {
            return 0;
        }

        if (cells is not null && cells.Length >= namedWidth && cells.Length < numbers.Length)
        {
            // Only the header's trailing delimiters are lacking.
            for (int column = cells.Length; column < numbers.Length; column++)
            {
                Store(bytes, default, row, column, isLone: false);
            }

            return number;
        }

        if (cells is [var note] && IsNote(note))
        {
            request.SkipNote(number, note);
        }
        else
        {
            problems.Add(number, cells is null
                ? CsvProblems.OpenQuote(number)
                : CsvProblems.Ragged(number, cells.Length, layout, request.Section));
        }

        return 0;
    }

    /// <summary>A lone number is a record cut short, and a line of other delimiters is a garbled one.</summary>
    private bool IsNote(string cell) =>
        layout.Numbers.Parse(cell) is null && cell.Count(letter => letter is ',' or ';' or '\t' or '|') + 1 < namedWidth;
}
