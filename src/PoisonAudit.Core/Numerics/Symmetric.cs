using MathNet.Numerics.LinearAlgebra;

namespace PoisonAudit.Core.Numerics;

/// <summary>A symmetric matrix is stored as its lower triangle, row by row.</summary>
internal static class Symmetric
{
    public static int Length(int width) => width * (width + 1) / 2;

    /// <summary>The position of an entry with column ≤ row.</summary>
    public static int Index(int row, int column) => (row * (row + 1) / 2) + column;

    /// <summary>Whether the values are a matrix of this width.</summary>
    public static bool Fits(double[]? matrix, int width) => matrix?.Length == Length(width);

    public static double[] Diagonal(ReadOnlySpan<double> matrix, int width)
    {
        double[] diagonal = new double[width];
        for (int i = 0; i < width; i++)
        {
            diagonal[i] = matrix[Index(i, i)];
        }

        return diagonal;
    }

    /// <summary>Of a Gram matrix Σ c b b' whose first feature is the intercept: Σ c b.</summary>
    public static double[] FirstColumn(ReadOnlySpan<double> matrix, int width)
    {
        double[] column = new double[width];
        for (int i = 0; i < width; i++)
        {
            column[i] = matrix[Index(i, 0)];
        }

        return column;
    }

    public static double[] Multiply(ReadOnlySpan<double> matrix, double[] vector)
    {
        double[] product = new double[vector.Length];
        for (int i = 0; i < vector.Length; i++)
        {
            var row = matrix.Slice(Index(i, 0), i + 1);
            product[i] = Lanes.Dot(row, vector);
            Lanes.AddTo(product.AsSpan(0, i), row, vector[i]);
        }

        return product;
    }

    /// <summary>
    /// The largest eigenvalue of M X M', for a lower triangle M in the same layout. It is infinite on overflow.
    /// </summary>
    public static double LargestEigenvalue(double[] matrix, double[] triangle, int width)
    {
        double[][] rows = new double[width][];
        var product = Matrix<double>.Build.Dense(width, width);
        for (int i = 0; i < width; i++)
        {
            rows[i] = new double[width];
            triangle.AsSpan(Index(i, 0), i + 1).CopyTo(rows[i]);
            double[] image = Multiply(matrix, rows[i]);
            for (int j = 0; j <= i; j++)
            {
                product[i, j] = Lanes.Dot(rows[j], image);
                product[j, i] = product[i, j];
            }
        }

        return product.ForAll(entry => Math.Abs(entry) < 1e100)
            ? product.Evd(Symmetricity.Symmetric).EigenValues.Max(value => value.Real)
            : double.PositiveInfinity;
    }
}
