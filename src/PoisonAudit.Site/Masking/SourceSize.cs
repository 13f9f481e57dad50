using PoisonAudit.Core.Samples;

namespace PoisonAudit.Site.Masking;

/// <summary>
/// How many rows one source has. A synthetic catalog gives the source as many twins, so these counts leave unmasked.
/// </summary>
/// <param name="Labels">Its label at each level. Those inside the site are pseudonyms.</param>
/// <param name="Rows">Its rows.</param>
internal sealed record SourceSize(string[] Labels, int Rows)
{
    /// <summary>In order of first appearance. Without levels there is none, and not even the site's size leaves.</summary>
    public static SourceSize[] Of(RecordSet records)
    {
        if (records.Sources is [])
        {
            return [];
        }

        int[] cells = SourceCheck.Join(records.Sources).Codes;
        return
        [
            .. Enumerable.Range(0, records.Count).GroupBy(row => cells[row]).Select(rows =>
                new SourceSize(Array.ConvertAll(records.Sources, source => source.Format(rows.First())), rows.Count())),
        ];
    }
}
