using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>The covers and cuts for logistic outcome models with wide boxes, each on its own and then together.</summary>
public sealed class WideBoxTests
{
    [Fact]
    public void TheWorstLawIsTheBestOfAllThreePointLaws()
    {
        List<double> shortfalls = [];
        for (int seed = 0; seed < 100; seed++)
        {
            var random = new Random(seed);
            var range = new Shift { Low = new(-random.Size(1, 12)), High = new(random.Size(1, 12)) };
            var (knots, adjoint) = (new LogisticKnots(new(3 * random.Normal()), range), 3 * random.Normal());
            double variance = -random.Size(0.01, 0.5) * range.Low[0] * range.High[0];
            AtKnots values = default;
            var points = new (double X, double Value)[LogisticKnots.Count];
            for (int k = 0; k < points.Length; k++)
            {
                points[k] = (knots.At[k][0], -(adjoint + knots.At[k][0]) * knots.Fitted[k][0]);
                values[k] = new(points[k].Value);
            }

            double Chance(double x, double first, double second) =>
                (variance + (first * second)) / ((x - first) * (x - second));
            double best = (
                from a in points
                from b in points.Where(point => point.X > a.X)
                from c in points.Where(point => point.X > b.X)
                let chances = new[] { Chance(a.X, b.X, c.X), Chance(b.X, a.X, c.X), Chance(c.X, a.X, b.X) }
                where chances.Min() >= 0
                select (chances[0] * a.Value) + (chances[1] * b.Value) + (chances[2] * c.Value)).Max();

            new WorstLaw(knots.At, values, new(variance)).Cover(ref range, new Vec(1e9), new Vec(1e9));
            double meanOfCover =
                points.Max(point => point.Value - range.Quadratic(new(point.X))[0]) + (range.Curvature[0] * variance);
            Assert.True(meanOfCover >= best - 1e-9, $"Seed {seed}.");
            shortfalls.Add(meanOfCover - best);
        }

        Assert.InRange(shortfalls.Quantile(0.9), -1e-9, 1e-3);
    }

    [Fact]
    public async Task TheQuadraticCoversTheReferenceRows()
    {
        List<double> gaps = [];
        await foreach (var step in StepsAsync())
        {
            var query = new SpreadBounds(step.Multipliers, Array.ConvertAll(
                step.Multipliers.Models, model =>
                    Lanes.Scale(model.Shifts.Whitener, step.Random.Size(0.03, 1) * model.Shifts.Radius)));
            double[] sums = (await step.Basis.Reference.Fitter.SumAsync(query))[0];
            double Slack(double[][] theta)
            {
                var totals = new ReferenceTotals(sums, step.Basis.Width);
                double cover = totals.Constant;
                for (int model = 0; model < Model.Count; model++)
                {
                    cover += Quadratic(totals.Linear(model), totals.Quadratic(model), step.From(theta, model));
                }

                return cover - step.Study.Rows.Sum(row => step.Term(theta, row));
            }

            double least = step.Points().Min(Slack);
            Assert.True(least >= 0, step.Name);
            gaps.Add(least / step.Study.Rows.Length);
        }

        Assert.InRange(gaps.Quantile(0.25), 0, 0.02);
    }

    [Fact]
    public async Task TheQuadraticOfALimitCoversItsModelsRows()
    {
        List<double> gaps = [];
        await foreach (var step in StepsAsync())
        {
            int model = step.Random.OneOf(Model.Control, Model.Treated);
            var multiplier = step.Multipliers.Models[model];
            var query =
                new LimitSums(model, multiplier, step.Random.Size(1e-3, 1) * Math.Pow(multiplier.Shifts.Radius, 2), 1e-12);
            var (constant, linear, quadratic, _) =
                LimitSums.Read((await step.Basis.Reference.Fitter.SumAsync(query))[0], step.Basis.Width);
            double least = step.Points().Min(theta => constant + Quadratic(linear, quadratic, step.From(theta, model))
                - step.Study.Rows.Sum(row => step.Multiplied(theta, model, row)));
            Assert.True(least >= 0, step.Name);
            gaps.Add(least / step.Study.Rows.Length);
        }

        Assert.InRange(gaps.Quantile(0.25), 0, 0.002);
    }

