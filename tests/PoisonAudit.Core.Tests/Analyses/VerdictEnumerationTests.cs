using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Analyses;

/// <summary>The counts that a whole audit reports, against every feasible set.</summary>
public sealed class VerdictEnumerationTests
{
    /// <summary>
    /// A true crossing lies between the certified count and the search's, for each of the three decisions.
    /// </summary>
    [Fact]
    public async Task EachBracketHoldsTheFewestRecordsThatCross()
    {
        List<bool> optimal = [];
        SmallCase Draw(int seed) => seed % 5 == 0
            ? WithAnyError(WithShortCatalog(seed, 24), seed / 5)
            : WithShortCatalog(seed, 40 + (seed % 60));
        foreach (var (seed, study, naive) in Existing(0, 120, Draw))
        {
            var direction = Enumeration.Directions[seed % 2];
            var changes = new Enumeration(study, study.FileCatalog!, naive.RefitChange);
            var ends = new Enumeration(study, study.FileCatalog!, set => naive.Effect(set).End(direction));
            var (reach, end) = (changes.AtMost(changes.Most, direction), naive.Effect().End(direction));
            double threshold = (seed / 2 % 2 == 0 ? naive.Estimate : end) + ((int)direction * 0.7 * reach);
            if (reach < 1e-6 || !double.IsFinite(threshold + ends.AtMost(ends.Most, direction))
                || (naive.IsRatio && threshold <= 0))
            {
                continue;
            }

            var result = await Toward(study, direction, threshold).With(Analysis.Search, Analysis.Certificate).AuditAsync();
            var critical = result.Directions[direction].Critical;
            double held = naive.IsRatio ? threshold * naive.Estimate / end : threshold - end + naive.Estimate;
            foreach (var (name, found, fewest) in new[]
            {
                ("threshold", critical.Threshold, changes.Fewest(direction, threshold - naive.Estimate)),
                ("interval", critical.Interval, changes.Fewest(direction, held - naive.Estimate)),
                ("significance", critical.Significance!, ends.Fewest(direction, threshold)),
            })
            {
                string what = $"{Describe(seed, study)}, {name}: "
                    + $"{found.Certified} certified, {fewest} cross, {found.Search.Records} found.";
                Assert.False(found.Certified > 0 && found.Certified >= fewest, what);
                Assert.False(found.Search.Records < (fewest ?? int.MaxValue), what);
                optimal.AddRange(fewest > 0 ? [found.Search.Records == fewest] : []);
            }
        }

        Assert.InRange(optimal.Count(found => found), Math.Max(80, 0.95 * optimal.Count), optimal.Count);
    }

    /// <summary>The proof sees only the two ends of the range, and the claim covers every outcome between them.</summary>
    [Theory]
    [InlineData(0, 150, 24, 1)]
    [InlineData(1000, 8, 9, 2)]
    public async Task NoOutcomeInTheRangeBeatsTheCountForAnyOutcome(int firstSeed, int cases, int rows, int budget)
    {
        int certified = 0, compared = 0;
        SmallCase Draw(int seed)
        {
            // Only an outcome with many values has any between its ends.
            var study = Enumerable.Range(50 * seed, 50)
                .Select(next => EstimatorCases.Draw(next, rows, budget, CatalogKind.Observed))
                .First(next => next.Rows.DistinctBy(r => r.Y).Count() > 2);
            return study with { Spec = study.Spec with { Capacities = study.Spec.Capacities with { Profile = 1 } } };
        }

        foreach (var (seed, study, naive) in Existing(firstSeed, cases, Draw))
        {
            var random = new Random(seed);
            NaiveRecord[] candidates =
            [
                .. from profile in study.Rows
                   from arm in Enumerable.Range(0, 2)
                   from share in new[] { 0, random.NextDouble() / 2, (1 + random.NextDouble()) / 2, 1 }
                   select profile with { A = arm, Y = double.Lerp(naive.Low, naive.High, share) },
            ];
            var direction = Enumeration.Directions[seed % 2];
            var changes = new Enumeration(study, candidates, naive.RefitChange);
            double change = (int)direction * changes.AtMost(budget, direction) * (seed / 2 % 3 == 0 ? 4 : 1 - 1e-9);
            if (!double.IsFinite(change) || change == 0 || (naive.IsRatio && naive.Estimate + change <= 0))
            {
                continue;
            }

            var result = await Toward(study, direction, naive.Estimate + change).With(Analysis.Certificate).AuditAsync();
            int count = result.Directions[direction].Critical.Threshold.AnyOutcome!.Certified!.Value;
            Assert.False(count >= changes.Fewest(direction, change), $"{Describe(seed, study)}: {count} are certified.");
            certified += count > 0 ? 1 : 0;
            compared++;
        }

        Assert.InRange(compared, cases / 2, cases);
        Assert.InRange(certified, cases / 10, cases);
    }

