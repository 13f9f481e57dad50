using System.Numerics;
using System.Text.Json.Serialization;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Masking;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Site.Totals;

/// <summary>What a site answers a masked audit from.</summary>
/// <param name="Sample">Its records.</param>
/// <param name="Shard">The same, for sums.</param>
/// <param name="Check">Which requests fit the spec.</param>
/// <param name="SharedClusters">Those of the <see cref="Roster"/>.</param>
internal sealed record Holding(CheckedSample Sample, IShard Shard, RequestCheck Check, string[] SharedClusters)
{
    public RecordSet Records => Sample.Sample.Reference;

    public bool Admits<T>(T request)
        where T : ShardRequest, IPreprocessed =>
        Check.Admits(request.Preprocessing) && Check.Admits(request);
}

/// <summary>A site's part of a total, before it is masked.</summary>
/// <param name="Plain">What the words hold and nothing more, for the site's ledger.</param>
/// <param name="Words">Whole numbers that add up over the sites. Null where a number overflows.</param>
internal sealed record Share(object Plain, BigInteger?[] Words);

/// <summary>
/// A question of a masked audit. Every site gets the same one, and its answer is a list of whole numbers whose length the
/// question alone decides. These are all the kinds.
/// </summary>
[JsonPolymorphic(TypeDiscriminatorPropertyName = "kind")]
[JsonDerivedType(typeof(CensusQuestion), "summary")]
[JsonDerivedType(typeof(LabelsQuestion), "labels")]
[JsonDerivedType(typeof(MomentsQuestion), "feature_moments")]
[JsonDerivedType(typeof(SumsQuestion), "sums")]
[JsonDerivedType(typeof(ResidualsQuestion), "residual_counts")]
[JsonDerivedType(typeof(OverlapQuestion), "overlap")]
[JsonDerivedType(typeof(ClustersQuestion), "cluster_totals")]
internal abstract record TotalQuestion
{
    public abstract int WordBytes { get; }

    public abstract long CountWords();

    /// <summary>Whether an audit of the site's spec asks it. Only then may anything else be called.</summary>
    public abstract bool IsAdmittedBy(Holding site);

    /// <summary>What it uses of the <see cref="SumBudget"/>: one for each thing that differs.</summary>
    public virtual IEnumerable<object> Subjects() => [this];

    public abstract Task<Share> ShareAsync(Holding site, CancellationToken token);

    /// <summary>Base 64 takes four bytes for three.</summary>
    public bool FitsInAMessage() => Masks.ReplyBytes(CountWords(), WordBytes) < (Exchange.MaxMessageBytes / 4 * 3) - 8;
}

/// <summary>A question, with what its totals mean.</summary>
internal abstract record TotalQuestion<TTotal> : TotalQuestion
{
    /// <exception cref="OverflowException">A total that should be a count is none.</exception>
    public abstract TTotal Read(BigInteger[] totals);
}
