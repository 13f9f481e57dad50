using PoisonAudit.Core.Attacks;
using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Analyses;

/// <summary>The refitted worst case in one direction, between the search below and the certificate above.</summary>
internal sealed class Bracket
{
    private readonly AuditContext audit;
    private readonly DirectionFindings paper;
    private readonly bool searches;
    private readonly bool certifies;
    private readonly CrossingBracket threshold;
    private readonly CrossingBracket interval;
    private readonly CrossingBracket significance;

    /// <summary>Toward the threshold, when the catalog's outcomes are typical ones of an outcome with many values.</summary>
    private readonly CrossingBracket? anyOutcome;

    private double?[] bounds;
    private int? mostRecords;

    public Bracket(AuditContext audit, DirectionFindings paper)
    {
        (this.audit, this.paper, mostRecords) = (audit, paper, paper.Result.MostRecords);
        (searches, certifies) = (audit.Plan.Runs(Analysis.Search), audit.Plan.Runs(Analysis.Certificate));
        bounds = new double?[audit.Budgets.Length];
        var goal = new Goal(paper.Direction);
        threshold = new(audit, goal);
        interval = new(audit, goal, Decision.Interval, threshold.Search);
        significance = new(audit, goal with { Decision = Decision.Significance });
        anyOutcome = HasTypicalOutcomes && !audit.Reference.Catalog.TwoValued
            ? new(audit, goal with { AnyOutcome = true })
            : null;
    }

    public Direction Direction => paper.Direction;

    /// <summary>Shared with the comparison of policies, whose finds can only strengthen it.</summary>
    public Search Search => threshold.Search;

    /// <summary>The steps that <see cref="RunAsync"/> reports.</summary>
    public int Steps => (searches ? audit.Budgets.Distinct().Count() + 4 : 0) + (certifies ? 5 : 0);

    private bool HasTypicalOutcomes =>
        Direction == audit.Toward
            && audit.Spec.Catalog is
            {
                Kind: not (CatalogKind.File or CatalogKind.Removed),
                Outcomes: CatalogOutcomes.Typical
            };

    /// <summary>
    /// A refit that beats a proof would mean that the proof is wrong, and then no result may leave the tool.
    /// </summary>
    public static void RequireOrder(double? refitted, double? certificate, Reference reference)
    {
        if (refitted > certificate + reference.Tolerance)
        {
            throw new InvalidOperationException(
                $"A refit moved the estimate by {refitted}, beyond its certificate of {certificate}.");
        }
    }

    public Task RunAsync(Action stepDone) =>
        Task.WhenAll(
            certifies ? Lockstep.Fork(() => CertifyAsync(stepDone)) : Task.CompletedTask,
            certifies ? Lockstep.Fork(() => CertifyOthersAsync(stepDone)) : Task.CompletedTask,
            searches ? Lockstep.Fork(() => SearchAsync(stepDone)) : Task.CompletedTask);

    /// <summary>The paper's findings with ours added, and every attack.</summary>
    public async Task<DirectionFindings> FinishAsync()
    {
        if (!searches && !certifies)
        {
            return WithSources(paper);
        }

        var critical = new CriticalBudgets(
            await threshold.CompleteAsync(paper.Result.Critical.Threshold), await interval.CompleteAsync(
                paper.Result.Critical.Interval))
        {
            Significance = await significance.CompleteAsync(new()),
        };

        // An outcome with two values has no others, so its typical records are all that there are.
        var any = anyOutcome is not null ? await anyOutcome.CompleteAsync(new()) : HasTypicalOutcomes
            ? critical.Threshold
            : null;
        critical = critical with
        {
            Threshold = critical.Threshold with
            {
                AnyOutcome = any is null
                    ? null
                    : new() { Search = any.Search, AfterSearch = any.AfterSearch, Certified = any.Certified },
                Weakness = await WeakSpots.FindAsync(audit, critical.Threshold),
            },
        };
        var result = paper.Result with
        {
            Budgets = [.. paper.Result.Budgets.Select(Complete)],
            Critical = critical,
            MostRecords = mostRecords
        };
        return WithSources(paper with
        {
            Result = result,
            Attacks = [.. paper.Attacks, .. searches ? await AttacksAsync() : []],
            Warnings = [.. paper.Warnings, .. Warnings()],
        });
    }

    private DirectionFindings WithSources(DirectionFindings findings)
    {
        var atLargest = findings.Attacks.Where(attack => attack.Budget == audit.Budgets.Max() && attack.Crossing is null);
        SourceShare[] sources = [.. atLargest.SelectMany(attack => SourceShares.Of(attack, audit.Reference))];
        return findings with { Result = findings.Result with { Sources = sources } };
    }

