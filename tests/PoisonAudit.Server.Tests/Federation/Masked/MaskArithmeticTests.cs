using System.Numerics;
using PoisonAudit.Core;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Totals;

namespace PoisonAudit.Server.Tests.Federation.Masked;

/// <summary>The masks and the encodings, without a network.</summary>
public sealed class MaskArithmeticTests : IDisposable
{
    private const int WordBytes = 32;

    private readonly ScratchFolder folder = new();
    private readonly SiteKey[] keys;
    private readonly Roster roster;

    public MaskArithmeticTests()
    {
        keys = [.. Enumerable.Range(0, 4).Select(seat => SiteKey.Open(folder[$"site {seat}"]))];
        roster = new([.. keys.Select(key => new Member("", key.Public, "", null))]);
    }

    public void Dispose() => folder.Dispose();

    [Fact]
    public void MasksCancelExactlyOverAllTheSitesAndOverNoFewer()
    {
        var random = new Random(1);
        var largest = (BigInteger.One << 223) - 1;
        BigInteger?[][] words =
        [
            .. keys.Select(_ => Enumerable.Range(0, 50)
                .Select(_ => (BigInteger?)(new BigInteger(random.NextInt64() - (long.MaxValue / 2)) << random.Next(160)))
                .Concat([largest, -largest, 0]).ToArray()),
        ];

        byte[][] replies = [.. words.Select((own, seat) => Mask(seat, own))];

        Assert.True(Masks.Holds(largest, WordBytes) && !Masks.Holds(largest + 1, WordBytes));
        Assert.Equal(
            Enumerable.Range(0, 53).Select(index => words.Aggregate(BigInteger.Zero, (sum, own) => sum + own[index]!.Value)),
            Masks.Total(replies, WordBytes));
        Assert.All(Enumerable.Range(1, 14), subset =>
            Assert.Null(Masks.Total([.. replies.Where((_, seat) => ((subset >> seat) & 1) == 1)], WordBytes)));
    }

    [Fact]
    public void ARepeatIsTheSameAndAnotherQuestionOrAuditSharesNothingWithIt()
    {
        BigInteger?[] zeros = [.. Enumerable.Repeat<BigInteger?>(0, 400)];
        byte[] reply = Mask(0, zeros);

        Assert.Equal(reply, new Masks(SiteKey.Open(folder["site 0"]), roster, 0, [1]).Apply(zeros, WordBytes, [1]));
        foreach (byte[] other in new[] { new byte[reply.Length], Mask(0, zeros, question: 2), Mask(0, zeros, terms: 2) })
        {
            // 102,528 fair bits have a standard deviation of 160.
            int differing = reply.Zip(other, (left, right) => BitOperations.PopCount((uint)(left ^ right))).Sum();
            Assert.InRange(differing - (4 * reply.Length), -1200, 1200);
        }

        byte[][] others = [Mask(1, zeros), Mask(2, zeros), Mask(3, zeros)];
        Assert.NotNull(Masks.Total([reply, .. others], WordBytes));
        Assert.Null(Masks.Total([Mask(0, zeros, question: 2), .. others], WordBytes));
        Assert.Null(Masks.Total([Mask(0, zeros, terms: 2), .. others], WordBytes));
    }

    [Fact]
    public void ANumberThatOverflowsAtOneSiteDoesNotLayBareTheOthers()
    {
        var total = Masks.Total([Mask(0, [null, 1]), Mask(1, [5, 1]), Mask(2, [5, 1]), Mask(3, [5, 1])], WordBytes)!;

        Assert.True(BigInteger.Abs(total[0]) > BigInteger.One << 190);
        Assert.Equal(4, total[1]);
    }

    [Fact]
    public async Task MomentsLoseNothingToALargeMeanAndAConstantHasNoSpread()
    {
        Holding[] sites = [.. keys.Select((_, seat) => Site(new Table()
            .Add("a", [0, 1, 0]).Add("y", [0.1, 0.1, 0.1]).Add("x", [1e15 + seat, 1e15 + seat + 4, 1e15 + seat + 8])))];

        var census = await TotalAsync(CensusQuestion.For(sites[0].Sample.Spec), sites);

        Assert.Equal(new(12, 0.1, 0), census.Columns[0].Values);
        Assert.Equal(new(12, 1e15 + 5.5, 143), census.Columns[1].Values);
        Assert.Equal((4, 0, 4), (census.Treated, census.Columns[0].VariedSites, census.Columns[1].VariedSites));
    }

    [Fact]
    public async Task LabelsAreCountedOverTheNetworkOnceThereAreEnoughCells()
    {
        var random = new Random(2);
        string[] labels = [.. Enumerable.Range(0, 60).Select(index => $"Größe {index}"), new('x', 240)];
        var rows = keys.Select(_ => Enumerable.Range(0, 200)
            .Select(row => (Arm: row % 2, Label: labels[random.Next(61)])).ToList()).ToList();
        Holding[] sites = [.. rows.Select(own => Site(new Table().Add("a", [.. own.Select(row => (double)row.Arm)])
            .Add("y", [.. own.Select((_, row) => (double)row)]).Add("x", [.. own.Select(row => row.Label)])))];

        var counts = await TotalAsync(new LabelsQuestion([["x"]], 96), sites);

        var expected = rows.SelectMany((own, seat) => own.Select(row => (row, seat)))
            .GroupBy(entry => entry.row, entry => entry.seat)
            .Select(cell => new LabelCount(
                0, cell.Key.Arm == 1, cell.Key.Label.ToLowerInvariant(), cell.Count(), cell.Distinct().Count()));
        Assert.Equal(expected.ToHashSet(), counts!.Where(count => count.Table == 0).ToHashSet());
        Assert.Null(await TotalAsync(new LabelsQuestion([["x"]], 8), sites));
        Assert.False(new LabelsQuestion([["y"]], 96).IsAdmittedBy(sites[0]));
    }

    [Fact]
    public void AKeyIsForItsOwnerAloneAndADamagedOneIsNamedAndKept()
    {
        string path = Path.Combine(folder["site 0"], "masking-key.pem");
        Assert.True(OperatingSystem.IsWindows()
            || File.GetUnixFileMode(path) == (UnixFileMode.UserRead | UnixFileMode.UserWrite));
        string half = File.ReadAllText(path)[..100];
        File.WriteAllText(path, half);

        Assert.Contains(
            "masking-key.pem is damaged", Assert.Throws<InputException>(() => SiteKey.Open(folder["site 0"])).Message);
        Assert.Equal(half, File.ReadAllText(path));
    }

    private static Holding Site(Table table)
    {
        var sample = SampleCheck.Run(
            table, null, new Spec { Data = new() { Treatment = "a", Outcome = "y", Covariates = ["x"] } }, "north");
        return new(sample, new MemoryShard(sample.Sample), new RequestCheck(sample), []);
    }

    private byte[] Mask(int seat, BigInteger?[] words, byte question = 1, byte terms = 1, int wordBytes = WordBytes) =>
        new Masks(keys[seat], roster, seat, [terms]).Apply(words, wordBytes, [question]);

    private async Task<T> TotalAsync<T>(TotalQuestion<T> question, Holding[] sites)
    {
        var shares = await Task.WhenAll(sites.Select(site => question.ShareAsync(site, CancellationToken.None)));
        byte[][] replies = [.. shares.Select((share, seat) => Mask(seat, share.Words, wordBytes: question.WordBytes))];
        return question.Read(Masks.Total(replies, question.WordBytes)!);
    }
}
