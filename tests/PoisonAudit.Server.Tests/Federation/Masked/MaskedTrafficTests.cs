using System.Globalization;
using System.Text;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Models;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Threats;
using PoisonAudit.Core.Wire;
using PoisonAudit.Data;
using PoisonAudit.Site.Guards;
using static PoisonAudit.Server.Tests.Federation.Masked.MaskedNetwork;

namespace PoisonAudit.Server.Tests.Federation.Masked;

/// <summary>Attacks on all that a coordinator sees of a masked audit, and that each attack works where it should.</summary>
public sealed class MaskedTrafficTests(MaskedNetwork masked) : IClassFixture<MaskedNetwork>
{
    private TestNetwork Network => masked.Network;

    private List<Patient> People => masked.People;

    /// <summary>The hardest case for differences: the cap holds one row, and others lie just below it.</summary>
    [Theory]
    [InlineData("", "", "")]
    [InlineData(", standard_error: sandwich", ", cluster: clinic", ", analyses: [first_order, refit, search]")]
    public async Task AnHonestAuditGivesNoRecordAwayButForAFewInTheCertificatesSums(
        string model, string data, string analyses)
    {
        double[] weights = await WeightsAsync();
        double cap = weights.Max() - 0.01;
        string job = await Network.SubmitAsync(Network.Spec(
            FormattableString.Invariant($"model: {{{Declared}, weight_cap: {cap}{model}}}\n")
            + $"{Synthetic}{Quotas}audit: {{budgets: [1, 2, 10], directions: [down], threshold: 0.6{analyses}}}",
            Columns + data));

        var result = await Network.ResultAsync(job);

        var view = new CoordinatorView(Network, job);
        var eavesdropper = view.Eavesdropper(People);
        string storage = Storage(Network.Coordinator.Options.State) + string.Join('\n', Network.Coordinator.Log);
        string seen = string.Join('\n', Network.Sites.SelectMany(site => site.Bodies).Concat(view.Read).Append(storage));
        Assert.NotNull(result["directions"]!["down"]!["critical"]!["significance"]!["search"]);
        Assert.Contains("\"standard_error\"", storage);
        Assert.DoesNotContain("St Luke", seen, StringComparison.OrdinalIgnoreCase);
        Assert.Empty(eavesdropper.Quoted(seen));
        Assert.Empty(eavesdropper.InOneReply());
        Assert.Empty(eavesdropper.InADifference());
        Assert.Empty(Fingerprinted(view));

        // Among millions of guesses some are near somebody by chance, but hardly one is within a fifth of that.
        var recovered = view.Totals.GroupBy(total => total.Query.GetType()).SelectMany(kind =>
        {
            var reconstructor = ReconstructorFor(view);
            Patient[] matched =
                [.. reconstructor.InATotal(kind).Union(reconstructor.BetweenNeighbours(kind))
                    .Union(reconstructor.AtAKink(kind))];
            return matched.Select(person => (Kind: kind.Key, Person: person, Error: reconstructor.Errors[person]));
        }).Where(match => match.Error < 0.004).ToList();
        TestContext.Current.SendDiagnosticMessage(
            $"{view.Totals.Count} totals: " + string.Join("; ", recovered.Select(match =>
            $"{match.Kind.Name}, weight {weights[People.IndexOf(match.Person)]:F2} of {weights.Max():F2}, error {match.Error:F4}")));

        // The limit that docs/privacy.md states: the certificate's sums do give a few records away.
        Assert.DoesNotContain(recovered, match => match.Kind.Namespace != typeof(Core.Bounds.Certifier).Namespace);
        Assert.InRange(recovered.DistinctBy(match => match.Person).Count(), 0, People.Count / 100);
    }

    [Fact]
    public async Task NoStatisticOfOneSiteIsAmongTheTotals()
    {
        string job = await masked.QuickJobAsync();

        double[] totals = [.. new CoordinatorView(Network, job).Vectors.SelectMany(vector => vector)];
        var ledger = new Site.WholeLedger(Network.Sites[0].State);
        double[] own =
        [
            .. Site.Ledger.Read(Network.Sites[0].State).Select(line => ledger.Unpack(line.Entry!, line.Number))
                .Where(entry => entry.Question.Audit == job && entry.Question.Kind() == "sums")
                .SelectMany(entry => entry.Unmasked!.Read<double[][]>()).SelectMany(vector => vector)
                    .Where(sum => sum % 1 != 0),
        ];
        string traffic = string.Concat(Network.Sites[0].Bodies);
        Assert.True(own.Length > 100);
        Assert.DoesNotContain(own, sum => totals.Any(total => Math.Abs(total - sum) < 1e-10 * Math.Abs(sum)));
        Assert.DoesNotContain(
            own[..100], sum => traffic.Contains(sum.ToString(CultureInfo.InvariantCulture), StringComparison.Ordinal));
        Assert.All(
            Network.Sites[0].Sent.Where(
                entry => (string?)entry.Question["audit"] == job && (string?)entry.Question["step"] == "join"),
            entry => Assert.Empty(entry.Answer["reply"]!.AsArray()));
    }

