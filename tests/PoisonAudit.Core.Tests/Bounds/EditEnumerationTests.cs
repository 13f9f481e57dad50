using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>Curves and certificates for removed and altered rows, against a naive refit of every feasible set.</summary>
public sealed class EditEnumerationTests
{
    /// <summary>The last number is the largest median of bound over truth, where no certificate counts as infinity.</summary>
    [Theory]
    [InlineData(CatalogKind.Removed, 0, 600, 30, 1, 30)]
    [InlineData(CatalogKind.Removed, 2000, 200, 12, 2, double.PositiveInfinity)]
    [InlineData(CatalogKind.Removed, 3000, 300, 0, 4, 4)]
    [InlineData(CatalogKind.Altered, 4000, 600, 14, 1, 2)]
    [InlineData(CatalogKind.Altered, 6000, 100, 9, 2, 4)]
    [InlineData(CatalogKind.Altered, 7000, 250, 0, 3, 1.2)]
    public async Task CurvesAreExactAndNoRefitBeatsACertificate(
        CatalogKind kind, int firstSeed, int cases, int rows, int budget, double median)
    {
        List<double> ratios = [];
        foreach (var (seed, study, naive) in Existing(firstSeed, cases, seed => Study(seed, rows, budget, kind)))
        {
            var candidates = Allowed(study, naive);
            var (held, refitted) =
                (new Enumeration(study, candidates, naive.FixedChange), new Enumeration(
                    study, candidates, naive.RefitChange));
            var reference = await study.FitAsync();
            var basis = reference.Basis(study);
            int most = study.Spec.Capacities.Network!.Value;
            foreach (var direction in Enumeration.Directions)
            {
                string which = $"{Describe(seed, study)}, {direction}";
                var plan = new RankingPlan(direction, basis.Limits, [most]) { WholeCurve = true, WithInfluence = false };
                var curve = (await Rankings.OfAsync(reference, plan)).Exact.Curve;
                Assert.Equal(held.Most, curve.Count);
                foreach (int size in Enumerable.Range(1, held.Most).Where(size => double.IsFinite(curve.Exactly(size))))
                {
                    double truth = held.ExactlyIfDefined(size, direction);
                    Assert.True(
                        Math.Abs(curve.Exactly(size) - truth) < 1e-6 * (1 + Math.Abs(truth)),
                        $"{which}: {curve.Exactly(size)}, not {truth}.");
                }

                double worst = refitted.AtMost(most, direction);
                double? bound = (await Certifier.OfEstimate(basis, direction).BoundsAsync([most]))[0];
                Assert.False(bound < worst - 1e-12, $"{which}: {bound} is below {worst}.");
                ratios.AddRange(worst > 1e-6 && double.IsFinite(worst) ? [bound / worst ?? double.PositiveInfinity] : []);
            }
        }

        Assert.InRange(ratios.Median(), 1, median);
    }

    [Fact]
    public async Task TheBracketClosesForAlteredRowsUnderLinearModels()
    {
        List<double> ratios = [];
        foreach (var (seed, study, naive) in Existing(8000, 60, seed => Study(seed, 0, 3, CatalogKind.Altered)))
        {
            if (study.Spec.Model.OutcomeModel == OutcomeModel.Linear)
            {
                double worst = new Enumeration(study, Allowed(study, naive), naive.RefitChange).AtMost(3, Direction.Down);
                var certifier = Certifier.OfEstimate((await study.FitAsync()).Basis(study), Direction.Down);
                ratios.AddRange(
                    worst > 1e-6 ? [(await certifier.BoundsAsync([3]))[0] / worst ?? double.PositiveInfinity] : []);
            }
        }

        Assert.InRange(ratios.Median(), 1, 1.01);
    }

