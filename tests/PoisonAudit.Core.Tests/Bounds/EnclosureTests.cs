using MathNet.Numerics.LinearAlgebra;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>The regions that must hold every refit, with their cuts, and the rows' boxes within them.</summary>
public sealed class EnclosureTests
{
    [Fact]
    public async Task EveryRefitStaysInItsEllipsoidsAndBoxes()
    {
        var fullness = await CompareAsync(0, 400, seed => WithShortCatalog(seed, 10 + (seed % 60)));
        Assert.InRange(fullness.Max(entry => entry.Ellipsoid), 0.95, 1);
    }

    /// <summary>Cuts are made for rows whose uncapped weights could grow a lot.</summary>
    [Theory]
    [InlineData(1000, 150, 16, 1)]
    [InlineData(2000, 25, 8, 2)]
    [InlineData(3000, 200, 25, 5)]
    public async Task EveryRefitStaysBehindTheCuts(int firstSeed, int cases, int rows, int budget)
    {
        var fullness = await CompareAsync(firstSeed, cases, seed =>
        {
            var study = budget == 5 ? WithShortCatalog(seed, rows) : Draw(seed, rows, budget, CatalogKind.Observed);
            return study.With(study.Spec.Model with { WeightCap = null });
        });

        // Cuts that never bite, or that no refit comes near, would pass too.
        double[] cuts = [.. fullness.Select(entry => entry.Cuts).OfType<double>()];
        Assert.InRange(cuts.Length, cases / 4, 3 * cases);
        Assert.InRange(cuts.Max(), 0.8, 1);
    }

    /// <summary>Under crossed capacities, the heaviest set need not be one of the largest.</summary>
    [Fact]
    public async Task NoFeasibleSetWeighsMoreThanTheEnclosureAllows()
    {
        static SmallCase Crossed(int seed)
        {
            var study = WithShortCatalog(seed, 40);
            var random = new Random(seed);
            NaiveRecord Weigh(NaiveRecord record) => record with { Weight = random.Size(0.1, 10) };
            var capacities = new CapacitySpec { Levels = [new("site", 1)], Crossed = [new("season", 1)], Network = 2 };
            var spec = study.Spec with { Data = study.Spec.Data with { Weights = "w" }, Capacities = capacities };
            return new SmallCase([.. study.Rows.Select(Weigh)], [.. study.FileCatalog!.Select(Weigh)], spec)
                .With(new ModelSpec { WeightCap = 2 });
        }

        int smallerIsHeavier = 0;
        foreach (var (seed, study, naive) in Existing(0, 100, Crossed))
        {
            var weights = new Enumeration(study, study.FileCatalog!, set => set.Sum(naive.Weight));
            var enclosure = (await (await study.FitAsync()).Basis(study).EncloseAsync([weights.Most]))[0]!;
            Close.To(weights.AtMost(weights.Most, Direction.Up), enclosure.Weight, 1e-8, Describe(seed, study));
            Close.To(weights.Exactly(1, Direction.Up), enclosure.Heaviest, 1e-8, Describe(seed, study));
            smallerIsHeavier += weights.Exactly(1, Direction.Up) > weights.Exactly(weights.Most, Direction.Up) ? 1 : 0;
        }

        Assert.InRange(smallerIsHeavier, 1, 100);
    }

