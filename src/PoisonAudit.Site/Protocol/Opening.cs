using System.Text.Json;
using PoisonAudit.Core;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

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
}

/// <summary>
/// A site's share of the row numbers. A candidate's id is its row times the alternatives plus less than those, so ids
/// never collide, each shows whose it is, and ties break as in a file that holds the sites one after another.
/// </summary>
internal sealed record Seat(Spec Spec, int Index)
{
    public string Name => Spec.Data.Sites![Index];

    public int Rows => int.MaxValue / Spec.Data.Sites!.Count;

    public int FirstRow => Index * Rows;

    public bool HoldsRow(long row) => row >= FirstRow && row - FirstRow < Rows;

    public bool HoldsCandidate(long id, int alternatives) => id >= 0 && HoldsRow(id / alternatives);

    /// <summary>The profile of a one-use handle, which equals no other handle's and no row's.</summary>
    public static long ProfileOfHandle(long id) => ~id;
}
