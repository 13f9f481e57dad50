using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Tests.Samples.SmallTables;

namespace PoisonAudit.Core.Tests.Samples;

public class SampleCheckTests
{
    [Theory]
    [InlineData("0|1|1.0|0", null)]
    [InlineData("No|YES| yes|n", null)]
    [InlineData("FALSE|TRUE|TRUE|FALSE", "yes")]
    [InlineData("1|2|2|1", "2.0")]
    [InlineData("1|0|0|1", "0")]
    [InlineData("placebo|Drug|drug |placebo", "DRUG")]
    public void TreatmentIsReadInAnyCoding(string cells, string? treated)
    {
        var sample = SampleCheck.Run(Of($"a={cells}"), null, Plain with { Data = Plain.Data with { Treated = treated } });
        Assert.Equal([0, 1, 1, 0], sample.Sample.Reference.Treated);
        Assert.Contains(sample.Sample.Coding.Treated, cells.Split('|')[1..3].Select(cell => cell.Trim()));
    }

    [Theory]
    [InlineData("a=1|2|2|1", null, "coded '1' and '2'. Set data.treated")]
    [InlineData("a=1|2|2|1", "yes", "data.treated is 'yes'")]
    [InlineData("a=-1|1|1|-1", null, "Set data.treated")]
    [InlineData("a=F|M|M|F", null, "Set data.treated")]
    [InlineData("a=0|1|2|0", null, "'2' (1 row, first in row 3)")]
    [InlineData("a=1|1|1|1", null, "only one arm")]
    [InlineData("y=|1||2", null, "only one arm: every row that has no missing value")]
    [InlineData("y=3|3|3|3", null, "the same in every row")]
    [InlineData("y=died|lived|died|died", null, "Set data.event")]
    [InlineData("y=yes|no|maybe|no", null, "must have two values")]
    [InlineData("y=1|2|inf|3", null, "'Infinity' in row 3")]
    [InlineData("x=1|2|9e99|3", null, "absurdly large")]
    [InlineData("x=1.5|<5|3|4", null, "'<5' in row 2")]
    [InlineData("x=1,5|2,5|3,5|4,5", null, "data.decimal_mark")]
    [InlineData("x=unknown|unknown|unknown|unknown|7|8", null, "data.missing_values")]
    public void ABadColumnIsRefusedWithItsFix(string column, string? treated, string cause)
    {
        var spec = Plain with { Data = Plain.Data with { Treated = treated } };
        Assert.Contains(cause, Assert.Single(Problems(Of(column), spec)));
    }

    [Fact]
    public void NumbersWithUnitsAreNeitherCategoriesNorIdentifiers()
    {
        string weights = string.Join('|', Enumerable.Range(60, 20).Select(weight => $"{weight} kg"));
        Assert.Contains("should hold numbers", Assert.Single(Problems(Of($"x={weights}"))));
    }

    [Fact]
    public void EveryProblemIsListedAtOnce()
    {
        var spec = Plain with { Data = Plain.Data with { Covariates = ["agee", "x", "twin"] } };
        var problems = Problems(
            Of("a=1|2|2|1", "y=1|2|?|4", "x=1|inf|3|4", "age=1|2|3|4", "twin=1|2|3|4", "twin=4|3|2|1"), spec);
        Assert.Equal(5, problems.Count);
        Assert.Contains("t: there is no column 'agee' (data.covariates). Did you mean 'age'?", problems);
    }

    [Fact]
    public void AnOutcomeWithTwoLabelsBecomesZeroAndOne()
    {
        var plain = SampleCheck.Run(Of("y=no|Yes|yes|no"), null, Plain).Sample;
        var named = SampleCheck.Run(
            Of("y=lived|died|died|lived"), null, Plain with { Data = Plain.Data with { Event = "died" } }).Sample;
        Assert.Equal([0, 1, 1, 0], plain.Reference.Outcome);
        Assert.Equal(plain.Reference.Outcome, named.Reference.Outcome);
        Assert.Equal(["lived", "died"], named.Coding.OutcomeLabels!);
    }

    [Fact]
    public void HeadersMatchInAnyCaseUnlessCaseTellsThemApart()
    {
        var spec = Plain with { Data = Plain.Data with { Covariates = ["Age", "X", "x"], Squares = ["AGE"] } };
        var sample = SampleCheck.Run(Of(" A =0|1", " age=30|40", "x=1|2", "X=3|4"), null, spec);
        Assert.Equal(["30|40", "3|4", "1|2"], sample.Sample.Reference.Covariates.Select(Cells));
        Assert.Equal(["Age"], sample.Spec.Data.Squares);
        var clash = Plain with { Data = Plain.Data with { Covariates = ["Y"] } };
        Assert.Contains("also data.outcome", Assert.Single(Problems(Of("x=1|2"), clash)));
    }

