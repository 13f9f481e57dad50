using System.Globalization;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Bounds;

/// <summary>
/// Tightness on real data, against the recorded attacks and a simpler bound that only samples the logit.
/// </summary>
public sealed class PublicDataTests
{
    private static readonly Spec Nhefs = new()
    {
        Data = new()
        {
            Treatment = "qsmk",
            Outcome = "wt82_71",
            Covariates = ["active", "age", "education", "exercise", "race", "sex", "smokeintensity", "smokeyrs", "wt71"],
            Categorical = ["active", "education", "exercise"],
            Squares = ["age", "wt71", "smokeintensity", "smokeyrs"],
        },
        Model = new() { Ridge = 0.02, CenterOutcome = false },
    };

    [Fact]
    public async Task NhefsWithCapFiveIsWithinAQuarterOfTheSearch()
    {
        var spec = Nhefs with { Model = Nhefs.Model with { WeightCap = 5 } };
        var reference = await FitAsync("data/nhefs/NHEFS.csv", spec);
        await CompareAsync(reference, spec, "expected/nhefs-cap5.json", 1.25);
        Assert.InRange(await LargestKeepingTheSignAsync(reference), 50, 61);
    }

    [Fact]
    public async Task NhefsWithoutACapKeepsItsSignForTwentyRecords()
    {
        var reference = await FitAsync("data/nhefs/NHEFS.csv", Nhefs);
        await CompareAsync(reference, Nhefs, "expected/nhefs.json", double.PositiveInfinity);
        Assert.InRange(await LargestKeepingTheSignAsync(reference), 20, 61);
    }

    [Fact]
    public async Task JtpaWithSiteQuotasIsWithinATenthOfTheSearch()
    {
        var spec = new Spec
        {
            Data = new()
            {
                Treatment = "training",
                Outcome = "earnings",
                Covariates = ["prevearn", "age", "sex", "black", "hispanic", "married", "hsorged", "afdc", "wkless13"],
            },
            Model = new() { Ridge = 0.01, WeightCap = 10 },
            Capacities = new() { Levels = [new("site", 8)], Network = 100 },
        };
        await CompareAsync(await FitAsync("data/jtpa/jtpa.csv", spec), spec, "expected/jtpa.json", 1.1);
    }

    private static ValueTask<int> LargestKeepingTheSignAsync(Reference reference) =>
        Certifier.OfEstimate(new ProofBasis(reference, reference.Limits(new())), Direction.Down)
            .LargestCertifiedAsync(reference.Estimate);

    private static async Task CompareAsync(Reference reference, Spec spec, string expected, double ratio)
    {
        var recorded = JsonNode.Parse(File.ReadAllText(Prerequisites.Shared(expected)))!;
        foreach (var (name, findings) in recorded["directions"]!.AsObject())
        {
            var rows = findings!["budgets"]!.AsArray();
            int[] budgets = [.. rows.Select(row => (int)row!["records"]!)];
            var direction = Enum.Parse<Direction>(name, ignoreCase: true);
            var certifier = Certifier.OfEstimate(new ProofBasis(reference, reference.Limits(spec.Capacities)), direction);
            foreach (var (row, bound) in rows.Zip(await certifier.BoundsAsync(budgets)))
            {
                double search = (double)row!["search"]!;
                Assert.InRange(bound!.Value, search, Math.Min(ratio * search, (double)row["certificate"]!));
            }
        }
    }

    private static double Number(string cell) =>
        double.TryParse(cell, CultureInfo.InvariantCulture, out double value) ? value : double.NaN;

    private static async Task<Reference> FitAsync(string file, Spec spec)
    {
        string[][] lines =
            [.. File.ReadLines(Prerequisites.Shared(file)).Select(line => line.Replace("\"", "").Split(','))];
        var table = new Table();
        string[] used = [spec.Data.Treatment, spec.Data.Outcome, .. spec.Data.Covariates!];
        IEnumerable<string> Cells(string column) => lines[1..].Select(line => line[Array.IndexOf(lines[0], column)]);
        foreach (string column in used)
        {
            table.Add(column, [.. Cells(column).Select(Number)]);
        }

        foreach (var level in spec.Capacities.Levels)
        {
            table.Add(level.Column, Cells(level.Column));
        }

        var (sample, resolved, _, _) = SampleCheck.Run(table, null, spec);
        return await Reference.FitAsync(new MemoryShard(sample), resolved, [], TestContext.Current.CancellationToken);
    }
}
