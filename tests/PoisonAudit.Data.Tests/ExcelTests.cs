using System.IO.Compression;
using System.Text.RegularExpressions;
using ClosedXML.Excel;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

public class ExcelTests
{
    [Fact]
    public void ASheetAsPeopleMakeItGivesItsTable()
    {
        byte[] file = Workbook(book =>
        {
            book.AddWorksheet("Read me").Cell(1, 1).Value = "Exported on Monday";
            var sheet = book.AddWorksheet("Trial");
            Fill(sheet, 1, ["Trial export"]);
            Fill(sheet, 3, [" a ", "y", "site", "day"], [true, 0.1, "north", new DateTime(2021, 3, 4)], [false, "NA"]);
            Fill(sheet, 7, [true, -2, 7, new DateTime(2021, 3, 5)], ["Source: registry"]);
            sheet.Range("C4:C5").Merge();
        });
        var table = Read(file);
        Assert.Equal(
            ["a text: TRUE|FALSE|TRUE", "y: 0.1||-2", "site text: north|north|7", "day text: 2021-03-04||2021-03-05"],
            Show(table));
        Assert.Equal([4, 5, 7], table.RowNumbers!);
        Assert.Contains(table.Warnings, warning => warning.Contains("'Source: registry' in row 8"));
    }

    [Fact]
    public void TheSheetIsAskedForWhenSeveralCouldBeMeant()
    {
        byte[] file = Workbook(book =>
        {
            Fill(book.AddWorksheet("Codes"), 1, ["name", "meaning"], ["a", "arm"]);
            Fill(book.AddWorksheet("2020"), 1, ["a", "y"], [1, 20]);
            Fill(book.AddWorksheet("2021"), 1, ["a", "y"], [1, 21]);
        });
        Assert.Contains("data.sheet to '2020' or '2021'", Refusal(() => Read(file, SpecWith())));
        Assert.Contains("no sheet '2022'", Refusal(() => Read(file, SpecWith("sheet: 2022"))));
        Assert.Equal(["a: 1", "y: 21"], Show(Read(file, SpecWith("sheet: 2021"))));
    }

    [Fact]
    public void HiddenAndFilteredRowsAreReadAndCounted()
    {
        byte[] file = Trial(sheet =>
        {
            sheet.Range("A1:C4").SetAutoFilter().Column(1).AddFilter(1);
            sheet.Row(4).Hide();
        });

        var table = Read(file);

        Assert.Equal(3, table.Count);
        Assert.Contains("2 hidden or filtered rows, first row 3", Assert.Single(table.Cautions));
        Assert.Empty(Read(Trial(_ => { })).Warnings);
    }

    [Fact]
    public void ABlockMergedBothWaysFillsItsCellsAndAMergedFootnoteIsNoRecord()
    {
        byte[] file = Workbook(book =>
        {
            var sheet = book.AddWorksheet("Trial");
            Fill(sheet, 1, ["a", "y", "Where"], [Blank.Value, Blank.Value, "site", "ward"], [1, 5, "north"], [0, 6]);
            Fill(sheet, 5, [1, 7, "south", "w2"], ["Source: registry"]);
            Array.ForEach(["A1:A2", "B1:B2", "C1:D1", "C3:D4", "A6:D7"], block => sheet.Range(block).Merge());
        });

        Assert.Equal(
            ["a: 1|0|1", "y: 5|6|7", "site text: north|north|south", "ward text: north|north|w2"],
            Show(Read(file, SpecWith())));
    }

