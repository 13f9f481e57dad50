using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Tests.Samples.SmallTables;

namespace PoisonAudit.Core.Tests.Samples;

/// <summary>Tables that can be audited, but whose result would mislead.</summary>
public class TrapTests
{
    private const int Rows = 200;

    [Theory]
    [InlineData("y", 0, 1, "9", 10)]
    [InlineData("y", 0, 1, "9", 1)]
    [InlineData("y", -20, 20, "-99", 1)]
    [InlineData("x", 1, 5, "9", 6)]
    [InlineData("x", 1, 4, "7, 9", 8)]
    [InlineData("x", 18, 90, "99", 20)]
    [InlineData("x", 40, 140, "999", 1)]
    [InlineData("x", 15, 45, "99.9", 2)]
    [InlineData("x", 0, 30, "97, 98, 99", 6)]
    [InlineData("x", 0, 90_000, "-99", 1)]
    [InlineData("x", 0, 60, "-999, 999", 4)]
    public void ACodeForMissingIsACautionWhoseAdviceRemovesItsRows(string name, int low, int high, string codes, int rows)
    {
        string[] spelt = codes.Split(", ");
        int Real(int row) => low + (row * 449 / 2 % (high - low + 1));
        var table = Of(Series(name, Rows, row => row < rows ? spelt[row % spelt.Length] : Real(row)));
        var coded = With(
            Plain.Data with { MissingCodes = new Dictionary<string, IReadOnlyList<string>> { [name] = spelt } });

        Assert.Contains($"data.missing_codes: {{{name}: [{codes}]}}", Assert.Single(Cautions(table), IsOfCodes));
        var mended = SampleCheck.Run(table, null, coded);
        Assert.Equal(Rows - rows, mended.Sample.Reference.Count);
        Assert.DoesNotContain(mended.Cautions, IsOfCodes);
    }

    [Fact]
    public void OrdinaryNumbersAreSeldomTakenForCodes()
    {
        var random = new Random(1);
        double Normal() => Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(Math.Tau * random.NextDouble());
        Func<double>[] laws =
        [
            () => random.Next(10), () => random.Next(18, 100), () => random.Next(-1, 2), () => 99 * random.Next(2),
            () => Math.Round(3 * Normal()), () => Math.Round(Math.Min(99, 85 + (10 * Normal()))),
            () => Math.Round(65 + (11 * Normal())), () => Math.Floor(-1.3 * Math.Log(1 - random.NextDouble())),
            () => Math.Round(Math.Exp(3 + (0.6 * Normal()))), () => 1 << random.Next(4),
        ];

        int alarms = Enumerable.Range(0, 100).SelectMany(_ => laws)
            .Count(law => Cautions(Of(Series("x", Rows, _ => law()))).Any(IsOfCodes));

        Assert.InRange(alarms, 0, 3);
    }

    [Theory]
    [InlineData(".id", null, true)]
    [InlineData("Patient ID", null, true)]
    [InlineData("key", "key", true)]
    [InlineData("household_id", null, false)]
    public void IdsThatRepeatAreACautionUnlessErrorsAreClustered(string column, string? declared, bool cautioned)
    {
        var table = Of(Series(column, Rows, row => row % 50));
        var data = Plain.Data with { Id = declared };

        Assert.Equal(cautioned, Cautions(table, With(data)).Any(text => text.Contains("150 rows of 200 have the id")));
        Assert.DoesNotContain(Cautions(table, With(data with { Cluster = column })), text => text.Contains("repeat"));
        Assert.Empty(Cautions(Of(Series(column, Rows, row => 7 * row % Rows)), With(data)));
    }

    [Fact]
    public void SitesMayNumberTheirOwnRecords()
    {
        var table = Of(Series("id", Rows, row => row % 50), Series("site", Rows, row => row / 50));
        var spec = Plain with { Capacities = new() { Levels = [new("site", 1)] } };
        Assert.Empty(Cautions(table, spec));
        Assert.Single(Cautions(table, spec with { Data = Plain.Data with { Id = "id" } }));
    }

    [Fact]
    public void ASparseColumnCostsRowsOnlyWhenItIsAskedFor()
    {
        var table = Of(Series("grade", Rows, row => row < 150 ? "" : row % 3));

        var sample = SampleCheck.Run(table, null, Plain);
        var listed = SampleCheck.Run(table, null, With(Plain.Data with { Covariates = ["grade"] }));

        Assert.Equal((Rows, 50), (sample.Sample.Reference.Count, listed.Sample.Reference.Count));
        Assert.Contains(
            "'grade' is left out of the covariates: it lacks a value in 150 of 200", Assert.Single(sample.Cautions));
        Assert.Contains("Dropped 150 of 200", Assert.Single(listed.Cautions));
    }

    [Fact]
    public void AColumnThatIsMissingOnlyWithTheOutcomeIsKept()
    {
        var table = Of(
            Series("x", Rows, row => row < 90 ? "" : row % 3), Series("y", Rows, row => row < 90 ? "" : row + 0.5));
        Assert.Equal(["x"], SampleCheck.Run(table, null, Plain).Spec.Data.Covariates!);
    }

