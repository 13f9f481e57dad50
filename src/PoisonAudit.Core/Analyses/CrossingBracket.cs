using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>The fewest records that change one decision, between a proof below and a real attack above.</summary>
/// <param name="audit">The audit.</param>
/// <param name="goal">What is moved, and with which records.</param>
/// <param name="decision">The decision, which gives the distance.</param>
/// <param name="search">The search for that goal.</param>
internal sealed class CrossingBracket(AuditContext audit, Goal goal, Decision decision, Search search)
{
    public CrossingBracket(AuditContext audit, Goal goal)
        : this(audit, goal, goal.Decision, new Search(audit.Reference, goal, audit.Host.RunStarts))
    {
    }

    public double Distance { get; } = audit.Distance(goal.Direction, decision);

    public Search Search => search;

    /// <summary>Null until it is proved.</summary>
    public int? Certified { get; set; }

    /// <summary>The smallest set found that crosses.</summary>
    public Candidate[]? Fewest => search.Fewest(audit.Limits, Distance)?.Records;

    public Task SeekAsync() => search.SeekAsync(audit.Limits, Distance);

    /// <summary>Adds the search's and the proof's answers to the paper's.</summary>
    public async Task<CriticalBudget> CompleteAsync(CriticalBudget critical)
    {
        critical = critical with { Distance = Distance, Certified = Certified };
        if (!audit.Plan.Runs(Analysis.Search))
        {
            return critical;
        }

        Bracket.RequireOrder(search.Best(audit.Limits, Certified ?? 0).Movement, Distance, audit.Reference);
        var reference = goal.In(audit.Reference);
        var fit = Fewest is [_, ..] records ? (await reference.RefitAsync([Edit.Of(records)]))[0] : null;
        var effect = fit is null ? null : (await reference.Estimator.EffectsAsync(fit))[0];
        return critical with
        {
            Search = new(Fewest?.Length),
            AfterSearch = effect?.ToResult(),
            IntervalAfterSearch = effect?.Interval()
        };
    }

    /// <summary>The crossing's records, if there are any.</summary>
    public async Task<Attack?> AttackAsync() => Fewest is [_, ..] records ? (await AttacksAsync([records.Length]))[0] : null;

    /// <summary>The strongest set found within each budget, by total influence at the reference fit.</summary>
    public async Task<Attack[]> AttacksAsync(int[] budgets)
    {
        var reference = goal.In(audit.Reference);
        Candidate[][] sets = Array.ConvertAll(budgets, budget => search.Best(audit.Limits, budget).Records);
        var influence = reference.TotalInfluence(goal.Direction);
        double[][] gains = await reference.ValuesAsync(
            [.. sets.Select(set => new ValuesQuery(influence, Edit.Of(set).Candidates))]);
        return [.. budgets.Select((budget, index) =>
        {
            var records = sets[index].Zip(gains[index], (record, gain) => new Ranked(record, gain));
            return new Attack(goal.Direction, Analysis.Search, budget, [.. records.Order()])
            {
                Crossing = goal.AnyOutcome ? CrossingKind.AnyOutcome : goal.Decision == Decision.Significance
                    ? CrossingKind.Significance
                    : null,
            };
        })];
    }
}
