using System.Globalization;
using System.Net;
using System.Text.RegularExpressions;
using PoisonAudit.Core;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Html;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

/// <summary>
/// Reads each claim from the printed sentence, as a user would, and attacks it: records that fit the words are appended
/// one by one, each the worst by a full refit, until the decision changes.
/// </summary>
public sealed partial class ProvablyTests
{
    private const string Typical = "typical outcomes";
    private const string Anywhere = "outcomes anywhere in the observed range";

    [Theory]
    [InlineData("default", 3)]
    [InlineData("unpenalised", 3)]
    [InlineData("treated", 3)]
    [InlineData("ratio", 3)]
    [InlineData("weighted", 3)]
    [InlineData("sites", 3)]
    [InlineData("two a profile", 3)]
    [InlineData("any outcome", 2)]
    [InlineData("two values", 2)]
    public async Task NoClaimIsBeatenByRecordsThatFitItsWords(string setting, int claims)
    {
        var (people, spec) = (People(setting), SpecOf(setting));
        var result = await Audit.RunAsync(TableOf(people), spec, cancellation: TestContext.Current.CancellationToken);
        var clean = new PlainAipw(people, spec.Model).With([]);
        Assert.Equal(result.Estimate, clean.Estimate, 1e-7);
        Assert.Equal(result.Interval[0], clean.Lower, 1e-7);

        string text =
            $"{TerminalView.Of(result, styled: false)} {WebUtility.HtmlDecode(Report.Of(result))}".Replace('\n', ' ');
        var sentences =
            Sentence().Matches(text).Select(match => match.Value).Where(each => each.Contains("provably")).ToArray();
        Assert.Equal(text.Split("provably").Length - 1, sentences.Length);

        var read = sentences.Distinct().SelectMany(sentence => Proved().Matches(sentence)
            .Select(match => (sentence, match))).ToArray();
        Assert.Equal(claims, read.Length);
        foreach (var (sentence, match) in read)
        {
            int proved = match.Groups["count"].Value == "one" ? 1 : Whole(match.Groups["count"]);
            int needed = Attack(people, result.Spec, sentence, match.Groups["outcomes"].Value);
            Assert.True(needed > proved, $"{needed} records beat: {sentence}");

            // The attack would prove nothing if it were much weaker than the product's own.
            Assert.InRange(needed, 0, 2 + (1.25 * Whole(match.Groups["found"])));
        }
    }

    [Fact]
    public async Task TheCountForTypicalOutcomesWouldBeFalseOfAnyOutcome()
    {
        var people = People("default");
        var result =
            await Audit.RunAsync(TableOf(people), SpecOf("default"), cancellation: TestContext.Current.CancellationToken);
        string headline = Verdict.Of(result).Headline;
        var typical = Proved().Match(headline);
        Assert.Equal(Typical, typical.Groups["outcomes"].Value);
        Assert.InRange(Attack(people, result.Spec, headline, Anywhere), 1, Whole(typical.Groups["count"]));
    }

    [Theory]
    [InlineData(Decision.Threshold, "the sign")]
    [InlineData(Decision.Interval, "the refitted 95% interval's exclusion of 0")]
    [InlineData(Decision.Significance, "the refitted 95% interval's exclusion of 0")]
    public async Task ASelectedCapProtectsWhatItsSentenceNames(Decision decision, string named)
    {
        var people = People("default");
        int selections = 0;
        foreach (int budget in new[] { 3, 12, 25, 100 })
        {
            var spec = SpecOf("default");
            CapRule rule = new() { Candidates = [6, 3], Budget = Budget.OfRecords(budget), Decision = decision };
            spec = spec with
            {
                Audit = spec.Audit with { Analyses = [Analysis.Exact] },
                Safeguards = new() { Caps = rule },
            };
            var result = await Audit.RunAsync(TableOf(people), spec, cancellation: TestContext.Current.CancellationToken);
            string sentence = Verdict.Of(result).Safeguards.Single();
            Assert.Contains($"certifies {named} against {budget} catalog records with {Typical}", sentence);
            if (result.Safeguards!.Caps!.Selected is { } cap)
            {
                selections++;
                var capped = result.Spec with { Model = spec.Model with { WeightCap = cap } };
                Assert.True(Attack(people, capped, sentence, Typical) > budget);
            }
        }

        Assert.InRange(selections, 1, 3);
    }

