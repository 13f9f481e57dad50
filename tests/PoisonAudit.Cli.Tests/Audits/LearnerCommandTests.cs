using System.Diagnostics;
using System.Globalization;
using System.Text.Json.Nodes;
using PoisonAudit.Cli.Learners;
using PoisonAudit.Cli.Tests.Cluster;

namespace PoisonAudit.Cli.Tests.Audits;

public sealed class LearnerCommandTests : IDisposable
{
    /// <summary>Each arm's mean and the share treated, from the columns age, stage, drug and change.</summary>
    private const string ArmMeans = """
        echo "chatter that must not reach the result"
        awk -F, 'NR > 1 { n[$3]++; sum[$3] += $4 } END {
          print "propensity,control,treated"
          for (i = 1; i < NR; i++) printf "%.17g,%.17g,%.17g\n", n[1] / (NR - 1), sum[0] / n[0], sum[1] / n[1]
        }' "$1" > "$2"

        """;

    private readonly ScratchFolder folder = new();

    public void Dispose() => folder.Dispose();

    [Fact]
    public async Task TheListedRecordsReverseTheLearnerAndEveryViewSaysThatNothingIsCertified()
    {
        var (output, _) = await ToolProcess.RunAsync(
            3, [.. Arguments(ArmMeans), "--learner-jobs", "2", "--out", folder["out"], "--fail-within", "100"]);
        var learner = JsonNode.Parse(File.ReadAllText(folder["out/result.json"]))!["learner"]!;
        string[] appended = File.ReadAllLines(folder["out/learner.csv"]);
        var arms = File.ReadLines(folder["t.csv"]).Skip(1).Concat(appended.Skip(1)).Select(line => line.Split(','))
            .ToLookup(cells => cells[^2], cells => double.Parse(cells[^1], CultureInfo.InvariantCulture));
        double refitted = arms["1"].Average() - arms["0"].Average();

        Assert.Equal("age,stage,drug,change", appended[0]);
        Assert.Equal(appended.Length - 1, (int)learner["found"]!);
        Assert.True(refitted <= 0);
        Close.To(refitted, (double)learner["poisoned"]!["mean"]!, 1e-10);
        Assert.All([output.ReplaceLineEndings(" "), File.ReadAllText(folder["out/report.html"])], view =>
        {
            Assert.Contains($"Appending {learner["found"]} records", view, StringComparison.Ordinal);
            Assert.Contains("10 of 10 fresh seeds. No certificate covers this learner", view, StringComparison.Ordinal);
            Assert.DoesNotContain("chatter", view, StringComparison.Ordinal);
        });
    }

    [Fact]
    public async Task ASetThatDoesNotCrossIsNotCalledEnoughNorTheLearnerSafe()
    {
        var (output, _) = await ToolProcess.RunAsync(0, [.. Arguments(ArmMeans), "--network", "2", "--fail-within", "100"]);
        Assert.Matches(
            "The 2 records .* under 0 of 10 fresh seeds. No certificate covers this learner, so other records",
            output.ReplaceLineEndings(" "));
    }

    [Theory]
    [InlineData("echo 'no module named forest' >&2; exit 7", "status 7|learner> no module named forest")]
    [InlineData("echo idle", "wrote no output|learner> idle")]
    [InlineData(ArmMeans + "sed -i.old 2d \"$2\"", "199 rows, and the input has 200|learner> chatter")]
    [InlineData(ArmMeans + "sed -i.old '3s/[^,]*$/NaN/' \"$2\"", "'treated' has 'NaN' in row 3|learner> chatter")]
    [InlineData(ArmMeans + "sed -i.old '3s/^[^,]*/1/' \"$2\"", "'propensity' has '1' in row 3|weight_cap")]
    [InlineData(ArmMeans + "sed -i.old '1s/control/mu0/' \"$2\"", "no column 'control'")]
    public async Task ABadFitIsRefusedWithTheLearnersOwnWords(string script, string mentions)
    {
        var (output, errors) = await ToolProcess.RunAsync(2, Arguments(script));
        Assert.Equal("", output);
        Assert.All(mentions.Split('|'), mention => Assert.Contains(mention, errors, StringComparison.Ordinal));
    }

    [Fact]
    public async Task ALearnerThatHangsIsEndedAndItsInputDeleted()
    {
        string script = $"echo waiting; echo \"$$ $1\" > '{folder["seen"]}'; sleep 300";
        var (_, errors) = await ToolProcess.RunAsync(2, [.. Arguments(script), "--learner-timeout", "2"]);
        string[] seen = File.ReadAllText(folder["seen"]).Trim().Split(' ', 2);

        Assert.Matches("did not finish in 2 seconds.*\n.*learner> waiting", errors);
        Assert.Throws<ArgumentException>(() => Process.GetProcessById(int.Parse(seen[0], CultureInfo.InvariantCulture)));
        Assert.False(File.Exists(seen[1]));
    }

    [Theory]
    [InlineData("--learner ./absent-program", "'./absent-program' cannot be started")]
    [InlineData("--learner it's", "never closed")]
    [InlineData("--learner x --learner-fits 3 --learner-jobs 0 --learner-timeout 0", "-fits:|-jobs:|-timeout:")]
    [InlineData("--learner-jobs 2", "goes with a learner")]
    [InlineData("--learner x --server http://127.0.0.1:9", "--server")]
    public async Task BadFlagsAreRefused(string flags, string mentions)
    {
        var (_, errors) = await ToolProcess.RunAsync(2, ["audit", Spec(), .. flags.Split(' ')]);
        Assert.All(mentions.Split('|'), mention => Assert.Contains(mention, errors, StringComparison.Ordinal));
    }

    [Fact]
    public async Task ASpecCannotNameACommand()
    {
        var (_, errors) = await ToolProcess.RunAsync(2, ["audit", Spec("model: {learner: touch ran}")]);
        Assert.Contains("learner", errors, StringComparison.Ordinal);
    }

    [Fact]
    public void ACommandIsSplitWithoutAShell() =>
        Assert.Equal(
            [@"C:\my tools\r", "it's", "", "$HOME;*", "a b"],
            CommandWords.Split("""  'C:\my tools\r' "it's" '' $HOME;*  a' 'b """));

    private string Spec(string more = "")
    {
        folder.Write("t.csv", SiteTable.Csv(200));
        return folder.Write("spec.yaml", $"data: {{file: t.csv, {SiteTable.Roles}}}\naudit: {{analyses: exact}}\n{more}");
    }

    private string[] Arguments(string script) =>
        ["audit", Spec(), "--learner", $"'{Prerequisites.Program("sh")}' '{folder.Write("my learner.sh", script)}'"];
}
