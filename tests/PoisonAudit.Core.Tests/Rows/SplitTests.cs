using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;

namespace PoisonAudit.Core.Tests.Rows;

public sealed class SplitTests
{
    [Theory]
    [InlineData(false, 24)]
    [InlineData(true, 4)]
    public async Task AnySplitIntoShardsGivesTheSameResult(bool overTheWire, int cases)
    {
        for (int seed = 0; seed < cases; seed++)
        {
            var study = SmallCase.Draw(seed, rows: 90, budget: 4);
            var analyses = Enum.GetValues<Analysis>()
                .Where(analysis => analysis is not (Analysis.Search or Analysis.Certificate) || seed % 8 == 3);
            var audit = new AuditSpec { Budgets = [Budget.OfRecords(4)], Analyses = [.. analyses] };
            var sample = (study with { Spec = study.Spec with { Audit = audit } }).Check();

            // Rows go to shards at random, across sources and even profiles, and the shards form a tree.
            var random = new Random(seed);
            var leaves = SampleSplit.By(sample.Sample, (_, _) => $"{Math.Min(random.Next(9), random.Next(9))}")
                .Select(part => new MemoryShard(part.Slice));
            IShard tree = new CompositeShard([.. leaves.Chunk(3).Select(branch =>
                overTheWire ? (IShard)new WireShard(new CompositeShard(branch)) : new CompositeShard(branch))]);

            var whole = await Audit.RunAsync(sample, new AuditHost(), TestContext.Current.CancellationToken);
            var split = await Audit.RunAsync(tree, sample, new AuditHost(), TestContext.Current.CancellationToken);
            Close.Json(whole.Json(), split.Json(), 1e-9);
            Assert.Equal(
                whole.Selected!.Records.Select(r => (r.Analysis, r.Row, r.Treated)),
                split.Selected!.Records.Select(r => (r.Analysis, r.Row, r.Treated)));
        }
    }

    [Theory]
    [InlineData(false, 21, 8)]
    [InlineData(true, 101, 4)]
    public async Task AnySplitGivesTheSameResultForEveryEstimator(bool overTheWire, int firstSeed, int cases)
    {
        static SmallCase Draw(int seed)
        {
            var study = EstimatorCases.Draw(seed, rows: 70, budget: 3);
            study = study with { Spec = study.Spec with { Audit = new() { Budgets = [Budget.OfRecords(3)] } } };
            study = seed % 8 == 0 ? study : study.With([.. Enum.GetValues<Analysis>().Except([Analysis.Search])]);
            return seed % 3 == 0 ? study : EstimatorCases.WithAnyError(study, seed);
        }

        foreach (var (seed, study, _) in EstimatorCases.Existing(firstSeed, cases, Draw))
        {
            var sample = study.Check();
            var random = new Random(seed);
            var leaves = SampleSplit.By(sample.Sample, (_, _) => $"{Math.Min(random.Next(4), random.Next(4))}")
                .Select(part => new MemoryShard(part.Slice));
            IShard tree = new CompositeShard([.. leaves.Chunk(2).Select(branch =>
                overTheWire ? (IShard)new WireShard(new CompositeShard(branch)) : new CompositeShard(branch))]);

            var whole = await Audit.RunAsync(sample, new AuditHost(), TestContext.Current.CancellationToken);
            var split = await Audit.RunAsync(tree, sample, new AuditHost(), TestContext.Current.CancellationToken);
            var difference = Record.Exception(() => Close.Json(whole.Json(), split.Json(), 1e-6));
            Assert.True(difference is null, $"{EstimatorCases.Describe(seed, study)}: {difference?.Message}");
        }
    }

    [Fact]
    public async Task ThreadsDoNotChangeOneBitOfALargeSample()
    {
        var study = SmallCase.Draw(1, rows: 130_000, budget: 3, CatalogKind.Observed, covariates: 8)
            .With(Analysis.Exact, Analysis.Refit, Analysis.Baselines);
        var results = await Task.WhenAll(study.AuditAsync(), study.AuditAsync());
        Assert.Equal(results[0].Text(), results[1].Text());

        var sample = study.Check();
        var quarters = SampleSplit.By(sample.Sample, (_, position) => $"{position % 4}")
            .Select(part => new MemoryShard(part.Slice));
        var split = await Audit.RunAsync(
            new CompositeShard([.. quarters]), sample, new AuditHost(), TestContext.Current.CancellationToken);
        Close.Json(results[0].Json(), split.Json(), 1e-9);
    }

    [Fact]
    public void TheWireNamesEveryKindOfRequestButTheRegistrysOwn()
    {
        Type[] bases = [typeof(ShardRequest), typeof(SumQuery), typeof(CandidateValues)];

        // A private kind is made where it is used, and never travels.
        var kinds = typeof(Audit).Assembly.GetTypes()
            .Where(type => !type.IsAbstract && !type.IsNestedPrivate && bases.Any(type.IsAssignableTo));
        Assert.Empty(kinds.Except(ShardWire.Kinds.Select(kind => kind.Type)));
    }

    private sealed class WireShard(IShard inner) : IShard
    {
        public async ValueTask<TReply> AskAsync<TReply>(ShardRequest<TReply> request, CancellationToken cancellation) =>
            ShardWire.Read<TReply>(
                await ShardWire.ReadRequest(ShardWire.WriteRequest(request)).AskForBytesAsync(inner, cancellation));
    }
}
