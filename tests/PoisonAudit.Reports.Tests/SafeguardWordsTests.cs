using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

public sealed class SafeguardWordsTests
{
    private static readonly AuditResult Result =
        Invented.Result(new() { Certified = 25, Search = new(61), Exact = new(58) });

    [Fact]
    public void EachSafeguardGetsAConclusion()
    {
        Assert.Equal(
            [
                "Weight cap: 5 is the largest cap tried within the tolerance of 0.1 that certifies the sign "
                    + "against 10 catalog "
                    + "records with typical outcomes, within the capacities and with preprocessing frozen. It "
                    + "shifts the clean estimate by -0.040. The Lipschitz bound selects none.",
                "Policies: with up to 10 catalog records with typical outcomes, the strongest refitted attack "
                    + "found moves the "
                    + "estimate down by 2.444 under '<i>loose</i>' and by 1.111 under 'strict'. Against those "
                    + "records, with preprocessing frozen, the sign is certified under 'strict'.",
                "Quota: 4 records for each 'site' (at most 24 in all) is the largest quota that keeps the sign certified "
                    + "against catalog records with typical outcomes, with preprocessing frozen.",
            ],
            Verdict.Of(Result.WithSafeguards()).Safeguards);

        var failed = Verdict.Of(Result.WithSafeguards(cap: null, quota: null)).Safeguards;
        Assert.StartsWith("Weight cap: no cap tried", failed[0]);
        Assert.StartsWith("Quota: the sign is not certified even with one record for each 'site'.", failed[2]);
        Assert.StartsWith("Quota: 'site' needs none.", Verdict.Of(Result.WithSafeguards(unlimited: true)).Safeguards[2]);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void AQuotaNamesTheOverridesThatItRestsOn(bool unlimited)
    {
        var site = new Level("site", 30) { Overrides = new Dictionary<string, int> { ["north"] = 0 } };
        var result = Result.WithSafeguards(unlimited: unlimited).With(
            spec => spec with { Capacities = new() { Levels = [site] } });
        Assert.StartsWith("Quota, with the overrides for 'north' kept as they are: ", Verdict.Of(result).Safeguards[2]);
    }

    [Fact]
    public void ABoundBelowTheDistanceIsNotShownAsProofOfSignificance()
    {
        var result = ForTheInterval(Result.WithSafeguards(cap: null), row => row with { Certified = false });
        string view = TerminalView.Of(result, styled: false);
        Assert.Matches(@"Decision certified +bound +no +no\n", view);
        Assert.DoesNotContain("Movement needed", view);
        Assert.EndsWith("The Lipschitz bound cannot protect an interval.", Verdict.Of(result).Safeguards[0]);
    }

    [Fact]
    public void TheFirstReleasesCapForTheIntervalHeldTheStandardErrorFixed()
    {
        string sentence = Verdict.Of(ForTheInterval(Result.WithSafeguards(), row => row)).Safeguards[0];
        Assert.Contains("with the standard error held fixed (which is not significance)", sentence);
        Assert.DoesNotContain("exclusion", sentence);
    }

    [Fact]
    public void AMovementWithoutLimitIsGivenNoNumber()
    {
        var result = ForTheInterval(Result.WithSafeguards(), row => row with { UnboundedFrom = 7 });
        PolicyResult[] policies =
            [.. result.Safeguards!.Policies!.Select(row => row with { Search = null, UnboundedFrom = 7 })];
        result = result with { Safeguards = result.Safeguards with { Policies = policies } };
        string view = TerminalView.Of(result, styled: false);
        Assert.Matches(@"Worst case +fixed-pipeline +unbounded +unbounded\n", view);
        Assert.Matches(@"strict +10 +unbounded ", view);
        Assert.Contains("without limit under 'strict'", Verdict.Of(result).Safeguards[1]);
        Assert.Contains("unbounded", result.File("report.html"));
    }

    private static AuditResult ForTheInterval(AuditResult result, Func<CapResult, CapResult> change)
    {
        var caps = result.Safeguards!.Caps!;
        return result with
        {
            Spec = result.Spec with { Safeguards = new() { Caps = new() { Decision = Decision.Interval } } },
            Safeguards = result.Safeguards with { Caps = caps with { Candidates = [.. caps.Candidates.Select(change)] } },
        };
    }
}
