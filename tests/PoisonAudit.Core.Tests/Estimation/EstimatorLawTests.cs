using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using static PoisonAudit.Core.Tests.Support.EstimatorCases;

namespace PoisonAudit.Core.Tests.Estimation;

/// <summary>Ways of writing the same study, which must give the same audit.</summary>
public sealed class EstimatorLawTests
{
    [Fact]
    public async Task IntegerWeightsAreRepeatedRows()
    {
        static SmallCase Weighted(int seed)
        {
            var study = Draw(seed, 50, 1, CatalogKind.Observed);
            var random = new Random(seed);
            var data = study.Spec.Data with { Weights = "w", Cluster = "household" };
            var model = Under(Penalty.None, study.Spec.Model) with { StandardError = (StandardErrorKind)(seed % 2) };
            return new(
                [.. study.Rows.Select(r => r with { Weight = random.Next(1, 5), Cluster = $"h{r.Profile}" })],
                null,
                study.Spec with { Data = data, Model = model });
        }

        foreach (var (seed, study, _) in Existing(0, 150, Weighted))
        {
            // The copies of a row form one cluster, so the standard errors agree too.
            NaiveRecord[] copies =
                [.. study.Rows.SelectMany(r => Enumerable.Repeat(r with { Weight = null }, (int)r.Weight!))];
            var repeated = new SmallCase(copies, null, study.Spec with { Data = study.Spec.Data with { Weights = null } });
            var (expected, actual) = ((await repeated.FitAsync()).Effect, (await study.FitAsync()).Effect);
            Close.To(expected.Estimate, actual.Estimate, 1e-7, Describe(seed, study));
            Close.To(expected.StandardError, actual.StandardError, 1e-6, Describe(seed, study));
        }
    }

    [Theory]
    [InlineData(Penalty.Weak)]
    [InlineData(Penalty.None)]
    public async Task NeitherLabelsNorOriginsNorUnitsChangeTheAudit(Penalty penalty)
    {
        SmallCase Study(int seed)
        {
            var study = Draw(seed, 120, 3, CatalogKind.Observed);
            Analysis[] analyses = [Analysis.Exact, Analysis.Refit, Analysis.Certificate];
            var audit = new AuditSpec { Budgets = [Budget.OfRecords(3)], Analyses = analyses };
            return study with { Spec = study.Spec with { Model = Under(penalty, study.Spec.Model), Audit = audit } };
        }

        foreach (var (seed, study, naive) in Existing(1000, 20, Study))
        {
            // The order of the categories is reversed, so another is first.
            bool movesOutcome = !naive.IsRatio && study.Spec.Model.OutcomeModel == OutcomeModel.Linear;
            var recoded = study with
            {
                Rows =
                [
                    .. study.Rows.Select(r => r with
                    {
                        X = [.. r.X.Select(x => 2000 - (8 * x))],
                        Y = r.Y + (movesOutcome ? 1000 : 0),
                        Weight = 250 * r.Weight,
                    }),
                ],
            };
            var (before, after) = (await study.AuditAsync(), await recoded.AuditAsync());
            string what = Describe(seed, study);
            Close.To(before.Estimate, after.Estimate, 1e-7, what);
            Close.To(before.StandardError, after.StandardError, 1e-7, what);
            foreach (var direction in Enumeration.Directions)
            {
                var (first, second) = (before.Directions[direction].Budgets[0], after.Directions[direction].Budgets[0]);
                Close.To(first.Exact ?? -1, second.Exact ?? -1, 1e-6, $"{what}, exact");
                Close.To(first.Refit ?? -1, second.Refit ?? -1, 1e-6, $"{what}, refit");
                Close.To(first.Certificate ?? -1, second.Certificate ?? -1, 1e-3, $"{what}, certificate");
            }
        }
    }

    [Fact]
    public async Task RenamingARareCategoryChangesNeitherTheEstimateNorTheCertifiedCount()
    {
        var random = new Random(1);
        double[] bmi = [.. Enumerable.Range(0, 300).Select(_ => 26 + (4 * random.Normal()))];
        double[] arm = Array.ConvertAll(bmi, x => random.AtLogit((x - 26) / 10) ? 1.0 : 0);
        double[] outcome = [.. bmi.Zip(arm, (x, a) => (0.7 * x) + (2 * a) + random.Normal())];
        Task<AuditResult> AuditAsync(string rare) => Audit.RunAsync(
            new Table().Add("a", arm).Add("y", outcome).Add("bmi", bmi)
                .Add("region", bmi.Select((_, row) => row < 4 ? rare : row % 2 == 0 ? "North" : "South")),
            new Spec
            {
                Data = new() { Treatment = "a", Outcome = "y" },
                Audit = new()
                {
                    Budgets = [Budget.OfRecords(1)],
                    Directions = [Direction.Down],
                    Analyses = [Analysis.Certificate],
                },
            },
            cancellation: TestContext.Current.CancellationToken);

        var (first, last) = (await AuditAsync("Abroad"), await AuditAsync("Unknown"));
        Close.To(first.Estimate, last.Estimate, 1e-9);
        Assert.InRange(first.Directions[Direction.Down].Critical.Threshold.Certified!.Value, 10, 300);
        Close.Json(first.Json()["directions"], last.Json()["directions"], 1e-5);
    }

    [Fact]
    public async Task SwappingTheArmsTurnsTheEffectOnTheTreatedIntoThatOnTheControls()
    {
        static SmallCase Treated(int seed)
        {
            var study = Draw(seed, 40, 1, CatalogKind.Observed);
            return study.With(study.Spec.Model with { Estimand = Estimand.Att });
        }

        foreach (var (seed, study, naive) in Existing(2000, 100, Treated))
        {
            var swapped = study with { Rows = [.. study.Rows.Select(r => r with { A = 1 - r.A })] };
            double onControls = (await swapped.With(study.Spec.Model with { Estimand = Estimand.Atc }).FitAsync()).Estimate;
            Close.To(
                (await study.FitAsync()).Estimate, naive.IsRatio ? 1 / onControls : -onControls, 1e-7,
                Describe(seed, study));
        }
    }

    private static ModelSpec Under(Penalty penalty, ModelSpec model) =>
        model with { Penalty = penalty, RidgeKey = null, CenterOutcomeKey = null, OutcomeRange = null };
}
