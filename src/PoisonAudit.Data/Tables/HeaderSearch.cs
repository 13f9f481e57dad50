using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data.Tables;

/// <summary>Finds the row of column names below any titles, in a text file or a sheet.</summary>
internal static class HeaderSearch
{
    /// <summary>How many rows from the top are enough to find the header, and some records below it.</summary>
    public static int RowsToSee(TableRequest request) => (request.Layout.HeaderRow ?? 100) + 100;

    /// <summary>The header's position among the first rows, or -1 when they are all empty.</summary>
    public static int Find(IReadOnlyList<string[]> rows, TableRequest request)
    {
        if (request.Layout.HeaderRow is { } given)
        {
            return given <= rows.Count && Filled(rows[given - 1]) > 0 ? given - 1 : -1;
        }

        int named = Array.FindIndex([.. rows], request.IsHeader);
        if (named >= 0)
        {
            return named;
        }

        // A title fills a cell or two. The header is the first row that is about as full as the fullest.
        int[] filled = [.. rows.Take(100).Select(Filled)];
        int widest = filled.Append(1).Max();
        return Array.FindIndex(filled, count => 4 * (count + (count > 1 ? 1 : 0)) > 3 * widest && 2 * count > widest);
    }

    /// <summary>Refuses a table without a header, and warns of the rows above one.</summary>
    public static void Check(IReadOnlyList<string[]> rows, int header, TableRequest request)
    {
        string key = $"{request.Section}.header_row";
        if (header < 0)
        {
            throw request.Refusal(request.Layout.HeaderRow is { } given
                ? $"{key} is {given}, but that row is empty. Give the row that names the columns."
                : "there is no table in it. It needs a row of column names, and a row for each record.");
        }

        string[] names = rows[header];
        if (request.Layout.HeaderRow is not null || request.IsHeader(names))
        {
            return;
        }

        if (2 * names.Count(name => Spelling.Number(name) is not null) > Filled(names))
        {
            throw request.Refusal($"row {header + 1} holds numbers where the columns' names should be. "
                + $"Add a row of names, or set {key} to the row that has them.");
        }

        if (rows.Take(header).Any(row => Filled(row) > 0))
        {
            request.Warn($"Row {header + 1} was taken to name the columns. If it does not, set {key}.");
        }
    }

    public static int Filled(string[] cells) => cells.Count(cell => !string.IsNullOrWhiteSpace(cell));
}
