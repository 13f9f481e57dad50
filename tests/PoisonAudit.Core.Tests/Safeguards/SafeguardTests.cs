using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Safeguards;

public sealed class SafeguardTests
{
    private static readonly SmallCase Study =
        Plain(SmallCase.Draw(2, rows: 900, budget: 1, CatalogKind.Observed, covariates: 2));

    [Theory]
    [InlineData(Decision.Threshold, 36, null)]
    [InlineData(Decision.Interval, 12, null)]
    [InlineData(Decision.Threshold, 12, 1e-9)]
    public async Task TheCapRulePicksTheLargestCapWhoseOwnAuditCertifiesTheDecision(
        Decision decision, int budget, double? tolerance)
    {
        double[] caps = [2, 20, 3, 8];
        var rule = new CapRule
        {
            Candidates = caps,
            Budget = Budget.OfRecords(budget),
            Tolerance = tolerance,
            Decision = decision,
        };
        var result = await AuditAsync(Study.Spec with { Safeguards = new() { Caps = rule } });

        double? expected = null;
        foreach (double cap in caps.Order())
        {
            var own = await AuditAsync(Study.Spec with
            {
                Model = Study.Spec.Model with { WeightCap = cap },
                Audit = Study.Spec.Audit with
                {
                    Budgets = [rule.Budget],
                    Analyses = [.. Enum.GetValues<Analysis>().Except([Analysis.Search])],
                },
            });
            var row = own.Directions[Direction.Down].Budgets[0];
            var listed = result.Safeguards!.Caps!.Candidates.Single(c => c.Cap == cap);
            double?[] wanted = [own.Estimate - result.Estimate, row.Exact, row.Refit, row.LipschitzBound, row.Certificate];
            Assert.All(
                wanted.Zip([listed.Shift, listed.Exact, listed.Refit, listed.LipschitzBound, listed.Certificate]),
                pair => Close.To(pair.First!.Value, pair.Second, 1e-8));
            Close.To(
                Math.Sqrt(Math.Pow(own.StandardError, 2) + Math.Pow(row.FirstOrder!.Value, 2)), listed.LocalRisk, 1e-9);
            bool within = !(Math.Abs(own.Estimate - result.Estimate) > tolerance);
            var critical = own.Directions[Direction.Down].Critical;
            bool certified =
                (decision == Decision.Threshold ? critical.Threshold : critical.Significance!).Certified >= budget;
            Assert.Equal(certified, listed.Certified);
            expected = within && certified ? cap : expected;
        }

        Assert.Equal(expected, result.Safeguards!.Caps!.Selected);
        Assert.True(
            tolerance is null ? expected is > 1 and < 20 : expected is null,
            $"The case must be a real choice, not {expected}.");
        Assert.Null(result.Safeguards.Caps.SelectedByLipschitzBound);
    }

    [Fact]
    public async Task ALooserPolicyNeverLooksSafer()
    {
        Level site = new("site", 3), contributor = new("contributor", 1);
        Dictionary<string, CapacitySpec> looseToStrict = new()
        {
            ["open"] = new(),
            ["network"] = new() { Network = 9 },
            ["sites"] = new() { Levels = [site], Network = 9 },
            ["contributors"] = new() { Levels = [contributor, site], Network = 9 },
            ["months"] = new() { Levels = [contributor, site], Crossed = [new("month", 1)], Network = 9 },
        };
        var audit = Study.Spec.Audit with { Analyses = [Analysis.Search, Analysis.Certificate] };
        var result = await AuditAsync(Study.Spec with { Audit = audit, Safeguards = new() { Policies = looseToStrict } });

        var rows = result.Safeguards!.Policies!;
        Assert.Equal(looseToStrict.Keys, rows.Select(row => row.Policy));
        Assert.All(rows.Zip(rows.Skip(1)), pair => Assert.True(
            pair.First.Search >= pair.Second.Search
            && pair.First.Exact >= pair.Second.Exact
            && pair.First.Certificate >= pair.Second.Certificate));
        Assert.True(rows[0].Search > 1.2 * rows[^1].Search);
        Assert.Equal(result.Directions[Direction.Down].Budgets[0].Search, rows[0].Search);

        // Three sites have two contributors each, and one record a contributor fills all six.
        Assert.Equal((1, 2 / 6.0), (rows[3].MostPerContributor, rows[3].TopSiteShare));
        var open = Study.Listed(result, Direction.Down, Analysis.Search, 12);
        Assert.Equal(
            open.CountBy(r => r.Sources["site"]).Max(group => group.Value) / (double)open.Length,
            rows[0].TopSiteShare);
        Assert.Equal(open.CountBy(r => r.Sources["contributor"]).Max(group => group.Value), rows[0].MostPerContributor);
    }

