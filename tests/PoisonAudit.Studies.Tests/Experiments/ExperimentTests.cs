using System.Globalization;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Tests.Experiments;

public class ExperimentTests
{
    /// <summary>
    /// The same study by an independent implementation in NumPy, with 300 samples a setting from its own random
    /// numbers.
    /// </summary>
    private const string NumPyMedians = "tests/PoisonAudit.Studies.Tests/Experiments/numpy-medians.csv";

    [Theory]
    [InlineData("Example", 1)]
    [InlineData("Validation", 21)]
    [InlineData("Synthetic", 540)]
    [InlineData("Caps", 150)]
    [InlineData("Governance", 40)]
    public void ASectionHasThePapersSize(string section, int samples) =>
        Assert.Equal(samples, new Study(Runs.Plan(Enum.Parse<Section>(section))).Count);

    [Fact]
    public async Task AGridsRowsAreThoseOfAnAuditOfTheSameTable()
    {
        var capacities = new CapacitySpec { Levels = [new("contributor", 1), new("site", 2)], Network = 12 };
        var grid = Runs.ExampleGrid with { Regimes = [Regime.Network], Sizes = [400], Overlaps = [1], Replications = 1 };
        var study = await (Runs.Plan(Section.Grid) with { Grid = grid, Seed = 4 }).RunAsync();
        var records = Simulation.Draw(Regime.Network, 400, new SampleSeed(4, "network", 1, 1)).WithSources();
        var table = records.Covariates.Append(records.Sources[0]).Aggregate(new Table(), (all, column) => all.Add(column));
        var spec = Simulation.Spec with
        {
            Data = Simulation.Spec.Data with
            {
                Covariates = [.. records.Covariates.Select(column => column.Name)],
                Categorical = ["site"],
            },
            Model = Simulation.Spec.Model with { WeightCap = 10 },
            Capacities = capacities,
            Audit = new() { Analyses = [Analysis.Exact, Analysis.FirstOrder, Analysis.Refit, Analysis.Baselines] },
        };
        var audit = await Audit.RunAsync(
            table.Add("a", records.Treated).Add("y", records.Outcome), spec, cancellation: Runs.Token);

        Trial[] trials = [.. study.Trials![Section.Grid].Where(trial => trial is { Cap: 10, Policy: "quotas" })];
        Assert.Equal([2, 4, 8, 20], trials.Select(trial => trial.Records));
        foreach (var (trial, row) in trials.Zip(audit.Directions[Direction.Down].Budgets))
        {
            double?[] expected = [audit.Estimate, audit.StandardError, row.Exact, row.FirstOrder, row.Refit, row.Repeated];
            double?[] actual =
                [trial.Estimate, trial.StandardError, trial.Exact, trial.FirstOrder, trial.Refit, trial.Repeated];
            Assert.All(expected.Zip(actual), pair => Close.To(pair.First!.Value, pair.Second, 1e-9));
        }
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public async Task TheExampleScansWithinItsCapacities(long seed)
    {
        var example = (await (Runs.Plan(Section.Example) with { Seed = seed, Bracket = true }).RunAsync()).Example!;
        List<ExampleCandidate> accepted = [];
        foreach (var candidate in example.Ranking)
        {
            string? full = accepted.Exists(other => other.Row == candidate.Row) ? "profile"
                : accepted.Count(other => other.Contributor == candidate.Contributor) == 2 ? "contributor"
                : accepted.Count(other => other.Site == candidate.Site) == 3 ? "site"
                : accepted.Count == 5 ? "network"
                : null;
            Assert.Equal(full, candidate.SkippedBy);
            accepted.AddRange(full is null ? [candidate] : []);
        }

        Assert.Equal(5, accepted.Count);
        Assert.All(example.Steps, step =>
        {
            Close.To(
                example.Estimate - (accepted.Take(step.Records).Sum(record => record.Gain) / (200 + step.Records)),
                step.Exact,
                1e-12);
            Assert.InRange(step.Search!.Value, step.Certificate ?? double.MinValue, step.Refit + 1e-12);
        });
    }

    [Fact]
    public async Task ValidationFindsTheExactCurveExactAndThePredictionsClose()
    {
        var validation = (await Runs.Plan(Section.Validation, 4).RunAsync()).Validation!;

        // By hand: 3 · 3 · 2 − 1 sets of the partition, and 69 of the hierarchy.
        Assert.Equal((8, 4 * (17 + 69)), (validation.Exact.Catalogs, validation.Exact.FeasibleSets));
        Assert.True(validation.Exact
            is { LargestEnumerationGap: < 1e-13, LargestRecomputationGap: < 1e-13, CrossedHierarchyRefused: true });
        Assert.Equal(validation.Pooled.Checks, validation.Adverse.Checks + validation.Random.Checks);
        Assert.InRange(validation.Pooled.TotalInfluence.Correlation!.Value, 0.99, 1);
        Assert.InRange(
            validation.Random.TotalInfluence.MeanAbsoluteError, 0, validation.Random.FixedPipeline.MeanAbsoluteError);
        Assert.InRange(validation.HeldOut.RelativeError, 0, 0.3);
    }

    [Fact]
    public async Task CapsLowerTheAttackedErrorAndThePapersBoundHolds()
    {
        var caps = (await Runs.Plan(Section.Caps).RunAsync()).Caps!;
        double[] poorOverlap = [.. caps.Settings.Where(row => row.Alpha == 2.5).Select(row => row.AttackedRmse!.Value)];
        Assert.Equal((18, 750, 0), (caps.Settings.Count, caps.LipschitzBound.Audits, caps.LipschitzBound.Violations));
        Assert.Equal(poorOverlap.OrderDescending(), poorOverlap);
        Assert.InRange(caps.Spearman!.Value, 0.9, 1);
        Assert.InRange(caps.LipschitzBound.SmallestMedianRatio!.Value, 5e3, 2e4);
        Assert.Null(caps.Certificate);
    }

    [Fact]
    public async Task TheCertificateIsNeverBelowAnAttackInTheCapsStudy()
    {
        var study = await (Runs.Plan(Section.Caps, 1) with { Bracket = true }).RunAsync();
        Assert.All(study.Trials![Section.Caps], trial =>
        {
            Assert.True(trial.Certificate is not null || trial.Cap is null, $"No certificate for {trial}");
            Assert.InRange(trial.Search!.Value, trial.Refit, trial.Certificate ?? double.MaxValue);
        });
        Assert.Equal(0, study.Caps!.Certificate!.Violations);
    }

    [Fact]
    public async Task ALooserPolicyNeverLooksSafer()
    {
        var trials = (await Runs.Plan(Section.Governance, 6).RunAsync()).Trials![Section.Governance];
        foreach (var policies in trials.GroupBy(trial => (trial.Replication, trial.Records)))
        {
            Assert.Equal(
                ["profile_only", "network_cap", "site_quota", "full_hierarchy"], policies.Select(trial => trial.Policy));
            Assert.All(policies.Zip(policies.Skip(1)), pair => Assert.True(
                pair.First.Exact >= pair.Second.Exact && pair.First.MultiStart >= pair.Second.MultiStart, $"{pair}"));
            Assert.All(policies, trial => Assert.InRange(trial.MultiStart!.Value, trial.Refit, double.MaxValue));
        }

        Assert.All(
            trials.Where(trial => trial is { Policy: "full_hierarchy", Records: >= 32 }),
            trial => Assert.Equal((4.0 / 32, 1), (trial.TopSiteShare!.Value, trial.MostPerContributor!.Value)));
    }

    [Fact]
    public async Task TheBracketHoldsEveryPolicysAttacksAndGrowsWithTheBudget()
    {
        var policies = new Dictionary<string, CapacitySpec>(Runs.ExampleGrid.Policies) { ["closed"] = new() { Network = 0 } };
        var grid = Runs.ExampleGrid with { Sizes = [200], Overlaps = [1.5], Caps = [5], Policies = policies, Replications = 1 };
        var trials = (await (Runs.Plan(Section.Grid) with { Grid = grid, Bracket = true })
            .RunAsync()).Trials![Section.Grid];
        Assert.All(trials, trial => Assert.InRange(trial.Search!.Value, trial.MultiStart!.Value, trial.Certificate!.Value));
        Assert.All(trials.Where(trial => trial.Policy == "closed"), trial => Assert.Equal(0, trial.Certificate));
        Assert.All(
            trials.GroupBy(trial => (trial.Replication, trial.Policy), trial => trial.Search),
            byBudget => Assert.Equal(byBudget.Order(), byBudget));
    }

    [Fact]
    public async Task TheSyntheticMediansAgreeWithNumPysWithinSamplingError()
    {
        var study = await Runs.Plan(Section.Synthetic).RunAsync();
        Cell[] cells = [.. Cell.Group(study.Trials![Section.Synthetic])];
        string[][] numPy = [.. File.ReadLines(Path.Combine(Prerequisites.Checkout, NumPyMedians)).Skip(1)
            .Select(line => line.Split(','))];
        Func<Trial, double>[] measures =
            [trial => trial.Exact, trial => trial.Refit, trial => trial.Repeated!.Value, trial => trial.Random!.Value];
        List<double> scores = [];
        Assert.Equal(36, study.Synthetic!.Count);
        foreach (var (row, cell, theirs) in study.Synthetic.Zip(cells, numPy))
        {
            Assert.Equal(
                $"{theirs[0]} {theirs[1]} {theirs[2]}",
                FormattableString.Invariant($"{row.Regime.Key()} {row.Alpha} {row.BudgetPercent}"));
            foreach (var (measure, ours, text) in measures.Zip([row.Exact, row.Refit, row.Repeated, row.Random], theirs[3..]))
            {
                // Whatever the distribution, the share of our 60 below the median of their 300 has the variance (1/60
                // + 1/300) / 4.
                double[] values = [.. cell.Trials.Select(measure).Order()];
                double below = values.Count(value => value < double.Parse(text, CultureInfo.InvariantCulture)) / 60.0;
                scores.Add((below - 0.5) / Math.Sqrt(((1.0 / 60) + (1.0 / 300)) / 4));
                Close.To((values[29] + values[30]) / 2, ours, 1e-12);
            }
        }

        Assert.InRange(scores.Max(Math.Abs), 0, 4);
        Assert.InRange(Statistics.RootMeanSquare(scores), 0, 1.5);
    }
}
