namespace PoisonAudit.Core.Numerics;

/// <summary>
/// The factor L of A + D = LL', for a diagonal D. An infinite entry of D holds its coordinate at zero in every
/// solution. A search factors small matrices some hundred thousand times, where a general library's copies and thread
/// hand-offs would cost more than the arithmetic.
/// </summary>
internal sealed class Cholesky
{
    /// <summary>
    /// A column that keeps less than this fraction of its squared length is a combination of earlier ones.
    /// </summary>
    private const double SmallestPivot = 1e-11;

    private readonly double[] factor;

    private Cholesky(double[] factor, int width) => (this.factor, Width) = (factor, width);

    public int Width { get; }

    /// <summary>Row <paramref name="row"/> of L, up to its diagonal.</summary>
    public ReadOnlySpan<double> Row(int row) => factor.AsSpan(Symmetric.Index(row, 0), row + 1);

    /// <summary>The factor of a <see cref="Symmetric"/> matrix, or null and the first dependent column.</summary>
    public static Cholesky? TryFactor(ReadOnlySpan<double> matrix, double[] diagonal, out int dependent)
    {
        int width = diagonal.Length;
        double[] factor = matrix[..Symmetric.Length(width)].ToArray();
        for (dependent = 0; dependent < width; dependent++)
        {
            int i = dependent;
            var row = factor.AsSpan(Symmetric.Index(i, 0), i + 1);
            if (double.IsPositiveInfinity(diagonal[i]))
            {
                row.Clear();
                row[i] = double.PositiveInfinity;
                continue;
            }

            for (int j = 0; j < i; j++)
            {
                var above = factor.AsSpan(Symmetric.Index(j, 0), j + 1);
                row[j] = (row[j] - Lanes.Dot(row[..j], above)) / above[j];
            }

            double whole = row[i] + diagonal[i];
            double pivot = whole - Lanes.Dot(row[..i], row);
            if (!(pivot > SmallestPivot * Math.Abs(whole)))
            {
                return null;
            }

            row[i] = Math.Sqrt(pivot);
        }

        return new Cholesky(factor, width);
    }

    /// <summary>(A + D)⁻¹ b, as a new array.</summary>
    public double[] Solve(ReadOnlySpan<double> b)
    {
        double[] x = b[..Width].ToArray();
        for (int i = 0; i < Width; i++)
        {
            x[i] = (x[i] - Lanes.Dot(Row(i)[..i], x)) / Row(i)[i];
        }

        for (int i = Width - 1; i >= 0; i--)
        {
            x[i] /= Row(i)[i];
            Lanes.AddTo(x.AsSpan(0, i), Row(i), -x[i]);
        }

        return x;
    }
}
