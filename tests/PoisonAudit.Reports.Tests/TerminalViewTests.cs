using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

public sealed class TerminalViewTests
{
    [Fact]
    public async Task LeadsWithTheVerdictAndNeedsOnlyTheJson()
    {
        var result = (await Audits.Full).WithSafeguards();
        string view = TerminalView.Of(result, styled: false);
        Assert.StartsWith(Verdict.Of(result).Headline, view.Replace('\n', ' '));
        Assert.Equal(view, TerminalView.Of(ResultFiles.Read(ResultFiles.Json(result)), styled: false));
    }

    [Fact]
    public async Task HostileLabelsNeitherControlTheTerminalNorWidenIt()
    {
        string view = TerminalView.Of((await Audits.Full).WithSafeguards(), styled: false);
        Assert.Contains("<b>bold</b>", view);
        Assert.DoesNotContain(view, letter => letter != '\n' && (char.IsControl(letter) || letter == '\u202e'));
        Assert.All(view.Split('\n'), line => Assert.InRange(line.Length, 0, 80));

        var page = new TerminalPage(styled: false);
        page.Add(new PageSection("\e]0;title\a", [new TextTable(["a\rb", "n"], [["\u009b2J", "1"], ["病院", "2"]])]));
        Assert.Equal("\ufffd]0;title\ufffd\n  a\ufffdb   n\n  -------\n  \ufffd2J   1\n  病院  2\n", page.ToString());
    }

    [Fact]
    public async Task StyleAddsNothingButBold()
    {
        var result = await Audits.Full;
        string styled = TerminalView.Of(result, styled: true);
        Assert.StartsWith("\e[1m", styled);
        Assert.Equal(TerminalView.Of(result, styled: false), styled.Replace("\e[1m", "").Replace("\e[0m", ""));
    }

    [Fact]
    public void EveryNumberIsLabelledAndRoundedToItsSafeSide()
    {
        BudgetResult row = new()
        {
            Records = 10,
            Exact = 1.0006,
            FirstOrder = 1.2,
            FirstOrderDirect = 0.9,
            FirstOrderRefit = 0.3,
            SelectionOverlap = 0.7,
            Refit = 0.8009,
            Search = 0.9009,
            Certificate = 1.5001,
        };
        string view =
            View([row, row with { Records = 20, Certificate = 1288 }, row with { Records = 30, Certificate = null }]);
        Assert.Matches(@"Worst case +fixed-pipeline +1\.001 ", view);
        Assert.Matches(@"direct part +first-order +0\.900 ", view);
        Assert.Matches(@"refit part +first-order +0\.300 ", view);
        Assert.Matches(@"shared records +first-order +70% ", view);
        Assert.Matches(@"One-shot attack +refitted +0\.800 ", view);
        Assert.Matches(@"Search +refitted +0\.900 ", view);
        Assert.Matches(@"Certificate +bound +1\.501 +too loose +too loose\n", view);
        Assert.Contains("would help", view.Replace('\n', ' '));
    }

    [Fact]
    public void AMeasureThatRanSaysWhyItHasNoNumber()
    {
        string view = View([new() { Records = 10, Exact = 1, Refit = 0.5 }, new() { Records = 20 }]);
        Assert.Matches(@"Worst case +fixed-pipeline +1\.000 +unbounded\n", view);
        Assert.Matches(@"One-shot attack +refitted +0\.500 +no estimate\n", view);
    }

    [Theory]
    [InlineData(Estimand.Ate, EffectScale.Difference)]
    [InlineData(Estimand.Att, EffectScale.Difference)]
    [InlineData(Estimand.Atc, EffectScale.Ratio)]
    public async Task TheSourcesAddUpToTheMovement(Estimand estimand, EffectScale scale)
    {
        var result = await Audits.RunAsync(Audits.Spec with
        {
            Model = Audits.Spec.Model with { Estimand = estimand, Scale = scale },
            Audit = Audits.Spec.Audit with { Analyses = [Analysis.Exact, Analysis.FirstOrder] },
        });
        var findings = result.Directions[Direction.Down];
        double Total(Analysis analysis) =>
            findings.Sources.Where(share => share.Analysis == analysis).Sum(share => share.Movement!.Value);
        Assert.Equal(findings.Budgets[^1].Exact!.Value, Total(Analysis.Exact), 1e-12);
        Assert.Equal(findings.FirstOrder![^1], Total(Analysis.FirstOrder), 1e-12);
    }

    [Fact]
    public void TheAuditsOwnLevelsLeadTheSources()
    {
        string[] asInTheResult = ["policy_only", "month", "site", "clinic"];
        var result = Invented.Result(new(), change: findings => findings with
        {
            Sources = [.. asInTheResult.Select(level => new SourceShare(Analysis.Exact, level, "a", 1, 1, 1))],
        });
        CapacitySpec capacities = new() { Levels = [new("clinic", 1), new("site", 2)], Crossed = [new("month", 3)] };
        var reading = new Reading(result with { Spec = result.Spec with { Capacities = capacities } });

        Assert.Equal(
            ["site", "clinic", "month", "policy_only"],
            Exposure.Of(reading, reading.Sides[0])!.Levels.Select(shares => shares[0].Level));
    }

    [Fact]
    public void ALooseBoundThatProtectsTheDecisionIsShown() =>
        Assert.Matches(@"Certificate +bound +90\.000\n",
            View([new() { Records = 10, Search = 1, Certificate = 90 }], estimate: 100));

    [Fact]
    public void ManyBudgetsContinueInFurtherTables()
    {
        string view =
            View(
                [.. Enumerable.Range(1, 30)
                    .Select(records => new BudgetResult { Records = records, Exact = 100 + records })]);
        Assert.All(view.Split('\n'), line => Assert.InRange(line.Length, 0, 80));
        Assert.All(Enumerable.Range(101, 30), movement => Assert.Equal(2, view.Split($" {movement}.000").Length));
    }

    private static string View(BudgetResult[] rows, double estimate = 3) =>
        TerminalView.Of(Invented.Result(
            new() { Certified = 12 }, estimate, change: findings => findings with { Budgets = rows }), styled: false);
}
