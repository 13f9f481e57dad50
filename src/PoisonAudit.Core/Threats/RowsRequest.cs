using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>
/// The rows that some candidates stand on, in the layout of <see cref="Design.CopyRow"/>. A shard gives an empty one for
/// another's candidate. These are patients' records, so no site answers it.
/// </summary>
internal sealed record RowsRequest(Preprocessing Preprocessing, long[] Candidates) : ShardRequest<double[][]>, IPreprocessed
{
    public override double[][] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var catalog = shard.Catalog(Preprocessing);
        double[][] rows = Array.ConvertAll(Candidates, _ => Array.Empty<double>());
        foreach (var (index, point, layer, _) in catalog.Find(Candidates))
        {
            rows[index] = new double[catalog.Layers[layer].Stride];
            catalog.Layers[layer].CopyRow(point, rows[index]);
        }

        return rows;
    }

    public override double[][] Merge(IReadOnlyList<double[][]> parts) =>
        [.. Candidates.Select((_, index) => parts.Select(part => part[index]).MaxBy(row => row.Length)!)];

    public override bool IsWellFormed() => true;
}
