namespace PoisonAudit.Core.Capacities;

/// <summary>
/// For each k from zero to <see cref="Count"/>, a feasible set of exactly k records with the largest total gain.
/// The totals are concave in k. A count below the one asked for means that no larger set is feasible.
/// </summary>
internal sealed class BestSets
{
    private readonly Func<int, Ranked[]> setOfSize;

    public BestSets(double[] totals, Func<int, Ranked[]> setOfSize) => (Totals, this.setOfSize) = (totals, setOfSize);

    public double[] Totals { get; }

    public int Count => Totals.Length - 1;

    /// <summary>Whether each set is the one before it with one more record.</summary>
    private bool AreNested { get; init; }

    /// <summary>The best sets that a finished <see cref="Shortlist"/> of the same scan allows.</summary>
    public static BestSets From(Ranked[] shortlist, Scan scan)
    {
        int count = Math.Min(shortlist.Length, scan.Wanted);

        // An infinite gain makes every total infinite, which its reader must refuse. No flow is needed to say so.
        if (scan.IsCrossed && count > 0 && double.IsFinite(shortlist[0].Gain))
        {
            return new CrossedFlow(shortlist, scan.Limits, scan.Held).Solve(count);
        }

        double[] totals = new double[count + 1];
        for (int k = 0; k < count; k++)
        {
            totals[k + 1] = totals[k] + shortlist[k].Gain;
        }

        return new BestSets(totals, size => shortlist[..size]) { AreNested = true };
    }

    /// <summary>For each size, the sum of another value over the best set.</summary>
    public double[] SumsOf(Func<Ranked, double> value)
    {
        if (!AreNested)
        {
            return [.. Totals.Select((_, size) => Set(size).Sum(value))];
        }

        double[] sums = new double[Totals.Length];
        foreach (var (index, record) in Set(Count).Index())
        {
            sums[index + 1] = sums[index] + value(record);
        }

        return sums;
    }

    /// <summary>The best set of min(size, <see cref="Count"/>) records, largest gain first.</summary>
    public Ranked[] Set(int size) => setOfSize(Math.Min(size, Count));
}
