using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Specs;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;

namespace PoisonAudit.Studies.Experiments;

/// <summary>Six weight caps at a budget of 2%: three overlaps with both models correct, 50 samples each.</summary>
internal sealed class CapExperiment(StudyPlan plan) : Experiment
{
    private static readonly double?[] Caps = [null, 50, 20, 10, 5, 3];

    private readonly Settings settings =
        new([Regime.BothCorrect], [Simulation.PaperRows], Simulation.PaperOverlaps, plan.Replications ?? 50);

    public override long Count => settings.Count;

    public override async Task<Replication> RunAsync(int index, CancellationToken cancellation)
    {
        var setting = settings[index];
        var reference = await Simulation.Draw(setting.Regime, setting.Rows, setting.Seed(plan.Seed, "caps"))
            .FitAsync(cancellation);
        var attacks = new Attacks([Budget.OfPercent(2)], plan.Bracket)
        {
            LipschitzBound = await LipschitzBound.ForAsync(reference),
        };
        return new(await attacks.ByCapAsync(reference, Caps, setting.Trial()));
    }

    public override StudyResult Summarise(StudyResult study, Replication[] replications)
    {
        var trials = Trials(replications);
        Cell[] cells = [.. Cell.Group(trials)];
        var rows = Array.ConvertAll(cells, cell => cell.Summary());
        var result = new CapsResult(
            rows,
            Statistics.RankCorrelation(
                [.. rows.Select(row => row.LocalRisk)], [.. rows.Select(row => row.AttackedRmse!.Value)]),
            Check(cells, trial => trial.LipschitzBound, trial => trial.Refit),
            plan.Bracket ? Check(cells, trial => trial.Certificate, Strongest) : null);
        return study.With(Section.Caps, trials) with { Caps = result };
    }

    /// <summary>
    /// A bound must hold against every attack. Its ratio is to the given one, so the paper's stays comparable.
    /// </summary>
    internal static BoundCheck Check(Cell[] cells, Func<Trial, double?> bound, Func<Trial, double> movement)
    {
        Trial[] bounded = [.. cells.SelectMany(cell => cell.Trials).Where(trial => bound(trial) is not null)];
        double?[] ratios =
            [.. cells.Select(cell => cell.MedianOrNone(trial => movement(trial) > 0 ? bound(trial) / movement(trial) : null))];
        return new(bounded.Length, bounded.Count(trial => Strongest(trial) > bound(trial)), ratios.Min(), ratios.Max());
    }

    private static double Strongest(Trial trial) => Math.Max(trial.Refit, trial.Search ?? trial.Refit);
}
