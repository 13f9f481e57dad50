using System.Collections.Concurrent;
using PoisonAudit.Core.Learners;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Learners;

public sealed class LearnerAuditTests
{
    private const int Rows = 400;

    private static readonly Spec Plain = new()
    {
        Data = new() { Treatment = "arm", Treated = "New", Outcome = "y", Covariates = ["group"] },
    };

    [Fact]
    public async Task WithoutNoiseTheSetCrossesAndOneRecordFewerDoesNot()
    {
        var learner = new GroupMeans(noise: 0);
        var result = await AttackAsync(learner, Plain);
        var poisoned = learner.Inputs[result.Poisoned.Runs[0].Seed];

        Assert.Equal(result.Records, result.Found);
        Assert.Equal(Rows + result.Records, poisoned.Count);
        Close.To(Standardised(poisoned, poisoned.Count), result.Poisoned.Mean, 1e-10);
        Close.To(Standardised(poisoned, Rows), result.Clean.Mean, 1e-10);
        Assert.True(Standardised(poisoned, poisoned.Count) <= 0 && Standardised(poisoned, poisoned.Count - 1) > 0);
        Assert.Equal(0, result.Clean.StandardDeviation);
    }

    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public async Task RowsAreRemovedOrAlteredInTheirPlaces(CatalogKind kind)
    {
        var learner = new GroupMeans(noise: 0);
        var spec = Plain with { Catalog = new() { Kind = kind }, Audit = new() { Threshold = 0.4 } };
        var result = await AttackAsync(learner, spec);
        var (clean, poisoned) = (learner.Inputs[result.Clean.Runs[0].Seed], learner.Inputs[result.Poisoned.Runs[0].Seed]);
        var (before, after, edited) = (Numbers(clean, "y"), Numbers(poisoned, "y"), Numbers(result.Edited!, "y"));

        Assert.InRange(result.Found ?? 0, 2, Rows / 4);
        Close.To(Standardised(poisoned, poisoned.Count), result.Poisoned.Mean, 1e-10);
        Assert.True(result.Poisoned.Mean <= 0.4);
        Assert.Equal(result.Records, edited.Length);
        if (kind == CatalogKind.Removed)
        {
            Assert.Equal(before.Except(edited), after);
            Assert.Equal(Rows - result.Records, after.Length);
        }
        else
        {
            Assert.Equal(edited.Order(), after.Where((outcome, row) => outcome != before[row]).Order());
            Assert.Equal(
                Cells(clean, "group").Concat(Cells(clean, "arm")), Cells(poisoned, "group").Concat(Cells(poisoned, "arm")));
        }
    }

    /// <summary>Each record fills its own cell, which lowers the weight of the next one there.</summary>
    [Fact]
    public async Task RankingAgainNeedsFewerRecordsThanRankingOnce()
    {
        var once = new GroupMeans(noise: 0) { PredictsFromRows = Rows };
        var again = await AttackAsync(new GroupMeans(noise: 0), Plain with { Model = Supplied }, supplied: true);
        var stale = await AttackAsync(once, Plain with { Model = Supplied }, supplied: true);
        Assert.True(again.Found < (stale.Found ?? int.MaxValue), $"{again.Found} against {stale.Found}");
        Assert.All(again.Steps, step => Assert.Equal("empty", step.Start));
    }

    [Fact]
    public async Task TheBuiltInAttackIsTriedFirst()
    {
        var audit = await Audit.RunAsync(Data(), Plain, cancellation: TestContext.Current.CancellationToken);
        var first = (await AttackAsync(new GroupMeans(noise: 0), Plain)).Steps[0];
        Assert.Equal("built_in", first.Start);
        Assert.Equal(audit.Directions[Direction.Down].Critical.Threshold.Search.Records, first.Records);
    }

    [Theory]
    [InlineData(8)]
    [InlineData(13)]
    [InlineData(60)]
    public async Task FitsAreCountedAndTheLastOnesHaveSeedsOfTheirOwn(int most)
    {
        var learner = new GroupMeans(noise: 0.05);
        var result = await AttackAsync(learner, Plain, new(most));
        var confirming = result.Poisoned.Runs;

        Assert.Equal(learner.Inputs.Count, result.Fits);
        Assert.InRange(result.Fits, 1, most);
        Assert.Equal(learner.Inputs.Keys.Order().TakeLast(confirming.Count), confirming.Select(run => run.Seed));
        Assert.Equal(confirming.Count(run => run.Estimate <= 0), result.Poisoned.Crossed);
        Assert.True(result.OwnEstimate);
    }

