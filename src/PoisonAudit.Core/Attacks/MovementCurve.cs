using PoisonAudit.Core.Capacities;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// For each k from zero to <see cref="Count"/>, the largest movement with exactly k records, and a set that gives it.
/// For a ratio, those are the sets that keep its denominator positive. A movement is infinite where the strongest do not.
/// </summary>
internal sealed class MovementCurve(double[] movements, Func<int, Ranked[]> setOfSize)
{
    public int Count => movements.Length - 1;

    /// <summary>How far a point between the budgets may fall short of the largest movement.</summary>
    public double Shortfall { get; init; }

    /// <summary>For each size, the movement around which its set's gains were scanned, if that was not zero.</summary>
    public double[]? ScannedAround { get; init; }

    /// <summary>The size from which the movement has no limit, if there is one.</summary>
    public int? UnboundedFrom => Array.IndexOf(movements, double.PositiveInfinity) is >= 0 and int size ? size : null;

    public double Exactly(int records) => movements[records];

    /// <summary>The best set of min(size, <see cref="Count"/>) records, largest gain first.</summary>
    public Ranked[] Set(int size) => setOfSize(Math.Min(size, Count));

    /// <summary>The size, up to the budget, that moves the estimate most. One more record can dilute the others.</summary>
    public int BestSize(int budget)
    {
        int best = 0;
        for (int records = 1; records <= Math.Min(budget, Count); records++)
        {
            best = movements[records] > movements[best] ? records : best;
        }

        return best;
    }

    public double AtMost(int budget) => movements[BestSize(budget)];

    /// <summary>The same, or null if it has no limit.</summary>
    public double? FiniteAtMost(int budget) => budget >= UnboundedFrom ? null : AtMost(budget);

    /// <summary>The same, over the sizes at which it has a limit.</summary>
    public double BoundedAtMost(int budget) => AtMost(Math.Min(budget, UnboundedFrom - 1 ?? budget));

    /// <summary>The movements up to the budget, as far as they have a limit.</summary>
    public double[] Points(int budget) => movements[..Math.Min(Math.Min(budget, Count) + 1, UnboundedFrom ?? int.MaxValue)];
}
