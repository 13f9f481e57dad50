using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>The certificate against the true worst case, which a naive refit of every feasible set gives.</summary>
public sealed class EnumerationTests
{
    [Theory]
    [InlineData(0, 1500, 7, 1)]
    [InlineData(2000, 100, 30, 1)]
    [InlineData(3000, 200, 5, 2)]
    [InlineData(4000, 20, 5, 3)]
    public async Task IsNeverBelowTheTruth(int firstSeed, int cases, int rows, int budget)
    {
        List<double> ratios = [];
        for (int seed = firstSeed; seed < firstSeed + cases; seed++)
        {
            // A perturbed catalog is three times the size, so it is enumerated for pairs in one case of ten.
            CatalogKind? kind = budget == 1 || (budget == 2 && seed % 10 == 0) ? null
                : seed % 2 == 0 ? CatalogKind.Observed
                : CatalogKind.File;
            ratios.AddRange(await CompareAsync(SmallCase.Draw(seed, rows, budget, kind), budget, seed));
        }

        // Several records beside five rows leave no tightness to speak of.
        AssertTight(ratios, budget == 1 ? 3 : double.MaxValue);
    }

    /// <summary>
    /// With few candidates beside many rows the bound is within a few percent, so a small error shows.
    /// </summary>
    [Fact]
    public async Task IsNeverBelowTheTruthForAnySubsetOfAShortCatalog()
    {
        const int Candidates = 5;
        List<double> ratios = [];
        for (int seed = 5000; seed < 5600; seed++)
        {
            var study = SmallCase.Draw(seed, 12 + (seed % 50), Candidates, CatalogKind.File);
            study = study with { FileCatalog = study.FileCatalog![..Candidates] };
            ratios.AddRange(await CompareAsync(study, Candidates, seed));
        }

        AssertTight(ratios, 1.5);
    }

    /// <summary>Outliers under a tiny ridge reach the propensity's clips at both ends.</summary>
    [Fact]
    public async Task IsNeverBelowTheTruthWhereThePropensityClipsBind()
    {
        int clipped = 0;
        for (int seed = 6000; seed < 6100; seed++)
        {
            var study = SmallCase.Draw(seed, 10, 1, CatalogKind.File);
            study = study with
            {
                FileCatalog =
                    [.. study.FileCatalog!.Select((r, i) => r with { X = [r.X[0] * (1 + i), .. r.X[1..]], A = i % 2 })],
                Spec = study.Spec with { Model = study.Spec.Model with { Ridge = 1e-3 } },
            };
            var naive = study.Naive();
            clipped += study.FileCatalog.Any(r => naive.Propensity(naive.Theta, r.X) is < 1e-7 or > 1 - 1e-7) ? 1 : 0;
            await CompareAsync(study, 1, seed);
        }

        Assert.InRange(clipped, 50, 100);
    }

    /// <summary>A certificate of infinity would be sound too.</summary>
    private static void AssertTight(List<double> ratios, double median) =>
        Assert.InRange(ratios.Order().ElementAt(ratios.Count / 2), 1, median);

    private static async Task<List<double>> CompareAsync(SmallCase study, int budget, int seed)
    {
        var naive = study.Naive();
        var changes = study.FeasibleSets(study.Candidates(naive), budget)
            .Select(set => (set.Length, Change: set.Length == 0 ? 0 : naive.RefitChange(set)))
            .ToArray();
        var reference = await study.FitAsync();
        List<double> ratios = [];
        foreach (var direction in new[] { Direction.Down, Direction.Up })
        {
            var certifier = Certifier.OfEstimate(
                new ProofBasis(reference, reference.Limits(study.Spec.Capacities)), direction);
            int[] budgets = [.. Enumerable.Range(1, budget).Where(records => records % 2 == 1 || records == budget)];
            double?[] bounds = await certifier.BoundsAsync(budgets);
            foreach (var (records, bound) in budgets.Zip(bounds))
            {
                double truth = changes.Where(set => set.Length <= records).Max(set => (int)direction * set.Change);
                Assert.True(bound >= truth, $"Seed {seed}, {direction}, {records} records: {bound} is below {truth}.");
                ratios.AddRange(truth > 1e-6 ? [bound!.Value / truth] : []);
            }
        }

        return ratios;
    }
}
