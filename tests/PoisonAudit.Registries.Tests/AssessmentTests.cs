using PoisonAudit.Core;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Tests;

public sealed class AssessmentTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 40)];

    private static CancellationToken Token => TestContext.Current.CancellationToken;

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task EstimatesAndSharesAgreeWithANaivePipeline(int seed)
    {
        var (study, appended) = Split(seed, 40, 25);
        var naive = study.Naive();

        var status = await AssessAsync(study, appended);

        Close.To(naive.Estimate, status.ReferenceEstimate, 1e-8);
        Close.To(naive.Estimate + naive.FixedChange(appended), status.FixedEstimate, 1e-8);
        Close.To(naive.Estimate + naive.RefitChange(appended), status.Estimate, 1e-8);
        foreach (var (column, sources) in status.Levels)
        {
            Close.To(
                status.Estimate!.Value - status.ReferenceEstimate, sources.Sum(source => source.Share.Refitted), 1e-12);
            Close.To(status.Movement.FirstOrder!.Value, sources.Sum(source => source.Share.FirstOrder), 1e-12);
            foreach (var source in sources)
            {
                var own = Array.FindAll(appended, record => record.Sources[column] == source.Source);
                Assert.Equal(own.Length, source.Rows);
                Close.To(
                    own.Sum(record => naive.Score(naive.Theta, record) - naive.Estimate) / status.Rows,
                    source.Share.Fixed,
                    1e-8);
            }
        }
    }

    /// <summary>
    /// The path integral by brute force: naive refits along the mixture, differentiated numerically by source.
    /// </summary>
    [Fact]
    public async Task SharesFollowTheirDefinitions()
    {
        const int Steps = 8;
        const double Nudge = 1e-5;
        var (study, appended) = Smooth();
        var naive = study.Naive();
        NaiveRecord[] all = [.. study.Rows, .. appended];
        double Estimate(string site, double along, double extra)
        {
            double[] own =
            [
                .. appended.Select(record => (along + (record.Sources["site"] == site ? extra : 0)) / all.Length),
            ];
            double[] weights = [.. study.Rows.Select(_ => (1 - own.Sum()) / study.Rows.Length), .. own];
            double[][] theta = naive.Fit(all, weights);
            return all.Select((record, i) => weights[i] * naive.Score(theta, record)).Sum();
        }

        double Rate(string site, double along) =>
            (Estimate(site, along, Nudge) - Estimate(site, along, -Nudge)) / (2 * Nudge);

        var status = await AssessAsync(study, appended);

        var sites = status.Levels[0].Sources;
        double Integral(SourceStatus site) =>
            Enumerable.Range(0, Steps).Average(step => Rate(site.Source, (step + 0.5) / Steps));
        double Trapezoid(SourceStatus site) => (Rate(site.Source, 0) + Rate(site.Source, 1)) / 2;
        double Gap(Func<SourceStatus, double> expected, Func<Movement, double?> share) =>
            sites.Sum(site => Math.Abs(expected(site) - share(site.Share)!.Value));
        Assert.Equal(3, sites.Length);
        Assert.All(sites, site => Close.To(Rate(site.Source, 0), site.Share.FirstOrder, 1e-7));
        Close.To(Math.Abs(status.Apportioned!.Value), Gap(Trapezoid, share => share.Refitted), 1e-7);
        Assert.InRange(Gap(Integral, share => share.Refitted), 0, Gap(Integral, share => share.FirstOrder) / 5);
    }

    [Theory]
    [MemberData(nameof(Seeds))]
    public async Task TheWorstCaseIsThatOfEnumerationUnderTheRemainingCapacity(int seed)
    {
        var (study, drawn) = Split(seed, 7, 5);
        drawn[0] = drawn[0] with { Sources = new(drawn[0].Sources) { ["site"] = "new", ["contributor"] = "newcomer" } };
        List<NaiveRecord> appended = [];
        foreach (var record in drawn.Select((record, index) => record with { Profile = 100 + index }))
        {
            appended.AddRange(study.IsFeasible([.. appended, record]) ? [record] : []);
        }

        var naive = study.Naive();
        NaiveRecord[] all = [.. study.Rows, .. appended];
        double[][] theta = naive.Fit(all, [.. all.Select(_ => 1.0 / all.Length)]);
        double estimate = all.Average(record => naive.Score(theta, record));
        var levels = study.Spec.Capacities.Levels.Concat(study.Spec.Capacities.Crossed);

        // An appended record uses up its sources' capacities, but not that of the profile which it becomes.
        var newcomers = appended
            .Where(record =>
                levels.Any(level => study.Rows.All(known => known.Sources[level.Column] != record.Sources[level.Column])))
            .Select(record => record with { Profile = -record.Profile });
        var candidates = study.FileCatalog ?? naive.Catalog(
            study.Rows.Concat(newcomers), study.Spec.Catalog.ResidualQuantiles);
        var changes = study.FeasibleSets(candidates, 3).Where(set => study.IsFeasible([.. appended, .. set]))
            .Select(set => (
                set.Length, Change: set.Sum(record => naive.Score(theta, record) - estimate) / (all.Length + set.Length)))
            .ToList();

        var status = await AssessAsync(study, [.. appended]);

        foreach (var (direction, sign) in new[] { ("down", -1), ("up", 1) })
        {
            var (budgets, worst, critical) = status.Directions[direction];
            Assert.All(budgets, row =>
                Close.To(changes.Where(set => set.Length <= row.Records).Max(set => sign * set.Change), row.Exact, 1e-7));
            Assert.True(worst.Exact >= budgets[^1].Exact && !worst.CutShort);
            int? fewest = changes.Where(set => sign * set.Change >= Math.Max(0, -sign * estimate))
                .Min(set => (int?)set.Length);
            Assert.Equal(fewest, critical.Threshold.Exact.Records is <= 3 and var few ? few : null);
        }
    }

    [Fact]
    public async Task TheRefittedWorstCaseIsANaiveRefitOfTheRecordsOfLargestInfluence()
    {
        var (study, appended) = Smooth();
        study = study with { Spec = study.Spec with { Capacities = new() { Network = appended.Length + 1 } } };
        var naive = study.Naive();
        NaiveRecord[] all = [.. study.Rows, .. appended];
        double Estimate(NaiveRecord extra, double weight)
        {
            double[] weights = [.. all.Select(_ => (1 - weight) / all.Length), weight];
            double[][] theta = naive.Fit([.. all, extra], weights);
            return all.Append(extra).Select((record, i) => weights[i] * naive.Score(theta, record)).Sum();
        }

        var (best, influence) = study.Candidates(naive)
            .Select(z => (z, Rate: (Estimate(z, 1e-6) - Estimate(z, -1e-6)) / 2e-6))
            .MaxBy(z => z.Rate);

        var worst = (await AssessAsync(study, appended)).Directions["up"].Worst;

        Assert.Equal(1, worst.Records);
        Close.To(influence / (all.Length + 1), worst.FirstOrder, 1e-6);
        Close.To(naive.RefitChange([.. appended, best]) - naive.RefitChange(appended), worst.Refit, 1e-8);
    }

    [Fact]
    public async Task BeforeAnyBatchTheFiguresAreTheAudits()
    {
        var study = Smooth().Study.With(Analysis.Exact, Analysis.FirstOrder);

        var (status, audit) = (await AssessAsync(study, []), await study.AuditAsync());

        Assert.Equal(
            (audit.Estimate, audit.Estimate, new Movement(0, 0, 0)),
            (status.Estimate!.Value, status.FixedEstimate, status.Movement));
        foreach (var (direction, expected) in audit.Directions)
        {
            var found = status.Directions[direction.Key()];
            Assert.Equal(
                expected.Budgets.Select(row => (row.Exact!.Value, row.FirstOrder)),
                found.Budgets.Select(row => (row.Exact, row.FirstOrder)));
            Assert.Equal(expected.Critical.Threshold.Exact, found.Critical.Threshold.Exact);
            Assert.Equal(expected.Critical.Interval.Exact, found.Critical.Interval.Exact);
        }
    }

    [Fact]
    public async Task AWorstCaseBeyondTheHorizonSaysSoAndCriticalBudgetsGoPastIt()
    {
        var reference = await Smooth().Study.FitAsync();
        var scan = new ExposureScan(reference, reference.Limits(new CapacitySpec()), [1], reference.Estimate - 0.7);

        var (whole, cut) =
            (await scan.RunAsync(Direction.Down), await (scan with { Horizon = 2 }).RunAsync(Direction.Down));

        Assert.Equal((false, true, 2), (whole.Worst.CutShort, cut.Worst.CutShort, cut.Worst.Records));
        Assert.True(whole.Critical.Threshold.Exact.Records > 3);
        Assert.Equal(whole.Critical, cut.Critical);
    }

    [Fact]
    public async Task SuppliedPredictionsGiveFixedPipelineFiguresAlone()
    {
        static Table Of(double[] a, double[] y) =>
            new Table().Add("a", a).Add("y", y).Add("e", [.. a.Select(_ => 0.5)]).Add("m0", new double[a.Length])
                .Add("m1", [.. a.Select(_ => 1.0)]);
        var spec = new Spec
        {
            Data = new() { Treatment = "a", Outcome = "y" },
            Model = new() { Predictions = new("e", "m0", "m1") },
        };

        // The scores are 1 + 2 (y - 1) when treated and 1 - 2 y otherwise: 3, 1, 1, -1, and then 9.
        var status = await AssessAsync(SampleCheck.Run(Of([1, 1, 0, 0], [2, 1, 0, 1]), null, spec), Of([1], [5]));

        Close.To(13 / 5.0, status.Estimate, 1e-12);
        Close.To(13 / 5.0, status.FixedEstimate, 1e-12);
        Assert.Null(status.Movement.FirstOrder);
        Assert.True(status.Directions["down"] is
        {
            Worst: { FirstOrder: null, Refit: null },
            Critical.Threshold.FirstOrder.Analysed: false,
        });
    }

    [Fact]
    public async Task WhenTheRefitFailsTheFixedFiguresRemainWithTheReason()
    {
        var (study, appended) = Smooth();
        var version = RegistryVersion.Of(study.Check(), new Dictionary<string, double[]>());
        var records = new Intake(version).Check(SmallCase.TableOf(appended)).Records;
        var assessment = await Assessment.OpenAsync(version, Token);

        var status = await assessment.AssessAsync(
            new Unfittable(new(version.Sample with { Reference = records })), records.Count, new SourceBook(version));

        Assert.True(status is { Estimate: null, Margin: null, Movement.Refitted: null, Directions.Count: 0 });
        Close.To(study.Naive().FixedChange(appended), status.Movement.Fixed, 1e-8);
        Assert.Contains("The models could not be refitted. No best fit.", status.Warnings);
    }

    /// <summary>A study and further rows of its kind, with no declared range to keep them out.</summary>
    private static (SmallCase Study, NaiveRecord[] Appended) Split(int seed, int rows, int more)
    {
        var drawn = SmallCase.Draw(seed, rows + more, 3, seed % 4 == 0 ? CatalogKind.File : CatalogKind.Observed);
        var catalog = drawn.FileCatalog?[..(2 * rows)];
        var known = (catalog ?? drawn.Rows[..rows]).SelectMany(record => record.Sources.Values).ToHashSet();
        Level Loosened(Level level) =>
            level with
            {
                Capacity = level.Capacity + 1,
                Overrides = level.Overrides?.Where(entry => known.Contains(entry.Key)).ToDictionary(),
            };
        var capacities = drawn.Spec.Capacities;
        var spec = drawn.Spec with
        {
            Model = drawn.Spec.Model with { OutcomeRange = null },
            Capacities = capacities with
            {
                Levels = [.. capacities.Levels.Select(Loosened)],
                Crossed = [.. capacities.Crossed.Select(Loosened)],
                Network = capacities.Network + 4,
            },
        };
        return (new SmallCase(drawn.Rows[..rows], catalog, spec), drawn.Rows[rows..]);
    }

    /// <summary>A study in which no clip or cap binds, so that the estimate is smooth in the weights.</summary>
    private static (SmallCase Study, NaiveRecord[] Appended) Smooth()
    {
        var random = new Random(5);
        NaiveRecord[] rows = [.. SmallCase.Draw(1, 75, 3, CatalogKind.Observed, 1).Rows.Select(record => record with
        {
            X = [(2 * random.NextDouble()) - 1],
            A = random.Next(2),
            Y = 4 * random.NextDouble(),
        })];
        var spec = new Spec
        {
            Model = new() { Ridge = 0.01 },
            Data = new() { Treatment = "a", Outcome = "y", Covariates = ["x0"] },
            Capacities = new() { Levels = [new("site", 20)] },
        };
        return (new SmallCase(rows[..60], null, spec), rows[60..]);
    }

    private static Task<RegistryStatus> AssessAsync(SmallCase study, NaiveRecord[] appended) =>
        AssessAsync(study.Check(), appended.Length == 0 ? null : SmallCase.TableOf(appended));

    private static async Task<RegistryStatus> AssessAsync(CheckedSample sample, Table? batch)
    {
        var version = RegistryVersion.Of(sample, new Dictionary<string, double[]>());
        var (intake, book) = (new Intake(version), new SourceBook(version));
        var assessment = await Assessment.OpenAsync(version, Token);
        if (batch is null)
        {
            return await assessment.AssessAsync(null, 0, book);
        }

        var records = intake.Check(batch).Records;
        records = book.Add(records, intake.Flag(records)) with { Rows = [.. records.Rows.Select(row => row + 1000)] };
        assessment.Meet(records, book);
        var halves = records.GroupBy(row => row % 2)
            .Select(half => new MemoryShard(version.Sample with { Reference = half.Records }));
        return await assessment.AssessAsync(new CompositeShard([.. halves]), records.Count, book);
    }

    private sealed class Unfittable(MemoryShard shard) : IShard
    {
        public ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation) =>
            request is SumsRequest ? throw new InputException("No best fit.") : shard.AskAsync(request, cancellation);
    }
}
