using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>
/// A tile of features, with the arm and outcome of the candidates that share each row: four slots for a generated
/// catalog, two for alterations, and one for removals and for records that were given outright.
/// </summary>
internal readonly ref struct CandidateTile(
    Tile tile, int layer, ReadOnlySpan<double> treated, ReadOnlySpan<double> outcomes)
{
    private readonly ReadOnlySpan<double> treated = treated;
    private readonly ReadOnlySpan<double> outcomes = outcomes;

    public Tile Tile => tile;

    public int Layer => layer;

    /// <summary>Unless the candidates are appended, the tile's own arm and outcome are those of the rows taken out.</summary>
    public EditKind Kind { get; init; }

    public int Slots => outcomes.Length / tile.Length;

    /// <summary>The tile's own records as candidates.</summary>
    public static CandidateTile Of(Tile tile) => new(tile, 0, tile.Treated, tile.Outcome);

    public ReadOnlySpan<double> Treated(int slot) => treated.Slice(slot * tile.Length, tile.Length);

    public ReadOnlySpan<double> Outcome(int slot) => outcomes.Slice(slot * tile.Length, tile.Length);
}

internal delegate void CandidateVisitor(in CandidateTile candidates);
