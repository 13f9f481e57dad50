using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Tests.Attacks;

public sealed class SearchTests
{
    /// <summary>The figure in docs/method.md comes from SEARCH_STUDIES=500.</summary>
    [Fact]
    public Task ItFindsTheTrueOptimumInAlmostEverySmallCase() =>
        MeasureAsync(int.TryParse(Environment.GetEnvironmentVariable("SEARCH_STUDIES"), out int studies) ? studies : 30);

    [Fact]
    public async Task EverySetIsFeasibleReallyRefittedAndNoWeakerThanTheOneShotAttack()
    {
        for (int seed = 0; seed < 16; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 60, budget: 5).With(Analysis.Refit, Analysis.Search);
            var (result, naive) = (await study.AuditAsync(), study.Naive());
            foreach (var (direction, findings) in result.Directions)
            {
                double previous = 0;
                foreach (var row in findings.Budgets)
                {
                    var set = study.Listed(result, direction, Analysis.Search, row.Records);
                    Assert.True(set.Length <= row.Records && study.IsFeasible(set), $"seed {seed}");
                    Close.To((int)direction * naive.RefitChange(set), row.Search, 1e-7, $"seed {seed}");
                    Assert.True(row.Search >= Math.Max(previous, row.Refit!.Value), $"seed {seed}");
                    previous = row.Search.Value;
                }

                foreach (var critical in new[] { findings.Critical.Threshold, findings.Critical.Interval }
                    .Where(c => c.Search.Records > 0))
                {
                    var set = study.Listed(result, direction, Analysis.Search, critical.Search.Records!.Value);
                    Assert.True(set.Length == critical.Search.Records && study.IsFeasible(set), $"seed {seed}");
                    Assert.True((int)direction * naive.RefitChange(set) >= critical.Distance, $"seed {seed}");
                    Close.To(naive.Estimate + naive.RefitChange(set), critical.AfterSearch!.Estimate, 1e-7);
                    Assert.All(findings.Budgets, row =>
                        Assert.Equal(row.Records >= set.Length, row.Search >= critical.Distance));
                }
            }
        }
    }

    /// <summary>
    /// The optimum comes from refitting every feasible set. Other tests check that refit against the naive one.
    /// </summary>
    private static async Task MeasureAsync(int studies)
    {
        List<double> fractions = [];
        for (int seed = 0; seed < studies; seed++)
        {
            var (rows, budget) = (seed % 3) switch { 0 => (24, 2), 1 => (10, 3), _ => (6, 4) };
            var study = SmallCase.Draw(
                seed, rows, budget, budget == 2 ? null : seed % 4 == 0 ? CatalogKind.File : CatalogKind.Observed);
            var reference = await study.FitAsync();
            var limits = reference.Limits(study.Spec.Capacities);
            double[] changes = await AllChangesAsync(study, reference, budget);
            foreach (var direction in Enum.GetValues<Direction>())
            {
                var search = new Search(reference, new Goal(direction), Search.RunOnThreads);
                await search.ExploreAsync(limits, budget);
                double truth = changes.Max(change => (int)direction * change), found = search.Best(limits, budget).Movement;
                fractions.Add((found + 1e-6) / (truth + 1e-6));
            }
        }

        int hits = fractions.Count(fraction => fraction > 1 - 1e-6);
        string figure = $"The optimum in {hits} of {fractions.Count} cases; at worst {fractions.Min():P1} of it.";
        TestContext.Current.TestOutputHelper!.WriteLine(figure);
        Assert.True(hits >= 0.95 * fractions.Count && fractions.Max() < 1 + 1e-3, figure);
    }

    private static async Task<double[]> AllChangesAsync(SmallCase study, Reference reference, int budget)
    {
        var candidates = study.Candidates(study.Naive());
        var everything = new TopQuery(reference.DirectGains(Direction.Up), Limits.None, candidates.Length);
        var ids = Edit.Of((await reference.TopAsync(everything))[0].Set(candidates.Length)).Candidates.Order()
            .Zip(candidates)
            .ToDictionary(pair => (object)pair.Second, pair => pair.First, ReferenceEqualityComparer.Instance);
        List<double> changes = [];
        foreach (var sets in study.FeasibleSets(candidates, budget).Chunk(64))
        {
            var fits = await reference.RefitAsync([.. sets.Select(set => new Edit([.. set.Select(z => ids[z])]))]);
            changes.AddRange(fits.Select(fit => fit!.Change));
        }

        return [.. changes];
    }
}
