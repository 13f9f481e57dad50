using PoisonAudit.Core.Samples;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

/// <summary>Files as R and spreadsheets export them.</summary>
public class ExportTests
{
    [Theory]
    [InlineData("'a' 'y' 'z'\n'1' 0 1.5 'p, q'\n'2' 1 NA 'r'\n")]
    [InlineData("'a' 'y' 'z'\n'1' 0 1,5 'p, q'\n'2' 1 NA 'r'\n")]
    [InlineData("'a','y','z'\n'7',0,1.5,'p, q'\n'Mazda',1,NA,'r'\n")]
    [InlineData("'a','y','z'\n1,0,1.5,'p, q'\n2,1,NA,'r'\n")]
    [InlineData("a\ty\tz\n3\t0\t1.5\tp, q\n8\t1\tNA\tr\n")]
    public void WriteTableGivesItsRowsNamesThatTheHeaderLacks(string text) =>
        Assert.Equal(["a: 0|1", "y: 1.5|", "z text: p, q|r"], Show(Read(text.Replace('\'', '"'), SpecWith())));

    [Theory]
    [InlineData("a,y,x\n1,0,1,5\n2,1,2,5\n")]
    [InlineData("a;y;x\n1;0;1;5\n1;1;2;5\n")]
    public void AnExtraCellThatMayBeSomethingElseIsNoRowName(string text) =>
        Assert.Contains("row 2 has 4 cells", Refusal(() => Read(text, SpecWith())));

    [Theory]
    [InlineData("#NULL!")]
    [InlineData("#DIV/0!")]
    [InlineData("#VALUE!")]
    [InlineData("#NAME?")]
    [InlineData("#N/A")]
    [InlineData("#WERT!")]
    [InlineData("#¡REF!")]
    [InlineData("Err:502")]
    public void ASpreadsheetsErrorIsMissingAmongNumbersAndCategories(string error) =>
        Assert.Equal(
            ["a: 0|1", "y: |2", "z text: #3|"],
            Show(Read($"a,y,z\n0,{error},#3\n1,2,{error}\n", SpecWith("missing_values: [-9]"))));

    [Theory]
    [InlineData("trial.rda", "this is an R data file. Open it in R")]
    [InlineData("trial.csv.bz2", "this is a compressed file. Unpack it first")]
    public void ABzip2FileIsToldByItsName(string name, string cause)
    {
        using var file = new MemoryStream([.. "BZh91AY&SY"u8, 0xe6, 0x13, 0, 8]);
        Assert.Contains(cause, Refusal(() => TableReader.Read(file, name, null, TestContext.Current.CancellationToken)));
    }

    [Fact]
    public void IdsAndSourcesAreCheckedThoughTheSpecDoesNotNameThem()
    {
        var rows = Enumerable.Range(0, 120).Select(row => $"{row / 2},{row / 10},{row / 10 % 2},{row}.5,{row % 7}\n");
        var spec = SpecWith("covariates: [x]");

        var cautions = SampleCheck.Run(Read("patient_id,clinic,a,y,x\n" + string.Concat(rows), spec), null, spec).Cautions;

        Assert.Collection(
            cautions,
            caution => Assert.StartsWith("Ids repeat in 'patient_id'", caution),
            caution => Assert.StartsWith("Treatment goes by 'clinic'", caution));
    }
}