    [Fact]
    public async Task TheQuotaIsCertifiedAndTheNextOneIsNot()
    {
        var capped = Study.Spec with { Model = Study.Spec.Model with { WeightCap = 3 } };
        async Task<QuotaResult> QuotaAsync(int? network, double threshold) => (await AuditAsync(capped with
        {
            Capacities = new() { Levels = [new("site", 1)], Network = network },
            Audit = capped.Audit with { Threshold = threshold },
            Safeguards = new() { Quota = new("site") },
        })).Safeguards!.Quota!;
        async Task<double> MarginAsync(int capacity)
        {
            var audit = capped.Audit with { Budgets = [Budget.OfPercent(100)], Analyses = [Analysis.Certificate] };
            var result = await AuditAsync(
                capped with { Capacities = new() { Levels = [new("site", capacity)] }, Audit = audit });
            return result.Estimate - result.Directions[Direction.Down].Budgets[0].Certificate!.Value;
        }

        var quota = await QuotaAsync(null, 0);
        Assert.Equal((3 * quota.Capacity, false), (quota.Records, quota.Unlimited));
        Assert.True(quota.Capacity > 2
            && await MarginAsync(quota.Capacity.Value) > 0
            && await MarginAsync(quota.Capacity.Value + 1) <= 0);
        Assert.True(await QuotaAsync(5, 0) is { Unlimited: true, Records: 5 });
        Assert.Null((await QuotaAsync(null, (await AuditAsync(capped)).Estimate - 1e-3)).Capacity);
    }

    [Fact]
    public async Task WithoutARidgeOnlyTheCertificateChoosesACap()
    {
        var result = await AuditAsync(Study.Spec with { Model = new() { Ridge = 0 }, Safeguards = new() { Caps = new() } });
        Assert.True(result.Safeguards!.Caps is { Selected: not null, SelectedByLipschitzBound: null });
    }

    [Fact]
    public async Task ASafeguardThatNeedsAProofOfASandwichIntervalIsLeftOutWithAWarning()
    {
        var result = await AuditAsync(Study.Spec with
        {
            Model = new() { StandardError = StandardErrorKind.Sandwich },
            Safeguards = new() { Caps = new() { Decision = Decision.Interval } },
        });
        Assert.Null(result.Safeguards);
        Assert.Contains(result.Warnings, warning =>
            warning.Contains("caps", StringComparison.Ordinal) && warning.Contains(
                "not a sandwich", StringComparison.Ordinal));
    }

    private static Task<AuditResult> AuditAsync(Spec spec) => (Study with { Spec = spec }).AuditAsync();

    /// <summary>Moderate overlap, bounded noise and an effect of one, whatever the seed drew.</summary>
    private static SmallCase Plain(SmallCase study)
    {
        var random = new Random(1);
        NaiveRecord Redraw(NaiveRecord record)
        {
            double[] x = [(4 * random.NextDouble()) - 2, random.NextDouble()];
            int a = random.NextDouble() < 1 / (1 + Math.Exp(-2 * x[0])) ? 1 : 0;
            return record with { X = x, A = a, Y = a + x[0] + (6 * random.NextDouble()) };
        }

        var audit = new AuditSpec
        {
            Budgets = [Budget.OfRecords(12)],
            Directions = [Direction.Down],
            Analyses = [Analysis.Exact],
        };
        var spec = new Spec { Data = study.Spec.Data, Model = new() { Ridge = 0.01 }, Audit = audit };
        return new([.. study.Rows.Select(Redraw)], null, spec);
    }
}
