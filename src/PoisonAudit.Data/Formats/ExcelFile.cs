using System.Globalization;
using System.IO.Compression;
using System.Text;
using ExcelDataReader;
using ExcelDataReader.Exceptions;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Formats;

/// <summary>Reads one sheet of an Excel workbook.</summary>
internal static class ExcelFile
{
    public static TableContent Read(FileBytes bytes, TableRequest request) =>
        request.Guarded("Excel", () =>
        {
            if (bytes.Head(1)[0] == 'P')
            {
                CheckArchive(bytes, request);
            }

            using var reader = Open(bytes, request);
            var sheet = Choose(Survey(reader, request), request);
            HeaderSearch.Check(sheet.Top, sheet.Header, request);
            reader.Reset();
            for (int skipped = 0; skipped < sheet.Index; skipped++)
            {
                reader.NextResult();
            }

            return ReadRows(reader, sheet, request);
        });

    private static void CheckArchive(FileBytes bytes, TableRequest request)
    {
        // ZipArchive never yields more of an entry than the length that it declares.
        using var archive = new ZipArchive(bytes.Open());
        if (!archive.Entries.Any(entry => entry.Name.StartsWith("workbook.", StringComparison.OrdinalIgnoreCase)))
        {
            throw request.Refusal(archive.GetEntry("content.xml") is null
                ? "this is a zip archive, not an Excel workbook. Unpack it first."
                : "this is an OpenDocument file. Save it as an Excel workbook or as CSV.");
        }

        if (archive.Entries.Sum(entry => (double)entry.Length) > bytes.MostExpanded)
        {
            throw request.Refusal(FileBytes.TooExpanded(bytes.MostExpanded));
        }
    }

    private static IExcelDataReader Open(FileBytes bytes, TableRequest request)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        try
        {
            return ExcelReaderFactory.CreateReader(bytes.Open());
        }
        catch (InvalidPasswordException)
        {
            throw request.Refusal("this workbook has a password. Save a copy without one.");
        }
    }

    /// <summary>The top of each sheet that may be the one, and the names of the rest.</summary>
    private static List<Sheet> Survey(IExcelDataReader reader, TableRequest request)
    {
        List<Sheet> sheets = [];
        do
        {
            List<string[]> top = [];
            bool wanted = request.Layout.Sheet is { } name
                ? Spelling.Fold(name) == Spelling.Fold(reader.Name)
                : reader.VisibleState is null or "visible";
            while (wanted && top.Count < HeaderSearch.RowsToSee(request) && reader.Read())
            {
                request.Cancellation.ThrowIfCancellationRequested();
                string[] cells = [.. Enumerable.Range(0, reader.FieldCount).Select(column => Text(reader.GetValue(column)))];
                top.Add(cells[..(Array.FindLastIndex(cells, cell => cell.Length > 0) + 1)]);
            }

            sheets.Add(new(sheets.Count, reader.Name, wanted, top, HeaderSearch.Find(top, request)));
        }
        while (reader.NextResult());

        return sheets;
    }

    private static Sheet Choose(List<Sheet> sheets, TableRequest request)
    {
        Sheet[] wanted = [.. sheets.Where(sheet => sheet.IsWanted)];
        if (wanted.Length == 0)
        {
            string cause = request.Layout.Sheet is { } name ? $"there is no sheet {Quote(name)}" : "every sheet is hidden";
            throw Ask(cause, sheets);
        }

        Sheet[] tables = [.. wanted.Where(sheet => sheet.Header >= 0 && HeaderSearch.Filled(sheet.Top[sheet.Header]) > 1)];
        Sheet[] named = [.. tables.Where(sheet => request.IsHeader(sheet.Top[sheet.Header]))];
        var best = named.Length > 0 ? named : tables;
        return best.Length <= 1 ? best.FirstOrDefault(wanted[0]) : throw Ask("more than one sheet holds a table", best);

        Core.InputException Ask(string cause, IEnumerable<Sheet> choices) => request.Refusal(
            $"{cause}. Set {request.Section}.sheet to {List(choices.Select(sheet => Quote(sheet.Name)), 12, "or")}.");
    }

    private static TableContent ReadRows(IExcelDataReader reader, Sheet sheet, TableRequest request)
    {
        if ((long)reader.RowCount * reader.FieldCount > InputLimits.SheetCells)
        {
            throw request.Refusal($"sheet {Quote(sheet.Name)} spans more than {Number(InputLimits.SheetCells)} cells, "
                + "which is the limit. Delete its empty rows and columns, or save it as CSV.");
        }

        // Columns beyond the last name hold a reader's notes, not data.
        string[] header = sheet.Top[sheet.Header];
        var plan = request.Plan(header);
        var builders = ColumnBuilder.For(header, plan, 0, request);
        var mergesByTop = (reader.MergeCells ?? [])
            .Where(range => range.FromRow > sheet.Header && range.FromColumn == range.ToColumn
                && range.ToColumn < header.Length)
            .ToLookup(range => range.FromRow);
        int[] mergedDownTo = new int[header.Length];
        object?[] cells = new object?[header.Length];
        List<int> rows = [];
        for (int row = 0; reader.Read(); row++)
        {
            request.Cancellation.ThrowIfCancellationRequested();
            for (int column = 0; column < cells.Length; column++)
            {
                // A cell that is merged with those above it shows their value.
                cells[column] = row <= mergedDownTo[column] ? cells[column] : reader.GetValue(column);
            }

            foreach (var range in mergesByTop[row])
            {
                mergedDownTo[range.FromColumn] = range.ToRow;
            }

            if (row > sheet.Header && IsRecord(cells, row + 1, request))
            {
                rows.Add(row + 1);
                request.CheckSize(rows.Count, plan);
                for (int column = 0; column < cells.Length; column++)
                {
                    Add(builders[column], cells[column]);
                }
            }
        }

        return new(header, [.. builders.Select(builder => builder?.Finish())], [.. rows]);
    }

    private static bool IsRecord(object?[] cells, int row, TableRequest request)
    {
        int filled = cells.Count(cell => cell is not null && (cell is not string text || !string.IsNullOrWhiteSpace(text)));
        if (filled == 1 && cells.Length > 2 && cells[0] is string note && !string.IsNullOrWhiteSpace(note))
        {
            request.SkipNote(row, note);
            return false;
        }

        return filled > 0;
    }

    private static void Add(ColumnBuilder? builder, object? cell)
    {
        if (cell is double or int)
        {
            builder?.Add(Convert.ToDouble(cell, CultureInfo.InvariantCulture));
        }
        else
        {
            builder?.Add(Text(cell));
        }
    }

    private static string Text(object? cell) => cell switch
    {
        bool flag => flag ? "TRUE" : "FALSE",
        DateTime moment => ColumnBuilder.Text(moment),
        _ => Convert.ToString(cell, CultureInfo.InvariantCulture) ?? "",
    };

    private sealed record Sheet(int Index, string Name, bool IsWanted, List<string[]> Top, int Header);
}