    [Fact]
    public async Task ACapThatSetsOneRowApartIsLeftOutAndWithoutThatRuleGivesTheRowAway()
    {
        double[] weights = await WeightsAsync();
        var heaviest = People[Array.IndexOf(weights, weights.Max())];
        string spec = Network.Spec(
            $"model: {{{Declared}}}\n{Synthetic}audit: {{budgets: [2], directions: [down], analyses: [exact]}}\n"
            + FormattableString.Invariant($"safeguards: {{caps: {{candidates: [50, {weights.Max() - 0.01}], budget: 1}}}}"),
            Columns);
        await using var lax = await TestNetwork.StartAsync();
        await AddAsync(lax, People.GroupBy(person => person.Site)
            .Select(site => (site.Key, site.Csv())), new SitePolicy { MinNetworkCell = 1 });

        var (guardedJob, laxJob) = (await Network.SubmitAsync(spec), await lax.SubmitAsync(spec));

        var guarded = await Network.ResultAsync(guardedJob);
        await lax.ResultAsync(laxJob);
        var (guardedView, laxView) = (new CoordinatorView(Network, guardedJob), new CoordinatorView(lax, laxJob));
        Assert.Contains("Left out of safeguards.caps", $"{guarded["warnings"]}");
        Assert.Single(guarded["safeguards"]!["caps"]!["candidates"]!.AsArray());
        Assert.Empty(guardedView.Eavesdropper(People).InADifference());
        Assert.Empty(Fingerprinted(guardedView));
        Assert.Equal([heaviest], laxView.Eavesdropper(People).InADifference());
        Assert.Equal([heaviest], ReconstructorFor(laxView).BetweenNeighbours(laxView.Totals));
        Assert.Equal([heaviest], Fingerprinted(laxView));
    }

    /// <summary>Why an audit asks for slopes so seldom.</summary>
    [Fact]
    public async Task SlopesAtManyNearbyFitsGiveAwayTheRowAtTheKink()
    {
        var (view, scores) = await FittedAsync();
        double[] weights = await WeightsAsync();
        var random = new Random(1);
        SumQuery[] queries =
        [
            .. Enumerable.Range(0, 60).Select(_ => scores with
            {
                Scoring = scores.Scoring with { Cap = weights.Max() + 0.01 },
                Coefficients = Coefficients.Of(
                    model => [.. scores.Coefficients[model].Select(own => own + (0.004 * (random.NextDouble() - 0.5)))]),
            }),
        ];

        var totals = queries.Zip(new SumsRequest(view.Preprocessing, null, queries)
            .Answer(Pooled(), TestContext.Current.CancellationToken), (query, sums) => new Total(query, sums));

        Assert.Contains(People[Array.IndexOf(weights, weights.Max())], ReconstructorFor(view).AtAKink(totals));
    }

    /// <summary>The limit that docs/privacy.md states: a site cannot tell whether coefficients come from a fit.</summary>
    [Fact]
    public async Task ADishonestCoordinatorGetsARecordByAskingEverySiteTheSameSteepQuestion()
    {
        double[] ages = [.. People.Select(person => person.Age).Order()];
        Network.Sites.ForEach(site => site.Rewrite = question =>
        {
            if (question["body"]!["request"] is { } request && request["queries"]?[0] is { } query
                && (string?)query["kind"] == "logistic_sums")
            {
                var age = request["preprocessing"]!["features"]![0]!;
                double edge = (((ages[^1] + ages[^2]) / 2) - (double)age["mean"]!) / (double)age["spread"]!;
                query["beta"] = new JsonArray(
                    [-1e4 * edge, 1e4, .. query["beta"]!.AsArray().Skip(2).Select(_ => (JsonNode)0)]);
            }
        });
        string job = await Network.SubmitAsync(Network.Spec(Quick, Columns));
        await Network.Coordinator.Administrator.AwaitJobAsync(job);
        Network.Sites.ForEach(site => site.Rewrite = null);

        // The residuals a − e sum to the treated arm's features, less those of the one row beyond the edge.
        var view = new CoordinatorView(Network, job);
        int width = view.Preprocessing.Width;
        double[] treated = new SquaredLoss(view.Totals.First(total => total.Query is ArmSums).Sums, width)
            .Gram(Model.Treated).ToArray();
        double[] residuals = new LogisticLoss(view.Totals.First(total => total.Query is LogisticSums).Sums, width)
            .Residuals.ToArray();
        double[] row = [.. residuals.Select((residual, j) => treated[Core.Numerics.Symmetric.Index(j, 0)] - residual)];
        Assert.Equal([People.MaxBy(person => person.Age)!], ReconstructorFor(view).InATotal([new(new ArmSums(), row)]));
    }

