using PoisonAudit.Core.Catalogs;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Pipeline;
using PoisonAudit.Core.Shards;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Assessments;

/// <summary>The records that have the same label at every level, with the total of each kind of gain over them.</summary>
internal sealed record CellGains(string[] Sources, int Rows, double[] Totals);

/// <summary>
/// Sums gains over a shard's own rows, source by source. It is not among <see cref="ShardWire.Kinds"/>, so a federated
/// site cannot be asked it.
/// </summary>
internal sealed record SourceGainsRequest(Preprocessing Preprocessing, Gains[] Gains) : ShardRequest<CellGains[]>
{
    public override CellGains[] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var cells = new SourceCells(shard.Sample.Reference);
        int[] rows = new int[cells.Count];
        double[][] totals = [.. rows.Select(_ => new double[Gains.Length])];
        double[] values = new double[Tile.Size];
        foreach (var tile in shard.Design(Preprocessing).Part(0, 1, cancellation))
        {
            for (int kind = 0; kind < Gains.Length; kind++)
            {
                Gains[kind].Fill(CandidateTile.Of(tile), values.AsSpan(0, tile.Length));
                for (int i = 0; i < tile.Count; i++)
                {
                    int cell = cells.Of(tile.Start + i);
                    totals[cell][kind] += values[i];
                    rows[cell] += kind == 0 ? 1 : 0;
                }
            }
        }

        return [.. rows.Select((count, cell) => new CellGains(cells.Labels(cell)!, count, totals[cell]))
            .Where(cell => cell.Rows > 0)];
    }

    public override CellGains[] Merge(IReadOnlyList<CellGains[]> parts) =>
    [
        .. parts.SelectMany(part => part)
            .GroupBy(cell => string.Join('\n', cell.Sources))
            .Select(same => same.Aggregate((sum, next) =>
                sum with { Rows = sum.Rows + next.Rows, Totals = Lanes.Sum(sum.Totals, next.Totals) })),
    ];
}
