using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Plans;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>The user's grid. Where a setting is also the synthetic study's, so are its samples.</summary>
internal sealed class GridExperiment : Experiment
{
    private readonly StudyPlan plan;
    private readonly Grid grid;
    private readonly Settings settings;

    public GridExperiment(StudyPlan plan)
    {
        (this.plan, grid) = (plan, plan.Grid!);
        settings = new(grid.Regimes, grid.Sizes, grid.Overlaps, plan.Replications ?? grid.Replications);
    }

    public override long Count => settings.Count;

    public override async Task<Replication> RunAsync(int index, CancellationToken cancellation)
    {
        var setting = settings[index];
        var seed = setting.Seed(plan.Seed, setting.Regime.Key());
        var reference = await Simulation.Draw(setting.Regime, setting.Rows, seed).WithSources().FitAsync(cancellation);
        var attacks = new Attacks(grid.Budgets, plan.Bracket) { BaselineSeed = seed.Baseline(), Policies = grid.Policies };
        return new(await attacks.ByCapAsync(reference, grid.Caps, setting.Trial()));
    }

    public override StudyResult Summarise(StudyResult study, Replication[] replications)
    {
        var trials = Trials(replications);
        return study.With(Section.Grid, trials) with { Grid = Cell.Summaries(trials) };
    }
}
