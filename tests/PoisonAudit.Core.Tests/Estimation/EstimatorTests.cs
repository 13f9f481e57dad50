using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Estimation;

/// <summary>Every estimator against <see cref="NaiveEstimator"/>.</summary>
public sealed class EstimatorTests
{
    [Fact]
    public void TheGeneratorReachesEveryCombination()
    {
        var combinations = Existing(0, 1500, seed => WithShortCatalog(seed, 30))
            .Select(drawn => drawn.Study.Spec)
            .DistinctBy(spec =>
                (spec.Model.Penalty, spec.Model.Estimand, spec.Model.Scale, spec.Model.OutcomeModel, spec.Data.Weights));
        Assert.Equal(3 * 3 * 2 * 2 * 2, combinations.Count());
    }

    [Fact]
    public async Task TheEstimateExistsJustWhenTheNaiveOneDoesAndEqualsIt()
    {
        int refused = 0;
        for (int seed = 0; seed < 2000; seed++)
        {
            var study = Draw(seed, 8 + (seed % 50), 1, CatalogKind.Observed);
            var naive = new NaiveEstimator(study);
            Reference? reference = null;
            var error = await Record.ExceptionAsync(async () => reference = await study.FitAsync());
            Assert.True(naive.Exists ? error is null : error is InputException, $"{Describe(seed, study)}: {error}");
            Assert.True(study.Spec.Model.Penalty == Penalty.None || naive.Theta is not null, Describe(seed, study));
            if (reference is null)
            {
                refused++;
                continue;
            }

            AssertAgree(naive.Effect(), reference.Effect, 1e-6, Describe(seed, study));
        }

        Assert.InRange(refused, 50, 500);
    }

    [Fact]
    public async Task EachStandardErrorAgreesBeforeAndAfterARefit()
    {
        foreach (var (seed, study, naive) in Existing(
            10_000, 400, seed => WithAnyError(Draw(seed, 20 + (seed % 13), 3), seed)))
        {
            var reference = await study.FitAsync();
            AssertAgree(naive.Effect(), reference.Effect, 1e-5, Describe(seed, study));

            var candidates = study.Candidates(naive);
            NaiveRecord[] set = [.. new Random(seed).GetItems(candidates, 3).Distinct()];
            var refit = (await reference.RefitAsync(await reference.EditsAsync(candidates, [set])))[0];
            var expected = naive.Effect(set);
            Assert.True(double.IsNaN(expected.Estimate) == refit is null, Describe(seed, study));
            if (refit is not null)
            {
                AssertAgree(
                    expected, (await reference.Estimator.EffectsAsync(refit))[0]!, 1e-5,
                    $"{Describe(seed, study)}, refitted");
            }
        }
    }

    [Fact]
    public async Task TotalInfluenceIsTheRefittedEstimatesDerivative()
    {
        foreach (var (seed, study, naive) in Existing(20_000, 600, seed => Draw(seed, 20 + (seed % 20), 1)))
        {
            var reference = await study.FitAsync();
            var direction = Enumeration.Directions[seed % 2];
            var ranked = await reference.AllAsync(reference.TotalInfluence(direction));
            var candidates = study.Candidates(naive);
            Assert.Equal(candidates.Length, ranked.Length);

            // A difference quotient is no derivative for a record whose inverse weight is astronomical.
            var drawn = new Random(seed).GetItems([.. candidates.Zip(ranked)], 6);
            foreach (var (candidate, record) in drawn.Where(pair => naive.InverseWeight(naive.Theta!, pair.First) < 1e4))
            {
                Close.To((int)direction * naive.TotalInfluence(candidate), record.Gain, 1e-4, Describe(seed, study));
            }
        }
    }

    [Fact]
    public async Task BalanceIsTheStandardisedDifferenceInMeans()
    {
        foreach (var (seed, study, naive) in Existing(30_000, 300, seed => Draw(seed, 40, 1, CatalogKind.Observed)))
        {
            double Balancing(NaiveRecord r) => (study.Spec.Model.Estimand, r.A) switch
            {
                (Estimand.Ate, _) => naive.InverseWeight(naive.Theta!, r),
                (Estimand.Att, 1) or (Estimand.Atc, 0) => 1,
                _ => naive.InverseWeight(naive.Theta!, r) - 1,
            };

            var rows = await Balance.OfAsync(await study.FitAsync());
            List<(string Name, Func<NaiveRecord, double> Read)> features = [("x0", r => r.X[0])];
            if (study.Spec.Data.Categorical.Contains("x1"))
            {
                features.Add(("x1 = 1", r => r.X[1] == 1 ? 1 : 0));
            }

            foreach (var (name, read) in features)
            {
                double Mean(int arm, Func<NaiveRecord, double> value, Func<NaiveRecord, double> weight) =>
                    study.Rows.Where(r => r.A == arm).Sum(r => naive.Weight(r) * weight(r) * value(r))
                    / study.Rows.Where(r => r.A == arm).Sum(r => naive.Weight(r) * weight(r));
                double Variance(int arm) =>
                    Mean(arm, r => read(r) * read(r), _ => 1) - Math.Pow(Mean(arm, read, _ => 1), 2);
                double spread = Math.Sqrt((Variance(0) + Variance(1)) / 2);
                var row = Assert.Single(rows, row => row.Feature == name);
                Close.To((Mean(1, read, _ => 1) - Mean(0, read, _ => 1)) / spread, row.Before, 1e-8, Describe(seed, study));
                Close.To(
                    (Mean(1, read, Balancing) - Mean(0, read, Balancing)) / spread, row.After, 1e-6,
                    Describe(seed, study));
            }
        }
    }

    private static void AssertAgree(NaiveEffect expected, Effect actual, double tolerance, string what)
    {
        Close.To(expected.Estimate, actual.Estimate, tolerance, $"{what}, estimate");
        Close.To(expected.StandardError, actual.StandardError, tolerance, $"{what}, standard error");

        // The ends of a ratio's interval are exponentials, which magnify any rounding.
        if (!actual.IsRatio || expected.StandardError < expected.Estimate)
        {
            Close.To(expected.Low, actual.Interval()[0], 10 * tolerance, $"{what}, low end");
            Close.To(expected.High, actual.Interval()[1], 10 * tolerance, $"{what}, high end");
        }
    }
}
