namespace PoisonAudit.Core.Tests.Support;

internal static class Draws
{
    public static bool Chance(this Random random, double probability) => random.NextDouble() < probability;

    public static bool AtLogit(this Random random, double logit) => random.Chance(1 / (1 + Math.Exp(-logit)));

    public static T OneOf<T>(this Random random, params T[] choices) => choices[random.Next(choices.Length)];

    public static double Normal(this Random random) =>
        Math.Sqrt(-2 * Math.Log(1 - random.NextDouble())) * Math.Cos(2 * Math.PI * random.NextDouble());

    /// <summary>Uniform in the logarithm.</summary>
    public static double Size(this Random random, double low, double high) =>
        low * Math.Pow(high / low, random.NextDouble());

    /// <summary>Of either sign, and zero one time in four.</summary>
    public static double Signed(this Random random, double low, double high) =>
        random.Chance(0.25) ? 0 : random.OneOf(-1, 1) * random.Size(low, high);

    public static double Quantile(this IEnumerable<double> values, double level)
    {
        double[] sorted = [.. values.Order()];
        return sorted[(int)(level * (sorted.Length - 1))];
    }

    public static double Median(this IEnumerable<double> values) => values.Quantile(0.5);
}