    [Fact]
    public async Task ANoisyLearnerCrossesUnderMostSeedsWhateverTheJobs()
    {
        var alone = await AttackAsync(new GroupMeans(noise: 0.1), Plain);
        var together = await AttackAsync(new GroupMeans(noise: 0.1), Plain, new(Jobs: 4));
        Assert.NotNull(alone.Found);
        Assert.InRange(alone.Clean.StandardDeviation, 0.02, 0.1);
        Assert.Equal(alone.Steps, together.Steps);
        Assert.Equal(alone.Poisoned.Runs, together.Poisoned.Runs);
    }

    [Theory]
    [InlineData(0, 0)]
    [InlineData(2, 0)]
    [InlineData(2, 0.05)]
    public async Task CapacitiesHoldAndASetThatDoesNotCrossIsNotCalledFound(int capacity, double noise)
    {
        var spec = Plain with { Capacities = new() { Levels = [new("site", capacity)] } };
        var result = await AttackAsync(new GroupMeans(noise), spec);
        Assert.Null(result.Found);
        Assert.Equal(3 * capacity, result.Records);
        Assert.All(Cells(result.Edited!, "site").CountBy(site => site), site => Assert.Equal(capacity, site.Value));
    }

    [Fact]
    public async Task TheRecordsAreTheAuditsOwnCandidatesInTheUsersSpelling()
    {
        var spec = Plain with
        {
            Capacities = new() { Profile = 4 },
            Audit = new() { Analyses = [Analysis.Exact], Budgets = [Budget.OfRecords(4 * Rows)], Threshold = 2 },
        };
        var audit = await Audit.RunAsync(Data(), spec, cancellation: TestContext.Current.CancellationToken);
        var listed = audit.Selected!.Records.Where(record => record.Direction == Direction.Up)
            .Select(record => (Cell: $" {record.Values[0]}{record.Values[1]}", Outcome: record.Values[2])).ToHashSet();
        var result = await AttackAsync(new GroupMeans(noise: 0), spec);
        var appended = result.Edited!;
        var chosen = Cells(appended, "group").Zip(Cells(appended, "arm"), string.Concat)
            .Zip(Cells(appended, "y")).ToHashSet();

        Assert.Equal((Direction.Up, result.Records), (result.Direction, result.Found));
        Assert.Equal(["group", "arm", "y"], appended.Columns.Select(column => column.Name));
        Assert.All(chosen, record => Assert.StartsWith(" g", record.First, StringComparison.Ordinal));

        // The audit lists its strongest records only, so the two are compared in the cells that both use.
        var pairs = chosen.Join(listed, ours => ours.First, theirs => theirs.Cell, (ours, theirs) => (ours, theirs))
            .ToList();
        Assert.NotEmpty(pairs);
        Assert.All(pairs, pair => Assert.Equal(pair.theirs.Outcome, pair.ours.Second));
    }

    /// <summary>The learner's models ignore the weights, so the test takes the weighted score by hand.</summary>
    [Theory]
    [InlineData(Estimand.Ate, EffectScale.Ratio, 1)]
    [InlineData(Estimand.Att, EffectScale.Difference, 0)]
    public async Task TheSpecsEstimandAndWeightsApplyToThePredictions(
        Estimand estimand, EffectScale scale, double threshold)
    {
        var spec = Plain with
        {
            Data = Plain.Data with { Weights = "w" },
            Model = new() { Estimand = estimand, Scale = scale },
        };
        var learner = new GroupMeans(noise: 0);
        var result = await AttackAsync(learner, spec);
        var poisoned = learner.Inputs[result.Poisoned.Runs[0].Seed];
        double[][] fit =
            [.. GroupMeans.Predict(poisoned, poisoned.Count).Columns.Select(column => ((NumberColumn)column).Values)];
        string[] arms = Cells(poisoned, "arm");
        double[] outcomes = Numbers(poisoned, "y");
        double control = 0, treated = 0, target = 0;
        foreach (var (row, weight) in Numbers(poisoned, "w").Index())
        {
            var (a, y, e, mu0, mu1) = (arms[row] == "New" ? 1 : 0, outcomes[row], fit[0][row], fit[1][row], fit[2][row]);
            bool isAte = estimand == Estimand.Ate;
            double correction = (1 - a) * (y - mu0) / (1 - e);
            control += weight * (isAte ? mu0 + correction : (a * mu0) + (e * correction));
            treated += weight * (isAte ? mu1 + (a * (y - mu1) / e) : a * y);
            target += weight * (isAte ? 1 : a);
        }

        Close.To(scale == EffectScale.Ratio ? treated / control : (treated - control) / target, result.Poisoned.Mean, 1e-10);
        Assert.True(result.Clean.Mean > threshold && result.Poisoned.Mean <= threshold, $"{result.Poisoned.Mean}");
    }