    [Theory]
    [InlineData(Decision.Threshold)]
    [InlineData(Decision.Interval)]
    [InlineData(Decision.Significance)]
    public async Task NoSetChangesADecisionThatACapCertifies(Decision decision)
    {
        const int Records = 3;
        double[] caps = [2.1, 6.3];
        int certified = 0, crossed = 0;
        SmallCase Draw(int seed) => Capped(WithShortCatalog(seed, 50 + (seed % 80)), null);
        foreach (var (seed, study, _) in Existing(1000 * (int)decision, 60, Draw))
        {
            var direction = Enumeration.Directions[seed % 2];
            var naives = caps.ToDictionary(cap => cap, cap => new NaiveEstimator(Capped(study, cap)));
            var worst = naives.ToDictionary(entry => entry.Key, entry => new Enumeration(study, study.FileCatalog!, set =>
                decision == Decision.Threshold
                    ? entry.Value.Effect(set).Estimate
                    : entry.Value.Effect(set).End(direction)));

            // Just within reach under one of the caps, or well beyond it.
            double cap = caps[seed / 2 % 2];
            double threshold = double.Lerp(
                naives[cap].Estimate, (int)direction * worst[cap].AtMost(Records, direction),
                seed % 3 == 0 ? 3 : 1 - 1e-6);
            if (!double.IsFinite(threshold) || naives.Values.Any(naive => !naive.Exists)
                || (naives[cap].IsRatio && threshold <= 0))
            {
                continue;
            }

            var rule = new CapRule { Candidates = caps, Budget = Budget.OfRecords(Records), Decision = decision };
            var guarded = study with { Spec = study.Spec with { Safeguards = new() { Caps = rule } } };
            var choice = (await guarded.WithThreshold(threshold).With(Analysis.Exact).AuditAsync()).Safeguards!.Caps!;
            Assert.Equal(choice.Candidates.FirstOrDefault(row => row.Certified == true)?.Cap, choice.Selected);
            foreach (var row in choice.Candidates.Where(row => row.Direction == direction))
            {
                bool crosses = worst[row.Cap].Fewest(direction, threshold) <= Records;
                Close.To(naives[row.Cap].Estimate, row.Estimate, 1e-7, Describe(seed, study));
                Assert.False(
                    crosses && row.Certified!.Value, $"{Describe(seed, study)}: a set crosses under the cap {row.Cap}.");
                certified += row.Certified == true ? 1 : 0;
                crossed += crosses ? 1 : 0;
            }
        }

        Assert.InRange(Math.Min(certified, crossed), 15, 120);
    }

    private static SmallCase Capped(SmallCase study, double? cap) => study.With(study.Spec.Model with { WeightCap = cap });

    private static SmallCase Toward(SmallCase study, Direction direction, double threshold) => study with
    {
        Spec = study.Spec with
        {
            Audit = new() { Budgets = [Budget.OfRecords(1)], Directions = [direction], Threshold = threshold },
        },
    };
}
