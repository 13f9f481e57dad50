using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Tests.Analyses;

/// <summary>What an audit across sites saves, and what that costs it.</summary>
public sealed class RoundTripTests
{
    /// <summary>Between them: every penalty, estimand and scale, a sandwich, clusters, weights and quotas.</summary>
    [Theory]
    [InlineData(4, true)]
    [InlineData(6, true)]
    [InlineData(1, false)]
    [InlineData(12, false)]
    public async Task AWholeAuditTakesUnderAThousandTripsAndStaysNearThePooledOne(int seed, bool masked)
    {
        var study = Study(seed, masked);
        var sites = new CountingSites(study.Check(), masked);

        var (result, pooled) = (await sites.AuditAsync(), await study.AuditAsync());

        Assert.InRange(sites.Trips, 50, 1000);
        var (own, expected) = (result.Directions[Direction.Down], pooled.Directions[Direction.Down]);
        Assert.InRange(own.Budgets[0].Search!.Value / expected.Budgets[0].Search!.Value, 0.95, 1.05);
        Assert.InRange(own.Budgets[0].Certificate!.Value / expected.Budgets[0].Certificate!.Value, 0.9, 1.1);
        Assert.Equal(expected.Critical.Threshold.Certified, own.Critical.Threshold.Certified);
        Assert.Equal(expected.Critical.Threshold.Search.Records!.Value, own.Critical.Threshold.Search.Records!.Value, 1.0);
    }

    [Fact]
    public async Task WithSafeguardsTooNeitherTheResultNorTheTripsDependOnTiming()
    {
        var study = Study(12, masked: false);
        var safeguards = new SafeguardSpec
        {
            Caps = new() { Candidates = [10, 3] },
            Policies = new Dictionary<string, CapacitySpec> { ["tight"] = new() { Levels = [new("site", 1)] } },
            Quota = new("site"),
        };
        var sample = (study with { Spec = study.Spec with { Safeguards = safeguards } }).Check();
        CountingSites prompt = new(sample, masked: false), late = new(sample, masked: false, yields: true);

        var (first, second) = (await prompt.AuditAsync(), await late.AuditAsync());

        Assert.True(first.Safeguards is { Caps: not null, Policies: not null, Quota: not null });
        Assert.Equal(first.Text(), second.Text());
        Assert.Equal(prompt.Trips, late.Trips);
        Assert.InRange(prompt.Trips, 50, 1000);
    }

    [Fact]
    public async Task TheLocalModelIsExactAtItsAnchorAndCloseBesideIt()
    {
        static SmallCase Draw(int seed) =>
            EstimatorCases.Draw(seed, rows: 600, budget: 5, seed % 4 == 0 ? CatalogKind.Removed : CatalogKind.Synthetic);
        foreach (var (seed, study, _) in EstimatorCases.Existing(1, 12, Draw))
        {
            var reference = await (study with { Spec = study.Spec with { Capacities = new() } }).FitAsync();
            var query = new TopQuery(reference.DirectGains(Direction.Up), reference.Limits(new()), 60);
            var ranked = (await reference.TopAsync(query))[0].Set(60);
            Edit[] edits = [Edit.Of(ranked[50..58]), Edit.Of(ranked[51..59])];
            var real = (await reference.RefitAsync(edits)).Required();

            var local = (await (await LocalModel.AroundAsync(reference, real[0]))!.RefitAsync(edits)).Required();

            string name = EstimatorCases.Describe(seed, study);
            Assert.True(Math.Abs(local[0].Change - real[0].Change) < 1e-6 * reference.Effect.StandardError, name);
            Assert.True(Math.Abs((local[0].Totals.ScoreError / real[0].Totals.ScoreError) - 1) < 1e-6, name);
            Assert.True(Math.Abs(local[1].Change - real[1].Change) < 0.02 * Math.Abs(real[1].Change), name);
        }
    }

    [Fact]
    public async Task CrowdedSetsAreFeasibleAndWidenAClusteredInterval()
    {
        var study = EstimatorCases.Draw(4, rows: 600, budget: 1, CatalogKind.Observed);
        var spec = study.Spec with
        {
            Data = study.Spec.Data with { Cluster = "contributor" },
            Capacities = new() { Levels = [new("contributor", 20)] },
        };
        var reference = await (study with { Spec = spec }).FitAsync();
        var limits = reference.Limits(spec.Capacities);
        var spread = (await reference.TopAsync(new TopQuery(reference.TotalInfluence(Direction.Down), limits, 30)))[0].Set(
            30);

        var crowded = await CrowdedSeeds.FindAsync(reference, Direction.Down, limits, 30);

        Assert.All(crowded, set => Assert.True(set.Length == 30 && limits.Admits(set)));
        Assert.All(crowded, set => Assert.Equal(2, set.DistinctBy(record => record.Sources[0]).Count()));
        var fits = await reference.RefitAsync([Edit.Of(spread), .. crowded.Select(Edit.Of)]);
        double?[] movements = await Movements.OfAsync(reference, fits, Direction.Down, Decision.Significance);
        Assert.True(movements[1..].Max() > movements[0]);
    }

    private static SmallCase Study(int seed, bool masked)
    {
        var study = EstimatorCases.WithAnyError(
            EstimatorCases.Draw(seed, rows: 600, budget: 1, masked ? CatalogKind.Synthetic : CatalogKind.Observed), seed);
        var naive = new NaiveEstimator(study);
        return study with
        {
            Spec = study.Spec with
            {
                Capacities = new() { Levels = seed % 3 == 0 ? [new("contributor", 8), new("site", 14)] : [] },
                Audit = new()
                {
                    Budgets = [Budget.OfRecords(6)],
                    Directions = [Direction.Down],
                    Threshold = double.Lerp(naive.Estimate, naive.Effect().Low, 1.2),
                },
            },
        };
    }
}
