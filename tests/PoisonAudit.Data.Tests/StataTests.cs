using PoisonAudit.Core.Samples;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

public class StataTests
{
    private static readonly string[] Expected =
    [
        "int8: -127|0|100|5",
        "int16: -32767|0|32740|300",
        "int32: -2147483647|0|2147483620|70000",
        "single: 0.1||-72.3|10000000000",
        "real: 0.30000000000000004||-1E+300|2.5",
        "town text: Zürich||01|north",
        $"remark text: first||{new string('ü', 30)}|first",
        "arm text: drug|placebo|placebo|drug",
        "pain: 1|2|99|3",
        "day text: 2021-03-04||1950-01-01|1960-01-01",
        "month text: 2021-03-01||1950-12-01|1960-01-01",
    ];

    [Theory]
    [InlineData("release114-little.dta")]
    [InlineData("release114-big.dta")]
    [InlineData("release117-little.dta")]
    [InlineData("release117-big.dta")]
    [InlineData("release118-little.dta")]
    [InlineData("release118-big.dta")]
    [InlineData("release119-little.dta")]
    [InlineData("release119-big.dta")]
    public void EachReleaseGivesWhatPandasWrote(string name)
    {
        var table = Read(Fixture(name));
        Assert.Equal(Expected, Show(table));
        Assert.Contains("99 'refused'", Assert.Single(table.Warnings));
    }

    /// <summary>Release 115 differs from 114 in its number alone. Release 113 has narrower formats too.</summary>
    [Fact]
    public void Releases113And115AreReadWithTheirExpansionFields()
    {
        byte[] file = Fixture("release114-little.dta");
        int count = Expected.Length;
        int formats = 109 + count + (33 * count) + (2 * (count + 1));
        int labelSets = formats + (49 * count);
        int expansion = labelSets + (33 * count) + (81 * count);
        byte[] note = [1, 3, 0, 0, 0, .. "abc"u8];
        var narrow = file[formats..labelSets].Chunk(49).SelectMany(format => format[..12]);

        Assert.Equal(Expected, Show(Read([115, .. file[1..expansion], .. note, .. file[expansion..]])));
        Assert.Equal(Expected, Show(Read([113, .. file[1..formats], .. narrow, .. file[labelSets..]])));
        Assert.Contains("cut short", Refusal(() => Read(file[..^3])));
    }

    [Fact]
    public void ZeroAndOneWithLabelsArePlainlyCoded()
    {
        var sample = Coded("smoked");
        Assert.Equal([0, 1, 1, 0], sample.Sample.Reference.Treated);
        Assert.Equal([0, 1, 1, 0], sample.Sample.Reference.Outcome);
        Assert.Contains(sample.Warnings, warning => warning.Contains("1 'smoker', and 1 is taken as treated"));
        Assert.Contains(sample.Warnings, warning => warning.Contains("1 'dead', and 1 is taken as the event"));
        Assert.Equal([1, 0, 0, 1], Coded("smoked, treated: nonsmoker").Sample.Reference.Treated);
        Assert.Equal([1, 0, 0, 1], Coded("smoked, treated: 0").Sample.Reference.Treated);
    }

    [Fact]
    public void LabelsThatContradictTheCodesAreNotOverruled()
    {
        Assert.Equal([1, 0, 0, 1], Coded("answer").Sample.Reference.Treated);
        Assert.Contains("coded 'drug' and 'placebo'. Set data.treated", Refusal(() => Coded("arm")));
    }

    [Fact]
    public void ExtendedMissingCodesAreMissing()
    {
        byte[] file = Fixture("release118-big.dta");
        byte[] codes = [102, 0x7f, 0xff, 0x7f, 0xff, 0xff, 0xe5, 0x7f, 0, 0x08, 0, 0x7f, 0xe0, 0x1a, 0, 0, 0, 0, 0];
        codes.CopyTo(file, file.AsSpan().IndexOf("<data>"u8) + 6);
        Assert.All(Read(file).Columns.Take(5), column => Assert.True(column.IsMissing(0), column.Name));
    }

    [Theory]
    [InlineData("", "arm text: drug|placebo|placebo|drug", "pain: 1|2|99|3")]
    [InlineData("treated: 0, missing_values: [refused]", "arm: 0|1|1|0", "pain: 1|2||3")]
    [InlineData("treated: 0, missing_codes: {pain: [refused]}", "arm: 0|1|1|0", "pain: 1|2||3")]
    [InlineData("treated: 0, missing_codes: {pain: [99]}, categorical: [pain]", "arm: 0|1|1|0", "pain: 1|2||3")]
    [InlineData("treated: drug, categorical: [pain]", "arm text: drug|placebo|placebo|drug", "pain text: 1|2|refused|3")]
    public void TheSpecChoosesBetweenLabelsAndCodes(string keys, string arm, string pain)
    {
        var spec = SpecReader.Parse($"data: {{treatment: arm, outcome: int16, covariates: [pain], {keys}}}", "spec");
        Assert.Equal([arm, pain], Show(Read(Fixture("release118-little.dta"), spec))[1..]);
    }

    [Fact]
    public void OtherReleasesAreNamed()
    {
        byte[] file = Fixture("release118-little.dta");
        "121"u8.CopyTo(file.AsSpan(file.AsSpan().IndexOf("118"u8)));
        Assert.Contains("release 121", Refusal(() => Read(file)));
        Assert.Contains("Stata 7 or older", Refusal(() => Read([110, 2, 1, 0, 3, 0, 9, 0, 0, 0])));
    }

    private static CheckedSample Coded(string treatment)
    {
        var spec = SpecReader.Parse($"data: {{outcome: died, covariates: [], treatment: {treatment}}}", "spec");
        return SampleCheck.Run(Read(Fixture("coded.dta"), spec), null, spec);
    }
}
