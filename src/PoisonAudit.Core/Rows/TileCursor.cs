using System.Buffers;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Rows;

/// <summary>Walks some tiles of a <see cref="Design"/> in a <c>foreach</c>. A tile is valid until the next one.</summary>
internal struct TileCursor(Design design, int next, int end, CancellationToken cancellation) : IDisposable
{
    private readonly double[]? scratch =
        design.IsPacked ? null : ArrayPool<double>.Shared.Rent((Tile.Size * design.Stride) + Lanes.Line);

    public Tile Current { get; private set; }

    public readonly TileCursor GetEnumerator() => this;

    public bool MoveNext()
    {
        cancellation.ThrowIfCancellationRequested();
        if (next >= end)
        {
            return false;
        }

        Current = design.TileAt(next++, scratch);
        return true;
    }

    public readonly void Dispose()
    {
        if (scratch is not null)
        {
            ArrayPool<double>.Shared.Return(scratch);
        }
    }
}
