using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Tests.Samples.SmallTables;

namespace PoisonAudit.Core.Tests.Samples;

public class EstimatorInputTests
{
    private static readonly Spec Weighted = With(Plain.Data with { Weights = "w" });
    private static readonly Spec Clustered = With(Plain.Data with { Cluster = "site" });
    private static readonly Spec Logistic = Plain with { Model = new() { OutcomeModel = OutcomeModel.Logistic } };

    [Fact]
    public void WeightsStayRawAndRowsOfWeightZeroAreLeftOut()
    {
        var sample = SampleCheck.Run(Of("w=2|0|0.5|3||7", "x=1||3|4|5|9"), null, Weighted);

        Assert.Equal([2, 0.5, 3, 7], sample.Sample.Reference.Weights!);
        Assert.Equal([0.5, 7], sample.Sample.Reference.Take([1, 3]).Weights!);
        Assert.Equal(["x"], sample.Spec.Data.Covariates!);
        Assert.Contains("Left out 1 row whose weight 'w' is 0.", sample.Warnings);
        Assert.Contains("Dropped 1 of 5 rows for missing values: 1 in 'w'.", sample.Warnings);
    }

    [Theory]
    [InlineData("w=1|-2|1|1", "negative: '-2' in row 2")]
    [InlineData("w=1|inf|1|1", "infinite")]
    [InlineData("w=0|0|0|0", "no row remains")]
    public void BadWeightsAreRefused(string column, string cause) =>
        Assert.Contains(cause, Assert.Single(Problems(Of(column), Weighted)));

    [Fact]
    public void TwoArmsArePickedAndNoOtherColumnLosesARow()
    {
        var table = Of("a=0|1|2|2|1|0", "kids=2|2|0||1|0");
        Assert.Contains("set data.treated and data.control", Assert.Single(Problems(table)));

        var sample = SampleCheck.Run(
            table, null, With(Plain.Data with { Treated = "0", Control = "1.0", Missing = MissingRows.Error }));

        Assert.Equal([1, 2, 5, 6], sample.Sample.Reference.Rows);
        Assert.Equal([1, 0, 0, 1], sample.Sample.Reference.Treated);
        Assert.Equal(new Coding("1", "0"), sample.Sample.Coding);
        Assert.Contains("Left out 2 rows of other arms, where 'a' is '2'.", sample.Warnings);
        Assert.Contains(
            "data.control is '3', but column 'a' holds '0', '1' and '2'",
            Assert.Single(Problems(table, With(Plain.Data with { Treated = "0", Control = "3" }))));
    }

    [Fact]
    public void ALogisticOutcomeIsZeroAndOneOrIsRefused()
    {
        var named = Logistic with { Data = Plain.Data with { Event = "1" } };
        Assert.Equal([1, 0, 0, 1], SampleCheck.Run(Of("y=1|2|2|1"), null, named).Sample.Reference.Outcome);
        Assert.Equal([0, 1, 1, 0], SampleCheck.Run(Of("y=no|yes|yes|no"), null, Logistic).Sample.Reference.Outcome);
        Assert.Contains("Set data.event", Assert.Single(Problems(Of("y=1|2|2|1"), Logistic)));
        Assert.Contains("'9' in row 3", Assert.Single(Problems(Of("y=0|1|9|1"), Logistic)));
        var withFile = Logistic with { Catalog = new() { Kind = CatalogKind.File } };
        Assert.Contains("Write 0 or 1", Assert.Single(Problems(Of("y=0|1|1|1"), withFile, Of("y=0.5|1"))));
    }

    [Fact]
    public void TheResolvedSpecSpellsCovariatesAsTheSampleDoesAndHasARatiosThreshold()
    {
        var spec = With(Plain.Data with { Interactions = [["AGE", "sex"]] }) with
        {
            Model = new() { Scale = EffectScale.Ratio, PropensityCovariates = ["age"], OutcomeCovariates = ["SEX"] },
        };
        var table = Of("Age=30|41|52|44", "Sex=f|m|m|f");

        var resolved = SampleCheck.Run(table, null, spec).Spec;

        Assert.Equal(["Age", "Sex"], Assert.Single(resolved.Data.Interactions));
        Assert.Equal(["Age"], resolved.Model.PropensityCovariates!);
        Assert.Equal(["Sex"], resolved.Model.OutcomeCovariates!);
        Assert.Equal(1, resolved.Audit.Threshold);
        Assert.Equal(2, SampleCheck.Run(table, null, spec with { Audit = new() { Threshold = 2 } }).Spec.Audit.Threshold);
    }

