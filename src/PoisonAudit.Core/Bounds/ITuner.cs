using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Bounds;

/// <summary>Chooses the multipliers and the reference rows' covers for one proof, a pass at a time.</summary>
internal interface ITuner
{
    /// <summary>The bounds that are worth trying.</summary>
    int Passes { get; }

    /// <summary>The reference rows' query for the present multipliers.</summary>
    SumQuery Propose(Aim? aim);

    /// <summary>The bound from that query's sums, or null unless their quadratic is concave.</summary>
    DualBound? Bound(SumQuery query, double[] sums);

    /// <summary>Follows a pass that gave no bound.</summary>
    void Retreat(double[] referenceSums);

    /// <summary>
    /// Follows a bound, given the sums of <see cref="DualBound.WorstCase"/> over the records that attain it.
    /// </summary>
    void Advance(double[] referenceSums, DualBound bound, double[] worstCase, int records, double movement);
}