    [Theory]
    [InlineData("", "", true)]
    [InlineData("<x:v></x:v>", "", true)]
    [InlineData("<x:v>0</x:v>", "<x:calcPr fullCalcOnLoad=\"1\"/>", true)]
    [InlineData("<x:v>0</x:v>", "", false)]
    [InlineData("<x:v>12</x:v>", "<x:calcPr fullCalcOnLoad=\"1\"/>", false)]
    public void AFormulaWithoutASavedValueIsRefusedIfItsColumnIsUsed(string value, string settings, bool refused)
    {
        byte[] file = Repack(Trial(_ => { }), (name, text) => (name, Regex.Replace(
            Regex.Replace(text, "<x:c r=\"C3\".*?</x:c>", $"<x:c r=\"C3\"><x:f>B3*2</x:f>{value}</x:c>"),
            "<x:calcPr[^>]*>",
            settings)));

        var error = Record.Exception(() => Read(file, SpecWith()));

        Assert.Equal(refused, error is not null);
        Assert.Equal(refused, error?.Message.Contains("without saved values, in 'x' (first in row 3). Open") == true);
        Assert.Equal(3, Read(file, SpecWith("covariates: []")).Count);
    }

    [Theory]
    [InlineData("xl/", "")]
    [InlineData("xl/", "my%20book/parts/")]
    [InlineData("sharedStrings.xml", "words.xml")]
    [InlineData("http://schemas.openxmlformats.org/spreadsheetml/2006/main", "http://purl.oclc.org/ooxml/spreadsheetml/main")]
    public void AWorkbookLaidOutInAnotherWayGivesTheSameTable(string usual, string other)
    {
        byte[] file = Trial(sheet => sheet.Cell("C2").Value = new DateTime(2021, 3, 4));

        byte[] moved = Repack(
            file, (name, text) => (name.Replace(usual, Uri.UnescapeDataString(other)), text.Replace(usual, other)));

        Assert.Equal(["a: 1|0|1", "y: 5|6|7", "x text: 2021-03-04|2|3"], Show(Read(moved)));
    }

    [Fact]
    public void TheOldBinaryFormatIsRead() =>
        Assert.Equal(["a: 1|0", "y: 0.25|-3", "site text: Zürich|01"], Show(Read(Fixture("excel97.xls"))));

    [Theory]
    [InlineData("table.csv", 1, "zip archive")]
    [InlineData("xl/workbook.xml", 70 << 20, "decompresses to more than 64 MiB")]
    public void AnArchiveThatIsNoWorkbookIsRefused(string entry, int size, string cause)
    {
        var file = new MemoryStream();
        using (var archive = new ZipArchive(file, ZipArchiveMode.Create))
        using (var content = archive.CreateEntry(entry).Open())
        {
            content.Write(new byte[size]);
        }

        Assert.Contains(cause, Refusal(() => Read(file.ToArray())));
    }

    private static byte[] Trial(Action<IXLWorksheet> change) => Workbook(book =>
    {
        var sheet = book.AddWorksheet("Trial");
        Fill(sheet, 1, ["a", "y", "x"], [1, 5, 1], [0, 6, 2], [1, 7, 3]);
        change(sheet);
    });

    /// <summary>The workbook with each part's name and text changed.</summary>
    private static byte[] Repack(byte[] workbook, Func<string, string, (string Name, string Text)> change)
    {
        var file = new MemoryStream();
        using (var source = new ZipArchive(new MemoryStream(workbook)))
        using (var target = new ZipArchive(file, ZipArchiveMode.Create))
        {
            foreach (var entry in source.Entries)
            {
                using var reader = new StreamReader(entry.Open());
                var (name, text) = change(entry.FullName, reader.ReadToEnd());
                using var writer = new StreamWriter(target.CreateEntry(name).Open());
                writer.Write(text);
            }
        }

        return file.ToArray();
    }

    private static void Fill(IXLWorksheet sheet, int firstRow, params XLCellValue[][] rows)
    {
        foreach (var (row, cells) in rows.Index())
        {
            foreach (var (column, value) in cells.Index())
            {
                sheet.Cell(firstRow + row, column + 1).Value = value;
            }
        }
    }

    private static byte[] Workbook(Action<XLWorkbook> fill)
    {
        using var book = new XLWorkbook();
        fill(book);
        var file = new MemoryStream();
        book.SaveAs(file);
        return file.ToArray();
    }
}
