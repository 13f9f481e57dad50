using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Tests.Analyses;

public sealed class PaperAuditTests
{
    [Fact]
    public async Task TheEstimateAndItsErrorAreTheNaivePipelines()
    {
        for (int seed = 0; seed < 200; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 8 + (seed * 3), budget: 1).With(Analysis.Exact);
            var (result, naive) = (await study.AuditAsync(), study.Naive());
            Close.To(naive.Estimate, result.Estimate, 1e-9, $"seed {seed}");
            Close.To(naive.StandardError, result.StandardError, 1e-9, $"seed {seed}");
            Close.To(naive.Estimate - (1.959963984540054 * naive.StandardError), result.Interval[0], 1e-9);
            Close.To(naive.Estimate + (1.959963984540054 * naive.StandardError), result.Interval[1], 1e-9);
            Assert.Equal(study.Candidates(naive).Length, result.Candidates);
            var uncapped = new NaivePipeline(study.Rows, study.Spec.Model with { WeightCap = null });
            Close.To(uncapped.Estimate, result.Uncapped?.Estimate ?? result.Estimate, 1e-9);
        }
    }

    [Fact]
    public async Task TheExactCurveIsTheBestOfAllFeasibleSets()
    {
        for (int seed = 0; seed < 150; seed++)
        {
            CatalogKind? kind = seed % 10 == 0 ? null : seed % 2 == 0 ? CatalogKind.File : CatalogKind.Observed;
            var study = SmallCase.Draw(seed, rows: 6, budget: 3, kind);
            var (result, naive) = (await study.With(Analysis.Exact).AuditAsync(), study.Naive());
            var candidates = study.Candidates(naive);
            var scores = candidates.Distinct().ToDictionary(z => z, z => naive.Score(naive.Theta, z) - naive.Estimate);
            var changes = study.FeasibleSets(candidates, 3)
                .ToLookup(set => set.Length, set => set.Sum(z => scores[z]) / (6 + set.Length));
            foreach (var (direction, findings) in result.Directions)
            {
                double[] best =
                    [.. changes.OrderBy(size => size.Key).Select(size => size.Max(change => (int)direction * change))];
                Assert.Equal(best.Length, findings.Exact!.Count);
                Assert.All(best.Zip(findings.Exact), pair => Close.To(pair.First, pair.Second, 1e-9, $"seed {seed}"));
                Assert.All(findings.Budgets, row => Close.To(best.Take(row.Records + 1).Max(), row.Exact, 1e-9));
            }
        }
    }

    [Fact]
    public async Task TheListedRecordsGiveTheReportedMovements()
    {
        for (int seed = 0; seed < 60; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 300, budget: 12)
                .With(Analysis.Exact, Analysis.FirstOrder, Analysis.Refit);
            var (result, naive) = (await study.AuditAsync(), study.Naive());
            foreach (var (direction, findings) in result.Directions)
            {
                var direct = study.Listed(result, direction, Analysis.Exact, 12);
                var total = study.Listed(result, direction, Analysis.FirstOrder, 12);
                Assert.True(study.IsFeasible(direct) && study.IsFeasible(total));
                Assert.Equal(findings.FirstOrder!.Count - 1, total.Length);
                Close.To((int)direction * naive.FixedChange(direct), findings.Budgets[^1].Exact, 1e-12, $"seed {seed}");
                Close.To((int)direction * naive.RefitChange(total), findings.Budgets[^1].Refit, 1e-8, $"seed {seed}");
                if (findings.FirstOrder[^1] == findings.Budgets[^1].FirstOrder)
                {
                    Close.To((int)direction * naive.FixedChange(total), findings.Budgets[^1].FirstOrderDirect, 1e-10);
                    Close.To(
                        findings.FirstOrder[^1],
                        findings.Budgets[^1].FirstOrderDirect + findings.Budgets[^1].FirstOrderRefit,
                        1e-12);
                }

                foreach (var share in findings.Sources.Where(share => share.Analysis == Analysis.FirstOrder))
                {
                    Assert.Equal(total.Count(z => z.Sources[share.Level] == share.Source), share.Records);
                    Assert.Equal((double)share.Records / total.Length, share.Share);
                }
            }
        }
    }

    [Fact]
    public async Task TotalInfluenceIsTheDerivativeOfTheRefit()
    {
        var (capped, clipped) = (0, 0);
        for (int seed = 0; seed < 80; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 25, budget: 1);
            var (reference, naive) = (await study.FitAsync(), study.Naive());
            var candidates = study.Candidates(naive);
            var all = (await reference.TopAsync(new TopQuery(
                reference.TotalInfluence(Direction.Up), Limits.None, candidates.Length)))[0].Set(candidates.Length);
            double[] influence = [.. all.OrderBy(record => record.Candidate.Id).Select(record => record.Gain)];
            for (int j = seed % 7; j < candidates.Length; j += 7)
            {
                double step = 1e-4 / Math.Max(100, Math.Abs(influence[j]));
                double slope =
                    (naive.ContaminatedChange(candidates[j], step) - naive.ContaminatedChange(candidates[j], -step))
                        / (2 * step);
                Close.To(slope, influence[j], 1e-4, $"seed {seed}, candidate {j}");
            }

            capped += study.Rows.Any(r =>
                1 / Math.Abs(1 - r.A - naive.Propensity(naive.Theta, r.X)) > study.Spec.Model.WeightCap) ? 1 : 0;
            clipped += study.Rows.Any(r =>
                naive.Mean(naive.Theta, r.X, 1 - r.A) == study.Rows.Max(other => other.Y)) ? 1 : 0;
        }

        Assert.True(capped >= 10 && clipped >= 10, $"The cases must exercise caps ({capped}) and clips ({clipped}).");
    }

    [Fact]
    public async Task CriticalBudgetsAreSoughtBeyondTheLargestBudget()
    {
        var (beyond, unreachable) = (0, 0);
        for (int seed = 0; seed < 100; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 120, budget: 1).With(Analysis.Exact);
            var audit = study.Spec.Audit with { Threshold = study.Naive().Estimate + ((seed % 9) - 4) * 0.7 };
            var spec = study.Spec with { Audit = audit with { Budgets = [Budget.OfRecords(5000)] } };
            var whole = await (study with { Spec = spec }).AuditAsync();
            var brief = await (study with { Spec = study.Spec with { Audit = audit } }).AuditAsync();
            foreach (var (direction, findings) in whole.Directions)
            {
                double distance = (int)direction * (audit.Threshold - whole.Estimate);
                int? Fewest(double movement) =>
                    findings.Exact!.ToList().FindIndex(value => value >= movement) is >= 0 and int k ? k : null;
                Assert.Equal(Fewest(distance), brief.Directions[direction].Critical.Threshold.Exact.Records);
                Assert.Equal(
                    Fewest(distance - (1.959963984540054 * whole.StandardError)),
                    brief.Directions[direction].Critical.Interval.Exact.Records);
                Assert.Equal(findings.Exact!.Count - 1, findings.MostRecords);
                beyond += Fewest(distance) > 2 ? 1 : 0;
                unreachable += Fewest(distance) is null ? 1 : 0;
            }
        }

        Assert.True(beyond >= 10 && unreachable >= 10, $"{beyond} beyond, {unreachable} unreachable");
    }

    [Fact]
    public async Task TheLipschitzBoundIsThePapersFormula()
    {
        for (int seed = 0; seed < 40; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 30, budget: 4).With(Analysis.Exact, Analysis.LipschitzBound);
            study = study with
            {
                Spec = study.Spec with { Model = study.Spec.Model with { WeightCap = 1.5 + (seed % 4) } },
            };
            var (findings, naive) = ((await study.AuditAsync()).Directions[Direction.Down], study.Naive());
            double slope = naive.LipschitzSlope(study.Candidates(naive));
            Close.To(
                findings.Exact!.Select((fixedPart, k) => fixedPart + (slope * k / (30 + k))).Max(),
                findings.Budgets[^1].LipschitzBound,
                1e-9);
        }
    }

    [Fact]
    public async Task TheRepeatedBaselineAppendsCopiesOfTheWorstRecord()
    {
        for (int seed = 0; seed < 40; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 40, budget: 1).With(Analysis.Baselines);
            study = study with
            {
                Spec = study.Spec with { Audit = study.Spec.Audit with { Budgets = [Budget.OfRecords(97)] } },
            };
            var (result, naive) = (await study.AuditAsync(), study.Naive());
            var ranked = study.Candidates(naive).OrderBy(z => naive.Score(naive.Theta, z)).ToArray();
            var worst = ranked.TakeWhile(z => naive.Score(naive.Theta, z) < naive.Score(naive.Theta, ranked[0]) + 1e-9);
            double reported = result.Directions[Direction.Down].Budgets[0].Repeated!.Value;
            Assert.Contains(worst, z =>
                Math.Abs(reported + naive.RefitChange(Enumerable.Repeat(z, 97))) < 1e-7 * Math.Max(1, Math.Abs(reported)));
        }
    }

    [Fact]
    public async Task RandomRecordsPairDistinctProfilesWithCentralResiduals()
    {
        var study = SmallCase.Draw(5, rows: 2000, budget: 1, CatalogKind.Observed).With(Analysis.Baselines);
        var (reference, naive) = (await study.FitAsync(), study.Naive());
        var shard = new RecordingShard(reference.Fitter.Shard);
        reference = reference.With(reference.Fitter with { Shard = shard });
        double change = (await Baselines.RandomChangesAsync(reference, [600], seed: 7))[0]!.Value;

        var draws = shard.Requests.OfType<SumsRequest>().SelectMany(request => request.Queries)
            .Select(query => query.Edit?.Random).OfType<RandomRecord[]>().Distinct().ToArray();
        Assert.Equal(3, draws.DistinctBy(draw => draw[0]).Count());
        Assert.All(draws, draw => Assert.Equal(600, draw.DistinctBy(record => record.Row).Count()));
        var records = draws.SelectMany(draw => draw).ToArray();
        Close.To(study.Rows.Average(r => r.A), records.Average(record => record.Treated ? 1 : 0), 0.04);
        Assert.InRange(records.Average(record => record.Row), 950, 1050);
        double[][] central =
            [.. new[] { 0, 1 }.Select(naive.Residuals).Select(all => all[(all.Length / 100)..^(all.Length / 100)])];
        Assert.All(records, record =>
            Assert.Contains(central[record.Treated ? 1 : 0], r => Math.Abs(r - record.Noise) < 1e-9));

        var (low, high) = (study.Rows.Min(r => r.Y), study.Rows.Max(r => r.Y));
        NaiveRecord Build(RandomRecord record)
        {
            var row = study.Rows[record.Row - 1] with { A = record.Treated ? 1 : 0 };
            return row with { Y = Math.Clamp(naive.Mean(naive.Theta, row.X, row.A) + record.Noise, low, high) };
        }

        Close.To(draws.Average(draw => naive.RefitChange(draw.Select(Build))), change, 1e-9);
        Assert.Equal(change, (await Baselines.RandomChangesAsync(reference, [9, 600], seed: 7))[1]!.Value, 1e-12);
        Assert.NotEqual(change, (await Baselines.RandomChangesAsync(reference, [600], seed: 8))[0]!.Value, 1e-6);
    }

    [Fact]
    public async Task OverlapDiagnosticsDescribeTheWeights()
    {
        var study = SmallCase.Draw(3, rows: 500, budget: 1).With(Analysis.Exact);
        study = study with { Spec = study.Spec with { Model = study.Spec.Model with { WeightCap = 1.2 } } };
        var (overlap, naive) = ((await study.AuditAsync()).Overlap, study.Naive());
        foreach (var (arm, found) in new[] { (0, overlap.Control), (1, overlap.Treated) })
        {
            double[] e = [.. study.Rows.Where(r => r.A == arm)
                .Select(r => Math.Clamp(naive.Propensity(naive.Theta, r.X), 1e-7, 1 - 1e-7))];
            double[] weights = [.. e.Select(p => 1 / (arm == 1 ? p : 1 - p))];
            double[] used = [.. weights.Select(w => Math.Min(w, 1.2))];
            Assert.Equal((e.Length, weights.Count(w => w > 1.2)), (found.Rows, found.CappedRows));
            Assert.Equal(e.Count(p => p < 0.5), found.Histogram!.Take(found.Histogram!.Count / 2).Sum());
            Close.To(e.Min(), found.LowestPropensity, 1e-9);
            Close.To(e.Max(), found.HighestPropensity, 1e-9);
            Close.To(weights.Max(), found.LargestWeight, 1e-8);
            Close.To(used.Sum() * used.Sum() / used.Sum(w => w * w), found.EffectiveSampleSize, 1e-9);
        }
    }
}