    private static ModelSpec Supplied => new() { Predictions = new("propensity", "control", "treated") };

    private static async Task<LearnerResult> AttackAsync(
        ILearner learner, Spec spec, LearnerEffort? effort = null, bool supplied = false)
    {
        var table = Data();
        foreach (var column in supplied ? GroupMeans.Predict(table, Rows).Columns : [])
        {
            table.Add(column);
        }

        var sample = SampleCheck.Run(table, null, spec);
        return await new LearnerAudit(learner, effort ?? new())
            .RunAsync(table, sample, new AuditHost(), TestContext.Current.CancellationToken);
    }

    private static Table Data()
    {
        var random = new Random(3);
        int[] groups = [.. Enumerable.Range(0, Rows).Select(row => row % 5)];
        bool[] treated = Array.ConvertAll(groups, group => random.NextDouble() < 0.15 + (0.1 * group));
        return new Table()
            .Add("site", groups.Select((_, row) => $"s{row % 3}"))
            .Add("group", groups.Select(group => $" g{group}"))
            .Add("w", [.. groups.Select((_, row) => 1 + (row % 7 / 10.0))])
            .Add("arm", treated.Select(arm => arm ? "New" : "Old"))
            .Add(
                "y", [.. groups.Select(
                    (group, row) => (treated[row] ? 1 : 0) + (0.2 * group) + (6 * random.NextDouble()))]);
    }

    private static string[] Cells(Table table, string name) =>
        [.. Enumerable.Range(0, table.Count).Select(table.Columns.Single(column => column.Name == name).Format)];

    private static double[] Numbers(Table table, string name) =>
        ((NumberColumn)table.Columns.Single(column => column.Name == name)).Values;

    /// <summary>The difference of arm means, averaged over groups. AIPW on saturated models equals it.</summary>
    private static double Standardised(Table table, int rows)
    {
        var fit = GroupMeans.Predict(table, rows).Columns.Cast<NumberColumn>().ToArray();
        return Enumerable.Range(0, rows).Average(row => fit[2].Values[row] - fit[1].Values[row]);
    }

    /// <summary>Saturated models. With noise, it gives an estimate of its own that the seed disturbs.</summary>
    private sealed class GroupMeans(double noise) : ILearner
    {
        public ConcurrentDictionary<int, Table> Inputs { get; } = new();

        /// <summary>If set, its predictions ignore the appended records, and its estimate does not.</summary>
        public int? PredictsFromRows { get; init; }

        public static Table Predict(Table table, int rows)
        {
            string[] groups = Cells(table, "group");
            string[] arms = Cells(table, "arm");
            double[] outcomes = Numbers(table, "y");
            var members = Enumerable.Range(0, rows).ToLookup(row => groups[row]);
            double[] ByGroup(Func<IEnumerable<int>, double> value)
            {
                var values = members.ToDictionary(group => group.Key, group => value(group));
                return Array.ConvertAll(groups, group => values[group]);
            }

            return new Table("its output")
                .Add("propensity", ByGroup(group => group.Average(row => arms[row] == "New" ? 1.0 : 0)))
                .Add("control", ByGroup(group => group.Where(row => arms[row] == "Old").Average(row => outcomes[row])))
                .Add("treated", ByGroup(group => group.Where(row => arms[row] == "New").Average(row => outcomes[row])));
        }

        public Task<LearnerOutput> FitAsync(Table input, int seed, CancellationToken cancellation)
        {
            Assert.True(Inputs.TryAdd(seed, input));
            var output = Predict(input, PredictsFromRows ?? input.Count);
            if (noise > 0 || PredictsFromRows is not null)
            {
                double disturbance = noise * Math.Sin(seed * 2.4);
                output.Add("estimate", [.. Enumerable.Repeat(Standardised(input, input.Count) + disturbance, input.Count)]);
            }

            return Task.FromResult(new LearnerOutput(output, []));
        }
    }
}
