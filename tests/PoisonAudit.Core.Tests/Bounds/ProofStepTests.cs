using MathNet.Numerics.Distributions;
using MathNet.Numerics.LinearAlgebra;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;
using Column = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>
/// Each step of docs/certificate.md on its own, since the slack of the others could hide an error in it.
/// </summary>
public sealed class ProofStepTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(0.3)]
    public async Task TheEllipsoidsHoldEveryRefit(double errorInTheFit)
    {
        List<double> fullest = [];
        for (int seed = 0; seed < 200; seed++)
        {
            int budget = 1 + (seed % 3);
            var study = SmallCase.Draw(seed, 8 + (seed % 40), budget, CatalogKind.File);
            study = study with { FileCatalog = study.FileCatalog![..5] };
            var naive = study.Naive();
            var reference = await SpoilAsync(await study.FitAsync(), errorInTheFit, new Random(seed));
            var basis = new ProofBasis(reference, reference.Limits(study.Spec.Capacities));
            var shifts = (await basis.EncloseAsync([budget]))[0]!.Shifts;
            double[][][] refits =
                [.. study.FeasibleSets(study.FileCatalog, budget).Select(set => Refit(study, naive, set))];
            for (int model = 0; model < 3; model++)
            {
                var whitener = Lower(shifts[model].Ellipsoid.Whitener, basis.Width).Transpose();
                double filled = refits.Max(theta => whitener.Solve(Of(theta[model]) - Of(basis.Fit[model])).L2Norm());
                Assert.True(filled <= shifts[model].Radius, $"Seed {seed}, model {model}.");
                fullest.Add(filled / shifts[model].Radius);
            }
        }

        Assert.InRange(fullest.Max(), 0.95, 1);
    }

    [Fact]
    public async Task TheTermsAndTheRidgeAddUpToTheMovement()
    {
        await foreach (var step in StepsAsync())
        {
            NaiveRecord[] set = step.Random.GetItems(step.Candidates, step.Random.Next(4));
            double[][] theta = Refit(step.Study, step.Naive, set);
            double total = step.Study.Rows.Concat(set).Sum(row => step.Term(theta, row))
                + step.RidgeTerm(theta, set.Length);
            double movement = step.Multipliers.Sign * step.Naive.RefitChange(set);
            Assert.Equal(movement, total / (step.Study.Rows.Length + set.Length), 1e-7 * (1 + Math.Abs(movement)));
        }
    }

    [Fact]
    public async Task TheQuadraticCoversTheReferenceRows()
    {
        List<double> gaps = [];
        await foreach (var step in StepsAsync())
        {
            double Slack(double[][] theta) => step.Quadratic(theta) - step.Study.Rows.Sum(row => step.Term(theta, row));
            double[] slack = [.. step.Points().Select(Slack)];
            Assert.All(slack, gap => Assert.InRange(gap, 0, double.MaxValue));
            gaps.Add(slack.Min() / step.Study.Rows.Length / step.Basis.Range);
        }

        Assert.InRange(gaps.Order().ElementAt(gaps.Count / 4), 0, 0.01);
    }

    [Fact]
    public async Task EachCandidatesValueCoversItsTermLessItsShare()
    {
        int concave = 0;
        await foreach (var step in StepsAsync())
        {
            if (step.Bound is not { } bound)
            {
                continue;
            }

            // Like the cuts, the limits on weights hold for refits and not on the whole ellipsoid. WeightLimitTests has them.
            concave++;
            var values = bound.Candidates with { WeightLimits = null };
            var all = (await step.Basis.Reference.TopAsync(new TopQuery(values, Limits.None, 1000)))[0];
            var ranked = all.Set(all.Count).OrderBy(record => record.Candidate.Id).Zip(step.Candidates).ToArray();
            Assert.Equal(step.Candidates.Length, all.Count);
            foreach (double[][] theta in step.Points())
            {
                double share = step.Restraint(theta) / step.Budget;
                Assert.All(ranked, pair => Assert.True(pair.First.Gain >= step.Term(theta, pair.Second) - share));
            }
        }

        Assert.InRange(concave, 75, 150);
    }

    [Fact]
    public async Task ThePeaksCoverWhatTheCandidatesLeave()
    {
        await foreach (var step in StepsAsync())
        {
            double[] movements = step.Bound is { } bound
                ? new MeanClaim(step.Basis, step.Multipliers.Sign).Movements(bound.Totals(new double[step.Budget + 1]))
                : [];
            for (int k = 1; k < movements.Length; k++)
            {
                double Left(double[][] theta) =>
                    (step.Quadratic(theta) + step.RidgeTerm(theta, k) + (step.Restraint(theta) * k / step.Budget))
                    / (step.Study.Rows.Length + k);

                // What is left is a concave quadratic (constant when k = m), whose peak one Newton step finds.
                double most = k == step.Budget ? step.Points().Max(Left) : Left(step.PeakWithNone());
                Assert.InRange(movements[k] - most, 0, 1e-6 * (step.Basis.Range + Math.Abs(most)));
            }
        }
    }

    [Fact]
    public void LeveragesAndNormsAgreeWithAGeneralLibrary()
    {
        foreach (var (rows, width) in new[] { (1, 1), (33, 4), (500, 23) })
        {
            var x = Matrix<double>.Build.Random(rows, width, rows);
            x.SetColumn(0, [.. Enumerable.Repeat(1.0, rows)]);
            var k = x.TransposeThisAndMultiply(x) + (0.5 * Matrix<double>.Build.DenseIdentity(width));
            var metric = Metric.TryOf([.. k.EnumerateRows().SelectMany((row, i) => row.Take(i + 1))], new double[width])!;
            var inverse = k.Inverse();
            var design = new Design(rows, width, weighted: false, (row, values) => x.Row(row).ToArray().CopyTo(values));
            foreach (var tile in design.Part(0, 1, TestContext.Current.CancellationToken))
            {
                double[] leverages = new double[tile.Length];
                Metric.Leverages(metric.Whitener, tile, leverages);
                Assert.All(leverages[..tile.Count], (h, i) =>
                    AssertJustAbove(x.Row(tile.Start + i) * inverse * x.Row(tile.Start + i), h));
            }

            Assert.Equal(Math.Sqrt(x.Row(0) * k * x.Row(0)), metric.Norm(x.Row(0).ToArray()), 1e-10);
            AssertJustAbove(Math.Sqrt(x.Row(0) * inverse * x.Row(0)), metric.DualNorm(x.Row(0).ToArray()));
        }

        // Both are enlarged on purpose, so that rounding cannot make them too small.
        static void AssertJustAbove(double exact, double actual) => Assert.InRange(actual, exact, exact * (1 + 1e-10));
    }

    /// <summary>Small cases of every kind, under multipliers drawn at random: the proof must hold for any.</summary>
    private static async IAsyncEnumerable<Step> StepsAsync()
    {
        for (int seed = 0; seed < 150; seed++)
        {
            var random = new Random(seed);
            int budget = 1 + (seed % 4);
            var study = SmallCase.Draw(seed, 6 + (seed % 25), budget);
            var reference = await study.FitAsync();
            var basis = new ProofBasis(reference, Limits.None);
            double size = Math.Exp(-3 * random.NextDouble());
            var enclosure = (await basis.EncloseAsync([budget]))[0]!;
            var shifts = enclosure.Shifts;
            var multipliers = new Multipliers(basis.Scoring, seed % 2 == 0 ? -1 : 1, Model.Each(model =>
            {
                var ellipsoid = shifts[model].Ellipsoid with { Radius = size * shifts[model].Radius, Cuts = null };
                double[] centre = Within(basis.Fit[model], ellipsoid, random.NextDouble(), random);
                double[] adjoint = [.. centre.Select(_ => Normal.Sample(random, 0, 1))];
                return new Multiplier(basis.Fit[model], ellipsoid, centre, adjoint, Math.Exp(4 * random.NextDouble()));
            }));
            var query = new ReferenceBounds(multipliers, seed % 3 * 0.1, 0.2);
            double[] sums = (await reference.Fitter.SumAsync(query))[0];
            yield return new Step(study, study.Naive(), basis, query, enclosure, sums, random);
        }
    }

    /// <summary>A reference whose coefficients are not the minimisers.</summary>
    private static async Task<Reference> SpoilAsync(Reference reference, double error, Random random)
    {
        double[] Spoil(double[] values) => [.. values.Select(value => value + (error * Normal.Sample(random, 0, 1)))];
        var (propensity, control, treated) = reference.Fit.Coefficients;
        var fit = reference.Fit with { Coefficients = new(Spoil(propensity), Spoil(control), Spoil(treated)) };
        return reference with { Fit = fit, Linearisation = await reference.Fitter.LineariseAsync(fit) };
    }

    private static double[][] Refit(SmallCase study, NaivePipeline naive, NaiveRecord[] set)
    {
        NaiveRecord[] rows = [.. study.Rows, .. set];
        return naive.Fit(rows, [.. rows.Select(_ => 1.0 / rows.Length)]);
    }

    private static double[] Within(double[] middle, Ellipsoid ellipsoid, double fraction, Random random)
    {
        var direction = Of([.. middle.Select(_ => Normal.Sample(random, 0, 1))]).Normalize(2);
        var edge = Lower(ellipsoid.Whitener, middle.Length).Transpose() * direction * ellipsoid.Radius;
        return (Of(middle) + (fraction * edge)).ToArray();
    }

    private static Column Of(ReadOnlySpan<double> values) => Column.Build.Dense(values.ToArray());

    private static Matrix<double> Lower(double[] packed, int width) =>
        Matrix<double>.Build.Dense(width, width, (i, j) => j <= i ? packed[Symmetric.Index(i, j)] : 0);

    private sealed record Step(
        SmallCase Study, NaivePipeline Naive, ProofBasis Basis, ReferenceBounds Query,
        Enclosure Enclosure, double[] Sums, Random Random)
    {
        public NaiveRecord[] Candidates { get; } = Study.Candidates(Naive);

        public DualBound? Bound { get; } = DualBound.TryOf(Basis, Enclosure, Query, Sums);

        public Multipliers Multipliers => Query.Multipliers;

        public int Budget => Enclosure.Budget;

        private Multiplier[] Models => Multipliers.Models;

        /// <summary>The centre, and coefficients inside and on the surface of the ellipsoids.</summary>
        public IEnumerable<double[][]> Points() =>
            Enumerable.Range(0, 40)
                .Select(i => i % 2 == 0 ? 1 : Random.NextDouble())
                .Select(fraction => Array.ConvertAll(Models, model => Within(model.Fit, model.Shifts, fraction, Random)))
                .Append(Array.ConvertAll(Models, model => model.Centre));

        /// <summary>s φ + Σ (v + τd)'b · residual.</summary>
        public double Term(double[][] theta, NaiveRecord row)
        {
            var b = Of(Naive.Features(row.X));
            double y = row.Y - Basis.Reference.Preprocessing.OutcomeCentre;
            return (Multipliers.Sign * Naive.Score(theta, row))
                + (MultiplierAt(theta, 0) * b * (row.A - Naive.Propensity(theta, row.X)))
                + (MultiplierAt(theta, 1 + row.A) * b * (y - (b * Of(theta[1 + row.A]))));
        }

        /// <summary>−N (sψ + λ Σ (v + τd)'θ).</summary>
        public double RidgeTerm(double[][] theta, int appended) =>
            -(Study.Rows.Length + appended)
            * ((Multipliers.Sign * Naive.Estimate)
                + (Basis.Ridge * Total(model => MultiplierAt(theta, model) * Of(theta[model]))));

        public double Quadratic(double[][] theta) =>
            new ReferenceTotals(Sums, Basis.Width).Constant
            + Total(model => (Linear(model) + (Curvature(model) * From(theta, model))) * From(theta, model));

        /// <summary>Σ |d − peak|²_A.</summary>
        public double Restraint(double[][] theta) => Total(model =>
        {
            var (whitener, peak) = Bound!.Candidates.Restraints[model];
            return Math.Pow(Lower(whitener, Basis.Width).Transpose().Solve(From(theta, model) - Of(peak)).L2Norm(), 2);
        });

        public double[][] PeakWithNone() => Model.Each(model =>
        {
            var (_, _, centre, adjoint, tau) = Models[model];
            double ridge = Study.Rows.Length * Basis.Ridge;
            var hessian = 2 * (Curvature(model) - (ridge * tau * Matrix<double>.Build.DenseIdentity(Basis.Width)));
            return (Of(centre) - hessian.Solve(Linear(model) - (ridge * (Of(adjoint) + (tau * Of(centre)))))).ToArray();
        });

        private static double Total(Func<int, double> ofModel) => Enumerable.Range(0, 3).Sum(ofModel);

        private Column From(double[][] theta, int model) => Of(theta[model]) - Of(Models[model].Centre);

        private Column MultiplierAt(double[][] theta, int model) =>
            Of(Models[model].Adjoint) + (Models[model].Tau * From(theta, model));

        private Column Linear(int model) => Of(new ReferenceTotals(Sums, Basis.Width).Linear(model));

        private Matrix<double> Curvature(int model)
        {
            var lower = Lower(new ReferenceTotals(Sums, Basis.Width).Quadratic(model).ToArray(), Basis.Width);
            return lower + lower.StrictlyLowerTriangle().Transpose();
        }
    }
}
