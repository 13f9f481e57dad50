using System.Text;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

/// <summary>The tables that trouble doubly robust tools, from the file to the result.</summary>
public class KnownFaultTests
{
    private const int Rows = 120;

    [Fact]
    public async Task ConstantColumnsIdentifiersAndDatesChangeNothing()
    {
        var clean = await AuditAsync(Csv());
        var result = await AuditAsync(Csv(
            ("one", _ => 1), ("patient", i => $"P{i}"), ("serial", i => 500 + i),
            ("seen", i => $"2021-03-{(i % 28) + 1:00}")));
        Assert.Equal(clean.Estimate, result.Estimate, 12);
        Assert.All(
            ["'one'", "'patient'", "'serial'", "'seen'"], name => Assert.Contains(result.Warnings, w => w.Contains(name)));
    }

    [Fact]
    public async Task AFullSetOfIndicatorsAndACollinearColumnNeedAPenalty()
    {
        string indicators = Csv(
            ("g0", i => i % 3 == 0 ? 1 : 0), ("g1", i => i % 3 == 1 ? 1 : 0), ("g2", i => i % 3 == 2 ? 1 : 0));
        const string Slight = "model: {ridge: 1e-7}";
        var coded = await AuditAsync(Csv(("g", i => $"g{i % 3}")), Slight);
        Assert.Equal(coded.Estimate, (await AuditAsync(indicators, Slight)).Estimate, 4);
        string doubled = Csv(("twice", i => 2 * X(i)));
        Assert.Equal((await AuditAsync(Csv(), Slight)).Estimate, (await AuditAsync(doubled, Slight)).Estimate, 4);
        foreach (string text in new[] { indicators, doubled })
        {
            Assert.Contains("model.penalty: weak", await RefusalAsync(text, "model: {ridge: 0}"));
        }
    }

    [Fact]
    public async Task PerfectSeparationIsSaid()
    {
        string text = Csv(("leak", i => (10 * Arm(i)) + (i % 7)));
        Assert.Contains((await AuditAsync(text)).Warnings, warning => warning.Contains("separate"));
        Assert.Contains("separat", await RefusalAsync(text, "model: {ridge: 0}"));
    }

    [Fact]
    public async Task VeryUnequalArmsAndACategoryInOneArmAreSaid()
    {
        var result = await AuditAsync(Csv(("a", i => i < 3 ? 1 : 0), ("stage", i => i % 10 == 9 ? "rare" : "usual")));
        Assert.True(double.IsFinite(result.StandardError));
        Assert.Contains(result.Warnings, warning => warning.Contains("3 treated and 117 control"));
        Assert.Contains(result.Warnings, warning => warning.Contains("'rare' (only control)"));
    }

    [Fact]
    public async Task TreatmentCodedOneAndTwoIsAsked()
    {
        string text = Csv(("a", i => Arm(i) + 1));
        Assert.Contains("data.treated", await RefusalAsync(text));
        Assert.Equal((await AuditAsync(Csv())).Estimate, (await AuditAsync(text, data: "treated: 2")).Estimate);
    }

    [Fact]
    public async Task APropensityOfZeroOrOneNeedsACap()
    {
        string text = Csv(("e", i => i < 2 ? 1 - Arm(i) : 0.5), ("m0", _ => 0), ("m1", _ => 0));
        const string Supplied = "predictions: {propensity: e, control: m0, treated: m1}";
        Assert.Contains("in row 2 and", await RefusalAsync(text, $"model: {{{Supplied}}}"));
        var result = await AuditAsync(text, $"model: {{{Supplied}, weight_cap: 8}}");
        Assert.Equal(
            Enumerable.Range(0, Rows).Average(i => ((2 * Arm(i)) - 1) * (i < 2 ? 8 : 2) * Y(i)), result.Estimate, 10);
    }

    [Fact]
    public async Task ACatalogFileIsCheckedAgainstTheSample()
    {
        using var folder = new ScratchFolder();
        string text = Csv(("stage", i => i % 3 == 0 ? "early" : "late"));
        string Catalog(string rows) => $"catalog: {{kind: file, file: '{folder.Write("c.csv", "Stage;x;a;y\n" + rows)}'}}";
        Assert.Contains("'final' in row 3", await RefusalAsync(text, Catalog("late;0,5;1;0\nfinal;0,5;0;1\n")));
        var result = await AuditAsync(text, Catalog(" LATE;0,5;1;0\nearly;0,5;0;1\n"));
        Assert.Equal(2, result.Candidates);
        Assert.NotEqual(result.DataSha256, Assert.IsType<string>(result.CatalogSha256));
    }

    private static double X(int row) => Math.Round(Math.Sin(row * 1.7), 3);

    private static int Arm(int row) => Math.Cos(row * 2.3) + (X(row) / 2) > 0 ? 1 : 0;

    private static double Y(int row) => Arm(row) + X(row) + Math.Cos(row * row);

    /// <summary>Columns a, y and x, with others added or put in their place.</summary>
    private static string Csv(params (string Name, Func<int, object> Value)[] others)
    {
        (string Name, Func<int, object> Value)[] usual = [("a", i => Arm(i)), ("y", i => Y(i)), ("x", i => X(i))];
        var columns = others.Concat(usual).DistinctBy(column => column.Name).ToList();
        var text = new StringBuilder().AppendJoin(',', columns.Select(column => column.Name));
        for (int row = 0; row < Rows; row++)
        {
            text.Append('\n').AppendJoin(',', columns.Select(column => column.Value(row)));
        }

        return text.ToString();
    }

    private static async Task<AuditResult> AuditAsync(string text, string root = "", string data = "")
    {
        using var folder = new ScratchFolder();
        var spec = SpecWith($"file: '{folder.Write("t.csv", text)}', {data}", $"audit: {{analyses: [exact, refit]}}\n{root}");
        var cancellation = TestContext.Current.CancellationToken;
        return await Audit.RunAsync(SampleLoader.Load(spec, cancellation), new AuditHost(), cancellation);
    }

    private static async Task<string> RefusalAsync(string text, string root = "") =>
        (await Assert.ThrowsAsync<InputException>(() => AuditAsync(text, root))).Message;
}