    /// <summary>The threshold is put just within the true reach of the interval, where a sound proof must fail.</summary>
    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public async Task SignificanceIsNotCertifiedWhereASetEndsIt(CatalogKind kind)
    {
        int certified = 0;
        foreach (var (seed, study, naive) in Existing(9000, 150, seed => Study(seed, 0, 2, kind)))
        {
            var direction = Enumeration.Directions[seed % 2];
            var clean = naive.Effect();
            double reach = new Enumeration(
                study, Allowed(study, naive), set => naive.Effect(set).End(direction) - clean.End(direction))
                .AtMost(2, direction);
            var reference = await study.FitAsync();
            async Task<bool> CertifiesAsync(double distance)
            {
                double threshold = clean.End(direction) + ((int)direction * distance);
                return (threshold > 0 || !naive.IsRatio)
                    && await Certifier.OfSignificance(reference.Basis(study), direction, threshold)
                    .LargestCertifiedAsync(distance)
                        >= Math.Max(1, Math.Min(2, study.FeasibleSets(Allowed(study, naive), 2).Max(set => set.Length)));
            }

            if (reach > 1e-6 && double.IsFinite(reach))
            {
                Assert.False(await CertifiesAsync(0.999 * reach), Describe(seed, study));
                certified += await CertifiesAsync(10 * reach) ? 1 : 0;
            }
        }

        Assert.InRange(certified, 30, 150);
    }

    /// <summary>Slack in the later steps could hide a region that is too small.</summary>
    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public async Task EveryRefitLiesInItsEllipsoidAndWithinItsCuts(CatalogKind kind)
    {
        List<double> fullness = [];
        foreach (var (seed, study, naive) in Existing(11000, 150, seed => Draw(seed, 16 + (seed % 10), 2, kind)))
        {
            var reference = await study.FitAsync();
            var candidates = study.Candidates(naive);
            var sets = study.FeasibleSets(candidates, study.Spec.Capacities.Network!.Value).Skip(1).ToArray();
            if (sets.Length == 0
                || (await reference.Basis(study).EncloseAsync([sets.Max(set => set.Length)]))[0] is not { } enclosure)
            {
                continue;
            }

            // The models have a fit within the region. A ratio may still lose its denominator.
            var fits = Array.FindAll(
                await reference.RefitAsync(await reference.EditsAsync(candidates, sets)), fit => fit is not null);
            Assert.True(fits.Length == sets.Length || naive.IsRatio, Describe(seed, study));
            for (int model = kind == CatalogKind.Altered ? Model.Control : 0; model < Model.Count; model++)
            {
                var region = enclosure.Shifts[model];
                var changes = Array.ConvertAll(
                    fits, fit => Lanes.Sum(fit!.Coefficients[model], reference.Fit.Coefficients[model], -1));
                double farthest = changes.Max(region.Metric.Norm);
                Assert.True(
                    farthest <= region.Radius + 1e-7, $"{Describe(seed, study)}: {farthest} is beyond {region.Radius}.");
                fullness.Add(farthest / region.Radius);
                foreach (var (normal, height) in region.Ellipsoid.Cuts ?? [])
                {
                    double[] row = Symmetric.Multiply(region.Metric.Matrix, normal);
                    Assert.True(changes.Max(change => Lanes.Dot(row, change)) <= height + 1e-7, Describe(seed, study));
                }
            }
        }

        Assert.InRange(fullness.Count, 60, int.MaxValue);
        Assert.InRange(fullness.Median(), 0.5, 1);
    }

    /// <summary>
    /// Without a number of rows, the study has many, and only five may be edited. Every subset can then be refitted, and
    /// the bounds are tight enough to show a small error.
    /// </summary>
    private static SmallCase Study(int seed, int rows, int budget, CatalogKind kind)
    {
        var study = Draw(seed, rows > 0 ? rows : 50 + (seed % 100), budget, kind);
        if (rows > 0)
        {
            return study;
        }

        var open = new Level("site", 0) { Overrides = new Dictionary<string, int> { ["open"] = budget } };
        return new(
            [.. study.Rows.Select(
                (r, i) => r with { Sources = new(r.Sources) { ["site"] = i is >= 4 and < 9 ? "open" : "shut" } })],
            null,
            study.Spec with { Capacities = new() { Levels = [open], Network = budget } });
    }

    private static NaiveRecord[] Allowed(SmallCase study, NaiveEstimator naive) =>
        Array.FindAll(study.Candidates(naive), record => study.IsFeasible([record]));
}
