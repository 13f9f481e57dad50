using System.Globalization;
using System.Text;
using ExcelDataReader;
using ExcelDataReader.Exceptions;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Excel;

/// <summary>Reads one sheet of an Excel workbook.</summary>
internal static class ExcelFile
{
    public static TableContent Read(FileBytes bytes, TableRequest request) =>
        request.Guarded("Excel", () =>
        {
            using var package = bytes.Head(1)[0] == 'P' ? WorkbookPackage.Open(bytes, request) : null;
            using var reader = Open(package?.LaidOutAgain() ?? bytes.Open(), request);
            var sheet = Choose(Survey(reader, request), request);
            HeaderSearch.Check(sheet.Top, sheet.Header, request);
            reader.Reset();
            for (int skipped = 0; skipped < sheet.Index; skipped++)
            {
                reader.NextResult();
            }

            var content = ReadRows(reader, sheet, request);
            if (package is not null)
            {
                var used = content.Header.Index()
                    .Where(column => content.Columns[column.Index] is not null && request.Uses(column.Item))
                    .ToDictionary();
                UnsavedFormulas.Refuse(package, sheet.Name, sheet.Header + 1, used, request);
            }

            return content;
        });

    private static IExcelDataReader Open(Stream file, TableRequest request)
    {
        Encoding.RegisterProvider(CodePagesEncodingProvider.Instance);
        try
        {
            return ExcelReaderFactory.CreateReader(file);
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
            bool wanted = request.Layout.Sheet is { } name
                ? Spelling.Fold(name) == Spelling.Fold(reader.Name)
                : reader.VisibleState is null or "visible";
            var (top, header) = wanted ? ReadTop(reader, request) : ([], -1);
            sheets.Add(new(sheets.Count, reader.Name, wanted, top, header));
        }
        while (reader.NextResult());

        return sheets;
    }

    /// <summary>A sheet's first rows, and the header's position among them.</summary>
    private static (List<string[]> Top, int Header) ReadTop(IExcelDataReader reader, TableRequest request)
    {
        var rows = new SheetRows(reader, reader.FieldCount);
        List<string[]> top = [];
        List<int> mergedDownTo = [];
        while (top.Count < HeaderSearch.RowsToSee(request) && rows.Next())
        {
            request.Cancellation.ThrowIfCancellationRequested();
            string[] cells = Array.ConvertAll(rows.Shown(), SheetRows.Text);
            top.Add(cells[..(Array.FindLastIndex(cells, cell => cell.Length > 0) + 1)]);
            mergedDownTo.Add(rows.MergedDownTo);
        }

        // Where names are merged down over a header of several rows, its last row has them all.
        int header = HeaderSearch.Find(top, request);
        bool goesOn = header >= 0 && mergedDownTo[header] < top.Count && request.Layout.HeaderRow is null;
        return (top, goesOn ? mergedDownTo[header] : header);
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
        var rows = new SheetRows(reader, header.Length);
        List<int> records = [];
        List<int> hidden = [];
        while (rows.Next())
        {
            request.Cancellation.ThrowIfCancellationRequested();
            int number = rows.Index + 1;
            if (rows.Index <= sheet.Header || !IsRecord(rows.Shown(), number, request))
            {
                continue;
            }

            records.Add(number);
            if (rows.IsHidden)
            {
                hidden.Add(number);
            }

            request.CheckSize(records.Count, plan);
            for (int column = 0; column < header.Length; column++)
            {
                Add(builders[column], rows[column]);
            }
        }

        WarnOfHidden(hidden, request);
        return new(header, [.. builders.Select(builder => builder?.Finish())], [.. records]);
    }

    private static void WarnOfHidden(List<int> rows, TableRequest request)
    {
        if (rows.Count > 0)
        {
            request.Caution($"The sheet has {Count(rows.Count, "hidden or filtered row")}, first row {rows[0]}, and "
                + "every row is audited. To audit only those that show, copy them to a new sheet.");
        }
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
            builder?.Add(SheetRows.Text(cell));
        }
    }

    private sealed record Sheet(int Index, string Name, bool IsWanted, List<string[]> Top, int Header);
}