    [Fact]
    public void AClusterMayBeALevelWithinAnotherOrTheSiteItself()
    {
        var spec = With(Plain.Data with { Cluster = "ward" }) with
        {
            Capacities = new() { Levels = [new("ward", 1) { Within = "site" }, new("site", 2)] },
        };
        var table = Of("ward=1|1|1|2", "site=n|n|s|s");
        Assert.Equal([0, 0, 1, 2], SampleCheck.Run(table, null, spec).Sample.Reference.Clusters!.Codes);

        var atSite = SampleCheck.Run(Of("x=1|2"), null, Clustered, "north");
        Assert.Equal("north|north", Cells(atSite.Sample.Reference.Clusters!));
        Assert.Contains("has one cluster", Assert.Single(Problems(Of("site=n|n|n|n"), Clustered)));
    }

    [Fact]
    public void ACatalogFileSuppliesWeightsAndSharesTheSamplesClusters()
    {
        var spec = With(Clustered.Data with { Weights = "w" }) with { Catalog = new() { Kind = CatalogKind.File } };
        var table = Of("w=1|2|3|4", "site=n|n|s|s");
        Assert.Equal(2, Problems(table, spec, Of("y=1|2")).Count);

        var sample = SampleCheck.Run(table, Of("w=5|6", "site=east|S"), spec).Sample;

        Assert.Equal([5, 6], sample.Candidates!.Weights!);
        Assert.Equal([2, 1], sample.Candidates.Clusters!.Codes);
        Assert.Equal(sample.Reference.Clusters!.Labels, sample.Candidates.Clusters.Labels);
    }

    [Theory]
    [InlineData(12, "only 12 clusters")]
    [InlineData(40, null)]
    public void FewClustersAreACaution(int clusters, string? caution)
    {
        var table = Of(Series("site", 4 * clusters, row => $"s{row / 4}"), Series("x", 4 * clusters, row => row % 7));
        var cautions = SampleCheck.Run(table, null, Clustered).Cautions;
        Assert.Equal(caution is null ? 0 : 1, cautions.Count);
        Assert.All(cautions, text => Assert.Contains(caution!, text));
    }

    [Theory]
    [InlineData("unit", true, true)]
    [InlineData("school_id", true, true)]
    [InlineData("unit", false, false)]
    public void TreatingWholeSourcesWithoutClusteringIsACaution(string column, bool whole, bool cautioned)
    {
        var table = Of(
            Series(column, 200, row => row / 5),
            Series("a", 200, row => (whole ? row / 5 : row) % 2),
            Series("x", 200, row => row % 7));
        var spec = column == "unit" ? Plain with { Capacities = new() { Levels = [new(column, 2)] } } : Plain;

        var sample = SampleCheck.Run(table, null, spec);

        Assert.Equal(cautioned, sample.Cautions.Any(text => text.Contains($"Set data.cluster: {column}.")));
        Assert.Subset(sample.Warnings.ToHashSet(), sample.Cautions.ToHashSet());
        Assert.Empty(SampleCheck.Run(table, null, spec with { Data = Plain.Data with { Cluster = column } }).Cautions);
    }

    [Theory]
    [InlineData("sample_weight=12|40|7|9", true)]
    [InlineData("WTMEC2YR=1200|400|7000|900", true)]
    [InlineData("weight=0.5|1.5|0.75|1.25", true)]
    [InlineData("weight=71|64|90|82", false)]
    [InlineData("birth_weight=0.5|1.5|0.75|1.25", false)]
    public void ADefaultCovariateThatLooksLikeAWeightIsLeftOut(string column, bool leftOut)
    {
        string name = column.Split('=')[0];

        var sample = SampleCheck.Run(Of(column), null, Plain);

        Assert.Equal(leftOut, !sample.Spec.Data.Covariates!.Contains(name));
        Assert.Equal(leftOut, sample.Cautions.Any(text => text.Contains($"set data.weights: {name}.")));
        Assert.Single(
            SampleCheck.Run(Of(column), null, With(Plain.Data with { Covariates = [name] })).Spec.Data.Covariates!);
    }

    [Fact]
    public void MissingCodesApplyToTheirOwnColumnAndChangeNoArrayOfTheCallers()
    {
        static Spec Coding(string column) => With(Plain.Data with
        {
            MissingCodes = new Dictionary<string, IReadOnlyList<string>> { [column] = ["9.0"], ["stage"] = ["?"] },
        });
        double[] smoker = [0, 9, 1, 0, 1, 1];
        var table = Of("kids=9|1|2|9|0|1", "stage=i|i|?|ii|ii|i").Add("smoker", smoker);

        Assert.Equal([1, 4, 5, 6], SampleCheck.Run(table, null, Coding("Smoker")).Sample.Reference.Rows);
        Assert.Equal(9, smoker[1]);
        Assert.Contains("Did you mean 'smoker'?", Assert.Single(Problems(table, Coding("smokr"))));
    }
}
