namespace PoisonAudit.Core.Tests.Support;

/// <summary>Σ weight · loss + ½ Σ penalty · θ², for the logistic or the squared loss.</summary>
internal sealed record NaiveRegression(
    double[][] Rows, double[] Responses, double[] Weights, double[] Penalty, bool Logistic)
{
    public static double Sigmoid(double logit) => 1 / (1 + Math.Exp(-logit));

    public static double Dot(double[] left, double[] right)
    {
        double sum = 0;
        for (int j = 0; j < left.Length; j++)
        {
            sum += left[j] * right[j];
        }

        return sum;
    }

    /// <summary>The minimiser by Newton's method, or null if there is not exactly one.</summary>
    public double[]? Solve(double[]? start = null)
    {
        double[] theta = start ?? new double[Penalty.Length];
        for (int iteration = 0; iteration < 100; iteration++)
        {
            if (Step(theta) is not { } step)
            {
                return null;
            }

            double size = step.Max(Math.Abs);
            if (!Logistic || size < 1e-8)
            {
                return Plus(theta, step, 1);
            }

            double fraction = 1;
            while (fraction * size > 0.01 && !(LogisticLoss(Plus(theta, step, fraction)) <= LogisticLoss(theta)))
            {
                fraction /= 2;
            }

            theta = Plus(theta, step, fraction);
        }

        return null;
    }

    private static double[] Plus(double[] theta, double[] step, double fraction) =>
        [.. theta.Select((value, j) => value + (fraction * step[j]))];

    /// <summary>Gauss–Jordan on an augmented symmetric matrix, unless it is singular.</summary>
    private static double[]? Eliminate(double[][] system)
    {
        double[] diagonal = [.. system.Select((row, j) => row[j])];
        for (int pivot = 0; pivot < system.Length; pivot++)
        {
            if (!(system[pivot][pivot] > 1e-10 * diagonal[pivot]))
            {
                return null;
            }

            for (int row = 0; row < system.Length; row++)
            {
                double factor = row == pivot ? 0 : system[row][pivot] / system[pivot][pivot];
                for (int column = pivot; column <= system.Length; column++)
                {
                    system[row][column] -= factor * system[pivot][column];
                }
            }
        }

        return [.. system.Select((row, j) => row[^1] / row[j])];
    }

    private double LogisticLoss(double[] theta)
    {
        double loss = theta.Select((value, j) => Penalty[j] * value * value / 2).Sum();
        for (int i = 0; i < Rows.Length; i++)
        {
            double against = (1 - (2 * Responses[i])) * Dot(theta, Rows[i]);
            loss += Weights[i] * (Math.Max(against, 0) + Math.Log(1 + Math.Exp(-Math.Abs(against))));
        }

        return loss;
    }

    private double[]? Step(double[] theta)
    {
        double[][] system = [.. theta.Select(_ => new double[theta.Length + 1])];
        for (int i = 0; i < Rows.Length; i++)
        {
            double[] row = Rows[i];
            double prediction = Dot(theta, row);
            double residual = Responses[i] - prediction;
            double slope = 1;
            if (Logistic)
            {
                var (one, zero) = (Sigmoid(prediction), Sigmoid(-prediction));
                (residual, slope) = (Responses[i] == 1 ? zero : -one, one * zero);
            }

            for (int j = 0; j < row.Length; j++)
            {
                double[] equation = system[j];
                double factor = Weights[i] * slope * row[j];
                for (int k = 0; k < row.Length; k++)
                {
                    equation[k] += factor * row[k];
                }

                equation[^1] += Weights[i] * residual * row[j];
            }
        }

        for (int j = 0; j < theta.Length; j++)
        {
            system[j][j] += Penalty[j];
            system[j][^1] -= Penalty[j] * theta[j];
        }

        return Eliminate(system);
    }
}