    private IEnumerable<string> Warnings()
    {
        if (certifies && audit.Budgets.Where((_, index) => bounds[index] is null).ToArray() is [_, ..] unproved)
        {
            yield return $"No certificate for {unproved.Min()} or more records {Direction.Key()}: "
                + (audit.Reference.Catalog.Kind == EditKind.Remove
                    ? "the proof cannot rule out that the rows left say too little about some feature or arm. "
                    : audit.Reference.Effect.IsRatio
                    ? "the proof cannot keep the control arm's mean positive. "
                    : "the proof finds no finite bound. ")
                + (audit.Spec.Model.WeightCap is null
                    ? "A weight cap or tighter capacities would help."
                    : "Tighter capacities would help.");
        }

        if (certifies && significance.Distance > 0 && Certifier.SignificanceObstacle(audit.Reference) is { } obstacle)
        {
            yield return $"No certificate for significance. {obstacle}";
        }

        var (summary, preprocessing) = (audit.Reference.Summary, audit.Reference.Preprocessing);
        long[] rows = [.. Search.Unfitted.Select(id => Catalog.RowOf(id, summary, preprocessing)).Distinct().Order()];
        if (rows.Length > 0)
        {
            string which = audit.Spec.Data.Sites is not null ? "some rows"
                : $"{(rows.Length == 1 ? "row" : "rows")} {Wording.List(rows.Select(Wording.Number))}";
            string table = summary.CatalogRows > 0 || preprocessing.Twins is not null ? "catalog" : "data";
            yield return $"The search {Direction.Key()} left out candidates from {which} of the {table}: "
                + $"with one of them {audit.Reference.Catalog.Kind.Done}, the analysis gave no estimate. "
                + (audit.Reference.Catalog.Kind.TakesRow
                    ? "It may be the last of an arm, a category or an outcome."
                    : "Look there for far-out values.");
        }
    }

    private async Task SearchAsync(Action stepDone)
    {
        await Search.TakeAsync(audit.Budgets.Distinct().Order(), async (search, budget) =>
        {
            await search.ExploreAsync(audit.Limits, budget);
            stepDone();
        });

        foreach (var (records, fit) in paper.Refits)
        {
            Search.Remember(records, fit);
        }

        // Where every step of a climb is a round trip, the other goals cannot wait for this one's crossings.
        if (audit.Reference.Remoteness == Remoteness.RowsAndCatalog)
        {
            await Task.WhenAll(FollowAsync(SeekAsync), CrossAsync());
            await FollowAsync(_ => Task.CompletedTask);
        }
        else
        {
            await CrossAsync();
            await FollowAsync(SeekAsync);
        }

        Task CrossAsync() => Search.TakeAsync([interval, threshold], async (search, crossing) =>
        {
            await search.SeekAsync(audit.Limits, crossing.Distance);
            stepDone();
        });

        async Task SeekAsync(CrossingBracket? crossing)
        {
            await (crossing?.SeekAsync() ?? Task.CompletedTask);
            stepDone();
        }
    }

    /// <summary>What moved the estimate is a good start for the other goals, and their answers must be no worse.</summary>
    private Task FollowAsync(Func<CrossingBracket?, Task> then)
    {
        int[] sizes = [.. audit.Budgets, interval.Fewest?.Length ?? 0, threshold.Fewest?.Length ?? 0];
        Candidate[][] leads = [.. sizes.Except([0]).Select(size => Search.Best(audit.Limits, size).Records)];
        return Task.WhenAll(new[] { significance, anyOutcome }.Select(crossing => Lockstep.Fork(async () =>
        {
            if (crossing is { Distance: > 0 })
            {
                await crossing.Search.TryAsync(leads);
            }

            await then(crossing);
        })));
    }

    private async Task CertifyAsync(Action stepDone)
    {
        var certifier = Certifier.OfEstimate(audit.Basis, Direction);
        bounds = await certifier.BoundsAsync(audit.Budgets);
        stepDone();
        foreach (var crossing in new[] { threshold, interval })
        {
            crossing.Certified = await certifier.LargestCertifiedAsync(crossing.Distance);
            stepDone();
        }

        // The verdict says so when the certified budget is all that the capacities allow.
        if (mostRecords is null && threshold.Certified is { } most && most > audit.Budgets.Max())
        {
            var oneMore = new TopQuery(audit.Reference.DirectGains(Direction), audit.Limits, most + 1);
            int feasible = (await audit.Reference.TopAsync(oneMore))[0].Count;
            mostRecords = feasible <= most ? feasible : null;
        }
    }

    private async Task CertifyOthersAsync(Action stepDone)
    {
        if (significance.Distance == 0 || Certifier.SignificanceObstacle(audit.Reference) is null)
        {
            significance.Certified =
                await Certifier.OfSignificance(audit.Basis, Direction, audit.Threshold)
                    .LargestCertifiedAsync(significance.Distance);
        }

        stepDone();
        if (anyOutcome is not null)
        {
            anyOutcome.Certified = await Certifier.OfEstimate(audit.Basis.WithAnyOutcome(), Direction)
                .LargestCertifiedAsync(anyOutcome.Distance);
        }

        stepDone();
    }

    private BudgetResult Complete(BudgetResult row, int index)
    {
        double? found = searches ? Search.Best(audit.Limits, row.Records).Movement : null;
        RequireOrder(found ?? row.Refit, bounds[index], audit.Reference);
        return row with { Search = found, Certificate = bounds[index] };
    }

    /// <summary>
    /// The search's set at each budget and at each crossing. A site of the first release lists no newer kind.
    /// </summary>
    private async Task<Attack[]> AttacksAsync()
    {
        int[] crossings = [threshold.Fewest?.Length ?? 0, interval.Fewest?.Length ?? 0];
        Attack?[] others = audit.Plan.IsCurrent
            ? [await significance.AttackAsync(), anyOutcome is null ? null : await anyOutcome.AttackAsync()]
            : [];
        return [.. await threshold.AttacksAsync([.. audit.Budgets.Union(crossings).Except([0]).Order()]),
            .. others.OfType<Attack>()];
    }
}
