using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Rows;
using Vec = System.Numerics.Vector<double>;

namespace PoisonAudit.Core.Bounds;

/// <summary>A positive definite matrix K = LL' on a model's own features, with the norms that it defines.</summary>
internal sealed class Metric
{
    private readonly Cholesky factor;
    private readonly Lazy<(double[] Whitener, double Condition)> inverse;

    private Metric(double[] matrix, Cholesky factor)
    {
        (Matrix, this.factor) = (matrix, factor);
        inverse = new(Invert);
    }

    /// <summary>K, as a <see cref="Symmetric"/> matrix. It is zero on the features that the model leaves out.</summary>
    public double[] Matrix { get; }

    /// <summary>
    /// L⁻¹ row by row, enlarged by its <see cref="Rounding"/>. It is all that a shard needs for <see cref="Leverages"/>.
    /// </summary>
    public double[] Whitener => inverse.Value.Whitener;

    /// <summary>χ = Σ √(K_jj · K⁻¹_jj). For any b and δ, Σ |b_j δ_j| is at most χ h |δ|_K.</summary>
    public double Condition => inverse.Value.Condition;

    /// <summary>The relative error of a solve, or of a product with L⁻¹, in these norms.</summary>
    public double Rounding => RoundingOf(Condition);

    /// <summary>The geometric mean of the eigenvalues.</summary>
    public double Size =>
        Math.Exp(2 * Enumerable.Range(0, Width).Select(i => Math.Log(factor.Row(i)[i])).Where(double.IsFinite).Average());

    private int Width => factor.Width;

    /// <summary>The metric of a matrix plus a diagonal, or null if that is not positive definite.</summary>
    public static Metric? TryOf(ReadOnlySpan<double> matrix, double[] diagonal)
    {
        if (Cholesky.TryFactor(matrix, diagonal, out _) is not { } factor)
        {
            return null;
        }

        double[] sum = matrix[..Symmetric.Length(diagonal.Length)].ToArray();
        for (int i = 0; i < diagonal.Length; i++)
        {
            sum[Symmetric.Index(i, i)] += diagonal[i];
            for (int j = 0; j <= i; j++)
            {
                if (double.IsInfinity(diagonal[i]) || double.IsInfinity(diagonal[j]))
                {
                    sum[Symmetric.Index(i, j)] = 0;
                }
            }
        }

        return new Metric(sum, factor);
    }

    /// <summary>h² = b'K⁻¹b for each row of a tile, and one for its padding so that it can be divided by.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Leverages(ReadOnlySpan<double> whitener, in Tile tile, Span<double> leverages)
    {
        var absent = tile.Present.Vectors();
        var sums = leverages[..tile.Length].Vectors();
        ref var first = ref MemoryMarshal.GetReference(absent);
        for (int i = 0; i < sums.Length; i += 4)
        {
            Vec s0 = Vec.One - absent[i], s1 = Vec.One - absent[i + 1];
            Vec s2 = Vec.One - absent[i + 2], s3 = Vec.One - absent[i + 3];
            for (int j = 0; j < tile.Width; j++)
            {
                Vec z0 = default, z1 = default, z2 = default, z3 = default;
                ref var cell = ref Unsafe.Add(ref first, i);
                foreach (double entry in whitener.Slice(Symmetric.Index(j, 0), j + 1))
                {
                    var c = new Vec(entry);
                    z0 = Vector.MultiplyAddEstimate(cell, c, z0);
                    z1 = Vector.MultiplyAddEstimate(Unsafe.Add(ref cell, 1), c, z1);
                    z2 = Vector.MultiplyAddEstimate(Unsafe.Add(ref cell, 2), c, z2);
                    z3 = Vector.MultiplyAddEstimate(Unsafe.Add(ref cell, 3), c, z3);
                    cell = ref Unsafe.Add(ref cell, sums.Length);
                }

                s0 += z0 * z0;
                s1 += z1 * z1;
                s2 += z2 * z2;
                s3 += z3 * z3;
            }

            (sums[i], sums[i + 1], sums[i + 2], sums[i + 3]) = (s0, s1, s2, s3);
        }
    }

    public double[] Solve(ReadOnlySpan<double> vector) => factor.Solve(vector);

