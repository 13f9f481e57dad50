using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using PoisonAudit.Core.Numerics;

namespace PoisonAudit.Core.Rows;

/// <summary>
/// A few hundred rows of a <see cref="Design"/>, small enough to stay in cache, with the kernels that work on them.
/// Columns are contiguous: the intercept, the other standardised features, treatment, centred outcome and any weight.
/// Each is padded with zeros from <see cref="Count"/> to <see cref="Length"/>, so no loop has a remainder and a row's
/// prediction has the same bits wherever the row lies. Per-row buffers hold <see cref="Length"/> values.
/// </summary>
internal readonly struct Tile(double[] data, int offset, int width, bool weighted, int start, int count)
{
    /// <summary>The most rows of a tile. Not a power of two, so that columns fall in different cache sets.</summary>
    public const int Size = 224;

    /// <summary>Four vectors of the widest kind.</summary>
    private const int Padding = 32;

    /// <summary>The features, with the intercept.</summary>
    public int Width => width;

    /// <summary>The position of the first row in its design.</summary>
    public int Start => start;

    public int Count => count;

    public int Length => Padded(count);

    /// <summary>One for a row and zero for padding.</summary>
    public ReadOnlySpan<double> Present => Column(0);

    public bool IsWeighted => weighted;

    /// <summary>Each row's weight ω, and zero for padding. Without sampling weights it is one.</summary>
    public ReadOnlySpan<double> Weights => weighted ? Column(width + 2) : Present;

    public ReadOnlySpan<double> Treated => Column(width);

    public ReadOnlySpan<double> Outcome => Column(width + 1);

    public static int Padded(int rows) => (rows + Padding - 1) & -Padding;

    public ReadOnlySpan<double> Column(int index) => data.AsSpan(offset + (index * Length), Length);

    /// <summary>predictions[i] = b_i · coefficients.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Predict(ReadOnlySpan<double> coefficients, Span<double> predictions)
    {
        coefficients = coefficients[..width];
        ref double target = ref MemoryMarshal.GetReference(predictions[..Length]);
        nuint lanes = (nuint)Vector<double>.Count, length = (nuint)Length;
        for (nuint i = 0; i < length; i += 4 * lanes)
        {
            Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
            ref double cell = ref Unsafe.Add(ref First(0), i);
            foreach (double coefficient in coefficients)
            {
                var c = new Vector<double>(coefficient);
                s0 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref cell), c, s0);
                s1 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref cell, lanes), c, s1);
                s2 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref cell, 2 * lanes), c, s2);
                s3 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref cell, 3 * lanes), c, s3);
                cell = ref Unsafe.Add(ref cell, length);
            }

            s0.StoreUnsafe(ref target, i);
            s1.StoreUnsafe(ref target, i + lanes);
            s2.StoreUnsafe(ref target, i + (2 * lanes));
            s3.StoreUnsafe(ref target, i + (3 * lanes));
        }
    }

    /// <summary>sums += Σ weights[i] b_i. The padding's weights must be finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddWeightedRows(ReadOnlySpan<double> weights, Span<double> sums)
    {
        ref double weight = ref MemoryMarshal.GetReference(weights[..Length]);
        nuint lanes = (nuint)Vector<double>.Count, length = (nuint)Length;
        sums = sums[..width];
        for (int j = 0; j < width; j += 4)
        {
            ref double c0 = ref First(j), c1 = ref First(j + 1), c2 = ref First(j + 2), c3 = ref First(j + 3);
            Vector<double> s0 = default, s1 = default, s2 = default, s3 = default;
            Vector<double> t0 = default, t1 = default, t2 = default, t3 = default;
            for (nuint i = 0; i < length; i += 2 * lanes)
            {
                Vector<double> v = Vector.LoadUnsafe(ref weight, i), w = Vector.LoadUnsafe(ref weight, i + lanes);
                s0 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c0, i), v, s0);
                s1 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c1, i), v, s1);
                s2 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c2, i), v, s2);
                s3 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c3, i), v, s3);
                t0 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c0, i + lanes), w, t0);
                t1 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c1, i + lanes), w, t1);
                t2 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c2, i + lanes), w, t2);
                t3 = Vector.MultiplyAddEstimate(Vector.LoadUnsafe(ref c3, i + lanes), w, t3);
            }

            AddLanes(sums[j..], s0 + t0, s1 + t1, s2 + t2, s3 + t3);
        }
    }

    /// <summary>
    /// gram += Σ weights[i] b_i b_i', as a <see cref="Symmetric"/> matrix. The padding's weights must be finite.
    /// </summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddGram(ReadOnlySpan<double> weights, Span<double> gram)
    {
        Span<double> scaled = Lanes.Aligned(stackalloc double[(3 * Size) + Lanes.Line]);
        ref double weight = ref MemoryMarshal.GetReference(weights[..Length]);
        ref double left = ref MemoryMarshal.GetReference(scaled);
        nuint lanes = (nuint)Vector<double>.Count, length = (nuint)Length;
        for (int j = 0; j < width; j += 3)
        {
            ref double r0 = ref First(j), r1 = ref First(j + 1), r2 = ref First(j + 2);
            for (nuint i = 0; i < length; i += lanes)
            {
                var w = Vector.LoadUnsafe(ref weight, i);
                (w * Vector.LoadUnsafe(ref r0, i)).StoreUnsafe(ref left, i);
                (w * Vector.LoadUnsafe(ref r1, i)).StoreUnsafe(ref left, i + Size);
                (w * Vector.LoadUnsafe(ref r2, i)).StoreUnsafe(ref left, i + (2 * Size));
            }

            for (int k = 0; k < Math.Min(j + 3, width); k += 4)
            {
                AddGramBlock(ref left, j, k, gram);
            }
        }
    }

    /// <summary>norms[i] = |b_i|².</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SquaredNorms(Span<double> norms)
    {
        var sums = norms[..Length].Vectors();
        sums.Clear();
        for (int j = 0; j < width; j++)
        {
            var column = Column(j).Vectors();
            for (int i = 0; i < sums.Length; i++)
            {
                sums[i] += column[i] * column[i];
            }
        }
    }

    /// <summary>Three rows by four columns of the Gram matrix: twelve sums and four operands fill 16 registers.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddGramBlock(ref double left, int j, int k, Span<double> gram)
    {
        ref double c0 = ref First(k), c1 = ref First(k + 1), c2 = ref First(k + 2), c3 = ref First(k + 3);
        Vector<double> x0 = default, x1 = default, x2 = default, x3 = default;
        Vector<double> y0 = default, y1 = default, y2 = default, y3 = default;
        Vector<double> z0 = default, z1 = default, z2 = default, z3 = default;
        nuint length = (nuint)Length;
        for (nuint i = 0; i < length; i += (nuint)Vector<double>.Count)
        {
            var x = Vector.LoadUnsafe(ref left, i);
            var y = Vector.LoadUnsafe(ref left, i + Size);
            var z = Vector.LoadUnsafe(ref left, i + (2 * Size));
            var c = Vector.LoadUnsafe(ref c0, i);
            x0 = Vector.MultiplyAddEstimate(x, c, x0);
            y0 = Vector.MultiplyAddEstimate(y, c, y0);
            z0 = Vector.MultiplyAddEstimate(z, c, z0);
            c = Vector.LoadUnsafe(ref c1, i);
            x1 = Vector.MultiplyAddEstimate(x, c, x1);
            y1 = Vector.MultiplyAddEstimate(y, c, y1);
            z1 = Vector.MultiplyAddEstimate(z, c, z1);
            c = Vector.LoadUnsafe(ref c2, i);
            x2 = Vector.MultiplyAddEstimate(x, c, x2);
            y2 = Vector.MultiplyAddEstimate(y, c, y2);
            z2 = Vector.MultiplyAddEstimate(z, c, z2);
            c = Vector.LoadUnsafe(ref c3, i);
            x3 = Vector.MultiplyAddEstimate(x, c, x3);
            y3 = Vector.MultiplyAddEstimate(y, c, y3);
            z3 = Vector.MultiplyAddEstimate(z, c, z3);
        }

        AddLanes(RowFrom(gram, j, k), x0, x1, x2, x3);
        AddLanes(RowFrom(gram, j + 1, k), y0, y1, y2, y3);
        AddLanes(RowFrom(gram, j + 2, k), z0, z1, z2, z3);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> RowFrom(Span<double> gram, int row, int column) =>
        row < width && column <= row ? gram.Slice(Symmetric.Index(row, column), row + 1 - column) : default;

    /// <summary>A block that overhangs the last feature reads that feature again, and the surplus is not stored.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref double First(int column) => ref data[offset + (Math.Min(column, width - 1) * Length)];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void AddLanes(Span<double> sums, Vector<double> a, Vector<double> b, Vector<double> c, Vector<double> d)
    {
        if (sums.Length > 3)
        {
            sums[3] += Vector.Sum(d);
        }

        if (sums.Length > 2)
        {
            sums[2] += Vector.Sum(c);
        }

        if (sums.Length > 1)
        {
            sums[1] += Vector.Sum(b);
        }

        if (sums.Length > 0)
        {
            sums[0] += Vector.Sum(a);
        }
    }
}
