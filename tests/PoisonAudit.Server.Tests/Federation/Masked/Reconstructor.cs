using System.Text.Json.Nodes;
using MathNet.Numerics.LinearAlgebra;
using PoisonAudit.Core.Numerics;
using PoisonAudit.Core.Wire;

namespace PoisonAudit.Server.Tests.Federation.Masked;

/// <summary>
/// Stronger attacks on totals than the <see cref="Eavesdropper"/>'s. It reads every run of a vector and every row of
/// every matrix in it, and takes a near match for a record: each feature within 0.02, which is 0.2 years of age.
/// </summary>
/// <param name="people">Each known patient's features, after the intercept. The last is an indicator.</param>
internal sealed class Reconstructor(Dictionary<Patient, double[]> people)
{
    private const double Near = 0.02;
    private const int Neighbours = 6;

    private readonly int[][] patterns = Patterns(people.Values.First().Length + 1);

    /// <summary>For each patient that was matched, the largest error of a feature in the best match.</summary>
    public Dictionary<Patient, double> Errors { get; } = [];

    /// <summary>In a total itself, as when one row's multiplier dwarfs the others'.</summary>
    public HashSet<Patient> InATotal(IEnumerable<Total> totals) => Matching(totals.Select(total => total.Sums));

    /// <summary>In the difference from each of the most similar totals of its kind.</summary>
    public HashSet<Patient> BetweenNeighbours(IEnumerable<Total> totals) =>
        Matching(Families(totals).SelectMany(
            family => Differences(Matrix<double>.Build.DenseOfRowArrays(family.Select(total => total.Sums)))));

    /// <summary>
    /// Totals are smooth in the numbers of their queries, but for the rows that cross a cap or a clip. So a total is
    /// predicted from others of its kind, by the combination of their queries that gives its own. A kink is what is left.
    /// </summary>
    public HashSet<Patient> AtAKink(IEnumerable<Total> totals) => Matching(Families(totals).SelectMany(Surprises));

    private static int[][] Patterns(int width) =>
    [
        [.. Enumerable.Range(0, width)],
        .. Enumerable.Range(0, width).Select(row =>
            Enumerable.Range(0, width).Select(column => Symmetric.Index(Math.Max(row, column), Math.Min(row, column)))
                .ToArray()),
    ];

    private static IEnumerable<Total[]> Families(IEnumerable<Total> totals) =>
        totals.Where(total => total.Sums.Length > 5 && total.Sums.All(double.IsFinite))
            .GroupBy(total => (total.Query.GetType(), total.Sums.Length)).Select(family => family.ToArray());

    /// <summary>For each row, the others from the nearest on.</summary>
    private static int[][] ByDistance(Matrix<double> rows)
    {
        var products = rows.TransposeAndMultiply(rows);
        return [.. Enumerable.Range(0, rows.RowCount)
            .Select(own => Enumerable.Range(0, rows.RowCount).Where(other => other != own)
            .OrderBy(other => products[other, other] - (2 * products[own, other])).ToArray())];
    }

    private static IEnumerable<double[]> Differences(Matrix<double> sums) =>
        ByDistance(sums).SelectMany(
            (others, own) => others.Take(Neighbours).Select(other => (sums.Row(own) - sums.Row(other)).ToArray()));

    private static IEnumerable<double[]> Surprises(Total[] kind) =>
        kind.Select(total => (total.Sums, Numbers: Numbers(JsonNode.Parse(ShardWire.WriteReply(total.Query))).ToArray()))
            .GroupBy(total => total.Numbers.Length).Where(alike => alike.Key > 0 && alike.Count() > 2)
            .SelectMany(alike => Surprises(
                Matrix<double>.Build.DenseOfRowArrays(alike.Select(total => total.Numbers)),
                Matrix<double>.Build.DenseOfRowArrays(alike.Select(total => total.Sums))));

    private static IEnumerable<double[]> Surprises(Matrix<double> queries, Matrix<double> sums) =>
        from entry in ByDistance(queries).Index()
        from count in new[] { 2, 8, 32 }
        let near = entry.Item[..Math.Min(count, entry.Item.Length)]
        let steps = Matrix<double>.Build.DenseOfRowVectors(
            near.Select(other => queries.Row(other) - queries.Row(entry.Index)))
        let gram = steps.TransposeAndMultiply(steps)
        let shares = (gram + (((1e-12 * gram.Trace()) + 1e-100) * Matrix<double>.Build.DenseIdentity(near.Length)))
            .LU().Solve(Vector<double>.Build.Dense(near.Length, 1))
        select (sums.Row(entry.Index) - (shares / shares.Sum() * Matrix<double>.Build.DenseOfRowVectors(
            near.Select(sums.Row)))).ToArray();

    private static IEnumerable<double> Numbers(JsonNode? node) => node switch
    {
        JsonValue value when value.TryGetValue(out double number) && Math.Abs(number) < 1e100 => [number],
        JsonArray items => items.SelectMany(Numbers),
        JsonObject members => members.SelectMany(member => Numbers(member.Value)),
        _ => [],
    };

    private HashSet<Patient> Matching(IEnumerable<double[]> vectors)
    {
        HashSet<Patient> found = [];
        foreach (double[] vector in vectors)
        {
            foreach (int[] places in patterns)
            {
                for (int start = 0; start + places[^1] < vector.Length; start++)
                {
                    if (IsIndicator(vector, start, places, ^1) && IsIndicator(vector, start, places, ^2)
                        && IsIndicator(vector, start, places, ^4))
                    {
                        double[] features =
                            [.. places[1..].Select(place => vector[start + place] / vector[start + places[0]])];
                        foreach (var holder in Holders(features))
                        {
                            double error = people[holder].Zip(features).Max(pair => Math.Abs(pair.First - pair.Second));
                            Errors[holder] = Math.Min(error, Errors.GetValueOrDefault(holder, Near));
                            found.Add(holder);
                        }
                    }
                }
            }
        }

        return found;

        static bool IsIndicator(double[] vector, int start, int[] places, Index feature) =>
            Math.Abs(Math.Abs((vector[start + places[feature]] / vector[start + places[0]]) - 0.5) - 0.5) < Near;
    }

    private IEnumerable<Patient> Holders(double[] features) =>
        Math.Abs(features[^3..].Sum() - 1) > 3 * Near
            ? []
            : people.Where(person => Math.Abs(person.Value[0] - features[0]) < Near
                    && person.Value.Zip(features).All(pair => Math.Abs(pair.First - pair.Second) < Near))
                .Select(person => person.Key);
}
