using PoisonAudit.Core.Specs;

namespace PoisonAudit.Reports.Tests;

internal sealed record Person(double X, bool Treated, double Y, double Weight, string Site);

/// <summary>
/// AIPW on one covariate, written out plainly and sharing nothing with the product. The scaling of the covariate and
/// the weights, and the outcome range, are frozen on the sample.
/// </summary>
internal sealed class PlainAipw
{
    private readonly Person[] sample;
    private readonly ModelSpec model;
    private readonly double meanWeight;

    /// <summary>Half the squared slope of the standardised covariate is this times half the squared raw slope.</summary>
    private readonly double penalty;

    public PlainAipw(Person[] sample, ModelSpec model)
    {
        (this.sample, this.model) = (sample, model);
        double mean = sample.Average(person => person.X);
        penalty = model.Penalty == Penalty.Weak ? sample.Average(person => Math.Pow(person.X - mean, 2)) : 0;
        meanWeight = sample.Average(person => person.Weight);
        Lowest = sample.Min(person => person.Y);
        Highest = sample.Max(person => person.Y);
    }

    public double Lowest { get; }

    public double Highest { get; }

    /// <summary>The estimate and the lower end of its 95% interval, with every model fitted again.</summary>
    public (double Estimate, double Lower) With(IEnumerable<Person> appended)
    {
        Person[] all = [.. sample, .. appended];
        Func<double, double> propensity = Propensity(all), control = Outcome(all, false), treated = Outcome(all, true);
        var scores =
            Array.ConvertAll(all, person => Score(person, propensity(person.X), control(person.X), treated(person.X)));
        double total = scores.Sum(score => score.Denominator);
        double estimate = scores.Sum(score => score.Numerator) / total;
        double squares = scores.Sum(score => Math.Pow((score.Numerator - (estimate * score.Denominator)) / total, 2));
        double margin = 1.959963984540054 * Math.Sqrt(squares * all.Length / (all.Length - 1));
        return (estimate, model.Scale == EffectScale.Ratio ? estimate * Math.Exp(-margin / estimate) : estimate - margin);
    }

    /// <summary>The arm's prediction plus a quantile of its residuals, kept within the outcome range.</summary>
    public Func<double, double> Typical(bool arm, double quantile)
    {
        var predict = Outcome(sample, arm);
        double[] residuals =
            [.. sample.Where(person => person.Treated == arm).Select(person => person.Y - predict(person.X)).Order()];
        double position = quantile * (residuals.Length - 1);
        double residual = double.Lerp(residuals[(int)position], residuals[(int)Math.Ceiling(position)], position % 1);
        return x => Math.Clamp(predict(x) + residual, Lowest, Highest);
    }

    private (double Numerator, double Denominator) Score(Person person, double propensity, double control, double treated)
    {
        double a = person.Treated ? 1 : 0, y = person.Y;
        double inverse = Math.Min(1 / (person.Treated ? propensity : 1 - propensity), model.WeightCap ?? double.MaxValue);
        var (without, with, target) = model.Estimand == Estimand.Att
            ? ((a * control) + ((1 - a) * (inverse - 1) * (y - control)), a * y, a)
            : (control + ((1 - a) * inverse * (y - control)), treated + (a * inverse * (y - treated)), 1);
        return model.Scale == EffectScale.Ratio
            ? (person.Weight * with, person.Weight * without)
            : (person.Weight * (with - without), person.Weight * target);
    }

    private Func<double, double> Propensity(Person[] people)
    {
        double intercept = 0, slope = 0;
        double Predict(double x) => 1 / (1 + Math.Exp(-intercept - (slope * x)));
        for (int round = 0; round < 6; round++)
        {
            var step = NewtonStep(people, slope, person =>
            {
                double chance = Predict(person.X);
                return ((person.Treated ? 1 : 0) - chance, chance * (1 - chance));
            });
            intercept += step.Intercept;
            slope += step.Slope;
        }

        return Predict;
    }

    private Func<double, double> Outcome(Person[] people, bool arm)
    {
        var (intercept, slope) = NewtonStep(people.Where(person => person.Treated == arm), 0, person => (person.Y, 1));
        return model.Penalty == Penalty.None
            ? x => intercept + (slope * x)
            : x => Math.Clamp(intercept + (slope * x), Lowest, Highest);
    }

    private (double Intercept, double Slope) NewtonStep(
        IEnumerable<Person> people, double slope, Func<Person, (double Residual, double Curvature)> loss)
    {
        double g0 = 0, g1 = -penalty * slope, h00 = 0, h01 = 0, h11 = penalty;
        foreach (var person in people)
        {
            var (residual, curvature) = loss(person);
            double weight = person.Weight / meanWeight;
            g0 += weight * residual;
            g1 += weight * residual * person.X;
            h00 += weight * curvature;
            h01 += weight * curvature * person.X;
            h11 += weight * curvature * person.X * person.X;
        }

        double determinant = (h00 * h11) - (h01 * h01);
        return (((h11 * g0) - (h01 * g1)) / determinant, ((h00 * g1) - (h01 * g0)) / determinant);
    }
}