    [Theory]
    [InlineData(1, 2, "The treated arm has only 1 row")]
    [InlineData(20, 15, "only 20 rows for an outcome model of 15 terms")]
    [InlineData(40, 15, null)]
    public void AnArmTooSmallForItsModelIsACaution(int treated, int categories, string? caution)
    {
        var table = Of(Series("a", Rows, row => row < treated ? 1 : 0), Series("x", Rows, row => $"c{row % categories}"));
        string? found = Cautions(table).SingleOrDefault(text => text.Contains("arm has only"));
        Assert.True(caution is null ? found is null : found?.Contains(caution) == true, found);
    }

    [Fact]
    public void AnArmWithFewEventsIsACautionForLogisticModels()
    {
        var table = Of(Series("y", Rows, row => row < 6 || row % 10 == 0 ? 1 : 0));
        var spec = Plain with { Model = new() { OutcomeModel = OutcomeModel.Logistic } };
        Assert.Contains("The treated arm has 3 events in 100 rows", Assert.Single(Cautions(table, spec)));
    }

    [Theory]
    [InlineData("0", "1")]
    [InlineData("no", "yes")]
    public void AnIndicatorInOneArmIsACautionHoweverItIsCoded(string zero, string one)
    {
        var table = Of(Series("z", Rows, row => row % 10 == 0 ? one : zero));
        Assert.Contains($"'{one}' (only control)", Assert.Single(Cautions(table)));
    }

    [Theory]
    [InlineData("income", true)]
    [InlineData("mileage", true)]
    [InlineData("cost_to_date", true)]
    [InlineData("salary_at_entry", true)]
    [InlineData("visit_date", false)]
    [InlineData("admitDt", false)]
    [InlineData("Enrolled", false)]
    public void NumbersLikeASpreadsheetsDaysAreDatesOnlyByName(string name, bool isCovariate) =>
        Assert.Equal(
            isCovariate,
            SampleCheck.Run(Of(Series(name, Rows, row => 36_000 + (53 * row))), null, Plain).Spec.Data.Covariates is [_]);

    [Fact]
    public void TimesOfDayAreLeftOut()
    {
        var sample = SampleCheck.Run(Of(Series("at", Rows, row => $"{8 + (row % 10)}:{row % 4 * 15:00}")), null, Plain);
        Assert.Empty(sample.Spec.Data.Covariates!);
        Assert.Contains(sample.Warnings, warning => warning.Contains("dates or times"));
    }

    [Theory]
    [InlineData("right", true, null)]
    [InlineData("right", false, null)]
    [InlineData("log odds", true, "but the outcome is 0 or 1")]
    [InlineData("percent", true, "but the outcome is 0 or 1")]
    [InlineData("log", false, "lie far from the outcomes")]
    [InlineData("swapped", false, "lie far from the outcomes")]
    [InlineData("of control", false, "probability of treatment")]
    public void PredictionsOnTheWrongScaleAreACaution(string fault, bool binary, string? caution)
    {
        var random = new Random(2);
        double[] e = [.. Enumerable.Range(0, Rows).Select(_ => 0.1 + (0.8 * random.NextDouble()))];
        double[] a = Array.ConvertAll(e, p => random.NextDouble() < p ? 1.0 : 0);
        double Mean(int row, double arm) => (0.1 + (0.4 * e[row]) + (0.4 * arm)) * (binary ? 1 : 50);
        double[] y = [.. a.Select((arm, row) =>
            binary ? random.NextDouble() < Mean(row, arm) ? 1 : 0 : Mean(row, arm) + (10 * random.NextDouble()) - 5)];
        double AsGiven(double mean) => fault switch
        {
            "log odds" => Math.Log(mean / (1 - mean)),
            "percent" => 100 * mean,
            "log" => Math.Log(mean),
            _ => mean,
        };
        double[] Predicted(int arm) => [.. e.Select((_, row) => AsGiven(Mean(row, fault == "swapped" ? 1 - arm : arm)))];
        var table = new Table().Add("a", a).Add("y", y).Add("m0", Predicted(0)).Add("m1", Predicted(1))
            .Add("e", Array.ConvertAll(e, p => fault == "of control" ? 1 - p : p));

        var cautions = Cautions(table, Plain with { Model = new() { Predictions = new("e", "m0", "m1") } });

        Assert.Equal(caution is null, cautions.Count == 0);
        Assert.True(caution is null || cautions.Any(text => text.Contains(caution)), string.Join('\n', cautions));
    }

    [Fact]
    public void ARatioOfAnOutcomeWithNegativeValuesIsACaution()
    {
        var spec = Plain with { Model = new() { Scale = EffectScale.Ratio } };
        Assert.Contains("negative values", Assert.Single(Cautions(Of(Series("y", Rows, row => row - 20.5)), spec)));
        Assert.Empty(Cautions(Of(Series("y", Rows, row => row + 0.5)), spec));
    }

    private static bool IsOfCodes(string caution) => caution.Contains("code for missing");

    private static IReadOnlyList<string> Cautions(Table table, Spec? spec = null) =>
        SampleCheck.Run(table, null, spec ?? Plain).Cautions;
}
