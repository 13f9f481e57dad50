using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// The exact curve of an estimate whose denominator depends on the records, by Dinkelbach's iteration. With gains taken
/// around the estimate moved by x, let F_k(x) be the best total of k records, less x times the reference denominator.
/// Some set of k records moves the estimate beyond x just when F_k(x) is positive. So a scan at the best movement so
/// far either proves it or finds a better set. F_k is convex, so scans on both sides of a point can prove it too.
/// </summary>
internal sealed class QuotientCurve(Reference reference, TopQuery query, RankingPlan plan)
{
    private const int ScansAtOnce = 16;

    /// <summary>The iteration converges faster than linearly, so a budget needs a handful.</summary>
    private const int MostRounds = 100;

    private readonly Gains gains = (Gains)query.Values;
    private readonly double denominator = reference.Fit.Totals.Denominator;
    private readonly SortedList<double, double[]> excesses = [];
    private double[] movements = [];
    private (BestSets Sets, double Around)[] sources = [];

    /// <summary>The scans for points between the budgets. It depends on the problem's size alone.</summary>
    private int scansLeft = plan.WholeCurve
        ? (int)Math.Clamp(2e7 / (reference.Candidates + (40.0 * query.Count)), 8, 2000)
        : 0;

    /// <summary>A denominator that removals have brought below this is rounding.</summary>
    private double Least => reference.Catalog.Kind.TakesRow ? FitAttempt.Trace * denominator : 0;

    private double Tolerance => reference.Tolerance / 1000;

    /// <summary>Starts from the scan around the estimate itself.</summary>
    public async ValueTask<MovementCurve> FindAsync(BestSets first)
    {
        movements = [0, .. Enumerable.Repeat(double.NegativeInfinity, first.Count)];
        sources = [.. Enumerable.Repeat((first, 0.0), movements.Length)];
        Take(first, 0);
        for (int round = 0; round < MostRounds && NextPoints() is [_, ..] points; round++)
        {
            var scans = await reference.TopAsync(
                Array.ConvertAll(
                    points, x => query with { Values = gains with { Offset = gains.Offset + (gains.Sign * x) } }));
            foreach (var (sets, x) in scans.Zip(points))
            {
                Take(sets, x);
            }
        }

        return new MovementCurve(movements, Set)
        {
            Shortfall = plan.WholeCurve ? OpenSizes().Select(Doubt).DefaultIfEmpty().Max() : 0,
            ScannedAround = Array.ConvertAll(sources, source => source.Around),
        };
    }

    private double[] NextPoints()
    {
        var curve = new MovementCurve(movements, Set);
        int[] open = scansLeft > 0 ? [.. OpenSizes()] : [];
        int count = Math.Min(open.Length, Math.Min(scansLeft, ScansAtOnce));
        scansLeft -= count;
        var spread = Enumerable.Range(1, count).Select(step => movements[open[(int)((long)step * open.Length / count) - 1]]);
        var budgets = plan.Budgets.Select(curve.BoundedAtMost)
            .Where(x => !excesses.Keys.Any(known => Math.Abs(known - x) <= Tolerance));
        return [.. budgets.Concat(spread).Distinct().Except(excesses.Keys)];
    }

    private IEnumerable<int> OpenSizes() =>
        Enumerable.Range(1, Math.Min(movements.Length - 1, plan.Budgets.Max())).TakeWhile(k => double.IsFinite(movements[k]))
            .Where(k => Doubt(k) > Tolerance);

    /// <summary>About how far the best set of a size may move the estimate beyond the one in hand.</summary>
    private double Doubt(int size)
    {
        double x = movements[size];
        int above = Math.Min(excesses.Count - 1, excesses.Keys.Count(known => known < x - Tolerance));
        int below = Math.Max(0, above - 1);
        var (right, left) = (excesses.Keys[above], excesses.Keys[below]);
        double atRight = excesses.Values[above][size], atLeft = excesses.Values[below][size];
        double excess = Math.Abs(right - x) <= Tolerance ? atRight
            : left <= x && x <= right ? double.Lerp(atLeft, atRight, (x - left) / (right - left))
            : x > right ? Math.Max(atRight, 2 * Tolerance * denominator)
            : (right - x) * denominator;
        return excess / denominator;
    }

    private void Take(BestSets sets, double x)
    {
        double[] added = sets.SumsOf(record => record.Denominator);
        double[] excess = Array.ConvertAll(sets.Totals, total => total - (x * denominator));
        excesses[x] = excess;
        for (int k = 1; k < movements.Length; k++)
        {
            double total = denominator + added[k];
            double movement = total > Least && double.IsFinite(excess[k] / total)
                ? x + (excess[k] / total)
                : double.PositiveInfinity;
            if (movement > movements[k] + (Tolerance / 10))
            {
                (movements[k], sources[k]) = (movement, (sets, x));
            }
        }
    }

    /// <summary>With each record's gain around the estimate itself.</summary>
    private Ranked[] Set(int size)
    {
        var (sets, around) = sources[size];
        return [.. sets.Set(size).Select(record => record.Recentred(around)).Order()];
    }
}
