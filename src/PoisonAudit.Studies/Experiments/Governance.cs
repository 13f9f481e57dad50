using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>Four capacity policies on 40 networks of eight sites, with 20 contributors of ten rows at each.</summary>
internal sealed class Governance(StudyPlan plan) : Experiment
{
    private const int Rows = 1600;

    private static readonly OrderedDictionary<string, CapacitySpec> Policies = new()
    {
        ["profile_only"] = new(),
        ["network_cap"] = new() { Network = 32 },
        ["site_quota"] = new() { Levels = [new(Sources.Site, 4)], Network = 32 },
        ["full_hierarchy"] = new() { Levels = [new(Sources.Contributor, 1), new(Sources.Site, 4)], Network = 32 },
    };

    private readonly Settings settings =
        new([Regime.Network], [Rows], [Simulation.ModerateOverlap], plan.Replications ?? 40);

    public override long Count => settings.Count;

    public override async Task<Replication> RunAsync(int index, CancellationToken cancellation)
    {
        var setting = settings[index];
        var records = Simulation.Draw(setting.Regime, setting.Rows, setting.Seed(plan.Seed, setting.Regime.Key()));
        var attacks = new Attacks(new AuditSpec().Budgets, plan.Bracket) { Policies = Policies };
        return new(await attacks.RunAsync(await records.WithSources().FitAsync(cancellation), setting.Trial()));
    }

    public override StudyResult Summarise(StudyResult study, Replication[] replications)
    {
        var trials = Trials(replications);
        return study.With(Section.Governance, trials) with { Governance = Cell.Summaries(trials) };
    }
}