    [Fact]
    public async Task EachCandidatesValueCoversItsTermLessItsShare()
    {
        List<double> gaps = [];
        await foreach (var step in StepsAsync())
        {
            // Any A will do, so it is a multiple of K.
            const double Weight = 3;
            double stiffness = step.Random.Size(0.1, 10);
            int own = step.Random.OneOf(Model.Control, Model.Treated);
            double[][] peaks = step.Points().First();
            var restraints = Model.Each(model => new Restraint(
                Lanes.Scale(step.Shifts[model].Metric.Whitener, 1 / Math.Sqrt(stiffness)), step.From(peaks, model)));
            double Share(double[][] theta, int model) =>
                stiffness * Math.Pow(step.Shifts[model].Metric.Norm(Lanes.Sum(theta[model], peaks[model], -1)), 2) / Weight;

            var reference = step.Basis.Reference;
            var whole = await reference.AllAsync(new CandidateBounds(step.Multipliers, restraints, 3));
            var alone = await reference.AllAsync(
                new LimitValues(own, step.Multipliers.Models[own], restraints[own], Weight, 0, 1e-12));
            foreach (double[][] theta in step.Points().Append(peaks))
            {
                double shares = Enumerable.Range(0, Model.Count).Sum(model => Share(theta, model));
                foreach (var (index, record) in step.Study.Candidates(step.Naive).Index())
                {
                    double weight = step.Naive.Weight(record);
                    Assert.True(whole[index].Gain >= step.Term(theta, record) - (weight * shares), step.Name);
                    gaps.Add(alone[index].Gain - step.Multiplied(theta, own, record) + (weight * Share(theta, own)));
                    Assert.True(gaps[^1] >= 0, step.Name);
                }
            }
        }

        Assert.InRange(gaps.Quantile(0.1), 0, 0.05);
    }

    /// <summary>Every row gets a limit here, however narrow its box.</summary>
    [Fact]
    public async Task EveryRefitObeysEveryLimit()
    {
        List<(double Filled, double Kept)> limits = [];
        foreach (var (seed, study, naive) in Logistic(60, seed =>
            seed % 3 == 0 ? Draw(seed, 30, 1, CatalogKind.Observed) : WithShortCatalog(seed, 40)))
        {
            var basis = (await study.FitAsync()).Basis(study);
            var sets = study.FeasibleSets(study.Candidates(naive), study.Spec.Capacities.Network!.Value).ToArray();
            if (sets.Length == 1
                || (await Enclosure.UncutAsync(basis, [sets.Max(set => set.Length)], Model.Count))[0] is not { } enclosure)
            {
                continue;
            }

            double[][][] refits = Array.ConvertAll(sets, set => naive.Refit(set)!);
            var features = study.FeaturesUnder(basis.Reference);
            LimitProof[] proofs =
                [.. study.Rows.Select(row => new LimitProof(basis, enclosure, enclosure.Shifts[1 + row.A], features[row.X]))];
            double[] before = Array.ConvertAll(proofs, proof => proof.Limit.Most);
            await LimitProof.ProveAsync(basis, proofs);
            foreach (var (row, proof, ellipsoid) in study.Rows.Zip(proofs, before).Where(entry =>
                entry.Second.Limit.Most < entry.Third))
            {
                // The first feature is the intercept, so it carries the limit's sign.
                double start = naive.Predictor(naive.Theta!, 1 + row.A, row);
                double most =
                    refits.Max(theta => proof.Limit.Row[0] * (naive.Predictor(theta, 1 + row.A, row) - start)) - 1e-7;
                Assert.True(most <= proof.Limit.Most, $"{Describe(seed, study)}: {most} is beyond {proof.Limit.Most}.");
                limits.Add((most / proof.Limit.Most, proof.Limit.Most / ellipsoid));
            }
        }

        // Limits that never bite, or that no refit comes near, would pass too.
        Assert.InRange(limits.Count(limit => limit.Kept < 0.7), 200, int.MaxValue);
        Assert.InRange(limits.Max(limit => limit.Filled), 0.8, 1);
    }