    private static string Storage(string folder) => string.Concat(
        Directory.EnumerateFiles(folder, "*", SearchOption.AllDirectories).Where(file => Path.GetFileName(file) != "lock")
            .Select(file => Encoding.Latin1.GetString(File.ReadAllBytes(file))));

    private Reconstructor ReconstructorFor(CoordinatorView view) =>
        new(People.ToDictionary(person => person, view.Eavesdropper(People).Features));

    private MemoryShard Pooled()
    {
        var spec = SpecReader.Parse($"data: {{{Patients.Columns}}}", "spec");
        using var stream = new MemoryStream(Encoding.UTF8.GetBytes(People.Csv()));
        return new(SampleCheck.Run(TableReader.Read(stream, "pooled", spec, default), null, spec).Sample);
    }

    private async Task<(CoordinatorView View, ScoreSums Scores)> FittedAsync()
    {
        var view = new CoordinatorView(Network, await masked.QuickJobAsync());
        return (view, view.Totals.Select(total => total.Query).OfType<ScoreSums>().First(scores => scores.WithSlopes));
    }

    /// <summary>Each patient's inverse weight.</summary>
    private async Task<double[]> WeightsAsync()
    {
        var (view, scores) = await FittedAsync();
        return [.. People.Select(
            person => 1 + Math.Exp((1 - (2 * person.Drug)) * Predict(view, scores.Coefficients.Propensity, person)))];
    }

    private static double Predict(CoordinatorView view, double[] beta, Patient person) =>
        beta[0] + new Eavesdropper([], JsonNode.Parse(ShardWire.WriteReply(view.Preprocessing.Features))!.AsArray(), [])
            .Features(person).Zip(beta[1..], (feature, own) => feature * own).Sum();

    /// <summary>
    /// The patients whose own outcome, propensity, weight, residual or score under the reference fit is among the
    /// totals, or whose loss to a cap is the difference of two sums of scores.
    /// </summary>
    private List<Patient> Fingerprinted(CoordinatorView view)
    {
        var fit = view.Totals.Select(total => total.Query).OfType<ScoreSums>().First();
        var scored = view.Totals.Where(total => total.Query is ScoreSums own
            && own.Coefficients.Propensity.SequenceEqual(fit.Coefficients.Propensity)).ToList();
        double[] caps = [.. scored.Select(total => ((ScoreSums)total.Query).Scoring.Cap).Distinct()];
        var estimates = scored.Select(total => total.Sums[0] + (People.Count * ((ScoreSums)total.Query).Centre)).ToList();
        double[] seen =
        [
            .. view.Vectors.SelectMany(vector => vector)
                .Concat(estimates.SelectMany(_ => estimates, (left, right) => left - right))
                .Select(Math.Abs).Order(),
        ];
        return People.FindAll(person =>
        {
            double odds = Math.Exp(Predict(view, fit.Coefficients.Propensity, person)),
                weight = 1 + (person.Drug == 1 ? 1 / odds : odds);
            double residual = person.Change - view.Preprocessing.OutcomeCentre - Predict(
                view, fit.Coefficients[Model.Control + person.Drug], person);
            double[] prints =
            [
                person.Change, odds / (1 + odds), weight, residual, weight * residual,
                .. caps.Where(cap => cap < weight).Select(cap => (weight - cap) * residual),
            ];
            return prints.Select(Math.Abs).Any(print =>
                Array.BinarySearch(seen, print - 1e-11) is var found && (found < 0 ? ~found : found) is var next
                && next < seen.Length && seen[next] <= print + 1e-11);
        });
    }
}
