using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Tests.Bounds;

public sealed class CertifierTests
{
    private static readonly int[] Budgets = [1, 3, 10];

    [Fact]
    public async Task AnySplitGivesTheSameBounds()
    {
        for (int seed = 0; seed < 40; seed++)
        {
            var study = SmallCase.Draw(seed, 40 + (10 * seed), 10);
            var slices = SampleSplit.By(study.Check().Sample, (records, row) => $"{records.Rows[row] % (2 + (seed % 3))}");
            var split = new CompositeShard([.. slices.Select(slice => new MemoryShard(slice.Slice))]);
            AssertSame(await BoundsAsync(study), await BoundsAsync(study, split), 1);
        }
    }

    [Theory]
    [InlineData(1e-6)]
    [InlineData(3e8)]
    public async Task BoundsScaleWithTheOutcomesUnits(double factor)
    {
        for (int seed = 0; seed < 30; seed++)
        {
            var study = SmallCase.Draw(seed, 100, 10, CatalogKind.Observed);
            double[]? range = study.Spec.Model.OutcomeRange?.Select(y => y * factor).ToArray();
            var spec = study.Spec with { Model = study.Spec.Model with { OutcomeRange = range } };
            var scaled = new SmallCase([.. study.Rows.Select(r => r with { Y = r.Y * factor })], null, spec);
            AssertSame(await BoundsAsync(study), await BoundsAsync(scaled), factor);
        }
    }

    [Fact]
    public async Task IsNeverBelowTheSearch()
    {
        for (int seed = 0; seed < 12; seed++)
        {
            var study = SmallCase.Draw(seed, 150, 10);
            var reference = await study.FitAsync();
            var limits = reference.Limits(study.Spec.Capacities);
            var search = new Search(reference, new Goal(Direction.Down), new AuditHost().RunStarts);
            await search.ExploreAsync(limits, Budgets[^1]);
            Assert.True((await BoundsAsync(study))[^1] >= search.Best(limits, Budgets[^1]).Movement, $"Seed {seed}.");
        }
    }

    [Fact]
    public async Task TheThreeQuestionsAgree()
    {
        int inside = 0;
        for (int seed = 0; seed < 40; seed++)
        {
            var study = SmallCase.Draw(seed, 80, 30);
            var reference = await study.FitAsync();
            Certifier Fresh() => Certifier.OfEstimate(new(reference, reference.Limits(study.Spec.Capacities)), Direction.Up);
            double distance = (0.3 + (seed % 5)) * (await Fresh().BoundsAsync([1]))[0]!.Value;

            var certifier = Fresh();
            int largest = await certifier.LargestCertifiedAsync(distance);
            int[] budgets = [int.MaxValue, .. Enumerable.Range(0, 12), largest, largest + 1];
            double?[] bounds = await certifier.BoundsAsync(budgets);
            int feasible = await Fresh().LargestCertifiedAsync(double.PositiveInfinity);
            Assert.Equal(bounds.Order(), budgets.Zip(bounds).OrderBy(pair => pair.First).Select(pair => pair.Second));
            foreach (var (budget, bound) in budgets.Zip(bounds))
            {
                Assert.Equal(Math.Min(budget, feasible) <= largest, bound < distance);
                Assert.Equal(bound < distance, await certifier.CertifiesAsync(budget, distance));
            }

            double third = (await Fresh().BoundsAsync([3]))[0]!.Value;
            Assert.True(await Fresh().CertifiesAsync(3, Math.BitIncrement(third)));
            Assert.False(await Fresh().CertifiesAsync(3, third));
            inside += largest > 0 && largest < feasible ? 1 : 0;
        }

        Assert.InRange(inside, 15, 35);
    }

    [Fact]
    public async Task TheEffortOfAHugeProblemStillFindsNearlyTheLargestBudget()
    {
        var study = SmallCase.Draw(4, 1500, 1, CatalogKind.Observed);
        var reference = await (study with { Spec = study.Spec with { Model = new() { WeightCap = 5 } } }).FitAsync();
        var huge =
            reference with
            {
                Estimator =
                reference.Estimator with { Summary = reference.Summary with { CatalogRows = 100_000_000 } }
            };
        var limits = reference.Limits(new());
        var basis = new ProofBasis(huge, limits);
        Assert.Equal(3, basis.Passes);
        foreach (int budget in new[] { 1, 7, 40, 150 })
        {
            double bound =
                (await Certifier.OfEstimate(new ProofBasis(huge, limits), Direction.Up).BoundsAsync([budget]))[0]!.Value;
            var certifier = Certifier.OfEstimate(new ProofBasis(huge, limits), Direction.Up);
            int largest = await certifier.LargestCertifiedAsync(bound * 1.001);
            Assert.InRange(largest, budget / (1 + basis.Resolution), budget * (1 + basis.Resolution));
            double truth = (await reference.RefitAsync([Edit.Of(await StrongestAsync(largest))]))[0]!.Change;
            Assert.InRange((await certifier.BoundsAsync([largest]))[0]!.Value, truth, bound * 1.001);
        }

        async Task<Ranked[]> StrongestAsync(int count) =>
            (await reference.TopAsync(new TopQuery(reference.TotalInfluence(Direction.Up), limits, count)))[0].Set(count);
    }

