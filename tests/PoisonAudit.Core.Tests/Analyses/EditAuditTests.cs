using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Analyses;

/// <summary>Whole audits of removed and altered rows, against the naive estimator.</summary>
public sealed class EditAuditTests
{
    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public async Task RefitsAndTheirErrorsAreTheNaiveOnes(CatalogKind kind)
    {
        int compared = 0;
        foreach (var (seed, study, naive) in Existing(0, 120, seed => WithAnyError(Draw(seed, 24, 3, kind), seed)))
        {
            var reference = await study.FitAsync();
            var candidates = study.Candidates(naive);
            NaiveRecord[] set = [.. new Random(seed).GetItems(candidates, 5).DistinctBy(record => record.Profile)];
            var fit = (await reference.RefitAsync(await reference.EditsAsync(candidates, [set])))[0];
            var expected = naive.Effect(set);

            Assert.True(fit is null == double.IsNaN(expected.Estimate), Describe(seed, study));
            if (fit is not null && expected.Estimate > 0 && (await reference.Estimator.EffectsAsync(fit))[0] is { } effect)
            {
                Close.To(expected.Estimate, effect.Estimate, 1e-6);
                Close.To(expected.StandardError, effect.StandardError, 1e-3);
                compared++;
            }
        }

        Assert.InRange(compared, 60, 120);
    }

    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public async Task TotalInfluenceIsThatOfTheRowWrittenLessThatOfTheRowTaken(CatalogKind kind)
    {
        foreach (var (_, study, naive) in Existing(300, 15, seed => Draw(seed, 30, 1, kind)))
        {
            var reference = await study.FitAsync();
            var gains = await reference.AllAsync(reference.TotalInfluence(Direction.Up));
            foreach (var (candidate, gain) in study.Candidates(naive).Zip(gains).Take(8))
            {
                double written = kind == CatalogKind.Altered ? naive.TotalInfluence(candidate) : 0;
                double expected = written - naive.TotalInfluence(study.Rows[candidate.Profile]);
                Assert.Equal(expected, gain.Gain, 1e-3 * (1 + Math.Abs(expected)));
            }
        }
    }

    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public async Task TheSearchFindsTheWorstSetAndListsItsRows(CatalogKind kind)
    {
        foreach (var (seed, drawn, naive) in Existing(500, 12, seed => Draw(seed, 14, 2, kind)))
        {
            var study = drawn.With(Analysis.Search);
            var result = await study.AuditAsync();
            var changes = new Enumeration(study, study.Candidates(naive), naive.RefitChange);
            foreach (var direction in Enumeration.Directions)
            {
                double found = result.Directions[direction].Budgets[^1].Search!.Value;
                double worst = Enumerable.Range(0, changes.Most + 1).Max(size => changes.ExactlyIfDefined(size, direction));
                var listed = study.Listed(result, direction, Analysis.Search, 2);

                Assert.True(found > (0.99 * worst) - 1e-9, $"{Describe(seed, study)}: {found} falls short of {worst}.");
                Assert.True(study.IsFeasible(listed));
                Assert.Equal(found, (int)direction * naive.RefitChange(listed), 1e-6 * (1 + found));
            }
        }
    }

    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public async Task AReplayIsTheAnalysisOfTheEditedTable(CatalogKind kind)
    {
        var study = Plain(kind, Penalty.Weak, 80).With(Analysis.Search);
        var naive = new NaiveEstimator(study);
        var result = await study.WithThreshold(naive.Estimate - 0.3).AuditAsync();
        var critical = result.Directions[Direction.Down].Critical.Threshold;

        var table = naive.Edited(study.Listed(result, Direction.Down, Analysis.Search, critical.Search.Records!.Value));

        Close.To(new NaiveEstimator(study with { Rows = table }).Estimate, critical.Replay!.Estimate, 1e-7);
    }