    /// <summary>In two dimensions the region's boundary can be walked.</summary>
    [Fact]
    public void ABoxHoldsTheCutEllipsoidAndIsTightForOneCut()
    {
        const int Steps = 2000;
        int narrowed = 0;
        for (int seed = 0; seed < 300; seed++)
        {
            var random = new Random(seed);
            var root =
                Matrix<double>.Build.Dense(2, 2, (i, j) => i == j ? random.Size(0.2, 5) : i > j ? random.Normal() : 0);
            var k = root * root.Transpose();
            var metric = Metric.TryOf([k[0, 0], k[1, 0], k[1, 1]], [0, 0])!;
            double radius = random.Size(0.1, 10);
            var limits = Enumerable.Range(0, 1 + (seed % 3)).Select(_ =>
            {
                var row = Vector<double>.Build.Dense(2, _ => random.Normal());
                return (Row: row, Most: radius * Math.Sqrt(row * k.Solve(row)) * ((2 * random.NextDouble()) - 0.8));
            }).ToArray();
            var ellipsoid = new Ellipsoid(metric.Whitener, radius)
            {
                Cuts = [.. limits.Select(limit => Cut.Of(limit.Row.ToArray(), limit.Most, metric, radius))],
            };

            var unwhiten = root.Transpose().Inverse() * radius;
            var points = Enumerable.Range(0, Steps)
                .Select(step => double.SinCosPi(2.0 * step / Steps))
                .Select(angle => unwhiten * Vector<double>.Build.Dense([angle.SinPi, angle.CosPi]))
                .Where(point => limits.All(limit => limit.Row * point <= limit.Most))
                .ToArray();
            double[] slopes = [.. Enumerable.Range(0, 12).Select(_ => 3 * random.Normal())];
            var design = new Design(
                slopes.Length, 2, weighted: false, (row, values) => (values[0], values[1]) = (1, slopes[row]));
            foreach (var (slope, (low, high, leverage)) in slopes.Zip(Boxes(ellipsoid, design))
                .Where(_ => points.Length > 0))
            {
                double[] shifts = Array.ConvertAll(points, point => point[0] + (slope * point[1]));
                double reach = radius * Math.Sqrt(leverage);
                double allowed = limits.Length == 1 ? 0.01 * reach : double.MaxValue;
                Assert.InRange(high - shifts.Max(), -1e-12 * reach, allowed);
                Assert.InRange(shifts.Min() - low, -1e-12 * reach, allowed);
                narrowed += high - low < 1.8 * reach ? 1 : 0;
            }
        }

        Assert.InRange(narrowed, 1000, 3600);
    }

    private static List<(double Low, double High, double Leverage)> Boxes(Ellipsoid ellipsoid, Design design)
    {
        List<(double, double, double)> boxes = [];
        foreach (var tile in design.Part(0, 1, TestContext.Current.CancellationToken))
        {
            var (leverages, lows, highs) = (new double[tile.Length], new double[tile.Length], new double[tile.Length]);
            ellipsoid.Boxes(tile, leverages, lows, highs);
            boxes.AddRange(lows.Zip(highs, leverages).Take(tile.Count));
        }

        return boxes;
    }

    /// <summary>
    /// How near the refits come to each ellipsoid's surface, and to the sides of boxes that a cut has moved.
    /// </summary>
    private static async Task<List<(double Ellipsoid, double? Cuts)>> CompareAsync(
        int firstSeed, int cases, Func<int, SmallCase> draw)
    {
        List<(double, double?)> fullness = [];
        foreach (var (seed, study, naive) in Existing(firstSeed, cases, draw))
        {
            int budget = study.Spec.Capacities.Network!.Value;
            var sets = study.FeasibleSets(study.Candidates(naive), budget).ToArray();
            var reference = await study.FitAsync();
            if (sets.Length == 1
                || (await reference.Basis(study).EncloseAsync([sets.Max(set => set.Length)]))[0] is not { } enclosure)
            {
                continue;
            }

            double[][][] refits = Array.ConvertAll(sets, set => naive.Refit(set)!);

            // The candidates of a file have boxes too.
            NaiveRecord[] points = [.. study.Rows, .. study.FileCatalog ?? []];
            var sample = study.Check().Sample;
            Design[] designs = [.. new[] { sample.Reference, sample.Candidates }.Where(part => part is not null)
                .Select(part => reference.Preprocessing.Encode(part!))];
            for (int model = 0; model < 3; model++)
            {
                var ellipsoid = enclosure.Shifts[model].Ellipsoid;
                double filled = 0;
                List<double> cuts = [];
                var boxes = designs.SelectMany(design => Boxes(ellipsoid, design));
                foreach (var (point, (low, high, leverage)) in points.Zip(boxes))
                {
                    double start = naive.Predictor(naive.Theta!, model, point);
                    double[] shifts = Array.ConvertAll(refits, theta => naive.Predictor(theta, model, point) - start);
                    var (least, most, reach) = (shifts.Min(), shifts.Max(), ellipsoid.Radius * Math.Sqrt(leverage));

                    // The two reference fits, from which shifts are measured, differ by the solvers' tolerances.
                    Assert.True(
                        low <= least + 1e-7 && most - 1e-7 <= high,
                        $"{Describe(seed, study)}, model {model}: [{least}, {most}] leaves [{low}, {high}].");
                    filled = Math.Max(filled, (Math.Max(most, -least) - 1e-7) / reach);
                    cuts.AddRange(high < 0.95 * reach ? [(most - 1e-7) / high] : []);
                    cuts.AddRange(low > -0.95 * reach ? [(least + 1e-7) / low] : []);
                }

                fullness.Add((filled, cuts.Count == 0 ? null : cuts.Max()));
            }
        }

        return fullness;
    }
}
