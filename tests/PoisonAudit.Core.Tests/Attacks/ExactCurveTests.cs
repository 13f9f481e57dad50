using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Attacks;

/// <summary>Every estimator's fixed-pipeline curve, against every feasible set.</summary>
public sealed class ExactCurveTests
{
    [Theory]
    [InlineData(0, 300, 8, 2)]
    [InlineData(1000, 40, 6, 3)]
    public Task IsTheWorstCaseAtEverySize(int firstSeed, int cases, int rows, int budget) =>
        CompareAsync(
            firstSeed, cases, seed => Draw(seed, rows, budget, seed % 2 == 0 ? CatalogKind.Observed : CatalogKind.File));

    /// <summary>A budget of one leaves the crossing to be sought beyond the curve.</summary>
    [Theory]
    [InlineData(2000, 1)]
    [InlineData(3000, 7)]
    public Task IsTheWorstCaseOverEverySubsetOfACatalog(int firstSeed, int budget) =>
        CompareAsync(firstSeed, 400, seed =>
        {
            var study = Draw(seed, 10 + (seed % 20), 7, CatalogKind.File);
            var audit = new AuditSpec { Budgets = [Budget.OfRecords(budget)] };
            return study with { FileCatalog = study.FileCatalog![..7], Spec = study.Spec with { Audit = audit } };
        });

    private static async Task CompareAsync(int firstSeed, int cases, Func<int, SmallCase> draw)
    {
        int crossings = 0;
        foreach (var (seed, study, naive) in Existing(firstSeed, cases, draw))
        {
            var changes = new Enumeration(study, study.Candidates(naive), naive.FixedChange);
            var random = new Random(seed);
            var toward = random.OneOf(Enumeration.Directions);
            double reach = changes.AtMost(changes.Most, toward);
            double change = (int)toward * (1e-3 + (double.IsFinite(reach) ? 1.2 * random.NextDouble() * reach : 0.1));
            change = naive.IsRatio ? Math.Max(change, -0.9 * naive.Estimate) : change;

            var result = await study.WithThreshold(naive.Estimate + change).With(Analysis.Exact).AuditAsync();
            string what = Describe(seed, study);
            foreach (var (direction, found) in result.Directions)
            {
                int largest = Math.Min(changes.Most, found.Budgets[^1].Records);
                double[] curve =
                    [.. Enumerable.Range(0, found.Exact!.Count).Select(k => changes.ExactlyIfDefined(k, direction))];
                foreach (var (size, expected) in curve.Index())
                {
                    Close.To(expected, found.Exact[size], 1e-6, $"{what}, {direction}, exactly {size}");
                }

                // The curve may end early only where some set leaves a ratio without a positive denominator.
                bool endsEarly = curve.Length <= largest;
                Assert.InRange(curve.Length, 1, largest + 1);
                Assert.True(!endsEarly || double.IsInfinity(changes.Exactly(curve.Length, direction)), what);
                foreach (var row in found.Budgets)
                {
                    Assert.True(
                        row.Exact is null == (endsEarly && row.Records >= curve.Length),
                        $"{what}, {direction}, {row.Records} records.");
                    Close.To(row.Exact is null ? 0 : curve.Take(row.Records + 1).Max(), row.Exact ?? 0, 1e-6, what);
                }
            }

            if (double.IsFinite(reach))
            {
                int? fewest = changes.Fewest(toward, change);
                int? reported = result.Directions[toward].Critical.Threshold.Exact.Records;
                Assert.True(fewest == reported, $"{what}, {toward}: {reported} records cross, not {fewest}.");
                crossings += fewest is null ? 0 : 1;
            }
        }

        Assert.InRange(crossings, cases / 2, cases - 1);
    }
}