    [Fact]
    public void ACategoryHasOneSpellingWhateverTheOrderOfRows()
    {
        var spec = Plain with { Data = Plain.Data with { Categorical = ["code"] } };
        string[] towns = ["ZÜRICH", "Zu\u0308rich ", "Ｂern", "Zürich"];
        foreach (var order in new[] { towns, [.. towns.Reverse()] })
        {
            var sample = SampleCheck.Run(Of($"town={string.Join('|', order)}", "code=1.0|01|2.50|-0"), null, spec);
            Assert.Equal(["Bern", "Zürich"], ((TextColumn)sample.Sample.Reference.Covariates[0]).Labels.Order());
            Assert.Equal("1|1|2.5|0", Cells(sample.Sample.Reference.Covariates[1]));
            Assert.Equal(["town", "code"], sample.Spec.Data.Categorical);
        }

        Assert.Contains(
            SampleCheck.Run(Of("x=late|late.|late|late."), null, Plain).Warnings, w => w.Contains("punctuation"));
    }

    [Fact]
    public void MissingRowsAreDroppedAndCountedOrRefused()
    {
        var table = Of("x=1||3|4||6", "z=u|v| |v|u|u");
        var sample = SampleCheck.Run(table, null, Plain);
        Assert.Equal([1, 4, 6], sample.Sample.Reference.Rows);
        Assert.Contains("Dropped 3 of 6 rows for missing values: 2 in 'x' and 1 in 'z'.", sample.Warnings);
        var problems = Problems(table, Plain with { Data = Plain.Data with { Missing = MissingRows.Error } });
        Assert.Equal(2, problems.Count);
        Assert.Contains("2 rows, first in row 2", problems[0]);
    }

    [Fact]
    public void CompleteNumbersAreNotCopied()
    {
        double[] a = [0, 1, 1], y = [1, 2, 4], x = [0.5, 0.1, 0.2];
        var records = SampleCheck.Run(new Table().Add("a", a).Add("y", y).Add("x", x), null, Plain).Sample.Reference;
        Assert.Same(a, records.Treated);
        Assert.Same(y, records.Outcome);
        Assert.Same(x, ((NumberColumn)records.Covariates[0]).Values);
    }

    [Fact]
    public void IdentifiersAndDatesAreLeftOutUnlessTheyAreAskedFor()
    {
        static string Column(string name, Func<int, object> cell) => Series(name, 24, cell);
        var table = Of(
            Column("name", i => $"Patient {(char)('a' + i)}"), Column("serial", i => 100 - i),
            Column("personId", i => i / 2),
            Column("seen", i => $"{i + 1}/03/2021"), Column("born", i => 19500101 + i),
            Column("admitted", i => 44000 + (9 * i)),
            Column("income", i => 900 * i * i), Column("paid", i => i % 3));
        var sample = SampleCheck.Run(table, null, Plain);
        Assert.Equal(["income", "paid"], sample.Spec.Data.Covariates!);
        Assert.Equal(6, sample.Warnings.Count(warning => warning.Contains("left out")));

        Spec Listing(params string[] names) => Plain with { Data = Plain.Data with { Covariates = names } };
        Assert.Equal(2, Problems(table, Listing("name", "seen")).Count);
        Assert.Single(SampleCheck.Run(table, null, Listing("serial")).Warnings, w => w.Contains("used as a quantity"));
    }

    [Fact]
    public void SuppliedPredictionsAreCheckedAndCostNoRowForACovariate()
    {
        var spec = Plain with { Model = new() { Predictions = new("e", "m0", "m1") } };
        Table With(string propensity) => Of($"e={propensity}", "m0=1|2|3", "m1=1|2|3", "gappy=1||2", "whole=5|7|6");
        Assert.Contains("'45' in row 2", Assert.Single(Problems(With("0.5|45|0.5"), spec)));
        Assert.Contains("model.weight_cap", Assert.Single(Problems(With("0.5|1|0.5"), spec)));
        var sample = SampleCheck.Run(With("0.5|1|0.5"), null, spec with { Model = spec.Model with { WeightCap = 5 } });
        Assert.Equal(3, sample.Sample.Reference.Count);
        Assert.Equal(["whole"], sample.Spec.Data.Covariates!);
    }

    [Fact]
    public void TheOutcomeRangeMustHoldTheSampleAndTheCatalog()
    {
        var spec = Plain with { Model = new() { OutcomeRange = [0, 2] }, Catalog = new() { Kind = CatalogKind.File } };
        var problems = Problems(Of("y=0|3"), spec, Of("y=-1|2"));
        Assert.Equal(2, problems.Count);
        Assert.All(problems, problem => Assert.Contains("outside model.outcome_range", problem));
    }

    [Fact]
    public void ACatalogUsesTheSamplesCodingAndCategories()
    {
        var spec = Plain with { Catalog = new() { Kind = CatalogKind.File } };
        var table = Of("a=no|yes|no|yes", "stage=early|late|late|early");
        var candidates = SampleCheck.Run(table, Of("a=1|1", "Stage=LATE|early"), spec).Sample.Candidates!;
        Assert.Equal("late|early", Cells(candidates.Covariates[0]));
        Assert.Equal([1, 1], candidates.Treated);
        Assert.Equal([0, 1], candidates.Profiles!);
        Assert.Contains("'2' in row 2", Assert.Single(Problems(table, spec, Of("a=1|2", "stage=late|late"))));
        Assert.Contains("'final' in row 1", Assert.Single(Problems(table, spec, Of("stage=final|late"))));
    }
}
