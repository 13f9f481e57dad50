using System.Globalization;
using PoisonAudit.Core;
using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Plans;
using PoisonAudit.Studies.Results;

namespace PoisonAudit.Studies.Tests.Experiments;

public class PublicDataTests
{
    [Fact]
    public async Task EveryFigureOfThePaperComesOutToThePrintedDigit()
    {
        // Through the wire, as a server gets it.
        byte[] json = (Runs.Plan(Section.Public) with { Data = Runs.PublicData }).ToJson();
        Assert.InRange(json.Length, 1, StudyLimits.PlanBytes / 4);
        var result = (await new Study(StudyPlan.Read(json)).RunAllAsync(null, Runs.Token)).Public!;
        CellSummary[] Nhefs(double? cap, Direction direction) =>
            [.. result.Nhefs.Where(row => row.Cap == cap && row.Direction == direction)];
        static string Refits(IEnumerable<CellSummary> rows) => Printed(3, [.. rows.Take(3).Select(row => row.Refit)]);

        var (down, acic) = (Nhefs(null, Direction.Down), result.Acic[2]);
        Assert.Equal(
            (1566, 19, 4802, 80, 10),
            (down[0].Rows, result.NhefsFeatures, acic.Rows, result.AcicFeatures, acic.Replications));
        Assert.Equal(
            "3.397454 0.435524 3.423451",
            Printed(6, down[0].Estimate, down[0].StandardError, Nhefs(5, Direction.Up)[0].Estimate));
        Assert.Equal("0.859 1.344 2.019", Refits(down));
        Assert.Equal("0.945 1.477 2.222", Refits(Nhefs(null, Direction.Up)));
        Assert.Equal("0.665 1.118 1.882", Refits(Nhefs(5, Direction.Down)));
        Assert.Equal("0.684 1.211 1.883", Refits(Nhefs(5, Direction.Up)));
        Assert.Equal("0.500", Printed(3, Nhefs(5, Direction.Down)[0].Exact));
        Assert.Equal("0.04", Printed(2, down[3].Estimate - down[3].Refit));
        Assert.Equal("0.263 0.415 0.647", Refits(result.Acic));
        Assert.Equal(
            "0.510 0.802 0.242", Printed(3, acic.RefitLowerQuartile, acic.RefitUpperQuartile, acic.Repeated!.Value));
    }

    [Fact]
    public void AnInstanceShowsTheOutcomeOfItsArm()
    {
        using var files = new MadeUpData();
        var data = files.Read();
        var rows = File.ReadLines(files.Folder["acic2016/zymu_10.csv"]).Skip(1).Select(line => line.Split(','));
        Assert.Equal(
            rows.Select(cells => double.Parse(cells[cells[0] == "1" ? 2 : 1], CultureInfo.InvariantCulture)),
            data.Acic[9].Outcome);
        Assert.Equal(2, data.Acic[9].TrueEffect);
        Assert.Equal(117, data.NhefsSample().Sample.Reference.Count);
    }

    [Fact]
    public void AWrongFolderIsToldWhatItMustHold()
    {
        using var empty = new ScratchFolder();
        var refusal = Assert.Throws<InputException>(new PublicDataReader(empty.Root, Runs.Token).Read);
        Assert.Contains(
            "lacks nhefs/NHEFS.csv, acic2016/x.csv, acic2016/zymu_1.csv and 9 more. It must hold", refusal.Message);
    }

    [Fact]
    public void EveryDamagedFileIsNamedAtOnce()
    {
        using var files = new MadeUpData();
        void Damage(string name, Func<string[], IEnumerable<string>> change) =>
            File.WriteAllLines(files.Folder[name], change(File.ReadAllLines(files.Folder[name])));
        Damage("nhefs/NHEFS.csv", lines => [lines[0].Replace("qsmk", "quit"), .. lines[1..]]);
        Damage("acic2016/zymu_2.csv", lines => lines[..50]);
        Damage("acic2016/zymu_3.csv", lines => [lines[0], "1,2,,4,5", .. lines[2..]]);
        Damage("acic2016/zymu_4.csv", lines => [lines[0].Replace("mu1", "other"), .. lines[1..]]);
        Damage("acic2016/zymu_5.csv", lines => [lines[0], "7,2,3,4,5", .. lines[2..]]);
        Assert.Collection(
            Assert.Throws<InputException>(files.Read).Problems,
            problem => Assert.Matches("NHEFS.csv.*'qsmk'", problem),
            problem => Assert.Matches("zymu_2.csv.*49 rows.*120", problem),
            problem => Assert.Matches("zymu_3.csv.*'y1' has missing", problem),
            problem => Assert.Matches("zymu_4.csv.*'mu1'", problem),
            problem => Assert.Matches("zymu_5.csv.*'z'.*'7' in row", problem));
    }

    private static string Printed(int decimals, params double[] values) =>
        string.Join(' ', values.Select(value => value.ToString($"F{decimals}", CultureInfo.InvariantCulture)));
}
