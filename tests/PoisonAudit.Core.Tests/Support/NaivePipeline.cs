using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Tests.Support;

/// <summary>A record in the user's units, with its profile and its label at each level.</summary>
internal sealed record NaiveRecord(double[] X, int A, double Y, int Profile, Dictionary<string, string> Sources)
{
    public double? Weight { get; init; }

    public string? Cluster { get; init; }
}

/// <summary>The pipeline written the slow and obvious way, from the paper. It shares no code with the product.</summary>
internal sealed class NaivePipeline
{
    private readonly NaiveRecord[] sample;
    private readonly ModelSpec model;
    private readonly (int Column, double Mean, double Spread)[] columns;
    private readonly double centre, low, high;

    public NaivePipeline(NaiveRecord[] sample, ModelSpec model)
    {
        (this.sample, this.model) = (sample, model);
        columns =
        [
            .. Enumerable.Range(0, sample[0].X.Length).Where(j => sample.Any(r => r.X[j] != sample[0].X[j])).Select(j =>
            {
                double mean = sample.Average(r => r.X[j]);
                return (j, mean, Math.Sqrt(sample.Average(r => Math.Pow(r.X[j] - mean, 2))));
            }),
        ];
        centre = model.CenterOutcome ? sample.Average(r => r.Y) : 0;
        (low, high) = (model.OutcomeRange?[0] ?? sample.Min(r => r.Y), model.OutcomeRange?[1] ?? sample.Max(r => r.Y));
        Theta = Fit(sample, Even(sample.Length));
        Estimate = sample.Average(r => Score(Theta, r));
        StandardError = Math.Sqrt(
            sample.Sum(r => Math.Pow(Score(Theta, r) - Estimate, 2)) / sample.Length / (sample.Length - 1));
    }

    /// <summary>β, γ₀ and γ₁, each with its intercept first.</summary>
    public double[][] Theta { get; }

    public double Estimate { get; }

    public double StandardError { get; }

    public double[] Features(double[] x) => [1, .. columns.Select(c => (x[c.Column] - c.Mean) / c.Spread)];

    public double Propensity(double[][] theta, double[] x) => 1 / (1 + Math.Exp(-Dot(theta[0], Features(x))));

    public double Mean(double[][] theta, double[] x, int arm) =>
        Math.Clamp(centre + Dot(theta[1 + arm], Features(x)), low, high);

    public double Score(double[][] theta, NaiveRecord r)
    {
        double logit = Dot(theta[0], Features(r.X));
        double own = Math.Clamp(1 / (1 + Math.Exp(r.A == 1 ? -logit : logit)), 1e-7, 1 - 1e-7);
        double weight = Math.Min(1 / own, model.WeightCap ?? double.PositiveInfinity);
        double control = Mean(theta, r.X, 0), treated = Mean(theta, r.X, 1);
        return treated - control + (r.A == 1 ? weight * (r.Y - treated) : -weight * (r.Y - control));
    }

    /// <summary>The change in the estimate with the models held fixed.</summary>
    public double FixedChange(IEnumerable<NaiveRecord> added) =>
        sample.Concat(added).Average(r => Score(Theta, r)) - Estimate;

    public double RefitChange(IEnumerable<NaiveRecord> added)
    {
        NaiveRecord[] all = [.. sample, .. added];
        return ChangeUnder(all, Even(all.Length));
    }

    /// <summary>The refitted change under the distribution (1 − t) Pₙ + t δ_z.</summary>
    public double ContaminatedChange(NaiveRecord z, double t) =>
        ChangeUnder([.. sample, z], [.. Even(sample.Length).Select(w => w * (1 - t)), t]);

