using System.Globalization;
using MathNet.Numerics.Statistics;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;

namespace PoisonAudit.Core.Tests.Analyses;

public sealed class SyntheticCatalogTests
{
    private static readonly Spec Clinic = new()
    {
        Data = new() { Treatment = "a", Outcome = "y", Covariates = ["age", "income", "sex", "ward"] },
        Catalog = new() { Kind = CatalogKind.Synthetic },
        Capacities = new() { Levels = [new("doctor", 2) { Within = "site" }, new("site", 5)] },
    };

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Fact]
    public async Task TwinsFollowTheSamplesTotals()
    {
        var sample = SampleCheck.Run(Patients(6000), null, Clinic);
        var (rows, twins) = (sample.Sample.Reference, await TwinsAsync(sample));
        foreach (string name in new[] { "age", "income", "sex" })
        {
            var (mean, spread) = Numbers(rows, name).MeanStandardDeviation();
            Assert.InRange(Numbers(twins, name).Mean(), mean - (0.05 * spread), mean + (0.05 * spread));
            Assert.InRange(Numbers(twins, name).StandardDeviation() / spread, 0.95, 1.05);
            Assert.All(Numbers(twins, name), value => Assert.InRange(value, mean - (3.01 * spread), mean + (3.01 * spread)));
        }

        double Related(RecordSet records) => Correlation.Pearson(Numbers(records, "age"), Numbers(records, "income"));
        Assert.Equal(Related(rows), Related(twins), 0.04);
        Assert.InRange(Correlation.Pearson(Numbers(rows, "age"), Numbers(twins, "age")), -0.05, 0.05);
        Assert.Equal([1, 2], Numbers(twins, "sex").Distinct().Order());
        Assert.Equal(["East", "West"], Labels(twins, "ward").Distinct().Order());
        Assert.Equal(
            Labels(rows, "ward").Count(ward => ward == "East"), Labels(twins, "ward").Count(ward => ward == "East"), 120.0);
    }

    [Fact]
    public async Task DeclaredRangesHoldAndTheSeedMatters()
    {
        var ranges = new Dictionary<string, IReadOnlyList<double>> { ["Age"] = [45, 52.5], ["sex"] = [2, 3] };
        var spec = Clinic with { Catalog = Clinic.Catalog with { Ranges = ranges } };
        var twins = await TwinsAsync(SampleCheck.Run(Patients(300), null, spec));
        Assert.Equal((45, 52.5), (Numbers(twins, "age").Min(), Numbers(twins, "age").Max()));
        Assert.Equal([2], Numbers(twins, "sex").Distinct());

        var reseeded = spec with { Audit = spec.Audit with { Seed = spec.Audit.Seed + 1 } };
        var others = await TwinsAsync(SampleCheck.Run(Patients(300), null, reseeded));
        Assert.NotEqual(Numbers(twins, "income"), Numbers(others, "income"));

        ranges["sex"] = [3, 4];
        var error = await Assert.ThrowsAsync<InputException>(() => TwinsAsync(SampleCheck.Run(Patients(300), null, spec)));
        Assert.StartsWith(
            "catalog.ranges.sex: the column's only values are 1 and 2", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task SlicesAndAListOfSourcesUnderPseudonymsGiveTheSameTwins()
    {
        var spec = Clinic with { Data = Clinic.Data with { Covariates = ["age", "income", "sex", "site"] } };
        var sample = SampleCheck.Run(Patients(400), null, spec);
        var whole = await TwinsAsync(sample);
        Assert.Equal(Labels(sample.Sample.Reference, "site"), Labels(whole, "site"));

        MemoryShard[] slices = [.. SampleSplit.BySource(sample.Sample, "doctor")
            .Select(slice => new MemoryShard(slice.Slice))];
        var split = (await Reference.FitAsync(new CompositeShard(slices), sample.Spec, [], Token)).Preprocessing;
        var sent = ShardWire.Read<Preprocessing>(ShardWire.WriteReply(split));
        Assert.Equal(split, sent);
        Assert.Equal(Lines(whole).Order(), slices.SelectMany(slice => Lines(slice.Catalog(sent).Points)).Order());

        // Site by site in another order, with each doctor's rows together, and with no value of any row.
        var (doctors, sites) = (whole.Sources[0], whole.Sources[1]);
        int[] order = [.. Enumerable.Range(0, whole.Count).GroupBy(doctors.Format).SelectMany(rows => rows)
            .OrderByDescending(sites.Format, StringComparer.Ordinal)];
        TextColumn[] sources =
        [
            TextColumn.Of("doctor", order.Select(row => SourceLabel.Join(sites.Format(row), $"{doctors.Codes[row]}"))),
            sites.Take(order),
        ];
        var list = new RecordSet(
            whole.Rows, [], [], [], sources)
        { DrawKeys = DrawKeys.ForTwins(spec, sources, whole.Count) };
        Assert.Equal(Lines(whole.Take(order)), Lines(split.Twins!.Draw(list)));
    }

    [Fact]
    public async Task QuantilesComeFromOneQuestionAndLieNearTheExactOnes()
    {
        var sample = SampleCheck.Run(Patients(6000), null, Clinic);
        var shard = new RecordingShard(new MemoryShard(sample.Sample));
        var coarse = await Reference.FitAsync(shard, sample.Spec, [], Token);
        Assert.Single(shard.Requests.OfType<ResidualCountsRequest>());
        var exact = await Reference.FitAsync(shard, sample.Spec with { Catalog = new() }, [], Token);
        Assert.All(
            coarse.Catalog.Slots.Zip(exact.Catalog.Slots), pair => Assert.InRange(pair.First / pair.Second, 0.95, 1.05));
    }

    [Fact]
    public async Task ListedTwinsMoveAnIndependentRefitOfEveryEstimatorAsReported()
    {
        static SmallCase Draw(int seed) =>
            EstimatorCases.WithAnyError(EstimatorCases.Draw(seed, rows: 60, budget: 2, CatalogKind.Synthetic), seed);
        foreach (var (seed, study, naive) in EstimatorCases.Existing(400, 8, Draw))
        {
            var result = await (study with { Spec = study.Spec with { Audit = new() { Budgets = [Budget.OfRecords(2)] } } })
                .WithThreshold(naive.Estimate - 1e-3).AuditAsync();
            int weightAt = result.Selected!.Columns.ToList().IndexOf("w");
            var records = result.Selected.Records
                .Where(r => (r.Direction, r.Analysis, r.Budget) == (Direction.Down, Analysis.Search, 2));
            NaiveRecord[] listed = [.. study.Listed(result, Direction.Down, Analysis.Search, 2).Zip(records, (record, own) =>
                record with { Weight = weightAt < 0
                    ? null
                    : double.Parse(own.Values[weightAt], CultureInfo.InvariantCulture) })];
            double moved = -naive.RefitChange(listed);
            var reported = result.Directions[Direction.Down].Budgets[0];
            Assert.True(Math.Abs(moved - reported.Search!.Value) < 1e-6 * (1 + moved), EstimatorCases.Describe(seed, study));
            Assert.True(study.IsFeasible(listed));
            Assert.DoesNotContain(listed, record => study.Rows.Any(row => row.X[0] == record.X[0]));
            Assert.All(listed, record => Assert.Equal(study.Rows.Average(row => row.Weight ?? 1), record.Weight ?? 1, 1e-4));
        }
    }

    private static async Task<RecordSet> TwinsAsync(CheckedSample sample)
    {
        var shard = new MemoryShard(sample.Sample);
        return shard.Catalog((await Reference.FitAsync(shard, sample.Spec, [], Token)).Preprocessing).Points;
    }

    private static double[] Numbers(RecordSet records, string name) => ((NumberColumn)records.Covariate(name)).Values;

    private static IEnumerable<string> Labels(RecordSet records, string name) =>
        Enumerable.Range(0, records.Count).Select(records.Covariate(name).Format);

    private static IEnumerable<string> Lines(RecordSet records) =>
        Enumerable.Range(0, records.Count)
            .Select(row => string.Join(',', records.Covariates.Select(column => column.Format(row))));

    private static Table Patients(int rows)
    {
        var random = new Random(7);
        double[] Column(Func<int, double> value) => [.. Enumerable.Range(0, rows).Select(value)];
        string[] Text(Func<string> value) => [.. Enumerable.Range(0, rows).Select(_ => value())];
        double[] age = Column(_ => 50 + (10 * random.Normal()));
        double[] arm = Column(row => random.AtLogit((age[row] - 50) / 20) ? 1 : 0);
        return new Table()
            .Add("age", age)
            .Add("income", Column(row => (600 * age[row]) + (5000 * random.Normal())))
            .Add("sex", Column(_ => random.Chance(0.3) ? 2 : 1))
            .Add("ward", Text(() => random.Chance(0.2) ? "East" : "West"))
            .Add("site", Text(() => random.OneOf("north", "south", "hill")))
            .Add("doctor", Text(() => random.OneOf("d1", "d2", "d3")))
            .Add("a", arm)
            .Add("y", Column(row => arm[row] + (age[row] / 10) + random.Normal()));
    }
}
