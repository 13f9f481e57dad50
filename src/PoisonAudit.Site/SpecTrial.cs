using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Site;

/// <summary>
/// A spec, tried against a site's policy and file by the rules that open an audit. Nothing is sent or stored.
/// </summary>
internal static class SpecTrial
{
    /// <summary>The rows that the site would answer from.</summary>
    /// <param name="spec">The network's spec.</param>
    /// <param name="name">The site's name in it. It matters only to overrides and to pinned peers.</param>
    /// <param name="data">The site's file.</param>
    /// <param name="policy">Its policy.</param>
    /// <param name="token">Stops the reading.</param>
    /// <exception cref="InputException">With each rule that would refuse, and the details that only the site may
    /// see.</exception>
    public static async Task<CheckedSample> RunAsync(
        Spec spec, string? name, string data, SitePolicy policy, CancellationToken token)
    {
        var sites = spec.Data.Sites
            ?? throw new InputException("data.sites: the spec names no sites. Ask the coordinator for the network's spec.");
        name ??= sites.FirstOrDefault(site => policy.PinnedKey(site) is null) ?? sites[0];
        int index = sites.Select(Spelling.Fold).ToList().IndexOf(Spelling.Fold(name));
        InputException.ThrowIfAny(index < 0
            ? [$"--name: data.sites has {List(sites.Select(Quote), 20)}, and not {Quote(name)}. Give the site's name there."]
            : [.. SiteLevels.Problems(spec)]);
        var seat = Seat.Of(spec, index);
        List<Breach> breaches = [.. Admission.Breaches(seat, policy)];
        try
        {
            var sample = SiteFile.Open(data, policy).Read(seat, token);
            SiteRefusalException.ThrowIfAny(await CellRules.BreachesAsync(sample, policy, token));
            Pseudonyms.Apply(Pseudonyms.Seated(sample.Sample, seat), seat);
            return breaches.Count == 0 ? sample : throw Refused(breaches);
        }
        catch (SiteRefusalException refusal)
        {
            throw Refused([.. breaches, .. refusal.Breaches]);
        }
    }

    /// <summary>What the site would agree to, in a few lines for its operator.</summary>
    public static IEnumerable<string> Describe(Spec spec)
    {
        var seat = Seat.Of(spec, 0);
        var data = seat.Spec.Data;
        var columns = ColumnRole.Of(seat.Spec).Select(role => role.Column).Where(column => !SourceCheck.IsSite(column));
        yield return $"Effect: {Quote(data.Treatment)} on {Quote(data.Outcome)}";
        yield return $"Columns: {List(columns.Distinct().Select(Quote), InputLimits.Columns)}"
            + (data.Covariates is null ? ", and as covariates all others that the policy allows" : "");
        yield return $"Sites: {List(data.Sites!.Select(Quote), InputLimits.Columns)}";
        yield return !seat.IsMasked ? "Masked: NO. The coordinator sees this site's own sums, and values of single records"
            : spec.Catalog.Kind == CatalogKind.Synthetic && spec.SourceLevels() is [_, ..] levels
                ? $"Masked: yes, but for the number of rows in each {List(levels.Select(level => Quote(level.Column)))}"
                : "Masked: yes";
    }

    private static InputException Refused(IEnumerable<Breach> breaches) => new(
    [
        .. breaches.Take(20).Select(breach =>
            $"The site would refuse ({breach.Rule}): {(breach.Detail.Length > 0 ? breach.Detail : breach.Message)}"),
    ]);
}
