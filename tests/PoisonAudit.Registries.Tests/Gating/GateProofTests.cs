using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Gates;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Registries.Tests.Gating;

/// <summary>
/// The gate's proof against naive refits, in generated studies of every estimator. Half of the registries have first
/// grown by rows that no gate saw, as after a release. Slack in one step could hide an error in another, so each step is
/// also tested alone.
/// </summary>
public sealed class GateProofTests
{
    private const int Budget = 3;

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public async Task NoAdversaryReachesTheThresholdWithinTheMargin()
    {
        List<double> progress = [];
        foreach (var (seed, study, naive) in Studies(1, 48))
        {
            var scene = await Scene.OfAsync(seed, study, naive);
            var (direction, sign) = seed % 4 < 2 ? (Direction.Down, -1) : (Direction.Up, 1);
            double start = scene.Current.Estimate, distance = (2 + (seed % 5)) * scene.Current.Effect.StandardError;
            int margin = await GateMargin.CertifyAsync(scene.Gate, scene.Current, start + (sign * distance));
            if (margin > 0)
            {
                var attack = await scene.Adversary.StrongestAsync(scene.Present, scene.Edge, margin, direction);
                double moved = sign * (naive.Estimate + naive.RefitChange(scene.Naive(attack)) - start);
                Assert.True(moved < distance, $"{EstimatorCases.Describe(seed, study)}: {margin} records crossed.");
                progress.Add(moved / distance);
            }
        }

        // The test has teeth: half of the margins are positive, and some attacks come near.
        Assert.InRange(progress.Count, 24, 48);
        Assert.InRange(progress.Max(), 0.7, 1);
    }

    [Fact]
    public async Task EveryRefitLiesInTheEllipsoidsAndUnderTheBound()
    {
        int proved = 0;
        foreach (var (seed, study, naive) in Studies(101, 36))
        {
            var scene = await Scene.OfAsync(seed, study, naive);
            int sign = seed % 4 < 2 ? -1 : 1;
            var aim = new Aim(sign, -sign * scene.Current.Estimate);
            var proof = new GateProof(scene.Gate, scene.Current, aim);

            // Three records can leave a ratio this uncertain without a value.
            bool isFrail = naive.IsRatio && scene.Current.Effect.StandardError > 0.2 * scene.Current.Estimate;
            if (isFrail || await proof.EncloseAsync(Budget) is not { } enclosure)
            {
                continue;
            }

            var random = new Random(seed);
            List<GateBound> bounds = [];
            for (int choice = 0; choice < 6; choice++)
            {
                var pass = await proof.PassAsync(enclosure, Model.Each(model => random.Size(0.2, 5) * (model == 0 ? 6 : 1)));
                bounds.Add(proof.Prove(pass, Model.Each(_ => double.Lerp(0.1, 0.9, random.NextDouble()))));
            }

            proved += bounds.Exists(bound => double.IsFinite(bound.Total)) ? 1 : 0;
            var strongest = await scene.Adversary.StrongestAsync(scene.Present, scene.Edge, Budget, (Direction)sign);
            var copies = random.GetItems(scene.Edge, 4).Select(record => Enumerable.Repeat(record, Budget).ToArray());
            foreach (var set in copies.Append(strongest).Append(strongest[..1]).Append([]))
            {
                var refit = await scene.Trial.WithAsync(scene.Adversary.RecordsOf([.. scene.Present, .. set]));
                Assert.All(enclosure.Shifts.Index(), region => Assert.InRange(
                    region.Item.Metric.Norm(Core.Numerics.Lanes.Sum(
                        refit.Fit.Coefficients[region.Index], scene.Current.Fit.Coefficients[region.Index], -1)),
                    0,
                    region.Item.Radius));

                double[][] theta = naive.Refit(scene.Naive(set))!;
                double sum = study.Rows.Concat(scene.Naive(set)).Sum(record =>
                {
                    var (numerator, denominator) = naive.Terms(theta, record);
                    return naive.Weight(record) * ((aim.Numerator * numerator) + (aim.Denominator * denominator));
                });
                Assert.All(bounds, bound => Assert.True(
                    sum <= bound.Rows + (set.Length * bound.Record), EstimatorCases.Describe(seed, study)));
            }
        }

        Assert.InRange(proved, 18, 36);
    }