    /// <summary>The certificate is the least of many bounds, which would hide an error in all but one.</summary>
    [Fact]
    public async Task EveryPassBoundsEveryRefit()
    {
        List<double> ratios = [];
        foreach (var (seed, study, naive) in Logistic(90, seed => WithShortCatalog(seed, 15 + (seed % 60))))
        {
            var direction = Enumeration.Directions[seed % 2];
            double Sum(NaiveRecord[] set)
            {
                double[][] theta = naive.Refit(set)!;
                return study.Rows.Concat(set).Select(row => (Weight: naive.Weight(row), Terms: naive.Terms(theta, row)))
                    .Sum(row => row.Weight * (row.Terms.Numerator - (naive.Estimate * row.Terms.Denominator)));
            }

            var sums = new Enumeration(study, study.FileCatalog!, Sum);
            var basis = (await study.FitAsync()).Basis(study);
            if (sums.Most == 0 || (await basis.EncloseAsync([sums.Most]))[0] is not { IsWide: true } enclosure)
            {
                continue;
            }

            var aim = new Aim((int)direction, -(int)direction * naive.Estimate);
            var spread = new RecordedClaim(aim);
            await new Prover(basis, direction).BoundAsync(enclosure, new RecordedClaim(aim, spread), double.NegativeInfinity);
            foreach (var (size, bound) in spread.Totals.SelectMany(totals => totals.Index()))
            {
                Assert.True(bound >= sums.Exactly(size, direction), $"{Describe(seed, study)}, {size} records.");
            }

            double truth = sums.AtMost(sums.Most, direction);
            ratios.AddRange(
                truth > 1e-6 && spread.Totals.Count > 0 ? [spread.Totals.Min(totals => totals.Max()) / truth] : []);
        }

        Assert.InRange(ratios.Count, 25, 90);
        Assert.InRange(ratios.Median(), 1, 2);
    }

    private static double Quadratic(ReadOnlySpan<double> linear, ReadOnlySpan<double> quadratic, double[] change) =>
        Lanes.Dot(linear, change) + Lanes.Dot(change, Symmetric.Multiply(quadratic, change));

    private static IEnumerable<(int Seed, SmallCase Study, NaiveEstimator Naive)> Logistic(
        int count, Func<int, SmallCase> draw) =>
        Existing(9000, 10 * count, draw).Where(entry =>
            entry.Study.Spec.Model.OutcomeModel == OutcomeModel.Logistic).Take(count);

    /// <summary>Studies under multipliers drawn at random: the covers must hold for any.</summary>
    private static async IAsyncEnumerable<Step> StepsAsync()
    {
        foreach (var (seed, study, naive) in Logistic(60, seed =>
            Draw(seed, 10 + (seed % 20), 3, seed % 2 == 0 ? CatalogKind.File : CatalogKind.Observed)))
        {
            var (random, reference) = (new Random(seed), await study.FitAsync());
            var basis = new ProofBasis(reference, Limits.None);
            if ((await Enclosure.UncutAsync(basis, [3], Model.Count))[0] is not { } enclosure)
            {
                continue;
            }

            double size = random.Size(0.03, 1);
            var aim = new Aim(random.Normal(), random.Normal(), seed % 3 == 0 ? random.Size(0.01, 1) : 0);
            var multipliers = Multipliers.Of(basis, enclosure, 1, aim, Model.Each(model =>
            {
                var ellipsoid = enclosure.Shifts[model].Ellipsoid with { Radius = size * enclosure.Shifts[model].Radius };
                double[] centre = Within(basis.Fit[model], ellipsoid, random.NextDouble(), random);
                double[] adjoint = Within(new double[basis.Width], ellipsoid with { Radius = 3 }, 1, random);
                return new Multiplier(basis.Fit[model], ellipsoid, centre, adjoint, random.Size(0.3, 10));
            }));
            yield return new(
                Describe(seed, study), study, naive, basis, enclosure.Shifts, multipliers with { IsFine = true }, random);
        }
    }

