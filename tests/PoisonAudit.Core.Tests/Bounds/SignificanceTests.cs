using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>The certificate for the refitted interval, against that interval after every feasible set.</summary>
public sealed class SignificanceTests
{
    [Theory]
    [InlineData(0, 700, EffectScale.Difference)]
    [InlineData(2000, 500, EffectScale.Ratio)]
    public Task NoCertifiedCountIsBeatenByASubsetOfAShortCatalog(int firstSeed, int cases, EffectScale scale) =>
        CompareAsync(firstSeed, cases, seed =>
        {
            var study = WithShortCatalog(seed, 30 + (seed % 130));
            return study.With(study.Spec.Model with { Scale = scale });
        });

    /// <summary>So few rows need a cap for anything to be certified against a whole catalog.</summary>
    [Fact]
    public Task NoCertifiedCountIsBeatenByARecordOfAWholeCatalog() =>
        CompareAsync(4000, 90, seed =>
        {
            var study = Draw(seed, 60 + (seed % 25), 1, CatalogKind.Observed);
            return study.With(study.Spec.Model with { WeightCap = study.Spec.Model.WeightCap ?? 4.3 });
        });

    /// <summary>The step from this sum to the interval has slack, which could hide an error in the sum's bound.</summary>
    [Fact]
    public async Task TheBoundOnASumWithSquaresCoversEveryRefit()
    {
        List<double> slack = [];
        foreach (var (seed, study, naive) in Existing(6000, 300, seed => WithShortCatalog(seed, 30 + (seed % 90))))
        {
            var random = new Random(seed);
            var direction = random.OneOf(Enumeration.Directions);
            var effect = naive.Effect();
            double centre = effect.Estimate + (3 * random.Normal() * effect.StandardError);
            double scale =
                effect.StandardError * study.Rows.Sum(r => naive.Weight(r) * naive.Terms(naive.Theta!, r).Denominator);
            var aim =
                new Aim((int)direction, -(int)direction * centre, random.Size(0.1, 3) / scale, ChordsOnly: seed % 3 == 0);
            double Sum(NaiveRecord[] set)
            {
                double[][] theta = naive.Refit(set)!;
                return study.Rows.Concat(set).Sum(r =>
                {
                    var (numerator, denominator) = naive.Terms(theta, r);
                    double term = naive.Weight(r) * ((aim.Numerator * numerator) + (aim.Denominator * denominator));
                    return term + (aim.Square * term * term);
                });
            }

            var sums = new Enumeration(study, study.FileCatalog!, Sum);
            var basis = (await study.FitAsync()).Basis(study);
            if (sums.Most == 0 || (await basis.EncloseAsync([sums.Most]))[0] is not { } enclosure)
            {
                continue;
            }

            var claim = new RecordedClaim(aim);
            await new Prover(basis, direction).BoundAsync(enclosure, claim, double.NegativeInfinity);
            foreach (var (size, bound) in claim.Totals.SelectMany(totals => totals.Index()))
            {
                double truth = sums.Exactly(size, Direction.Up);
                Assert.True(bound >= truth, $"{Describe(seed, study)}, {size} records: {bound} is below {truth}.");
            }

            double least = claim.Totals.Select(totals => totals.Max()).DefaultIfEmpty(double.PositiveInfinity).Min();
            slack.Add((least - sums.AtMost(sums.Most, Direction.Up)) / scale);
        }

        Assert.InRange(slack.Quantile(0.25), 0, 0.5);
    }

    /// <summary>
    /// The hardest threshold is one that the worst set only just reaches. One three times as far from the estimate must
    /// often be certified, since a count of zero is never beaten.
    /// </summary>
    private static async Task CompareAsync(int firstSeed, int cases, Func<int, SmallCase> draw)
    {
        List<(Direction Direction, bool Certified)> farther = [];
        foreach (var (seed, study, naive) in Existing(firstSeed, cases, draw))
        {
            var direction = Enumeration.Directions[seed % 2];
            int sign = (int)direction;
            var ends = new Enumeration(study, study.Candidates(naive), set => naive.Effect(set).End(direction));
            var reference = await study.FitAsync();
            var basis = reference.Basis(study);
            async Task<int> CertifyAsync(double threshold)
            {
                double distance = reference.Effect.Distance(direction, threshold, Decision.Significance);
                int certified = await Certifier.OfSignificance(basis, direction, threshold).LargestCertifiedAsync(distance);
                int? fewest = ends.Fewest(direction, threshold);
                Assert.False(
                    certified > 0 && fewest <= certified,
                    $"{Describe(seed, study)}, {direction} to {threshold}: {certified} are certified, and {fewest} cross.");
                return certified;
            }

            double worst = sign * ends.AtMost(1 + (seed / 2 % Math.Max(1, ends.Most)), direction);
            if (!double.IsFinite(worst) || (naive.IsRatio && worst is <= 0 or > 1e6))
            {
                continue;
            }

            await CertifyAsync(double.Lerp(worst, naive.Estimate, 1e-9));
            if (seed / 2 % 3 == 0)
            {
                double far = naive.IsRatio
                    ? naive.Estimate * Math.Pow(worst / naive.Estimate, 3)
                    : double.Lerp(naive.Estimate, worst, 3);
                farther.Add((direction, await CertifyAsync(far) > 0));
            }
        }

        foreach (var group in farther.GroupBy(entry => entry.Direction, entry => entry.Certified ? 1.0 : 0))
        {
            Assert.True(
                group.Average() > 0.4, $"{group.Key}, only {group.Average():P0} of the far thresholds are certified.");
        }
    }
}
