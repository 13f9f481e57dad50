using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Analyses;

/// <summary>Kinds of data that are hard on the search or on the certificate.</summary>
public sealed class HardCaseTests
{
    /// <summary>In a small sample without a cap, the record of largest influence is often not the worst.</summary>
    [Fact]
    public async Task TheSearchFindsTheWorstSingleRecordOfASmallSample()
    {
        static SmallCase Draw(int seed)
        {
            var study = EstimatorCases.Draw(
                seed, 8 + (seed % 8), 1, seed % 2 == 0 ? CatalogKind.Perturbed : CatalogKind.Observed);
            return study.With(study.Spec.Model with { WeightCap = null, Scale = EffectScale.Difference });
        }

        foreach (var (seed, study, naive) in EstimatorCases.Existing(0, 100, Draw))
        {
            var changes = new Enumeration(study, study.Candidates(naive), naive.RefitChange);
            foreach (var (direction, found) in (await study.With(Analysis.Search).AuditAsync()).Directions)
            {
                Close.To(
                    changes.AtMost(1, direction), found.Budgets[0].Search, 1e-5,
                    $"{EstimatorCases.Describe(seed, study)}, {direction}");
            }
        }
    }

    [Theory]
    [InlineData(2, null)]
    [InlineData(4, null)]
    [InlineData(2, 10.0)]
    [InlineData(4, 10.0)]
    public async Task ARareCategoryCostsAtMostHalfOfTheCertifiedCount(int rareRows, double? cap)
    {
        var random = new Random(1);
        double[] x = [.. Enumerable.Range(0, 1200).Select(_ => random.Normal())];
        double[] arm = Array.ConvertAll(x, value => random.AtLogit(0.5 * value) ? 1.0 : 0);
        double[] outcome = [.. x.Zip(arm, (value, a) => (5 * value) + (4 * a) + (10 * random.Normal()))];
        async Task<int> CertifiedAsync(int rare)
        {
            var table = new Table().Add("a", arm).Add("y", outcome).Add("x", x)
                .Add("kind", x.Select((_, row) => row < rare ? "rare" : $"common{row % 2}"));
            var spec = SpecOf(new() { WeightCap = cap }, Analysis.Certificate);
            var result = await Audit.RunAsync(table, spec, cancellation: TestContext.Current.CancellationToken);
            return result.Directions[Direction.Down].Critical.Threshold.Certified!.Value;
        }

        int without = await CertifiedAsync(0);
        Assert.InRange(without, 40, 200);
        Assert.InRange(await CertifiedAsync(rareRows), without / 2.0, 200);
    }

    /// <summary>Under the ridge, even one such level here costs more than half: see docs/certificate.md.</summary>
    [Theory]
    [InlineData(Penalty.Weak, 8)]
    public async Task WithoutACapLevelsOfTwoToFourRowsCostAtMostHalfOfTheCertifiedCount(Penalty penalty, int levels)
    {
        var random = new Random(1);
        double[] x = [.. Enumerable.Range(0, 1200).Select(_ => random.Normal())];
        double[] arm = Array.ConvertAll(x, value => random.AtLogit((0.25 * value) - 0.7) ? 1.0 : 0);
        double[] outcome = [.. x.Zip(arm, (value, a) => (15 * value) + (14 * a) + (35 * random.Normal()))];
        async Task<int> CertifiedAsync(int count)
        {
            string[] rare =
                [.. Enumerable.Range(0, count).SelectMany(level => Enumerable.Repeat($"rare{level}", 2 + (level % 3)))];
            var table = new Table().Add("a", arm).Add("y", outcome).Add("x", x)
                .Add("kind", x.Select((_, row) => row < rare.Length ? rare[row] : $"common{row % 2}"));
            var spec = SpecOf(new() { Penalty = penalty }, Analysis.Certificate);
            var result = await Audit.RunAsync(table, spec, cancellation: TestContext.Current.CancellationToken);
            return result.Directions[Direction.Down].Critical.Threshold.Certified!.Value;
        }

        int without = await CertifiedAsync(0);
        Assert.InRange(without, 25, 200);
        Assert.InRange(await CertifiedAsync(levels), without / 2.0, 200);
    }

    [Theory]
    [InlineData(Penalty.Weak)]
    [InlineData(Penalty.None)]
    [InlineData(Penalty.Ridge)]
    public async Task AFarOutCandidateNeitherStopsTheAuditNorIsBlamedOnSeparation(Penalty penalty)
    {
        const double Far = 999_999_999;
        var random = new Random(2);
        double[] age = [.. Enumerable.Range(0, 400).Select(_ => 60 + (10 * random.Normal()))];
        double[] arm = Array.ConvertAll(age, value => random.AtLogit((value - 60) / 20) ? 1.0 : 0);
        var table = new Table().Add("age", age).Add("a", arm)
            .Add("baseline", Array.ConvertAll(age, _ => 50 + (5 * random.Normal())))
            .Add("y", [.. age.Zip(arm, (value, a) => ((value - 60) / 10) + a + (2 * random.Normal()))]);
        var catalog = new Table().Add("age", [Far, 60, Far, 70]).Add("baseline", [Far, Far, 50, 55])
            .Add("a", [0, 1, 1, 1]).Add("y", [-3.3, 3.3, 3.3, -3]);
        var spec = SpecOf(new() { Penalty = penalty, WeightCap = 5 }, Enum.GetValues<Analysis>());
        var audit = spec.Audit with { Budgets = [Budget.OfRecords(4)] };
        spec = spec with { Catalog = new() { Kind = CatalogKind.File }, Audit = audit };

        AuditResult result =
            await Audit.RunAsync(table, spec, catalog, cancellation: TestContext.Current.CancellationToken);
        Assert.DoesNotContain(result.Warnings, warning => warning.Contains("separat", StringComparison.Ordinal));
        Assert.Contains(result.Warnings, warning => warning.Contains("catalog", StringComparison.Ordinal));
        Assert.True(result.Directions[Direction.Down].Budgets[0].Search > 0);
    }

    private static Spec SpecOf(ModelSpec model, params Analysis[] analyses) => new()
    {
        Data = new() { Treatment = "a", Outcome = "y" },
        Model = model,
        Audit = new() { Budgets = [Budget.OfRecords(1)], Directions = [Direction.Down], Analyses = analyses },
    };
}