    [Fact]
    public async Task TheLargestBudgetStopsAtTheFeasibleCount()
    {
        var reference = await SmallCase.Draw(1, 50, 3, CatalogKind.Observed).FitAsync();
        Certifier Under(CapacitySpec capacities) =>
            Certifier.OfEstimate(new(reference, reference.Limits(capacities)), Direction.Down);
        Assert.Equal(50, await Under(new()).LargestCertifiedAsync(1e30));
        Assert.Equal(7, await Under(new() { Network = 7 }).LargestCertifiedAsync(1e30));
        Assert.Equal(0, await Under(new() { Network = 0 }).LargestCertifiedAsync(1e30));
        Assert.Equal([0], await Under(new() { Network = 0 }).BoundsAsync([5]));
        Assert.Equal(0, await Under(new()).LargestCertifiedAsync(0));
        Assert.False(await Under(new()).CertifiesAsync(1, 0));
    }

    [Fact]
    public async Task AnOverflowGivesNoCertificate()
    {
        var study = SmallCase.Draw(2, 200, 3, CatalogKind.File, covariates: 2);
        study = study with { Spec = study.Spec with { Capacities = new() } };
        var reference = await study.FitAsync();
        var (sample, spec, _, _) = study.Check();
        var far = new NumberColumn("x0", [1e200, .. ((NumberColumn)sample.Candidates!.Covariates[0]).Values[1..]]);
        var candidates = sample.Candidates with { Covariates = [far, sample.Candidates.Covariates[1]] };
        var overflowing = new MemoryShard(sample with { Candidates = candidates });
        var fitted = reference.With(reference.Fitter with { Shard = overflowing });
        var certifier = Certifier.OfEstimate(new ProofBasis(fitted, fitted.Limits(spec.Capacities)), Direction.Down);
        Assert.Equal([null, null, null], await certifier.BoundsAsync(Budgets));
        Assert.Equal(0, await certifier.LargestCertifiedAsync(1e300));
        Assert.False(await certifier.CertifiesAsync(1, 1e300));
    }

    [Fact]
    public async Task BudgetsShareTheirRoundTrips()
    {
        var study = SmallCase.Draw(3, 200, 10, CatalogKind.Observed);
        var shard = new RecordingShard(new MemoryShard(study.Check().Sample));
        var reference = await Reference.FitAsync(shard, study.Check().Spec, [], TestContext.Current.CancellationToken);
        async Task<int> RoundTripsAsync(Reference fitted, params int[] budgets)
        {
            shard.Requests.Clear();
            await Certifier.OfEstimate(new ProofBasis(fitted, fitted.Limits(new())), Direction.Down).BoundsAsync(budgets);
            return shard.Requests.Count;
        }

        // Under a tight cap no row is worth a cut. Cuts take more round trips, which the budgets share as well.
        Assert.InRange(await RoundTripsAsync(await reference.WithCapAsync(1.01), 1, 2, 5, 10, 20), 1, 80);
        int alone = await RoundTripsAsync(reference, 20);
        Assert.InRange(await RoundTripsAsync(reference, 1, 2, 5, 10, 20), alone, 1.5 * alone);

        // Only a pooled sample is asked for rows, to limit their weights.
        Assert.All(shard.Requests, request => Assert.True(request is SumsRequest or TopRequest or RowsRequest));
        await RoundTripsAsync(reference with { Estimator = reference.Estimator with { Remoteness = Remoteness.Rows } }, 20);
        Assert.All(shard.Requests, request => Assert.True(request is SumsRequest or TopRequest));
    }

    private static void AssertSame(double?[] expected, double?[] actual, double factor) =>
        Assert.All(expected.Zip(actual), pair =>
            Assert.Equal(pair.First!.Value, pair.Second!.Value / factor, 1e-9 * pair.First.Value));

    private static async Task<double?[]> BoundsAsync(SmallCase study, IShard? shard = null)
    {
        var (sample, spec, _, _) = study.Check();
        shard ??= new MemoryShard(sample);
        var reference = await Reference.FitAsync(shard, spec, [], TestContext.Current.CancellationToken);
        return await Certifier.OfEstimate(new ProofBasis(reference, reference.Limits(spec.Capacities)), Direction.Down)
            .BoundsAsync(Budgets);
    }
}
