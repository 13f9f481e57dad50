using System.Globalization;
using System.Text.Json.Nodes;
using System.Text.RegularExpressions;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>
/// Looks for known patients in what left their sites. It knows the features' scaling, and nothing of the method.
/// </summary>
internal sealed partial class Eavesdropper
{
    private readonly List<Patient> patients;
    private readonly JsonArray features;
    private readonly List<double[]> replies;

    public Eavesdropper(List<Patient> patients, IEnumerable<TestSite> sites)
    {
        var sent = sites.SelectMany(site => site.Sent).ToList();
        this.patients = patients;
        features = sent.Select(entry => entry.Question["body"]!["preprocessing"])
            .First(found => found is not null)!["features"]!.AsArray();
        replies = [.. sent.SelectMany(entry => Vectors(entry.Answer["reply"]))];
    }

    /// <summary>One that reads the given vectors in place of the sites' replies.</summary>
    public Eavesdropper(List<Patient> patients, JsonArray features, IEnumerable<double[]> vectors) =>
        (this.patients, this.features, replies) = (patients, features, [.. vectors]);

    /// <summary>The patients with a measurement that stands in the text, as it is or standardised.</summary>
    public List<Patient> Quoted(string text)
    {
        double[] numbers = [.. Number().Matches(text)
            .Select(match => double.Parse(match.Value, CultureInfo.InvariantCulture)).Order()];
        return patients.FindAll(patient => Features(patient)[..2].Concat([patient.Age, patient.Marker]).Any(value =>
            Array.BinarySearch(numbers, value - 1e-11) is var found && (found < 0 ? ~found : found) is var next
            && next < numbers.Length && numbers[next] <= value + 1e-11));
    }

    /// <summary>The patients whose features are a multiple of a run of numbers in one reply.</summary>
    public List<Patient> InOneReply() => Matching(replies);

    /// <summary>
    /// Those whose features are a multiple of the difference between a run in one reply and the same run in another.
    /// </summary>
    public List<Patient> InADifference() => Matching(replies.GroupBy(reply => reply.Length).SelectMany(alike =>
        alike.SelectMany(
            (left, index) => alike.Take(index).Select(right => left.Zip(right, (x, y) => x - y).ToArray()))));

    /// <summary>A patient's features after the intercept.</summary>
    public double[] Features(Patient patient) =>
    [
        .. features.Select(feature => ((string?)feature!["column"] switch
        {
            "age" => patient.Age,
            "marker" => patient.Marker,
            "smoker" when (double?)feature["value"] is { } value => patient.Smoker == value ? 1 : 0,
            "smoker" => patient.Smoker,
            _ => (string?)feature["level"] == patient.Stage ? 1 : 0,
        } - (double)feature["mean"]!) / (double)feature["spread"]!),
    ];

    private static IEnumerable<double[]> Vectors(JsonNode? node) => node switch
    {
        JsonArray and [JsonValue first, ..] when first.TryGetValue(out double _) =>
            [[.. node.AsArray().Select(number => (double)number!)]],
        JsonArray items => items.SelectMany(Vectors),
        JsonObject members => members.SelectMany(member => Vectors(member.Value)),
        _ => [],
    };

    [GeneratedRegex(@"-?\d+\.\d+(E[+-]\d+)?")]
    private static partial Regex Number();

    /// <summary>The intercept comes first and is one, so it gives the multiple.</summary>
    private List<Patient> Matching(IEnumerable<double[]> vectors)
    {
        var known = patients.Select(patient => (Patient: patient, Features: Features(patient)))
            .OrderBy(entry => entry.Features[0]).ToArray();
        double[] firsts = Array.ConvertAll(known, entry => entry.Features[0]);
        HashSet<Patient> found = [];
        foreach (double[] vector in vectors)
        {
            for (int start = 0; start + features.Count < vector.Length; start++)
            {
                int place = Array.BinarySearch(firsts, (vector[start + 1] / vector[start]) - 1e-6);
                var (patient, own) = known[Math.Min(place < 0 ? ~place : place, known.Length - 1)];
                if (own.Index().All(
                    feature => Math.Abs((vector[start + 1 + feature.Index] / vector[start]) - feature.Item) < 1e-6))
                {
                    found.Add(patient);
                }
            }
        }

        return [.. found];
    }
}