    /// <summary>L⁻¹b, as the <see cref="Whitener"/> gives it.</summary>
    public double[] Whiten(double[] row) =>
        [.. Enumerable.Range(0, Width).Select(i => Lanes.Dot(Whitener.AsSpan(Symmetric.Index(i, 0), i + 1), row))];

    /// <summary>K⁻¹, as a <see cref="Symmetric"/> matrix. It is zero on the features that the model leaves out.</summary>
    public double[] Inverse()
    {
        double[] sum = new double[Matrix.Length];
        for (int k = 0; k < Width; k++)
        {
            var row = Whitener.AsSpan(Symmetric.Index(k, 0), k + 1);
            for (int i = 0; i <= k; i++)
            {
                Lanes.AddTo(sum.AsSpan(Symmetric.Index(i, 0), i + 1), row, row[i]);
            }
        }

        return sum;
    }

    /// <summary>tr(KX), for a <see cref="Symmetric"/> matrix X.</summary>
    public double Trace(double[] matrix) => TraceOfProduct(Matrix, matrix);

    /// <summary>tr(K⁻¹X), the total leverage of the rows whose Gram matrix is X.</summary>
    public double DualTrace(ReadOnlySpan<double> matrix) => TraceOfProduct(Inverse(), matrix);

    /// <summary>K⁻¹XK⁻¹.</summary>
    public double[] Sandwich(ReadOnlySpan<double> matrix)
    {
        double[] product = new double[Matrix.Length];
        for (int i = 0; i < Width; i++)
        {
            double[] unit = new double[Width];
            unit[i] = 1;
            Solve(Symmetric.Multiply(matrix, Solve(unit))).AsSpan(0, i + 1).CopyTo(product.AsSpan(Symmetric.Index(i, 0)));
        }

        return product;
    }

    /// <summary>√(x'Kx).</summary>
    public double Norm(double[] vector) => Math.Sqrt(Math.Max(0, Lanes.Dot(vector, Symmetric.Multiply(Matrix, vector))));

    /// <summary>√(x'K⁻¹x).</summary>
    public double DualNorm(double[] vector) => Math.Sqrt(Math.Max(0, Lanes.Dot(vector, Solve(vector)))) * (1 + Rounding);

    /// <summary>The largest √(x'K⁻¹x) over the vectors with each x_j² at most its given square.</summary>
    public double Reach(double[] squares) => Reach(squares, Whitener);

    /// <summary>The largest δ'Xδ / δ'Kδ, for a <see cref="Symmetric"/> matrix X.</summary>
    public double LargestRatio(double[] matrix) => Symmetric.LargestEigenvalue(matrix, Whitener, Width);

    private static double Reach(double[] squares, double[] whitener)
    {
        double[] inverseDiagonal = new double[squares.Length];
        for (int i = 0; i < squares.Length; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                inverseDiagonal[j] += whitener[Symmetric.Index(i, j)] * whitener[Symmetric.Index(i, j)];
            }
        }

        return squares.Zip(inverseDiagonal, (square, entry) => Math.Sqrt(square * entry)).Sum();
    }

    private double TraceOfProduct(double[] left, ReadOnlySpan<double> right) =>
        (2 * Lanes.Dot(left, right)) - Lanes.Dot(Symmetric.Diagonal(left, Width), Symmetric.Diagonal(right, Width));

    private double RoundingOf(double condition) => (4.0 * Width + 4) * Allowances.Unit * condition * condition;

    private (double[] Whitener, double Condition) Invert()
    {
        double[] whitener = new double[Symmetric.Length(Width)];
        for (int i = 0; i < Width; i++)
        {
            var lower = factor.Row(i);
            var row = whitener.AsSpan(Symmetric.Index(i, 0), i + 1);
            row[i] = 1 / lower[i];
            for (int j = 0; j < i; j++)
            {
                Lanes.AddTo(row[..(j + 1)], whitener.AsSpan(Symmetric.Index(j, 0)), -lower[j] / lower[i]);
            }
        }

        double condition = Reach(Symmetric.Diagonal(Matrix, Width), whitener);
        return (Lanes.Scale(whitener, 1 + (3 * RoundingOf(condition))), condition);
    }
}
