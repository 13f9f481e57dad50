using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Attacks;

/// <summary>A feasible set that was really refitted.</summary>
internal sealed record Found(Candidate[] Records, double Movement)
{
    /// <summary>Candidates that were met on the way, and whose refit gave no estimate.</summary>
    public long[] Unfitted { get; init; } = [];
}

/// <summary>What a search tries to move, and with which records.</summary>
/// <param name="Direction">The way to move it.</param>
/// <param name="Decision">See <see cref="Movements.OfAsync"/>.</param>
/// <param name="AnyOutcome">Whether the records' outcomes are the ends of the range, in place of the catalog's own.</param>
internal sealed record Goal(Direction Direction, Decision Decision = Decision.Threshold, bool AnyOutcome = false)
{
    /// <summary>The audit's reference, with this goal's catalog.</summary>
    public Reference In(Reference reference) => AnyOutcome ? reference.WithAnyOutcome() : reference;
}

/// <summary>
/// One start of the search. Its outcome depends on it and on the reference alone, so it can run anywhere.
/// </summary>
/// <param name="Goal">What to move.</param>
/// <param name="Limits">The capacities.</param>
/// <param name="Budget">The most records.</param>
/// <param name="Seed">A set within the capacities, which is first grown or trimmed to the budget.</param>
/// <param name="Effort">The refits to spend.</param>
/// <param name="Stream">Which pseudo-random kicks to try once no swap helps.</param>
internal sealed record SearchStart(Goal Goal, Limits Limits, int Budget, Candidate[] Seed, int Effort, int Stream)
{
    /// <summary>Whether to grow one record at a time, and to refit every candidate for each vacancy.</summary>
    public bool Exhaustive { get; init; }

    /// <summary>
    /// More newcomers to refit for each vacancy, at no charge to the effort since they share its round trips.
    /// </summary>
    public int FreeRivals { get; init; }

    public Task<Found> RunAsync(Reference reference) => new Climb(Goal.In(reference), this).RunAsync();
}

/// <summary>Runs starts, here or elsewhere, and returns their outcomes in order.</summary>
internal delegate Task<Found[]> StartRunner(Reference reference, SearchStart[] starts);