    /// <summary>One row holds a category, the treated arm is small, and the budget is the whole sample.</summary>
    [Theory]
    [InlineData(Penalty.Weak, Estimand.Ate)]
    [InlineData(Penalty.Weak, Estimand.Att)]
    [InlineData(Penalty.None, Estimand.Atc)]
    [InlineData(Penalty.Ridge, Estimand.Att)]
    public async Task RemovalsThatEmptyAnArmOrACategoryHaveNoEstimateAndNoCertificate(Penalty penalty, Estimand estimand)
    {
        var study = Plain(CatalogKind.Removed, penalty, 16);
        study = new(
            [.. study.Rows.Select((r, i) => r with { A = i % 4 == 1 ? 1 : 0, X = [i < 2 ? 1 : 0] })],
            null,
            study.Spec with
            {
                Data = study.Spec.Data with { Categorical = ["x0"] },
                Model = study.Spec.Model with { Estimand = estimand },
                Audit = new() { Budgets = [Budget.OfRecords(4), Budget.OfPercent(100)] },
            });

        var result = await study.AuditAsync();

        var down = result.Directions[Direction.Down];
        Assert.Equal(14, down.MostRecords);
        Assert.All(down.Budgets, row => Assert.Null(row.Certificate));
        Assert.Empty(result.CleanRange!);
        var left = new NaiveEstimator(study).Edited(study.Listed(result, Direction.Down, Analysis.Search, 16));
        Assert.Equal(2, left.DistinctBy(r => r.A).Count());
        Assert.Contains(result.Warnings, warning => warning.StartsWith("No certificate for 4", StringComparison.Ordinal));
    }

    [Fact]
    public async Task TheCleanRangeHoldsTheEstimateFromBeforeRowsWerePlanted()
    {
        var clean = Plain(CatalogKind.Removed, Penalty.None, 400);
        var planted = clean.Rows.Where(r => r.A == 1).Take(3).Select((r, i) => r with { Y = r.Y + 6, Profile = 400 + i });
        var study =
            clean with
            {
                Rows = [.. clean.Rows, .. planted],
                Spec = clean.Spec with { Audit = new() { Budgets = [Budget.OfRecords(3)] } }
            };

        var result = await study.With(Analysis.Certificate).AuditAsync();

        // Without a penalty the estimate does not depend on the preprocessing.
        double before = new NaiveEstimator(clean).Estimate;
        var range = Assert.Single(result.CleanRange!);
        Assert.InRange(before, range.Low, result.Estimate);
        Assert.InRange(result.Estimate - range.Low, 0, 3 * (result.Estimate - before));
    }

    [Fact]
    public async Task EachSourceLeftOutGivesTheAnalysisOfTheOthers()
    {
        var study = Plain(CatalogKind.Removed, Penalty.Weak, 90).With(Analysis.Refit);

        // One month holds every treated row.
        study = new(
            [.. study.Rows.Select(
                r => r with { Sources = new(r.Sources) { ["month"] = r.A == 1 ? "m1" : r.Sources["month"] } })],
            null,
            study.Spec with
            {
                Capacities =
                new() { Levels = [new("contributor", 1), new("site", 1)], Crossed = [new("month", 1)] }
            });

        var leftOut = (await study.AuditAsync()).LeftOut!;

        Assert.Equal(4 + 3 + 6, leftOut.Count);
        Assert.Equal("m1", Assert.Single(leftOut, row => row.Estimate is null).Source);
        foreach (var row in leftOut.Where(row => row.Estimate is not null))
        {
            var others = Array.FindAll(study.Rows, r => r.Sources[row.Level] != row.Source);
            var expected = new NaiveEstimator(study with { Rows = others }).Effect();
            Assert.Equal(study.Rows.Length - others.Length, row.Rows);
            Close.To(expected.Estimate, row.Estimate!.Value, 1e-7);
            Close.To(expected.Low, row.Interval![0], 1e-6);
        }
    }

    [Theory]
    [InlineData(CatalogKind.Removed)]
    [InlineData(CatalogKind.Altered)]
    public void ARowIsEditedOnlyOnce(CatalogKind kind)
    {
        var spec = Plain(kind, Penalty.Weak, 10).Spec with { Capacities = new() { Profile = 2 } };
        Assert.StartsWith("capacities.profile: must be 1", Assert.Single(SpecCheck.Problems(spec)), StringComparison.Ordinal);
    }

    private static SmallCase Plain(CatalogKind kind, Penalty penalty, int rows)
    {
        var random = new Random(5);
        var frame = SmallCase.Draw(1, rows, 2, kind, covariates: 1);
        NaiveRecord Record(NaiveRecord r)
        {
            double x = random.Normal();
            int arm = random.AtLogit(0.5 * x) ? 1 : 0;
            return r with { X = [x], A = arm, Y = arm + x + random.Normal() };
        }

        return new(
            Array.ConvertAll(frame.Rows, Record), null,
            frame.Spec with { Model = new() { Penalty = penalty }, Capacities = new() });
    }
}
