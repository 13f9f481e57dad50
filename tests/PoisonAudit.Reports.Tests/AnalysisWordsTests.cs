using System.Net;
using System.Text.Json;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Html;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

public sealed class AnalysisWordsTests
{
    private static readonly AuditResult Result = Invented.Result(new() { Certified = 25, Search = new(61) }, threshold: 1);

    [Fact]
    public void ASyntheticCatalogIsNamedInTheClaimWithWhatItLeavesOut()
    {
        var ranges = new Dictionary<string, IReadOnlyList<double>> { ["age"] = [18, 110] };
        var result = Result.With(spec => spec with
        {
            Data = spec.Data with { Weights = "w", Cluster = "household" },
            Catalog = new() { Kind = CatalogKind.Synthetic, Ranges = ranges },
        });

        string page = WebUtility.HtmlDecode(result.File("report.html"));

        Assert.Contains("where the records have the covariates of distinct profiles in the synthetic catalog", page);
        Assert.Contains("'age' from 18 to 110", page);
        Assert.Contains("the mean sampling weight; a new cluster of its own", page);
        Assert.Contains("The counts cover those profiles only.", page);
        Assert.DoesNotContain("observed row", page);
    }

    [Fact]
    public void EachViewStatesTheWholeAnalysis()
    {
        var result = (Result with { Clusters = 5 }).With(spec => spec with
        {
            Data = spec.Data with
            {
                Covariates = ["age", "sex", "bmi"],
                Squares = ["bmi"],
                Interactions = [["age", "sex"]],
                Weights = "w",
                Cluster = "clinic",
            },
            Model = new()
            {
                Estimand = Estimand.Att,
                Scale = EffectScale.Ratio,
                OutcomeModel = OutcomeModel.Logistic,
                StandardError = StandardErrorKind.Sandwich,
                PropensityCovariates = ["age", "sex"],
                OutcomeCovariates = ["age", "bmi"],
            },
        });

        // 3 exp(±2.776 · 0.5 / 3), by Student's law with four degrees of freedom.
        string[] facts =
        [
            "among the treated (ATT), as the mean outcome with treatment over the mean without",
            "regression on 'age' and 'sex', plus the interaction of 'age' by 'sex'.",
            "ogistic regression in each arm on 'age' and 'bmi', plus the square of 'bmi'.",
            "the sampling weights in 'w'",
            "sandwich standard error",
            "clustered by 'clinic' (5 clusters)",
            "Student's law with 4 degrees of freedom, on the log scale",
            "1.889 to 4.765",
            "the ratio provably stays above 1",
        ];
        foreach (string view in Views(result))
        {
            Assert.All(facts, fact => Assert.Contains(fact, view));
            Assert.DoesNotMatch(@"ridge|\b[Ss]ign\b", view);
        }
    }

    [Theory]
    [InlineData(Penalty.Weak, "weak penalty", true)]
    [InlineData(Penalty.None, "no penalty", false)]
    [InlineData(Penalty.Ridge, "ridge penalty of 0.01", true)]
    public void OnlyThePenaltyInUseIsNamed(Penalty penalty, string named, bool clips)
    {
        foreach (string view in Views(Result.With(spec => spec with { Model = new() { Penalty = penalty } })))
        {
            Assert.Contains(named, view, StringComparison.OrdinalIgnoreCase);
            Assert.Equal(penalty == Penalty.Ridge, view.Contains("ridge"));
            Assert.Equal(clips, view.Contains("predictions clipped"));
        }
    }

    [Fact]
    public void BalanceLeadsWithTheLeastBalancedFeatures()
    {
        var result = Result with
        {
            Balance = [.. Enumerable.Range(1, 30).Select(index => new FeatureBalance($"x{index}", 0.5, -0.004 * index))],
        };
        string view = TerminalView.Of(result, styled: false);
        Assert.Contains("in the 8 least balanced of 30 features", view);
        Assert.Matches(@"-\n  x30 +0\.500 +-0\.120\n  x29 ", view);
        Assert.Contains("5 are beyond the customary 0.1", Views(result)[0]);
        Assert.All([">x1<", "is -0.120, for 'x30'", "balance.svg"], part => Assert.Contains(part, Views(result)[1]));
        Assert.DoesNotContain("balance", Views(Result)[1]);
    }

    [Fact]
    public void CautionsStandBesideTheVerdict()
    {
        var result = Result with { Cautions = ["'y' has the code <999>."] };
        Assert.StartsWith("Caution: 'y' has the code <999>.", TerminalView.Of(result, styled: false).Split("\n\n")[2]);
        string report = Report.Of(result);
        Assert.InRange(
            report.IndexOf("code &lt;999&gt;", StringComparison.Ordinal),
            0,
            report.IndexOf("</section>", StringComparison.Ordinal));
    }

    [Fact]
    public async Task AResultOfTheFirstReleaseClaimsNothingThatItLacks()
    {
        var json = JsonNode.Parse(ResultFiles.Json(await Audits.Full))!;
        Strip(json);
        var result = ResultFiles.Read(JsonSerializer.SerializeToUtf8Bytes(json));
        Assert.Equal(["Sign", "typical"], Assert.Single(Verdict.Of(result).Table!.Rows)[..2]);
        foreach (string view in Views(result)[..2])
        {
            Assert.Contains("Outcomes beyond the typical ones were not examined", view);
            Assert.Contains("ridge penalty of 0.05", view);
            Assert.DoesNotMatch("anywhere in|whole pipeline|exclusion|balance", view);
        }

        static void Strip(JsonNode? node)
        {
            string[] newer =
            [
                "any_outcome", "significance", "replay", "weakness", "interval_after_search", "balance", "cautions",
                "movement",
            ];
            foreach (string key in newer)
            {
                (node as JsonObject)?.Remove(key);
            }

            foreach (var child in (node as JsonObject)?.Select(entry => entry.Value) ?? node as JsonArray ?? [])
            {
                Strip(child);
            }
        }
    }

    /// <summary>The terminal's text on one line, the report without its images, and the methods paragraph.</summary>
    private static string[] Views(AuditResult result) =>
    [
        string.Join(' ', TerminalView.Of(result, styled: false).Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries)),
        WebUtility.HtmlDecode(string.Concat(Report.Of(result).Split("<body>")[1].Split('"')
            .Where(part => !part.StartsWith("data:", StringComparison.Ordinal)))),
        Methods.Paragraph(new Reading(result), Verdict.Of(result)),
    ];
}
