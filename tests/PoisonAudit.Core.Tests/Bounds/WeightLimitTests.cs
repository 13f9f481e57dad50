using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>The limits on a candidate's weight that hold once it is appended.</summary>
public sealed class WeightLimitTests
{
    [Theory]
    [InlineData(0, 120, 16, 1)]
    [InlineData(1000, 20, 8, 2)]
    [InlineData(2000, 150, 10, 5)]
    public async Task NoRefitThatAppendsARecordTakesItsWeightBeyondItsLimit(int firstSeed, int cases, int rows, int budget)
    {
        List<double> fullness = [];
        foreach (var (seed, study, naive) in Existing(firstSeed, cases, seed => Uncapped(seed, rows, budget)))
        {
            var sets = study.FeasibleSets(study.Candidates(naive), study.Spec.Capacities.Network!.Value).ToArray();
            var reference = await study.FitAsync();
            var enclosure = sets.Length == 1
                ? null
                : (await reference.Basis(study).EncloseAsync([sets.Max(set => set.Length)]))[0];
            var features = study.FeaturesUnder(reference);
            var refits = Array.ConvertAll(sets, set => new Lazy<double[][]>(() => naive.Refit(set)!));
            foreach (var (record, most) in enclosure?.Propensity.WeightLimits ?? [])
            {
                double heaviest = sets
                    .SelectMany((set, index) => set.Where(own => IsSame(record, own, features, naive))
                        .Select(own => naive.InverseWeight(refits[index].Value, own)))
                    .DefaultIfEmpty().Max();
                Assert.True(heaviest <= most, $"{Describe(seed, study)}: a weight of {heaviest} is beyond {most}.");
                fullness.Add(heaviest / most);
            }
        }

        // Limits that no refit comes near would pass too.
        Assert.InRange(fullness.Count, cases / 2, int.MaxValue);
        Assert.InRange(fullness.Max(), 0.7, 1);
    }

    [Fact]
    public async Task ALimitActsAsACapOnItsOwnRecordAndOnNoOther()
    {
        int lowered = 0;
        foreach (var (seed, study, naive) in Existing(3000, 60, seed => Uncapped(seed, 12, 1 + (4 * (seed % 2)))))
        {
            var (reference, random) = (await study.FitAsync(), new Random(seed));
            var basis = reference.Basis(study);
            if ((await Enclosure.UncutAsync(basis, [1], Model.Count))[0] is not { } enclosure)
            {
                continue;
            }

            var (candidates, features) = (study.Candidates(naive), study.FeaturesUnder(reference));
            var weights = await reference.AllAsync(new RowWeights());
            WeightLimit[] limits =
            [
                .. random.GetItems([.. candidates.Index()], 3).Select(own => new WeightLimit(
                    new(features[own.Item.X], own.Item.A == 1, weights[own.Index].Gain), random.Size(1.5, 4))),
            ];
            var models = Model.Each(model => new Multiplier(
                basis.Fit[model], enclosure.Shifts[model].Ellipsoid, basis.Fit[model], new double[basis.Width], Tau: 1));
            var bounds = new CandidateBounds(
                Multipliers.Of(basis, enclosure, sign: 1, new Aim(1, -1, Square: seed % 3 * 0.1), models),
                Array.ConvertAll(models, model => new Restraint(model.Shifts.Whitener, new double[basis.Width])),
                Budget: 1);
            var (free, limited) =
                (await reference.AllAsync(bounds), await reference.AllAsync(bounds with { WeightLimits = limits }));
            foreach (var (index, candidate) in candidates.Index())
            {
                double cap = limits.Where(limit => IsSame(limit.Record, candidate, features, naive))
                    .Select(limit => limit.Most).Append(basis.Scoring.Cap).Min();
                var capped =
                    bounds with { Multipliers = bounds.Multipliers with { Scoring = basis.Scoring with { Cap = cap } } };
                var expected = cap < basis.Scoring.Cap ? await reference.AllAsync(capped) : free;
                Assert.Equal(expected[index].Gain, limited[index].Gain);
                lowered += limited[index].Gain < free[index].Gain ? 1 : 0;
            }
        }

        Assert.InRange(lowered, 50, int.MaxValue);
    }

    private static bool IsSame(
        ArmRecord record, NaiveRecord other, Dictionary<double[], double[]> features, NaiveEstimator naive) =>
        record.IsTreated == (other.A == 1) && record.Features.SequenceEqual(features[other.X])
            && Math.Abs(record.Weight - naive.Weight(other)) < 1e-12;

    private static SmallCase Uncapped(int seed, int rows, int budget)
    {
        var study = budget == 5 ? WithShortCatalog(seed, rows) : Draw(seed, rows, budget, CatalogKind.Observed);
        return study.With(study.Spec.Model with { WeightCap = null });
    }
}
