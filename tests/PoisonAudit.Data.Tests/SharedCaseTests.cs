using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

/// <summary>The awkward inputs and the public data of <c>../shared</c>, with the results that are known for them.</summary>
public class SharedCaseTests
{
    private const string Usual = "treatment: a, outcome: y";
    private const string Registry = "treatment: drug, outcome: change";

    [Theory]
    [InlineData("sparse-column-drops-rows.csv", Usual, 1.87311)]
    [InlineData("weight-as-covariate.csv", Usual, 1.87311)]
    [InlineData("r-write-table.csv", Usual, 1.87311)]
    [InlineData("stata-114.dta", Usual, 1.87311)]
    [InlineData("parts-at-root.xlsx", Usual, 1.87311)]
    [InlineData("version-2-decimal.parquet", Usual, 1.87311)]
    [InlineData("lz4-hadoop.parquet", Registry, 1.02635)]
    public async Task TheEstimateIsThatOfTheCleanTable(string file, string data, double estimate)
    {
        var result = await Audit.RunAsync(Case(file, data), new AuditHost(), TestContext.Current.CancellationToken);
        Assert.Equal(estimate, result.Estimate, 5);
    }

    [Theory]
    [InlineData("binary-with-9.csv", Usual, "", "'y' is 9 in 10 rows")]
    [InlineData("stacked-imputations.csv", Usual, "", "Ids repeat in '.id'")]
    [InlineData("one-treated-row.csv", Usual, "", "The treated arm has only 1 row")]
    [InlineData("indicator-one-arm.csv", Usual, "", "'z' has categories in one arm only")]
    [InlineData("weight-as-covariate.csv", Usual, "", "set data.weights: sample_weight")]
    [InlineData("clustered-se.csv", Usual + ", covariates: [x]", "", "Set data.cluster: site")]
    [InlineData("predictions-log-odds.csv", Usual, ", predictions: {propensity: e, control: m0, treated: m1}", "log odds")]
    [InlineData("hidden-rows.xlsx", Registry, "", "1,267 hidden or filtered rows")]
    public void ATrapIsACaution(string file, string data, string model, string caution) =>
        Assert.Contains(Case(file, data, model).Cautions, text => text.Contains(caution));

    [Theory]
    [InlineData("binary-with-9.csv", Usual + ", missing_codes: {y: [9]}", 290, "age bmi sex region")]
    [InlineData("null-as-category.csv", Usual, 288, "age bmi sex region")]
    [InlineData("income-as-date.csv", Usual, 300, "age bmi income")]
    [InlineData("three-arms.csv", Usual + ", treated: 1, control: 0", 219, "age bmi sex region kids")]
    [InlineData("version-2-date.parquet", Registry, 2400, "site contributor age sex stage baseline")]
    [InlineData("time-of-day.parquet", Registry, 2400, "site contributor age sex stage baseline")]
    [InlineData("merged-block.xlsx", Registry, 2400, "site contributor age sex stage baseline")]
    public void TheRightRowsAndCovariatesAreKept(string file, string data, int rows, string covariates)
    {
        var sample = Case(file, data);
        Assert.Equal((rows, covariates), (sample.Sample.Reference.Count, string.Join(' ', sample.Spec.Data.Covariates!)));
    }

    [Theory]
    [InlineData("bad-checksum.parquet", "damaged or cut short, in column 'change'")]
    [InlineData("unsaved-formulas.xlsx", "Open the workbook")]
    [InlineData("bzip2.rda", "an R data file")]
    public void AFileThatCannotGiveTheRightResultIsRefused(string file, string cause)
    {
        Prerequisites.Shared("cases");
        Assert.Contains(cause, Refusal(() => Case(file, Registry)));
    }

    [Theory]
    [InlineData("nhefs.yaml")]
    [InlineData("jtpa.yaml")]
    [InlineData("estimators/risk-ratio.yaml")]
    public void CleanDataRaiseNoAlarm(string spec)
    {
        var sample = SampleLoader.Load(
            SpecReader.Read(Prerequisites.Shared($"specs/{spec}")), TestContext.Current.CancellationToken);
        Assert.Empty(sample.Cautions);
        Assert.All(sample.Warnings, warning => Assert.StartsWith("Dropped 63 of 1,629", warning));
    }

    [Fact]
    public void AcicRaisesNoAlarm()
    {
        var covariates = ReadShared("x.csv");
        foreach (int setting in Enumerable.Range(1, 10))
        {
            var drawn = ReadShared($"zymu_{setting}.csv").Columns.Cast<NumberColumn>().ToArray();
            double[] arms = drawn[0].Values;
            var table = covariates.Select(column => column).Add("a", arms)
                .Add("y", [.. arms.Select((arm, row) => drawn[1 + (int)arm].Values[row])]);

            var sample = SampleCheck.Run(table, null, SpecWith());

            Assert.Empty(sample.Cautions);
            Assert.Equal(58, sample.Spec.Data.Covariates!.Count);
        }

        static Table ReadShared(string name) => Read(File.ReadAllBytes(Prerequisites.Shared($"data/acic2016/{name}")));
    }

    private static CheckedSample Case(string file, string data, string model = "")
    {
        string text = $"data: {{file: '{Prerequisites.Shared($"cases/{file}")}', {data}}}\n"
            + $"model: {{ridge: 0.01{model}}}\naudit: {{analyses: [exact]}}";
        return SampleLoader.Load(SpecReader.Parse(text, "spec"), TestContext.Current.CancellationToken);
    }
}
