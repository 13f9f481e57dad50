using System.Numerics;
using System.Runtime.CompilerServices;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Rows;

/// <summary>A column of the user's values, read as (value − centre) · factor.</summary>
internal readonly record struct ScaledColumn(double[] Values, double Centre = 0, double Factor = 1);

/// <summary>
/// Rows of features, treatment, outcome and weight, served as <see cref="Tile"/>s. A small design is packed into tiles once.
/// A large one is standardised tile by tile as it is read, so that it takes no memory beyond the user's columns.
/// </summary>
internal sealed class Design
{
    private const int MostChunks = 64;
    private const int ColumnsPerChunk = 800;

    private readonly ScaledColumn[] columns = [];
    private readonly double[]? packed;

    /// <summary>Where the first packed tile starts.</summary>
    private readonly int origin;

    /// <param name="columns">The features after the intercept, then treatment, outcome and any weight.</param>
    /// <param name="weighted">Whether there is a weight.</param>
    /// <param name="pack">Whether to spend memory on a standardised copy.</param>
    public Design(ScaledColumn[] columns, bool weighted, bool pack)
    {
        (this.columns, IsWeighted) = (columns, weighted);
        (Rows, Width) = (columns[0].Values.Length, columns.Length - (weighted ? 2 : 1));
        if (pack)
        {
            packed = new double[(Tile.Padded(Rows) * Stride) + Lanes.Line];
            origin = Lanes.ToLineStart(packed);
            for (int start = 0; start < Rows; start += Tile.Size)
            {
                Standardise(start, packed.AsSpan(origin + (start * Stride)));
            }
        }
    }

    /// <summary>
    /// A design whose rows are written one by one, possibly on several threads, in the layout of <see cref="CopyRow"/>.
    /// </summary>
    public Design(int rows, int width, bool weighted, Action<int, Span<double>> writeRow)
    {
        (Rows, Width, IsWeighted) = (rows, width, weighted);
        packed = new double[(Tile.Padded(Rows) * Stride) + Lanes.Line];
        origin = Lanes.ToLineStart(packed);

        // Each row is a cache miss in every column of its source, so a few thousand are already worth threads.
        int parts = Math.Clamp(rows / 2048, 1, MostChunks);
        InParts(
            parts,
            part => Write((int)((long)rows * part / parts), (int)(rows * (part + 1L) / parts), writeRow),
            default);
    }

    public int Rows { get; }

    /// <summary>The features, with the intercept.</summary>
    public int Width { get; }

    public bool IsWeighted { get; }

    /// <summary>The place of treatment in a row.</summary>
    public int TreatedAt => Width;

    public int OutcomeAt => Width + 1;

    /// <summary>The values of one row: features, treatment, outcome and any weight.</summary>
    public int Stride => Width + (IsWeighted ? 3 : 2);

    public bool IsPacked => packed is not null;

    public int Tiles => (Rows + Tile.Size - 1) / Tile.Size;

    /// <summary>The number of parts worth a thread each. It depends on the shape alone, never on the machine.</summary>
    public int Chunks => Math.Clamp(Tiles / Math.Max(1, ColumnsPerChunk / Width), 1, MostChunks);

    public void CopyRow(int row, Span<double> values)
    {
        var (first, step) = Locate(row);
        values[0] = 1;
        for (int j = 1; j < Stride; j++)
        {
            values[j] = packed is null
                ? (columns[j - 1].Values[row] - columns[j - 1].Centre) * columns[j - 1].Factor
                : packed[first + (j * step)];
        }
    }

    /// <summary>Folds every tile into a state for each chunk, in parallel. Combine the states in order.</summary>
    public T[] Fold<T>(Func<T> create, Action<Tile, T> add, CancellationToken cancellation) =>
        InParts(Chunks, chunk =>
        {
            var state = create();
            foreach (var tile in Part(chunk, Chunks, cancellation))
            {
                add(tile, state);
            }

            return state;
        }, cancellation);

    /// <summary>The tiles of one of <paramref name="parts"/> equal parts.</summary>
    public TileCursor Part(int part, int parts, CancellationToken cancellation) =>
        new(this, (int)((long)Tiles * part / parts), (int)(Tiles * (part + 1L) / parts), cancellation);

    /// <summary>One tile. A design that is not packed writes it to the scratch space.</summary>
    public Tile TileAt(int index, double[]? scratch)
    {
        int start = index * Tile.Size, count = Math.Min(Tile.Size, Rows - start);
        if (packed is not null)
        {
            return new(packed, origin + (start * Stride), Width, IsWeighted, start, count);
        }

        int offset = Lanes.ToLineStart(scratch);
        Standardise(start, scratch.AsSpan(offset));
        return new(scratch!, offset, Width, IsWeighted, start, count);
    }

    public static T[] InParts<T>(int parts, Func<int, T> work, CancellationToken cancellation)
    {
        if (parts == 1)
        {
            return [work(0)];
        }

        var results = new T[parts];
        var options = new ParallelOptions { CancellationToken = cancellation, TaskScheduler = TaskScheduler.Default };
        Parallel.For(0, parts, options, part => results[part] = work(part));
        return results;
    }

    private int Write(int start, int end, Action<int, Span<double>> writeRow)
    {
        Span<double> values = stackalloc double[Stride];
        for (int row = start; row < end; row++)
        {
            writeRow(row, values);
            var (first, step) = Locate(row);
            for (int j = 0; j < values.Length; j++)
            {
                packed![first + (j * step)] = values[j];
            }
        }

        return end - start;
    }

    private (int First, int Step) Locate(int row)
    {
        int start = row - (row % Tile.Size);
        return (origin + unchecked(start * Stride) + row - start, Tile.Padded(Math.Min(Tile.Size, Rows - start)));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Standardise(int start, Span<double> tile)
    {
        int count = Math.Min(Tile.Size, Rows - start), length = Tile.Padded(count);
        if (count < length)
        {
            tile[..(length * Stride)].Clear();
        }

        Lanes.Fill(tile[..count], 1);
        for (int j = 0; j < columns.Length; j++)
        {
            var (values, centre, factor) = columns[j];
            var source = values.AsSpan(start, count);
            var target = tile.Slice((j + 1) * length, count);
            var from = source.Vectors();
            var to = target.Vectors();
            Vector<double> centres = new(centre), factors = new(factor);
            for (int i = 0; i < from.Length; i++)
            {
                to[i] = (from[i] - centres) * factors;
            }

            for (int i = from.Length * Vector<double>.Count; i < count; i++)
            {
                target[i] = (source[i] - centre) * factor;
            }
        }
    }
}
