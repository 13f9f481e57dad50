using System.Globalization;
using PoisonAudit.Core.Specs;
using Reading = System.Func<double[], double>;

namespace PoisonAudit.Core.Tests.Support;

/// <summary>One model's columns, frozen on a sample. Covariate j is named xj, and a category is a number too.</summary>
internal sealed class NaiveFeatures
{
    private readonly NaiveRecord[] sample;
    private readonly DataSpec data;
    private readonly Penalty penalty;
    private readonly List<Reading> columns = [_ => 1];

    public NaiveFeatures(NaiveRecord[] sample, Spec spec, IReadOnlyList<string>? covariates)
    {
        (this.sample, data, penalty) = (sample, spec.Data, spec.Model.Penalty);
        var names = covariates ?? data.Covariates!;
        foreach (string name in names)
        {
            Add(Readings(name), IsCategory(name));
        }

        foreach (string name in data.Squares.Intersect(names))
        {
            Add(Readings(name).Select(read => (Reading)(x => read(x) * read(x))), indicators: false);
        }

        foreach (var pair in data.Interactions.Where(pair => pair.All(names.Contains)))
        {
            var products = from left in Readings(pair[0])
                           from right in Readings(pair[1])
                           select (Reading)(x => left(x) * right(x));
            Add(products, pair.All(IsCategory));
        }
    }

    public int Width => columns.Count;

    public double[] Of(NaiveRecord record)
    {
        double[] values = new double[Width];
        for (int j = 0; j < values.Length; j++)
        {
            values[j] = columns[j](record.X);
        }

        return values;
    }

    private static int IndexOf(string name) => int.Parse(name[1..], CultureInfo.InvariantCulture);

    private double[] Values(string name) => [.. sample.Select(r => r.X[IndexOf(name)]).Distinct().Order()];

    private bool IsCategory(string name) =>
        data.Categorical.Contains(name) || (penalty == Penalty.Weak && Values(name).Length == 2);

    private IEnumerable<Reading> Readings(string name)
    {
        int j = IndexOf(name);
        if (IsCategory(name))
        {
            var levels = Values(name).Skip(penalty == Penalty.Weak ? 0 : 1);
            return levels.Select(level => (Reading)(x => x[j] == level ? 1 : 0));
        }

        double origin = penalty == Penalty.Ridge ? 0 : sample.Average(r => r.X[j]);
        return [x => x[j] - origin];
    }

    private void Add(IEnumerable<Reading> readings, bool indicators)
    {
        foreach (var read in readings.Where(read => sample.Any(r => read(r.X) != read(sample[0].X))))
        {
            double mean = sample.Average(r => read(r.X));
            double spread = Math.Sqrt(sample.Average(r => Math.Pow(read(r.X) - mean, 2)));
            columns.Add(indicators && penalty == Penalty.Weak ? read : x => (read(x) - mean) / spread);
        }
    }
}
