using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>Every estimator's certificate, against a naive refit of every feasible set.</summary>
public sealed class EstimatorEnumerationTests
{
    [Theory]
    [InlineData(0, 500, 9, 1, 10)]
    [InlineData(2000, 150, 30, 1, 3)]
    [InlineData(3000, 40, 8, 2, double.MaxValue)]
    public async Task IsNeverBelowTheTruth(int firstSeed, int cases, int rows, int budget, double median)
    {
        CatalogKind? KindOf(int seed) => budget == 1 ? null : seed % 2 == 0 ? CatalogKind.Observed : CatalogKind.File;
        var ratios = await CompareAsync(firstSeed, cases, seed => Draw(seed, rows, budget, KindOf(seed)));
        Assert.InRange(ratios.Select(entry => entry.Ratio).Median(), 1, median);
    }

    /// <summary>Here the bound is within a few percent, so a small error shows.</summary>
    [Fact]
    public async Task IsNeverBelowTheTruthForAnySubsetOfAShortCatalog()
    {
        var ratios = await CompareAsync(5000, 700, seed => WithShortCatalog(seed, 20 + (seed % 100)));
        Func<Spec, object?>[] aspects =
        [
            spec => spec.Model.Penalty, spec => spec.Model.Estimand, spec => spec.Model.Scale,
            spec => spec.Model.OutcomeModel, spec => spec.Model.WeightCap, spec => spec.Data.Weights,
        ];
        foreach (var group in aspects.SelectMany(
            aspect => ratios.GroupBy(entry => aspect(entry.Spec), entry => entry.Ratio)))
        {
            Assert.True(group.Median() < 1.5, $"With {group.Key}, the median bound is {group.Median()} times the truth.");
        }
    }

    /// <summary>Outcomes that differ in their eleventh digit leave the proof only five digits to work with.</summary>
    [Fact]
    public async Task AllowsForRoundingWhenTheOriginIsFarAway()
    {
        List<double> ratios = [];
        for (int seed = 7000; ratios.Count < 300; seed++)
        {
            var study = Draw(seed, 40 + (seed % 100), 1, CatalogKind.File);
            var model = study.Spec.Model with
            {
                Scale = EffectScale.Difference,
                OutcomeModel = OutcomeModel.Linear,
                OutcomeRange = null,
            };
            study = (study with { FileCatalog = study.FileCatalog![..1] }).With(model);
            var far = MapOutcomes(study, y => 1e8 + (y / 1000));

            // This subtraction is exact, so the naive refit sees the very same study without the rounding.
            var near = MapOutcomes(far, y => y - 1e8);
            var naive = new NaiveEstimator(near);
            if (!naive.Exists || !model.CenterOutcome)
            {
                continue;
            }

            var changes = new Enumeration(near, near.FileCatalog!, naive.RefitChange);
            var basis = (await far.FitAsync()).Basis(far);
            foreach (var direction in Enumeration.Directions)
            {
                double? bound = (await Certifier.OfEstimate(basis, direction).BoundsAsync([1]))[0];
                double truth = changes.AtMost(1, direction);
                Assert.False(bound < truth, $"{Describe(seed, study)}, {direction}: {bound} is below {truth}.");
                ratios.AddRange(truth > 0 ? [bound / truth ?? double.PositiveInfinity] : []);
            }
        }

        // Every row's allowance adds up to about the movement of one record.
        Assert.InRange(ratios.Median(), 1, 3);
    }

    /// <summary>Small arms and budgets of up to twice the rows, where a proof that starts locally is hardest.</summary>
    [Theory]
    [InlineData(OutcomeModel.Linear)]
    [InlineData(OutcomeModel.Logistic)]
    public async Task TheDefaultPenaltyAlwaysHasACertificateForADifference(OutcomeModel outcomeModel)
    {
        List<string> lost = [];
        for (int seed = 8000, cases = 0; cases < 60; seed++)
        {
            var study = Draw(seed, 8 + (seed % 60), 1, CatalogKind.Observed);
            if (study.Spec.Model is not { Penalty: Penalty.Weak, Scale: EffectScale.Difference } model
                || model.OutcomeModel != outcomeModel)
            {
                continue;
            }

            cases++;
            study = study with { Spec = study.Spec with { Capacities = new() { Profile = 2 } } };
            int[] budgets = [1, study.Rows.Length / 4, 2 * study.Rows.Length];
            var certifier = Certifier.OfEstimate((await study.FitAsync()).Basis(study), Enumeration.Directions[seed % 2]);
            double?[] bounds = await certifier.BoundsAsync(budgets);
            lost.AddRange(budgets.Where((_, i) => bounds[i] is null).Take(1)
                .Select(budget => $"{Describe(seed, study)} at {budget}"));
        }

        Assert.True(lost.Count == 0, $"{lost.Count} studies have no certificate:\n{string.Join('\n', lost.Take(8))}");
    }

    private static SmallCase MapOutcomes(SmallCase study, Func<double, double> map) => study with
    {
        Rows = Array.ConvertAll(study.Rows, r => r with { Y = map(r.Y) }),
        FileCatalog = Array.ConvertAll(study.FileCatalog!, r => r with { Y = map(r.Y) }),
    };

    /// <summary>Each bound over its truth. No certificate counts as infinity, which would be sound too.</summary>
    private static async Task<List<(Spec Spec, double Ratio)>> CompareAsync(
        int firstSeed, int cases, Func<int, SmallCase> draw)
    {
        List<(Spec, double)> ratios = [];
        foreach (var (seed, study, naive) in Existing(firstSeed, cases, draw))
        {
            var changes = new Enumeration(study, study.Candidates(naive), naive.RefitChange);
            var basis = (await study.FitAsync()).Basis(study);
            int most = study.Spec.Capacities.Network!.Value;
            int[] budgets = [.. new[] { 1 + (seed % most), most }.Distinct()];
            foreach (var direction in Enumeration.Directions)
            {
                foreach (var (budget, bound) in budgets.Zip(
                    await Certifier.OfEstimate(basis, direction).BoundsAsync(budgets)))
                {
                    double truth = changes.AtMost(budget, direction);
                    Assert.False(
                        bound < truth,
                        $"{Describe(seed, study)}, {direction}, {budget} records: {bound} is below {truth}.");
                    if (truth > 1e-6 && double.IsFinite(truth))
                    {
                        ratios.Add((study.Spec, bound / truth ?? double.PositiveInfinity));
                    }
                }
            }
        }

        return ratios;
    }
}
