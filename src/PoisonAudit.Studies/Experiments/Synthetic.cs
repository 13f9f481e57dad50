using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>Overlap, misspecification and dispersion: three regimes at three overlaps, 60 samples each.</summary>
internal sealed class Synthetic(StudyPlan plan) : Experiment
{
    private static readonly Regime[] Regimes =
        [Regime.BothCorrect, Regime.OutcomeMisspecified, Regime.PropensityMisspecified];

    private readonly Settings settings =
        new(Regimes, [Simulation.PaperRows], Simulation.PaperOverlaps, plan.Replications ?? 60);

    public override long Count => settings.Count;

    public override async Task<Replication> RunAsync(int index, CancellationToken cancellation)
    {
        var setting = settings[index];
        var seed = setting.Seed(plan.Seed, setting.Regime.Key());
        var reference = await Simulation.Draw(setting.Regime, setting.Rows, seed).FitAsync(cancellation);
        var attacks = new Attacks(new AuditSpec().Budgets, plan.Bracket) { BaselineSeed = seed.Baseline() };
        return new(await attacks.RunAsync(reference, setting.Trial()));
    }

    public override StudyResult Summarise(StudyResult study, Replication[] replications)
    {
        var trials = Trials(replications);
        SyntheticRow[] rows =
        [
            .. Cell.Group(trials).Select(cell => new SyntheticRow(
                cell.First.Regime!.Value,
                cell.First.Alpha!.Value,
                (double)cell.First.Budget.Amount,
                cell.Median(trial => trial.Exact),
                cell.Median(trial => trial.Refit),
                cell.Median(trial => trial.Repeated!.Value),
                cell.Median(trial => trial.Random!.Value),
                cell.MedianOrNone(trial => trial.Search),
                cell.MedianOrNone(trial => trial.Certificate))),
        ];
        return study.With(Section.Synthetic, trials) with { Synthetic = rows };
    }
}