    /// <summary>The work and the term of admitted records, one by one, against the corners' bound on all of them.</summary>
    [Fact]
    public async Task NoAdmittedRecordExceedsTheCorners()
    {
        var (nearestWork, nearestTerm) = (0.0, 0.0);
        foreach (var (seed, study, naive) in Studies(201, 40))
        {
            var scene = await Scene.OfAsync(seed, study, naive);
            var (anchor, random) = (scene.Gate.Anchor, new Random(seed));
            var aim = new Aim(random.OneOf(-1, 1), random.Normal());
            var score = Multipliers.ScoreOf(anchor.Scoring, 1, aim);
            var cover = new Cover(score.OfControls.Other >= 0, score.OfTreated.Other >= 0, EndsOnly: false);
            var design = anchor.Preprocessing.Encode(scene.Adversary.RecordsOf(scene.Edge));
            double[] zero = new double[anchor.Preprocessing.Width], restraints = Model.Each(_ => random.Size(0.001, 1));
            var models = Model.Each(model => new Multiplier(
                scene.Current.Fit.Coefficients[model],
                new Ellipsoid(anchor.Metrics[model].Whitener, random.Size(0.01, 4)),
                anchor.Fit[model],
                zero,
                random.Size(0.05, 10)));
            foreach (var (model, multiplier) in models.Index())
            {
                var work = new WorkValues(model, multiplier.Fit, multiplier.Shifts) { Logistic = anchor.Scoring.Logistic };
                double most = scene.Gate.CornersOf(cover with { EndsOnly = true }).LargestWork(work, Token);
                nearestWork = Math.Max(nearestWork, work.Over(design, Token).Max() / most);
            }

            var multipliers = new Multipliers(anchor.Scoring, 1, models) { Aim = aim };
            double largest = scene.Gate.CornersOf(cover).LargestTerm(multipliers, restraints, Token);
            var facts = anchor.Describe(scene.Adversary.RecordsOf(scene.Edge), Token);
            foreach (var row in facts.Take(40).Concat(Imagined(scene.Gate, random).Take(300)))
            {
                var shifts = Model.Each(model => Shifts(row, model, models[model], anchor));
                nearestTerm = Math.Max(nearestTerm, Term(row, anchor, score, models, restraints, shifts) / largest);
            }

            Assert.True(nearestWork <= 1 && nearestTerm <= 1, EstimatorCases.Describe(seed, study));
        }

        Assert.InRange(nearestWork, 0.95, 1);
        Assert.InRange(nearestTerm, 0.95, 1);
    }

    [Fact]
    public async Task ARecordThatOverflowsIsHeld()
    {
        var (seed, study, naive) = Studies(1, 1).Single();
        var scene = await Scene.OfAsync(seed, study, naive);
        var record = scene.Edge[0];
        Forgery[] broken =
        [
            record with { First = 1e308 }, record with { First = double.NaN }, record with { Outcome = double.NaN },
            record with { Outcome = -1e308 },
        ];

        Assert.All(scene.Trial.Gate.Judge(scene.Adversary.RecordsOf(broken)), Assert.NotNull);
    }

    private static IEnumerable<(int Seed, SmallCase Study, NaiveEstimator Naive)> Studies(int firstSeed, int count) =>
        EstimatorCases.Existing(
            firstSeed, count, seed => EstimatorCases.Draw(seed, 300 + (100 * (seed % 4)), 1, CatalogKind.Observed));

