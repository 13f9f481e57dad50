using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Masking;

/// <summary>One site of a masked audit, as the coordinator tells the others of it.</summary>
/// <param name="Name">Its name in <c>data.sites</c>.</param>
/// <param name="Key">Its <see cref="SiteKey.Public"/>.</param>
/// <param name="Edition">That of its offer, so that other data always get other masks.</param>
/// <param name="Cluster">Its cluster's folded label, if clusters hold several sites.</param>
internal sealed record Member(string Name, string Key, string Edition, string? Cluster)
{
    public static Member Of(Seat seat, Offer offer)
    {
        int level = seat.Spec.SourceLevels().Select(own => own.Column).ToList().IndexOf(SiteLevels.ClusterLevel(seat.Spec)!);
        string? cluster = SiteLevels.HasSharedClusters(seat.Spec) ? Spelling.Fold(offer.Labels[level][0]) : null;
        return new(seat.Name, offer.Masking!.Key, offer.Edition, cluster);
    }
}

/// <summary>The sites of a masked audit, in their seats. Masks cancel only if every site has the same one.</summary>
internal sealed record Roster(Member[] Members)
{
    /// <summary>With two, each could subtract its own part from a total.</summary>
    public const int Fewest = 3;

    /// <summary>The clusters that hold several sites, or none.</summary>
    public string[] SharedClusters() => [.. Members.Select(member => member.Cluster).OfType<string>().Distinct()];

    /// <summary>Refuses a roster that is not the agreed one, or under which a total would be of too few sites.</summary>
    public void Check(Seat seat, Offer offer, SitePolicy policy)
    {
        var own = Member.Of(seat, offer);
        if (Members.Length < Fewest || Members.Contains(null)
            || !Members.Select(member => member.Name).SequenceEqual(seat.Spec.Data.Sites!)
            || Members[seat.Index] != own)
        {
            throw RequestCheck.Malformed();
        }

        if (Members.DistinctBy(member => member.Key).Count() < Members.Length)
        {
            throw new SiteRefusalException(
                Rules.Peers, "two sites have the same key. Give each its own state folder, and never copy one.");
        }

        if (Members.Count(member => member.Cluster == own.Cluster) < Fewest)
        {
            throw new SiteRefusalException(
                Rules.Data,
                $"its cluster has fewer than {Fewest} sites, and each cluster's total would leave. Use data.cluster: site.");
        }

        SiteRefusalException.ThrowIfAny(
            [.. Members.Where(member => member != own).SelectMany(member => Changed(member, policy))]);
    }

    /// <summary>The names of the peers were compared when the audit was proposed.</summary>
    private static IEnumerable<Breach> Changed(Member member, SitePolicy policy)
    {
        string fingerprint = SiteKey.Fingerprint(member.Key), name = Wording.Quote(member.Name);
        if (policy.Peers is not null && policy.PinnedKey(member.Name) != fingerprint)
        {
            yield return new(
                Rules.Peers,
                $"the key of site {name} is not the one that its policy pins. If that site has a new key, it must give "
                + "the fingerprint to its peers itself.",
                $"The coordinator gave site {name} the key {fingerprint}, which is not the pinned one. Ask that site, and "
                + "not the coordinator, for its fingerprint.");
        }
    }
}
