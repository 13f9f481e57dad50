using PoisonAudit.Core.Bounds;
using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Tests.Support;

/// <summary>A number for every feasible set of a study. NaN means that the set leaves no estimate.</summary>
internal sealed class Enumeration
{
    private readonly (int Size, double Value)[] sets;

    public Enumeration(SmallCase study, NaiveRecord[] candidates, Func<NaiveRecord[], double> value) =>
        sets = [.. study.FeasibleSets(candidates, study.Spec.Capacities.Network!.Value)
            .Select(set => (set.Length, value(set)))];

    public static Direction[] Directions { get; } = [Direction.Down, Direction.Up];

    /// <summary>The size of the largest feasible set.</summary>
    public int Most => sets.Max(set => set.Size);

    /// <summary>The largest signed value among the sets of one size. A set without an estimate is infinitely bad.</summary>
    public double Exactly(int size, Direction direction) =>
        sets.Where(set => set.Size == size)
            .Max(set => double.IsNaN(set.Value) ? double.PositiveInfinity : (int)direction * set.Value);

    /// <summary>The same among those that leave an estimate.</summary>
    public double ExactlyIfDefined(int size, Direction direction) =>
        sets.Where(set => set.Size == size)
            .Max(set => double.IsNaN(set.Value) ? double.NegativeInfinity : (int)direction * set.Value);

    public double AtMost(int budget, Direction direction) =>
        Enumerable.Range(0, Math.Min(budget, Most) + 1).Max(size => Exactly(size, direction));

    /// <summary>The fewest records that bring the value to a target, if any do.</summary>
    public int? Fewest(Direction direction, double target) =>
        Enumerable.Range(0, Most + 1).Cast<int?>()
            .FirstOrDefault(size => Exactly(size!.Value, direction) >= (int)direction * target);
}

internal static class References
{
    public static ProofBasis Basis(this Reference reference, SmallCase study) =>
        new(reference, reference.Limits(study.Spec.Capacities));

    /// <summary>
    /// Every candidate with its value, in the order of <see cref="SmallCase.Candidates(NaiveEstimator)"/>.
    /// </summary>
    public static async Task<Ranked[]> AllAsync(this Reference reference, CandidateValues values)
    {
        var all = (await reference.TopAsync(new TopQuery(values, Limits.None, (int)reference.Candidates)))[0];
        return [.. all.Set(all.Count).OrderBy(record => record.Candidate.Id)];
    }

    /// <summary>The product's edit for each of some sets of the naive candidates.</summary>
    public static async Task<Edit[]> EditsAsync(
        this Reference reference, NaiveRecord[] candidates, IEnumerable<NaiveRecord[]> sets)
    {
        var all = await reference.AllAsync(reference.DirectGains(Direction.Up));
        Ranked Own(NaiveRecord record) => all[Array.FindIndex(candidates, candidate => ReferenceEquals(candidate, record))];
        return [.. sets.Select(set => Edit.Of(Array.ConvertAll(set, Own)))];
    }
}
