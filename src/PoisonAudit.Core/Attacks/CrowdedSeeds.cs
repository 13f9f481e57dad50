using PoisonAudit.Core.Capacities;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Attacks;

/// <summary>
/// Sets that come from as few sources as they can. Where the sources are clusters, that widens the interval, which a
/// ranking by influence on the estimate cannot see.
/// </summary>
internal static class CrowdedSeeds
{
    /// <summary>The sets are chosen among so many times the budget of strong records.</summary>
    private const int Surplus = 16;

    /// <summary>A cluster's own total may help or hinder, so the strongest sources are passed over in turn.</summary>
    private const int Variants = 3;

    public static async Task<Candidate[][]> FindAsync(Reference reference, Direction direction, Limits limits, int budget)
    {
        int count = (int)Math.Min((long)Surplus * budget, reference.Candidates);
        var query = new TopQuery(reference.TotalInfluence(direction), limits with { Network = int.MaxValue }, count);
        var strong = (await reference.TopAsync(query))[0].Set(count).Order().ToList();
        return [.. Enumerable.Range(0, reference.Summary.Sources.Length).SelectMany(source =>
        {
            var groups = strong.GroupBy(record => record.Candidate.Sources[source])
                .OrderByDescending(own => Math.Round(own.Take(budget).Sum(record => record.Gain) / reference.Tolerance))
                .ToList();
            return Enumerable.Range(0, Math.Min(Variants, groups.Count)).Select(passed => groups.Skip(passed)
                .SelectMany(own => own).Take(Math.Min(budget, limits.Network)).Select(record => record.Candidate).ToArray());
        })];
    }
}
