using PoisonAudit.Grains.Shards;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site;

/// <summary>What a site agreed to for one audit. It outlives the process, and never changes.</summary>
/// <param name="Proposal">The spec and seat, as they were sent.</param>
/// <param name="Sha256">The digest of the site's file. It stays here.</param>
/// <param name="Offer">What the site replied.</param>
internal sealed record Agreement(RawJson Proposal, string Sha256, Offer Offer);

/// <summary>An audit whose records are in the site's grains.</summary>
/// <param name="agreement">Its terms.</param>
/// <param name="guard">Its guard.</param>
/// <param name="grains">Its grains.</param>
/// <param name="slices">Where their slices lie in the store.</param>
internal sealed class OpenAudit(Agreement agreement, IGuard guard, GrainShard grains, string slices)
{
    public Agreement Agreement => agreement;

    public IGuard Guard => guard;

    public GrainShard Grains => grains;

    public string Slices => slices;

    /// <summary>The file's stamp when it last had the agreed digest.</summary>
    public FileStamp? Stamp { get; set; }

    /// <summary>The questions being answered.</summary>
    public int Users { get; set; }

    /// <summary>When it may be unloaded, by <see cref="Environment.TickCount64"/>.</summary>
    public long Expires { get; set; }
}