    /// <summary>The records that it takes to change the decision that the sentence names.</summary>
    private static int Attack(Person[] people, Spec spec, string sentence, string outcomes)
    {
        var aipw = new PlainAipw(people, spec.Model);
        var allowed = Allowed(people, aipw, outcomes);
        int perRow = sentence.Contains("distinct observed rows") ? 1 : spec.Capacities.Profile;
        int perSite = spec.Capacities.Levels.SingleOrDefault()?.Capacity ?? int.MaxValue;
        List<Person> appended = [];
        double Position(IEnumerable<Person> records) =>
            sentence.Contains("interval's exclusion") ? aipw.With(records).Lower : aipw.With(records).Estimate;

        bool IsOpen(Person record) => !appended.Contains(record)
            && appended.Count(other => other.X == record.X) < perRow
            && appended.Count(other => other.Site == record.Site) < perSite;

        // Every record is tried now and then, and the most harmful few at each step.
        Person[] shortlist = [];
        while (Position(appended) > spec.Audit.Threshold)
        {
            if (appended.Count % 10 == 0 || !shortlist.Any(IsOpen))
            {
                shortlist = [.. allowed.Where(IsOpen).OrderBy(record => Position([.. appended, record])).Take(30)];
            }

            appended.Add(shortlist.Where(IsOpen).MinBy(record => Position([.. appended, record]))!);
        }

        return appended.Count;
    }

    private static Person[] Allowed(Person[] people, PlainAipw aipw, string outcomes)
    {
        var (isTypical, steps) = outcomes switch
        {
            Typical => (true, 2),
            "typical low or high outcomes" => (true, 1),
            Anywhere => (false, 2),
            "outcomes at either end of the observed range" => (false, 1),
            _ => throw new ArgumentException($"The test cannot read '{outcomes}'."),
        };
        List<Person> records = [];
        foreach (bool arm in new[] { false, true })
        {
            var low = isTypical ? aipw.Typical(arm, 0.01) : _ => aipw.Lowest;
            var high = isTypical ? aipw.Typical(arm, 0.99) : _ => aipw.Highest;
            records.AddRange(people.SelectMany(person => Enumerable.Range(0, steps + 1).Select(step =>
                person with { Treated = arm, Y = double.Lerp(low(person.X), high(person.X), (double)step / steps) })));
        }

        return [.. records];
    }

    private static Spec SpecOf(string setting) => new()
    {
        Data = new() { Treatment = "a", Outcome = "y", Covariates = ["x"], Weights = setting == "weighted" ? "w" : null },
        Model = setting switch
        {
            "unpenalised" or "weighted" => new() { Penalty = Penalty.None, WeightCap = 5 },
            "treated" => new() { Estimand = Estimand.Att, WeightCap = 5 },
            "ratio" => new() { Scale = EffectScale.Ratio, WeightCap = 5 },
            _ => new(),
        },
        Catalog = new() { Outcomes = setting == "any outcome" ? CatalogOutcomes.Any : CatalogOutcomes.Typical },
        Capacities =
            new() { Profile = setting == "two a profile" ? 2 : 1, Levels = setting == "sites" ? [new("site", 14)] : [] },
        Audit = new()
        {
            Budgets = [Budget.OfRecords(4)],
            Directions = [Direction.Down],
            Analyses = [Analysis.Exact, Analysis.Search, Analysis.Certificate],
        },
    };

    private static Person[] People(string setting)
    {
        var random = new Random(11);
        Person Draw(int row)
        {
            double x = (3 * random.NextDouble()) - 1.5;
            bool treated = random.NextDouble() < 1 / (1 + Math.Exp(-0.4 * x));
            double y = 8 + (1.5 * x) + (treated ? 1.2 : 0) + (3 * random.NextDouble());
            double binary = random.NextDouble() < (treated ? 0.8 : 0.25) ? 1 : 0;
            double weight = 0.5 + random.NextDouble();
            return new(x, treated, setting == "two values" ? binary : y, setting == "weighted" ? weight : 1, $"s{row % 6}");
        }

        return [.. Enumerable.Range(0, 120).Select(Draw)];
    }

    private static Table TableOf(Person[] people) => new Table()
        .Add("x", Array.ConvertAll(people, person => person.X))
        .Add("a", Array.ConvertAll(people, person => person.Treated ? 1.0 : 0))
        .Add("y", Array.ConvertAll(people, person => person.Y))
        .Add("w", Array.ConvertAll(people, person => person.Weight))
        .Add("site", people.Select(person => person.Site));

    private static int Whole(Group digits) => int.Parse(digits.Value, CultureInfo.InvariantCulture);

    [GeneratedRegex(@"After a refit with preprocessing frozen, .*? keep within the capacities\.")]
    private static partial Regex Sentence();

    [GeneratedRegex(@"any (?<count>\d+|one)( appended records?)? with (?<outcomes>[a-z ]+) \(we found (?<found>\d+)")]
    private static partial Regex Proved();
}
