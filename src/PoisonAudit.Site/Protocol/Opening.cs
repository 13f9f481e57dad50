using System.Text;
using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data;

namespace PoisonAudit.Site.Protocol;

/// <summary>An audit, as it is put to one site.</summary>
/// <param name="Spec">The network's spec.</param>
/// <param name="Seat">The site's position in <c>data.sites</c>.</param>
internal sealed record Proposal(RawJson Spec, int Seat)
{
    public static Proposal Of(Spec spec, int seat)
    {
        var indented = JsonSerializer.SerializeToNode(spec, ResultJson.Default.Spec);
        return new(RawJson.Of(indented), seat);
    }

    /// <exception cref="InputException">This release cannot read it.</exception>
    public Spec ReadSpec() => SpecReader.Parse(Encoding.UTF8.GetString(Spec.Bytes), "spec");
}

/// <summary>The covariates that the spec would use at one site.</summary>
/// <param name="Release">The first two numbers of the site's version of the tool.</param>
/// <param name="Covariates">Their names and types.</param>
internal sealed record Description(string Release, Covariate[] Covariates)
{
    /// <summary>One result never mixes two releases of the method.</summary>
    public static string OwnRelease { get; } = typeof(Description).Assembly.GetName().Version!.ToString(2);
}

/// <summary>A site's consent to an audit.</summary>
/// <param name="Edition">
/// A random name for the site's data as they now are. A digest would let guesses be checked.
/// </param>
/// <param name="AllowRefit">That key of its policy.</param>
/// <param name="DroppedRows">Whether any row lacks a value.</param>
/// <param name="Labels">
/// For each of <see cref="Spec.SourceLevels"/>: the site's one label if it <see cref="SiteLevels.IsShared"/>, and else
/// those of the spec's overrides that name a source at this site.
/// </param>
internal sealed record Offer(string Edition, bool AllowRefit, bool DroppedRows, string[][] Labels)
{
    /// <summary>The site's <see cref="Exchange.Revision"/>. The first release sends none.</summary>
    [AfterFirstRelease]
    public int Revision { get; init; }

    /// <summary>Only for a masked audit.</summary>
    [AfterFirstRelease]
    public MaskingOffer? Masking { get; init; }
}

/// <summary>A site's terms for a masked audit.</summary>
/// <param name="Key">Its public key.</param>
/// <param name="MinNetworkCell">That key of its policy.</param>
/// <param name="PinsPeers">Whether its policy has <c>peers</c>.</param>
internal sealed record MaskingOffer(string Key, int MinNetworkCell, bool PinsPeers);

/// <summary>
/// A site's share of the row numbers. A candidate's id is its row times the alternatives plus less than those, so ids
/// never collide, each shows whose it is, and ties break as in a file that holds the sites one after another.
/// </summary>
internal sealed record Seat(Spec Spec, int Index)
{
    /// <summary>It is the network's <c>data.masked</c>, which <see cref="Spec"/> may have lost with its catalog.</summary>
    public bool IsMasked { get; private init; } = Spec.Data.Masked;

    public string Name => Spec.Data.Sites![Index];

    public int Rows => int.MaxValue / Spec.Data.Sites!.Count;

    public int FirstRow => Index * Rows;

    /// <summary>
    /// The seat under the network's spec. A catalog file has its own sources and stays with the coordinator, so a site
    /// then reads no level, unless the clusters are one.
    /// </summary>
    public static Seat Of(Spec spec, int index)
    {
        if (spec.Catalog.Kind != CatalogKind.File)
        {
            return new(spec, index);
        }

        var own = spec with { Data = spec.Data with { Masked = false }, Catalog = new() };
        own = SiteLevels.ClusterLevel(spec) is null ? own with { Capacities = new(), Safeguards = null } : own;
        return new(own, index) { IsMasked = true };
    }

    public bool HoldsRow(long row) => row >= FirstRow && row - FirstRow < Rows;

    public bool HoldsCandidate(long id, int alternatives) => id >= 0 && HoldsRow(id / alternatives);

    /// <summary>The profile of a one-use handle, which equals no other handle's and no row's.</summary>
    public static long ProfileOfHandle(long id) => ~id;
}
