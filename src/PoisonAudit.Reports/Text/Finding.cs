using PoisonAudit.Core.Results;

namespace PoisonAudit.Reports.Text;

/// <summary>What is known, after refitting, of the fewest records of one kind that change one decision.</summary>
/// <param name="Outcomes">The records' outcomes.</param>
/// <param name="Certified">No feasible set of this many or fewer changes it. Null if no proof ran.</param>
/// <param name="Found">The smallest set that did.</param>
/// <param name="Searched">Whether the search ran.</param>
/// <param name="Replay">That set, put through the whole pipeline.</param>
internal sealed record Finding(Outcomes Outcomes, int? Certified, long? Found, bool Searched, Replay? Replay)
{
    private bool IsEmpty => Certified is null && Found is null && !Searched;

    /// <summary>
    /// On the estimate: for the catalog's own outcomes, then for extreme ones. None if nothing was refitted.
    /// </summary>
    public static Finding[] OnEstimate(Reading reading, DirectionResult findings)
    {
        var critical = findings.Critical.Threshold;

        // Without our own analyses, the paper's stand in. A one-shot attack appends all that the capacities allow.
        int? bounded = findings.Budgets.Where(row => row.LipschitzBound < critical.Distance).Max(row => (int?)row.Records);
        long? oneShot = findings.Budgets.Where(row => row.Refit >= critical.Distance)
            .Min(row => (long?)Math.Min(row.Records, reading.MostRecords));
        var own = new Finding(
            reading.Outcomes,
            critical.Certified ?? bounded,
            critical.Search.Records ?? oneShot,
            critical.Search.Analysed,
            critical.Replay);
        if (critical.AnyOutcome is not { } any)
        {
            return own.IsEmpty ? [] : [own];
        }

        // An outcome with two values has one bracket, which the result gives twice.
        var outcomes = Outcomes.Extreme(reading.Spec, reading.Spec.Capacities.Profile);
        var extreme = new Finding(outcomes, any.Certified, any.Search.Records, any.Search.Analysed, any.Replay);
        bool isSame =
            (any.Certified, any.Search, any.AfterSearch) == (critical.Certified, critical.Search, critical.AfterSearch);
        return outcomes == own.Outcomes ? [own]
            : isSame ? [extreme]
            : [own, extreme];
    }

    /// <summary>On the refitted interval. Null if that was not audited, or already reaches the threshold.</summary>
    public static Finding? OnSignificance(Reading reading, DirectionResult findings) =>
        findings.Critical.Significance is { Distance: > 0 } critical
            ? new(reading.Outcomes, critical.Certified, critical.Search.Records, critical.Search.Analysed, critical.Replay)
            : null;
}