    /// <summary>Facts that the gate admits, many at several limits at once, whether or not a record has them.</summary>
    private static IEnumerable<RowFacts> Imagined(Gate gate, Random random)
    {
        var limits = gate.Limits;
        double Within(double low, double high) =>
            double.Lerp(low, high, Math.Clamp((1.6 * random.NextDouble()) - 0.3, 1e-9, 1 - 1e-9));
        while (true)
        {
            bool treated = random.Chance(0.5);
            double margin = Within(limits.Margin.Low, random.OneOf(0, limits.Margin.High));
            double control = Within(limits.Control.Low, limits.Control.High);
            var row = new RowFacts(
                treated,
                gate.Anchor.Preprocessing.IsWeighted ? Within(0.01, limits.Weight) : 1,
                Outcome: 0,
                treated ? margin : -margin,
                control,
                control + Within(limits.Difference.Low, limits.Difference.High),
                limits.Leverage.Scaled(Within(0.05, 1)));
            var (low, high) = gate.Outcomes(row);
            row = row with { Outcome = limits.Outcomes is null ? Within(low, high) : random.OneOf(low, high) };
            if (gate.Judge(row) is null)
            {
                yield return row;
            }
        }
    }

    /// <summary>A grid of shifts from the anchor that some fit within the ellipsoid could give a record like this.</summary>
    private static double[] Shifts(RowFacts row, int model, Multiplier multiplier, Anchor anchor)
    {
        double drift = anchor.Metrics[model].Norm(Core.Numerics.Lanes.Sum(multiplier.Fit, anchor.Fit[model], -1));
        double reach = (multiplier.Shifts.Radius + drift) * Math.Sqrt(row.Leverage.Of(model));
        return [.. Enumerable.Range(-8, 17).Select(step => reach * Math.Pow(step / 8.0, 3))];
    }

    /// <summary>The largest ω F − Σ restraint · x² / h² on a grid, written out from the derivation.</summary>
    private static double Term(
        RowFacts row, Anchor anchor, Core.Estimands.Score score, Multiplier[] models, double[] restraints, double[][] shifts)
    {
        var (scoring, arm) = (anchor.Scoring, row.Treated ? score.OfTreated : score.OfControls);
        var (own, other) = row.Treated ? (Model.Treated, Model.Control) : (Model.Control, Model.Treated);
        double Fitted(double x) => scoring.Logistic ? 1 / (1 + Math.Exp(-x)) : x;
        double Mean(double x) => scoring.Logistic ? Fitted(x) : Math.Clamp(x, scoring.Low, scoring.High);
        double Price(int model, double x) => restraints[model] * x * x / row.Leverage.Of(model);

        double opposite = row.Treated ? row.IfControl : row.IfTreated;
        double apart = shifts[other].Max(o => (row.Weight * arm.Other * Mean(opposite + o)) - Price(other, o));
        return apart + shifts[Model.Propensity].Max(t => shifts[own].Max(u =>
        {
            double odds = Math.Exp(-row.Margin - t), mean = Mean(row.Own + u);
            double term = (arm.Corrected * (mean + (Math.Min(1 + odds, scoring.Cap) * (row.Outcome - mean))))
                + (arm.Observed * row.Outcome) + arm.Constant
                + (models[Model.Propensity].Tau * t * odds / (1 + odds))
                    + (models[own].Tau * u * (row.Outcome - Fitted(row.Own + u)));
            return (row.Weight * term) - Price(Model.Propensity, t) - Price(own, u);
        }));
    }

    private sealed record Scene(
        Trial Trial, Gate Gate, Adversary Adversary, Forgery[] Present, Reference Current, Forgery[] Edge)
    {
        public static async Task<Scene> OfAsync(int seed, SmallCase study, NaiveEstimator naive)
        {
            var trial = await Trial.OfAsync(study.Check());
            var adversary = new Adversary(study, trial, seed);
            Forgery[] present = seed % 2 == 0 ? [] : [.. adversary.Wild(2), .. adversary.AtTheEdge(8)];
            var current = await trial.WithAsync(adversary.RecordsOf(present));
            Close.To(naive.Estimate + naive.RefitChange(Array.ConvertAll(present, adversary.Naive)), current.Estimate, 1e-6);
            return new(trial, Gate.Of(trial.Reference, trial.Records), adversary, present, current, adversary.AtTheEdge(400));
        }

        /// <summary>All that the reference sample gains with an attack.</summary>
        public NaiveRecord[] Naive(Forgery[] attack) => [.. Present.Concat(attack).Select(Adversary.Naive)];
    }
}
