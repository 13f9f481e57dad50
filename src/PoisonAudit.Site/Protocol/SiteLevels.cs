using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Site.Protocol;

/// <summary>
/// Each level of a federated audit lies inside the sites, whose labels stay there, or holds whole sites.
/// </summary>
internal static class SiteLevels
{
    /// <summary>
    /// Whether the level is the sites or lies outside them, so that all of a site's rows share one label.
    /// </summary>
    public static bool IsShared(Spec spec, string column) =>
        Chains(spec).Any(
            chain => chain.SkipWhile(level => !SourceCheck.IsSite(level.Column)).Any(level => level.Column == column));

    /// <summary>Whether the clusters are a level outside the sites, so that several sites may make up one.</summary>
    public static bool HasSharedClusters(Spec spec) =>
        ClusterLevel(spec) is { } level && !SourceCheck.IsSite(level) && IsShared(spec, level);

    /// <summary>The level that <c>data.cluster</c> names, if it names one.</summary>
    public static string? ClusterLevel(Spec spec) =>
        spec.SourceLevels().Select(level => level.Column)
            .FirstOrDefault(column => spec.Data.Cluster is { } name && Spelling.Fold(column) == Spelling.Fold(name));

    /// <summary>What keeps a valid spec from running at sites.</summary>
    public static IEnumerable<string> Problems(Spec spec)
    {
        // A group that spans sites, such as a month, would quietly get its capacity once at each site.
        foreach (string column in Seat.Of(spec, 0).Spec.SourceLevels().Select(level => level.Column))
        {
            if (!IsShared(spec, column) && !IsInside(spec, column, []))
            {
                yield return $"capacities: level {Wording.Quote(column)} must lie inside the sites, since none knows "
                    + "another's labels. Add 'within: site' to it, or a level {column: site} after it.";
            }
        }

        if (spec is { Catalog.Kind: CatalogKind.File, Data.Covariates: null })
        {
            yield return "data.covariates: with a catalog file, the sites cannot tell which of their columns it has. List them.";
        }

        if (spec.Data.Sheet is not null || spec.Data.HeaderRow is not null)
        {
            yield return "data.sheet and data.header_row choose what a site reads, so each sets them under 'layout' in "
                + "its own policy. Remove them from the spec.";
        }

        foreach (var same in spec.Data.Sites!.GroupBy(Spelling.Fold).Where(same => same.Count() > 1))
        {
            yield return $"data.sites: names {Wording.Quote(same.First())} twice. List it once.";
        }
    }

    private static bool IsInside(Spec spec, string column, HashSet<string> seen) =>
        SourceCheck.IsSite(column)
        || (seen.Add(column) && Chains(spec).Any(chain => chain.Index()
            .Where(entry => entry.Item.Column == column)
            .SelectMany(entry => new[] { entry.Item.Within, chain.ElementAtOrDefault(entry.Index + 1)?.Column })
            .Any(outer => outer is not null && IsInside(spec, outer, seen))));

    private static IEnumerable<IReadOnlyList<Level>> Chains(Spec spec) =>
        spec.AllCapacities().Select(named => named.Capacities.Levels);
}
