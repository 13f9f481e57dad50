using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>Some chosen candidates, as the rows that they take out of the sample and those that they put in.</summary>
/// <param name="Taken">Null for appended records.</param>
/// <param name="Written">Null for removed ones.</param>
internal sealed record EditedRows(Design? Taken, Design? Written)
{
    public int Count => (Taken ?? Written)!.Rows;

    private EditKind Kind => Taken is null ? EditKind.Append : Written is null ? EditKind.Remove : EditKind.Alter;

    public static EditedRows Of(Catalog catalog, CatalogRule rule, List<CatalogPosition> candidates, RandomRecord[] random) =>
        new(rule.Kind.TakesRow ? catalog.RowsOf(candidates) : null,
            rule.Kind.WritesRow ? catalog.Gather(rule, candidates, random) : null);

    /// <summary>What the edit adds to a vector of sums over the sample's rows.</summary>
    public double[] Change(Func<Design, double[]> sum) =>
        Taken is null ? sum(Written!)
        : Written is null ? Lanes.Scale(sum(Taken), -1)
        : Lanes.Sum(sum(Written), sum(Taken), -1);

    /// <summary>Visits the candidates in order, with one slot for each row.</summary>
    public void Visit(CandidateVisitor visit, CancellationToken cancellation)
    {
        var rows = (Taken ?? Written)!;
        for (int index = 0; index < rows.Tiles; index++)
        {
            cancellation.ThrowIfCancellationRequested();
            var tile = rows.TileAt(index, scratch: null);
            var outcomes = (Written ?? rows).TileAt(index, scratch: null).Outcome;
            visit(new CandidateTile(tile, 0, tile.Treated, outcomes) { Kind = Kind });
        }
    }
}