    private static double[] Within(double[] middle, Ellipsoid ellipsoid, double fraction, Random random)
    {
        double[] direction = Array.ConvertAll(middle, _ => random.Normal()), point = [.. middle];
        double length = fraction * ellipsoid.Radius * (1 - 1e-9) / Math.Sqrt(Lanes.Dot(direction, direction));
        for (int i = 0; i < point.Length; i++)
        {
            Lanes.AddTo(
                point.AsSpan(0, i + 1), ellipsoid.Whitener.AsSpan(Symmetric.Index(i, 0), i + 1), length * direction[i]);
        }

        return point;
    }

    private sealed record Step(
        string Name, SmallCase Study, NaiveEstimator Naive, ProofBasis Basis, ShiftBound[] Shifts, Multipliers Multipliers,
        Random Random)
    {
        private readonly Dictionary<double[], double[]> features = Study.FeaturesUnder(Basis.Reference);

        /// <summary>Coefficients inside and on the surface of the ellipsoids, and the centre.</summary>
        public IEnumerable<double[][]> Points() =>
            Enumerable.Range(0, 30).Select(i => i % 2 == 0 ? 1 : Random.NextDouble())
                .Select(fraction =>
                    Array.ConvertAll(Multipliers.Models, model => Within(model.Fit, model.Shifts, fraction, Random)))
                .Append(Array.ConvertAll(Multipliers.Models, model => model.Centre));

        public double[] From(double[][] theta, int model) => Lanes.Sum(theta[model], Multipliers.Models[model].Centre, -1);

        /// <summary>ω (v + τd)'b · residual.</summary>
        public double Multiplied(double[][] theta, int model, NaiveRecord row)
        {
            var own = Multipliers.Models[model];
            double residual = model == Model.Propensity ? row.A - Mean(theta, model, row)
                : model == 1 + row.A ? row.Y - Mean(theta, model, row)
                : 0;
            return Naive.Weight(row)
                * Lanes.Dot(features[row.X], Lanes.Sum(own.Adjoint, From(theta, model), own.Tau)) * residual;
        }

        /// <summary>ω F, with the aim's square.</summary>
        public double Term(double[][] theta, NaiveRecord row)
        {
            var both = Multipliers.ScoreOf(Basis.Scoring, 1, Multipliers.Aim);
            var score = row.A == 1 ? both.OfTreated : both.OfControls;
            double propensity = Mean(theta, Model.Propensity, row), own = Mean(theta, 1 + row.A, row);
            double inverse =
                Math.Min(1 / Math.Clamp(row.A == 1 ? propensity : 1 - propensity, 1e-7, 1 - 1e-7), Basis.Scoring.Cap);
            double aim = Naive.Weight(row) * ((score.Corrected * (own + (inverse * (row.Y - own))))
                + (score.Other * Mean(theta, 2 - row.A, row)) + (score.Observed * row.Y) + score.Constant);
            return aim + (Multipliers.Aim!.Square * aim * aim)
                + Enumerable.Range(0, Model.Count).Sum(model => Multiplied(theta, model, row));
        }

        private double Mean(double[][] theta, int model, NaiveRecord row) =>
            NaiveRegression.Sigmoid(Lanes.Dot(theta[model], features[row.X]));
    }
}