    /// <summary>The minimisers of the weighted mean losses plus the penalty.</summary>
    public double[][] Fit(NaiveRecord[] rows, double[] weights)
    {
        double[][] b = [.. rows.Select(r => Features(r.X))];
        double[] Ridge(Func<int, double> curvature, Func<int, double> pull, double[] at)
        {
            double[][] system = [.. at.Select(_ => new double[at.Length + 1])];
            for (int i = 0; i < rows.Length; i++)
            {
                double c = weights[i] * curvature(i), p = weights[i] * pull(i);
                for (int j = 0; j < at.Length; j++)
                {
                    for (int k = 0; k < at.Length; k++)
                    {
                        system[j][k] += c * b[i][j] * b[i][k];
                    }

                    system[j][^1] += p * b[i][j];
                }
            }

            for (int j = 0; j < at.Length; j++)
            {
                system[j][j] += model.Ridge;
                system[j][^1] -= model.Ridge * at[j];
            }

            return Eliminate(system);
        }

        double Loss(double[] at) => (model.Ridge / 2 * Dot(at, at)) + rows.Select((r, i) =>
        {
            double against = (1 - (2 * r.A)) * Dot(at, b[i]);
            return weights[i] * (Math.Max(against, 0) + Math.Log(1 + Math.Exp(-Math.Abs(against))));
        }).Sum();

        double[] zero = new double[b[0].Length], beta = zero;
        for (double size = 1; size > 1e-9;)
        {
            double[] e = [.. b.Select(row => 1 / (1 + Math.Exp(-Dot(beta, row))))];
            double[] step = Ridge(i => e[i] * (1 - e[i]), i => rows[i].A - e[i], beta);
            size = step.Max(Math.Abs);
            while (step.Max(Math.Abs) > 0.01 && Loss(Plus(beta, step)) > Loss(beta))
            {
                step = [.. step.Select(value => value / 2)];
            }

            beta = Plus(beta, step);
        }

        double[] Arm(int arm) => Ridge(i => rows[i].A == arm ? 1 : 0, i => rows[i].A == arm ? rows[i].Y - centre : 0, zero);
        return [beta, Arm(0), Arm(1)];
    }

    /// <summary>The four candidates of each given profile.</summary>
    public NaiveRecord[] Catalog(IEnumerable<NaiveRecord> profiles, IReadOnlyList<double> quantiles)
    {
        double[] values = [.. sample.Select(r => r.Y).Distinct().Order()];
        double[][] residuals = [Residuals(0), Residuals(1)];
        return
        [
            .. from profile in profiles
               from arm in new[] { 0, 1 }
               from end in new[] { 0, 1 }
               let y = Mean(Theta, profile.X, arm) + Quantile(residuals[arm], quantiles[end])
               select profile with { A = arm, Y = values.Length == 2 ? values[end] : Math.Clamp(y, low, high) },
        ];
    }

    public double[] Residuals(int arm) =>
        [.. sample.Where(r => r.A == arm).Select(r => r.Y - Mean(Theta, r.X, arm)).Order()];

    /// <summary>The paper's L(M) B_U / λ.</summary>
    public double LipschitzSlope(NaiveRecord[] catalog)
    {
        double cap = model.WeightCap!.Value;
        double radius = Math.Sqrt(sample.Concat(catalog).Max(r => Dot(Features(r.X), Features(r.X))));
        double largest = catalog.Max(z =>
        {
            double[] b = Features(z.X);
            double[] residual =
            [
                z.A - Propensity(Theta, z.X),
                (1 - z.A) * (z.Y - centre - Dot(b, Theta[1])),
                z.A * (z.Y - centre - Dot(b, Theta[2])),
            ];
            double[] u = [.. residual.SelectMany((r, block) =>
                b.Select((x, j) => (x * r) - (model.Ridge * Theta[block][j])))];
            return Math.Sqrt(Dot(u, u));
        });
        double residuals = Math.Max(high - low, catalog.Max(z => Math.Max(z.Y - low, high - z.Y)));
        return radius * Math.Sqrt(Math.Pow((cap - 1) * residuals, 2) + (2 * Math.Pow(Math.Max(1, cap - 1), 2)))
            * largest / model.Ridge;
    }

    private double ChangeUnder(NaiveRecord[] rows, double[] weights)
    {
        double[][] theta = Fit(rows, weights);
        return rows.Select((r, i) => weights[i] * Score(theta, r)).Sum() - Estimate;
    }

    private static double Quantile(double[] sorted, double level)
    {
        double position = level * (sorted.Length - 1);
        int below = (int)position, above = Math.Min(below + 1, sorted.Length - 1);
        return sorted[below] + ((position - below) * (sorted[above] - sorted[below]));
    }

    private static double[] Even(int rows) => [.. Enumerable.Repeat(1.0 / rows, rows)];

    private static double[] Plus(double[] x, double[] y) => [.. x.Zip(y, (u, v) => u + v)];

    private static double Dot(double[] x, double[] y)
    {
        double sum = 0;
        for (int i = 0; i < x.Length; i++)
        {
            sum += x[i] * y[i];
        }

        return sum;
    }

    /// <summary>Gauss–Jordan on an augmented positive definite matrix.</summary>
    private static double[] Eliminate(double[][] system)
    {
        for (int pivot = 0; pivot < system.Length; pivot++)
        {
            for (int row = 0; row < system.Length; row++)
            {
                double factor = row == pivot ? 0 : system[row][pivot] / system[pivot][pivot];
                for (int column = pivot; column <= system.Length; column++)
                {
                    system[row][column] -= factor * system[pivot][column];
                }
            }
        }

        return [.. system.Select((row, i) => row[^1] / row[i])];
    }
}
