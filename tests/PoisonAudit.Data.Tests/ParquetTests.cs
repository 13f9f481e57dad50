using System.Buffers.Binary;
using PoisonAudit.Core.Samples;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

public class ParquetTests
{
    [Theory]
    [InlineData("int8", "-5||3")]
    [InlineData("int16", "-300||3")]
    [InlineData("int32", "-70000||3")]
    [InlineData("uint8", "200||3")]
    [InlineData("uint32", "4000000000||3")]
    [InlineData("uint64", "1E+19||3")]
    [InlineData("float", "0.1||72.3")]
    [InlineData("double", "0.1||")]
    [InlineData("required", "1.5|2.5|3.5")]
    [InlineData("decimal", "1.25||-3.1")]
    [InlineData("nothing", "||")]
    [InlineData("flag text", "true||false")]
    [InlineData("text text", "Zürich||")]
    [InlineData("bytes text", "a||c")]
    [InlineData("date text", "2020-01-02||1950-01-01")]
    [InlineData("nanos text", "2020-01-02 03:04:05||1950-01-01")]
    public void EachTypeGivesWhatArrowWroteInTwoRowGroups(string column, string group) =>
        Assert.Contains($"{column}: {group}|{group}", Show(Read(Fixture("arrow-types.parquet"))));

    [Fact]
    public void ASourceKeepsEveryDigitAndAListIsLeftOutWithAWarning()
    {
        var spec = SpecWith(root: "capacities: {levels: [{column: int64, capacity: 1}]}");
        var table = Read(Fixture("arrow-types.parquet"), spec);
        Assert.Equal(["9007199254740993", "3"], ((TextColumn)table.Columns.Single(column => column.Name == "int64")).Labels);
        Assert.Contains("'list' holds lists", Assert.Single(table.Warnings));
    }

    [Fact]
    public void AColumnThatCannotBeReadMattersOnlyIfItIsUsedAndIsThenNamed()
    {
        byte[] file = Fixture("arrow-types.parquet");
        Assert.Empty(Read(file, SpecWith("covariates: [double]")).Warnings);
        Assert.Contains("column 'list' holds lists", Refusal(() => Read(file, SpecWith("covariates: [list]"))));
    }

    [Theory]
    [InlineData("wide", "1.25||-1.2345678901234568E+28")]
    [InlineData("narrow", "0.1||-99.9")]
    [InlineData("huge", "1E+30||-1")]
    [InlineData("flag text", "true||false")]
    [InlineData("word text", "Zürich||north")]
    [InlineData("choice text", "late||early")]
    [InlineData("day text", "2021-03-04||9999-12-31 23:59:59.9999999")]
    [InlineData("clock text", "08:30:00||23:59:59.5000000")]
    [InlineData("moment text", "2021-03-04 05:06:07||1950-01-01")]
    [InlineData("key text", "00112233-4455-6677-8899-aabbccddeeff||00000000-0000-0000-0000-000000000001")]
    [InlineData("last", "7||-7")]
    public void EachTypeGivesWhatDuckDbWroteInVersion2(string column, string cells)
    {
        var table = Read(Fixture("duckdb-types.parquet"));
        Assert.Contains($"{column}: {cells}", Show(table));
        Assert.Equal(["pair", "span"], table.UnreadColumns);
    }

    [Fact]
    public void AFooterThatNestsWithoutEndIsRefusedAndDoesNotOverflowTheStack()
    {
        byte[] footer = [.. Enumerable.Repeat((byte)0xfc, 500_000)];
        byte[] file = [.. "PAR1"u8, 0x15, .. footer, 0, 0, 0, 0, .. "PAR1"u8];
        BinaryPrimitives.WriteInt32LittleEndian(file.AsSpan(^8), footer.Length);
        Assert.Contains("damaged", Refusal(() => Read(file)));
    }
}
