using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Guards;

/// <summary>The rules of a policy that need only the spec, and so come before the site's file is opened.</summary>
internal static class Admission
{
    public static Breach[] Breaches(Seat seat, SitePolicy policy) => [.. OfMasking(seat, policy), .. OfPeers(seat, policy)];

    private static IEnumerable<Breach> OfMasking(Seat seat, SitePolicy policy)
    {
        if (policy.MaskedOnly && !seat.IsMasked)
        {
            yield return new(
                Rules.MaskedOnly, "it takes part only in masked audits. Set data.masked: true and catalog.kind: synthetic.");
        }
        else if (policy.MaskedOnly && (seat.Spec.Data.Covariates ?? seat.Spec.Data.Categorical).Any(SourceCheck.IsSite))
        {
            yield return new(
                Rules.MaskedOnly, "with site as a covariate, the totals would hold each site's own sums. Leave it out.");
        }
    }

    /// <summary>The totals of two audits whose sites differ by one would differ by that site's sums.</summary>
    private static IEnumerable<Breach> OfPeers(Seat seat, SitePolicy policy)
    {
        if (seat.IsMasked && policy.Peers is { } peers
            && !peers.Keys.Append(seat.Name).Select(Spelling.Fold).ToHashSet()
                .SetEquals(seat.Spec.Data.Sites!.Select(Spelling.Fold)))
        {
            yield return new(
                Rules.Peers,
                $"it masks its sums only with exactly the sites that its policy pins: {Wording.List(peers.Keys.Select(Wording.Quote), 20)}. "
                + "List those in data.sites.");
        }
    }
}
