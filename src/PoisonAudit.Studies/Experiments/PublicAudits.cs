using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Plans;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>NHEFS in both directions, uncapped and with a cap of five, and then each ACIC instance downward.</summary>
internal sealed class PublicAudits(StudyPlan plan) : Experiment
{
    private const string Nhefs = "nhefs", Acic = "acic";

    private static readonly (double? Cap, Direction Direction)[] NhefsAudits =
        [(null, Direction.Down), (null, Direction.Up), (5, Direction.Down), (5, Direction.Up)];

    private readonly PublicData data = plan.Data!;

    public override long Count => NhefsAudits.Length + data.Acic.Length;

    public override Task<Replication> RunAsync(int index, CancellationToken cancellation)
    {
        if (index < NhefsAudits.Length)
        {
            var (cap, direction) = NhefsAudits[index];
            var nhefs = new Trial { Dataset = Nhefs, Replication = 1, Cap = cap, Direction = direction };
            return AuditAsync(data.NhefsSample(), nhefs, cancellation);
        }

        int instance = index - NhefsAudits.Length;
        var acic = new Trial
        {
            Dataset = Acic,
            Replication = instance + 1,
            Direction = Direction.Down,
            TrueEffect = data.Acic[instance].TrueEffect,
        };
        return AuditAsync(data.AcicSample(instance), acic, cancellation);
    }

    public override StudyResult Summarise(StudyResult study, Replication[] replications)
    {
        var result = new PublicResult(
            replications[0].Features!.Value,
            replications[^1].Features!.Value,
            Cell.Summaries(Trials(replications[..NhefsAudits.Length])),
            Cell.Summaries(Trials(replications[NhefsAudits.Length..])));
        return study.With(Section.Public, Trials(replications)) with { Public = result };
    }

    private async Task<Replication> AuditAsync(CheckedSample sample, Trial setting, CancellationToken cancellation)
    {
        var reference = await Reference.FitAsync(new MemoryShard(sample.Sample), sample.Spec, [], cancellation);
        var attacks = new Attacks(new AuditSpec().Budgets, plan.Bracket)
        {
            Direction = setting.Direction,
            BaselineSeed = new SampleSeed(plan.Seed, setting.Dataset!, 0, setting.Replication).Baseline(),
        };
        return new(await attacks.ByCapAsync(reference, [setting.Cap], setting))
        {
            Features = reference.Preprocessing.Width,
        };
    }
}
