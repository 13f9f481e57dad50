using PoisonAudit.Core.Rows;

namespace PoisonAudit.Core.Threats;

/// <summary>A number for every candidate, such as its gain.</summary>
internal abstract record CandidateValues
{
    /// <summary>Writes slot s of the tile's row i at s · tile.Length + i.</summary>
    public abstract void Fill(in CandidateTile candidates, Span<double> values);

    /// <summary>Whether its vectors have the models' width, and its numbers are such as an audit sends.</summary>
    public abstract bool Fits(int width);

    /// <summary>What a scan gives as each listed candidate's denominator, if anything.</summary>
    public virtual CandidateValues? Denominators() => null;

    /// <summary>The value of each row of a design, taken as an appended candidate.</summary>
    public double[] Over(Design rows, CancellationToken cancellation)
    {
        double[] values = new double[rows.Rows];
        rows.Fold(() => new double[Tile.Size], Add, cancellation);
        return values;

        void Add(Tile tile, double[] buffer)
        {
            Fill(CandidateTile.Of(tile), buffer.AsSpan(0, tile.Length));
            buffer.AsSpan(0, tile.Count).CopyTo(values.AsSpan(tile.Start));
        }
    }

    /// <summary>The values of some candidates, with zero for those that the catalog does not hold.</summary>
    public double[] Of(long[] candidates, Catalog catalog, CatalogRule rule, CancellationToken cancellation)
    {
        var own = catalog.Find(candidates);
        double[] values = new double[candidates.Length];
        double[] buffer = new double[Tile.Size];
        EditedRows.Of(catalog, rule, own, []).Visit(Add, cancellation);
        return values;

        void Add(in CandidateTile chosen)
        {
            Fill(chosen, buffer.AsSpan(0, chosen.Tile.Length));
            for (int i = 0; i < chosen.Tile.Count; i++)
            {
                values[own[chosen.Tile.Start + i].Index] = buffer[i];
            }
        }
    }
}
