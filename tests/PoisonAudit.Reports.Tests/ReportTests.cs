using System.Net;
using System.Text;
using System.Text.RegularExpressions;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Html;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

public sealed partial class ReportTests
{
    public static TheoryData<Analysis> Analyses { get; } = [.. Enum.GetValues<Analysis>()];

    [Theory]
    [MemberData(nameof(Analyses))]
    public async Task EachAnalysisAloneClaimsNothingOfTheOthers(Analysis analysis)
    {
        var result = await Audits.RunAsync(Audits.Spec with { Audit = Audits.Spec.Audit with { Analyses = [analysis] } });
        string methods = Methods.Paragraph(new Reading(result), Verdict.Of(result));
        Assert.Equal(analysis == Analysis.Exact, methods.Contains("exact worst case"));
        Assert.Equal(analysis == Analysis.Search, methods.Contains("adaptive search"));
        Assert.Equal(analysis == Analysis.Certificate, methods.Contains("by a certificate"));
        Assert.Equal(analysis == Analysis.Certificate, methods.Contains("provably"));
        Assert.Contains(methods, Text(result));
        Assert.Equal(analysis == Analysis.Certificate, Text(result).Contains("peer reviewed"));
        Assert.Equal(analysis == Analysis.Exact, TerminalView.Of(result, styled: false).Contains("Attainable"));
    }

    [Fact]
    public async Task SuppliedPredictionsHaveNoRefit()
    {
        var spec = Audits.Spec with { Model = new() { Predictions = new("e", "mu0", "mu1") } };
        string text = Text(await Audits.RunAsync(spec));
        Assert.Contains("do not apply to supplied predictions", text);
        Assert.Contains("supplied predictions of the propensity ('e')", text);
        Assert.DoesNotContain("ridge", text);
        Assert.DoesNotContain("provably", text);
    }

    [Fact]
    public async Task AFederatedReportSaysWhyPanelsAreMissing()
    {
        var result = await Audits.Full;
        Assert.Contains("Ranked gains", Figures(result)[2]);
        Assert.DoesNotContain("not drawn", Text(result));

        Assert.DoesNotContain("Ranked gains", Figures(result.AsFederated())[2]);
        Assert.Contains("Overlap is not drawn", Text(result.AsFederated()));
        Assert.Contains("Ranked gains are not drawn", Text(result.AsFederated()));
    }

    [Fact]
    public void TheBracketMarksTheThresholdAndLeavesOutAUselessBound()
    {
        BudgetResult[] rows =
            [new() { Records = 10, Search = 1, Certificate = 2 }, new() { Records = 80, Search = 4, Certificate = 1288 }];
        var result = Invented.Result(
            new() { Certified = 13, Search = new(62), AfterSearch = new(-0.01, 0.6) }, change: findings =>
                findings with { Budgets = rows });
        string bracket = Figures(result)[0];
        Assert.All([">Threshold<", "Certified through 13", "Crossed with 62"], label =>
            Assert.Contains(label, bracket));
        Assert.DoesNotContain(">1,000<", bracket);
        Assert.Contains("The downward certificate is too loose to draw at 80 records.", Text(result));
    }

    [Theory]
    [InlineData(1e-12)]
    [InlineData(1e20)]
    public async Task AnyUnitOfTheOutcomeCanBeShown(double unit)
    {
        var spec =
            Audits.Spec with { Audit = new() { Analyses = [Analysis.Exact, Analysis.FirstOrder, Analysis.Refit] } };
        var result = await Audits.RunAsync(spec, unit);
        Assert.Contains($" is {result.Estimate:0.00e0} (", Text(result));
        Assert.All(Figures(result), figure => Assert.DoesNotMatch("NaN|Infinity", figure));
    }

    [Fact]
    public async Task LongCurvesAndManyRecordsLeaveTheReportSmall()
    {
        var result = await Audits.Full;
        var first = result.Selected!.Records[0];
        double[] curve = [.. Enumerable.Range(0, 50_001).Select(records => Math.Sqrt(records))];
        SourceShare[] sources = [.. Enumerable.Range(0, 50_000)
            .Select(index => new SourceShare(Analysis.Search, "clinic", $"c{index}", 1, 2e-5, 1))];
        var large = result with
        {
            Directions = result.Directions.ToDictionary(
                entry => entry.Key, entry => entry.Value with { Exact = curve, FirstOrder = curve, Sources = sources }),
            Selected =
                new([], [.. Enumerable.Range(0, 500_000)
                    .Select(index => first with { Propensity = index / 5e5, Treated = index % 2 == 0 })]),
        };
        string report = Report.Of(large);
        Assert.InRange(report.Length, 0, 400_000);
        Assert.Contains("500,000 records", report);
        Assert.Contains("(49,997 others)", report);
    }

    private static string Text(AuditResult result) => WebUtility.HtmlDecode(Image().Replace(Report.Of(result), ""));

    private static string[] Figures(AuditResult result) =>
        [.. Image().Matches(Report.Of(result))
            .Select(match => Encoding.UTF8.GetString(Convert.FromBase64String(match.Groups[1].Value))).Distinct()];

    [GeneratedRegex("base64,([^\"]*)")]
    private static partial Regex Image();
}
