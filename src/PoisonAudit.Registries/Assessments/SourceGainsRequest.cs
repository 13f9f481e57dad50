using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Assessments;

/// <summary>The records that have the same label at every level: their Σ ω, and the total of each kind of gain.</summary>
internal sealed record CellGains(string[] Sources, double Weight, double[] Totals);

/// <summary>
/// Sums gains over a shard's own rows, source by source. It is not among <see cref="ShardWire.Kinds"/>, so a federated
/// site cannot be asked it.
/// </summary>
internal sealed record SourceGainsRequest(Preprocessing Preprocessing, Gains[] Gains) : ShardRequest<CellGains[]>
{
    public override bool IsWellFormed() => Gains.All(gains => gains.Fits(Preprocessing.Width));

    public override CellGains[] Answer(MemoryShard shard, CancellationToken cancellation)
    {
        var cells = new SourceCells(shard.Sample.Reference);
        double[] weights = new double[cells.Count];
        double[][] totals = [.. weights.Select(_ => new double[Gains.Length])];
        var design = shard.Design(Preprocessing);
        double[][] values = Array.ConvertAll(Gains, gains => gains.Over(design, cancellation));
        for (int row = 0; row < design.Rows; row++)
        {
            int cell = cells.Of(row);
            weights[cell] += shard.Sample.Reference.Weights?[row] / Preprocessing.MeanWeight ?? 1;
            for (int kind = 0; kind < values.Length; kind++)
            {
                totals[cell][kind] += values[kind][row];
            }
        }

        return [.. weights.Select((weight, cell) => new CellGains(cells.Labels(cell)!, weight, totals[cell]))
            .Where(cell => cell.Weight > 0)];
    }

    public override CellGains[] Merge(IReadOnlyList<CellGains[]> parts) =>
    [
        .. parts.SelectMany(part => part)
            .GroupBy(cell => string.Join('\n', cell.Sources))
            .Select(same => same.Aggregate((sum, next) =>
                sum with { Weight = sum.Weight + next.Weight, Totals = Lanes.Sum(sum.Totals, next.Totals) })),
    ];
}
