using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

/// <summary>What is said of removed and altered records.</summary>
public sealed partial class EditWordsTests
{
    private static readonly Task<AuditResult> Removed = RunAsync(CatalogKind.Removed);

    [Theory]
    [InlineData(CatalogKind.Removed, "removed records", "hypothetical", "prospective")]
    [InlineData(CatalogKind.Altered, "altered records", "prospective", "planted")]
    public async Task TheWordsFollowTheThreat(CatalogKind kind, string records, string stance, string absent)
    {
        var result = await (kind == CatalogKind.Removed ? Removed : RunAsync(kind));

        Assert.Matches($@"provably survives any \d+ {records}", Verdict.Of(result).Headline);
        foreach (string page in new[] { TerminalView.Of(result, styled: false), WebUtility.HtmlDecode(
            result.File("report.html")) })
        {
            string text = page.Replace('\n', ' ');
            Assert.Contains($"The audit is {stance}", text, StringComparison.Ordinal);
            Assert.DoesNotContain(absent, text, StringComparison.Ordinal);

            // Appending is named only as what the audit does not cover.
            Assert.DoesNotContain("append", NotCovered().Replace(text, ""), StringComparison.OrdinalIgnoreCase);
        }
    }

    [Fact]
    public async Task LookingBackRoundsTheCertifiedRangeOutward()
    {
        var result = await Removed;

        var said = Assert.Single(Verdict.Of(result).Details.Select(text => Planted().Match(text)), match => match.Success);

        double Number(int group) => double.Parse(said.Groups[group].Value, CultureInfo.InvariantCulture);
        double Bound(Direction direction) =>
            result.Directions[direction].Budgets.Single(row => row.Records == Number(1)).Certificate!.Value;
        Assert.InRange(result.Estimate - Bound(Direction.Down) - Number(2), 0, 0.001);
        Assert.InRange(Number(3) - result.Estimate - Bound(Direction.Up), 0, 0.001);
    }

    [Fact]
    public async Task EachSourceIsLeftOutInATableAndAForestPlotWithItsLabelAsText()
    {
        var result = await Removed;
        string report = result.File("report.html");

        Assert.Equal(Audits.Sites.Length, result.LeftOut!.Count);
        Assert.Contains("Forest plot of the estimate without each source", report, StringComparison.Ordinal);
        Assert.Contains(
            "&lt;b&gt;bold&lt;/b&gt;", report[report.IndexOf("Looking back", StringComparison.Ordinal)..],
            StringComparison.Ordinal);
        Assert.DoesNotContain("<b>bold", report, StringComparison.Ordinal);
        string terminal = TerminalView.Of(ResultFiles.Read(ResultFiles.Json(result)), styled: false);
        Assert.All(result.LeftOut, row =>
            Assert.Contains(new Reading(result).Digits.Nearest(row.Estimate!.Value), terminal, StringComparison.Ordinal));
    }

    private static Task<AuditResult> RunAsync(CatalogKind kind) => Audits.RunAsync(Audits.Spec with
    {
        Catalog = new() { Kind = kind },
        Capacities = new() { Levels = [new(Audits.Level, 20)] },
        Audit = new() { Budgets = [Budget.OfRecords(2), Budget.OfRecords(6)] },
        Safeguards = new() { Caps = new() { Candidates = [8, 3], Budget = Budget.OfRecords(2) } },
    });

    [GeneratedRegex(@"None is changed or appended|No record is appended or removed|and appended or \w+ records")]
    private static partial Regex NotCovered();

    [GeneratedRegex(@"^If at most (\d+) of these records were planted, .* lay from (\S+) to (\S+):")]
    private static partial Regex Planted();
}
