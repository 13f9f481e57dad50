using System.Globalization;
using System.Xml;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Excel;

/// <summary>
/// Finds formulas that no spreadsheet has worked out. Programs that write workbooks save such a formula without a value,
/// which would pass for a missing one, or with a zero.
/// </summary>
internal static class UnsavedFormulas
{
    /// <summary>Refuses a sheet that has one below its header, in a column that the audit uses.</summary>
    /// <param name="package">The workbook.</param>
    /// <param name="sheet">The sheet's name.</param>
    /// <param name="headerRow">The row of the header, counting from one.</param>
    /// <param name="used">By position from zero: the names of the columns that the audit uses.</param>
    /// <param name="request">The request.</param>
    public static void Refuse(
        WorkbookPackage package, string sheet, int headerRow, Dictionary<int, string> used, TableRequest request)
    {
        using var xml = package.OpenSheet(sheet);
        Dictionary<int, Formula> firstWithoutValue = [];
        Dictionary<int, Formula> firstZero = [];
        bool anyWorkedOut = false;
        foreach (var formula in Formulas(xml, request.Cancellation))
        {
            anyWorkedOut |= formula.Value is not (null or "0");
            if (formula.Value is null or "0" && formula.Row > headerRow && used.ContainsKey(formula.Column))
            {
                (formula.Value is null ? firstWithoutValue : firstZero).TryAdd(formula.Column, formula);
            }
        }

        bool zerosStandIn = package.AsksForCalculation && !anyWorkedOut;
        var unsaved = zerosStandIn ? firstWithoutValue.Values.Concat(firstZero.Values) : firstWithoutValue.Values;
        string columns = List(unsaved.DistinctBy(formula => formula.Column)
            .Select(formula => $"{Quote(used[formula.Column])} (first in row {formula.Row})"));
        if (columns.Length > 0)
        {
            throw request.Refusal($"sheet {Quote(sheet)} has formulas without saved values, in {columns}. "
                + "Open the workbook in Excel or LibreOffice, have it recalculated, and save it.");
        }
    }

    /// <summary>Rows and cells may leave out their addresses, and then follow the one before.</summary>
    private static IEnumerable<Formula> Formulas(XmlReader xml, CancellationToken cancellation)
    {
        int row = 0;
        int column = -1;
        while (xml.Read())
        {
            if (xml is { NodeType: XmlNodeType.Element, LocalName: "row" })
            {
                cancellation.ThrowIfCancellationRequested();
                row = xml.GetAttribute("r") is { } number ? int.Parse(number, CultureInfo.InvariantCulture) : row + 1;
                column = -1;
            }
            else if (xml is { NodeType: XmlNodeType.Element, LocalName: "c" })
            {
                column = xml.GetAttribute("r") is { } address ? ColumnOf(address) : column + 1;
                if (ReadCell(xml) is (true, var value))
                {
                    yield return new Formula(row, column, value);
                }
            }
        }
    }

    /// <summary>Reads to the end of a cell. An empty value counts only where the formula gave text.</summary>
    private static (bool HasFormula, string? Value) ReadCell(XmlReader xml)
    {
        string? value = xml.GetAttribute("t") is "str" or "inlineStr" ? "" : null;
        bool hasFormula = false;
        bool hasValue = false;
        string element = "";
        int depth = xml.Depth;
        bool isEmpty = xml.IsEmptyElement;
        while (!isEmpty && xml.Read() && xml.Depth > depth)
        {
            if (xml.NodeType == XmlNodeType.Element)
            {
                element = xml.LocalName;
                hasFormula |= element == "f";
                hasValue |= element is "v" or "is";
            }
            else if (xml.NodeType == XmlNodeType.Text && element == "v" && hasFormula)
            {
                value = xml.Value;
            }
        }

        return (hasFormula, hasValue ? value : null);
    }

    private static int ColumnOf(string address) =>
        address.TakeWhile(char.IsAsciiLetter)
            .Aggregate(0, (sum, letter) => (26 * sum) + char.ToUpperInvariant(letter) - 'A' + 1) - 1;

    private sealed record Formula(int Row, int Column, string? Value);
}
