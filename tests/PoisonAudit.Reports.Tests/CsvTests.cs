using System.Globalization;
using System.Text;
using Microsoft.VisualBasic.FileIO;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Csv;

namespace PoisonAudit.Reports.Tests;

public sealed class CsvTests
{
    [Theory]
    [InlineData("=1+1", "'=1+1")]
    [InlineData("+cmd|' /C calc'!A0", "'+cmd|' /C calc'!A0")]
    [InlineData("-2+3", "'-2+3")]
    [InlineData("@SUM(1,2)", "'@SUM(1,2)")]
    [InlineData(" \t=A1", "' \t=A1")]
    [InlineData("\uff1dA1", "'\uff1dA1")]
    [InlineData("-Infinity", "'-Infinity")]
    [InlineData("-3", "-3")]
    [InlineData("+1.5E-7", "+1.5E-7")]
    [InlineData("-", "-")]
    [InlineData("a \"b\", c\nd; é", "a \"b\", c\nd; é")]
    public void FormulasBecomeTextAndAllElseSurvives(string cell, string expected)
    {
        var csv = new CsvWriter(cell, "number", "none");
        csv.Add(cell).Add(-0.1).Add((double?)null).EndRow();
        Assert.Equal(
            [[expected, "number", "none"], [expected, "-0.1", ""]], Parse(Encoding.UTF8.GetString(csv.ToBytes())));
    }

    [Fact]
    public async Task CurvesHoldEveryMovementToTheLastBit()
    {
        var result = await Audits.Full;
        var rows = Parse(result.File("curves.csv"));
        Assert.Equal(["direction", "analysis", "kind", "series", "records", "movement", "estimate"], rows[0]);
        double[] Column(string start, int column) =>
            [.. rows.Where(row => string.Join(',', row).StartsWith(start, StringComparison.Ordinal))
                .Select(row => Number(row[column]))];

        var (down, up) = (result.Directions[Direction.Down], result.Directions[Direction.Up]);
        Assert.Equal(down.Exact, Column("down,exact,fixed-pipeline,curve", 5));
        Assert.Equal(up.FirstOrder, Column("up,first_order,first-order,curve", 5));
        Assert.Equal([3, 12, 25], Column("up,search,refitted,budget", 4));
        Assert.Equal(result.Estimate - down.Budgets[1].Refit, Column("down,refit,refitted,budget,3,", 6).Single());
        Assert.Equal(result.Range![1].High, Column("up,exact,fixed-pipeline,budget,3,", 6).Single());
    }

    [Fact]
    public async Task SelectedKeepsTheUsersColumnsAndRenamesOurs()
    {
        var result = await Audits.Full;
        var rows = Parse(result.File("selected.csv"));
        Assert.Equal(
            ["direction", "analysis", "budget", "row", "source", "audit_gain", "propensity", "'=1+1", "Gain",
                Audits.Treatment, Audits.Outcome, Audits.Level],
            rows[0]);
        SelectedRecord[] records = [.. result.Selected!.Records, .. result.Selected.Crossings];
        Assert.Equal(records.Select(record => record.Gain), rows.Skip(1).Select(row => Number(row[5])));
        Assert.Equal(records.Select(record => record.Values[0]), rows.Skip(1).Select(row => row[7]));
        Assert.Equal(
            result.Selected.Records.Select(record => record.Analysis.Key()),
            rows.Skip(1).SkipLast(result.Selected.Crossings.Count).Select(row => row[1]));
        Assert.Contains(rows, row => row[4] == "'@SUM(1,2)" && row[^1] == "'@SUM(1,2)");
        Assert.Single(Parse(result.AsFederated().File("selected.csv")));
    }

    [Fact]
    public void ACrossingTakesALongerNameOnlyWhereAnotherSetHasItsPlace()
    {
        SelectedRecord record = new() { Direction = Direction.Down, Analysis = Analysis.Search, Budget = 1 };
        var selection = new Selection([], [record])
        {
            Crossings =
            [
                record with { Crossing = CrossingKind.Significance },
                record with { Crossing = CrossingKind.Significance, Budget = 2 },
                record with { Crossing = CrossingKind.AnyOutcome, Budget = 2 },
            ],
        };
        Assert.Equal(
            ["analysis", "search", "search_significance", "search", "search_any_outcome"],
            Parse(Encoding.UTF8.GetString(ResultTables.Selected(selection))).Select(row => row[1]));
    }

    [Fact]
    public void OurNamesGiveWayUntilTheyAreFree() =>
        Assert.Equal(
            "audit_audit_row",
            Parse(Encoding.UTF8.GetString(ResultTables.Selected(new(["ROW", "audit_row"], []))))[0][3]);

    private static double Number(string text) => double.Parse(text, CultureInfo.InvariantCulture);

    private static List<string[]> Parse(string text)
    {
        using var parser = new TextFieldParser(new StringReader(text)) { Delimiters = [","], TrimWhiteSpace = false };
        List<string[]> rows = [];
        while (parser.ReadFields() is { } row)
        {
            rows.Add(row);
        }

        return rows;
    }
}
