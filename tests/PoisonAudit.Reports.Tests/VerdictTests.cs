using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Text;

namespace PoisonAudit.Reports.Tests;

public sealed class VerdictTests
{
    private const string Opening = "After a refit with preprocessing frozen, ";
    private const string Ending =
        ", where the records copy the covariates of distinct observed rows and keep within the capacities.";

    private static readonly CriticalBudget Bracketed = new() { Certified = 25, Search = new(61), Exact = new(58) };
    private static readonly CriticalBudget Both = Bracketed with { AnyOutcome = new() { Certified = 9, Search = new(12) } };

    [Theory]
    [InlineData(3, 0, 25, 61, "the sign provably survives any 25 appended records with typical outcomes (we found "
        + "61 that reverse it)")]
    [InlineData(-3, 0, 25, 61, "the sign provably survives any 25 appended records with typical outcomes (we "
        + "found 61 that reverse it)")]
    [InlineData(3, 1.5, 25, 61,
        "the estimate provably stays above 1.5 under any 25 appended records with typical outcomes (we found 61 "
            + "that bring it to 1.5)")]
    [InlineData(-3, -1, 1, 2,
        "the estimate provably stays below -1 under any one appended record with typical outcomes (we found 2 "
            + "that bring it to -1)")]
    [InlineData(3, 0, 0, 1,
        "the sign is not certified against even one appended record with typical outcomes (we found 1 that reverses it)")]
    [InlineData(3, 0, 25, null, "the sign provably survives any 25 appended records with typical outcomes (our "
        + "search found no set that reverses it, though one may exist)")]
    [InlineData(3, 0, null, 1200, "we found 1,200 appended records with typical outcomes that reverse the sign")]
    [InlineData(3, 2, null, null,
        "our search found no set of appended records with typical outcomes that brings the estimate to 2 (though "
            + "one may exist)")]
    public void HeadlineStatesTheProofAndTheAttack(
        double estimate, double threshold, int? certified, int? found, string expected) =>
        Assert.Equal(
            Opening + expected + Ending,
            Verdict.Of(
                Invented.Result(new() { Certified = certified, Search = new(found) }, estimate, threshold)).Headline);

    [Theory]
    [InlineData(9, " and any 9 with outcomes anywhere in the observed range (we found 12)")]
    [InlineData(0, ", but is not certified against even one with outcomes anywhere in the observed range (we found 12)")]
    [InlineData(null, ", and we found 12 with outcomes anywhere in the observed range that reverse it")]
    public void TheSecondBracketFollowsInTheSameSentence(int? certified, string expected)
    {
        var result = Invented.Result(Bracketed with { AnyOutcome = new() { Certified = certified, Search = new(12) } });
        Assert.EndsWith($"(we found 61 that reverse it){expected}{Ending}", Verdict.Of(result).Headline);
        Assert.DoesNotContain("were not examined", Details(result));
    }

    [Fact]
    public void TheHeadlineNamesTheRecordsThatTheProofCovers()
    {
        static string Headline(CriticalBudget critical, Func<Spec, Spec> change) =>
            Verdict.Of(Invented.Result(critical).With(change)).Headline;

        string repeated = Headline(Both, spec => spec with { Capacities = new() { Profile = 2 } });
        Assert.Contains("with typical low or high outcomes", repeated);
        Assert.Contains("any 9 with outcomes at either end of the observed range", repeated);
        Assert.Contains("of observed rows, no row twice in the same way, and", repeated);
        Assert.Contains(
            "any 25 appended records with outcomes at either end of the observed range",
            Headline(Bracketed, spec => spec with
            {
                Capacities = new() { Profile = 2 },
                Catalog = new() { Outcomes = CatalogOutcomes.Any },
            }));
        Assert.Contains(
            "any 9 with any possible outcomes from -5 to 20",
            Headline(Both, spec => spec with { Model = new() { OutcomeRange = [-5, 20] } }));
        Assert.Contains(
            "any 25 appended records (we found 61 that reverse it), where the records are distinct rows of the "
                + "supplied catalog",
            Headline(Bracketed, spec => spec with { Catalog = new() { Kind = CatalogKind.File } }));
        Assert.Contains(
            "moved by the declared steps",
            Headline(Both, spec => spec with { Catalog = new() { Kind = CatalogKind.Perturbed } }));
        Assert.Contains(
            "covariates and weights", Headline(Both, spec => spec with { Data = spec.Data with { Weights = "w" } }));
    }

    [Fact]
    public void AnOutcomeWithTwoValuesHasOneBracket()
    {
        var result = Invented.Result(Bracketed with { AnyOutcome = new() { Certified = 25, Search = new(61) } });
        Assert.Equal("any in range", Assert.Single(Verdict.Of(result).Table!.Rows)[1]);
        Assert.EndsWith(
            $"any 25 appended records with either outcome (we found 61 that reverse it){Ending}",
            Verdict.Of(result.With(spec => spec with { Data = spec.Data with { Event = "died" } })).Headline);
    }

    [Theory]
    [InlineData(40, true)]
    [InlineData(int.MaxValue, true)]
    [InlineData(39, false)]
    public void EverySetIsClaimedOnlyWhenTheCertificateReachesTheCapacities(int certified, bool every)
    {
        var result = Invented.Result(
            new() { Certified = certified, Search = new(null) }, change: findings => findings with { MostRecords = 40 });
        Assert.Equal(
            every,
            Verdict.Of(result).Headline == $"{Opening}the sign provably survives every set of appended records "
                + $"with typical outcomes{Ending}");
    }

    [Fact]
    public void TheTableHasEachBracketAndItsReplay()
    {
        var critical = Both with
        {
            Replay = new(0.02, 0.6, Crosses: false),
            AnyOutcome = Both.AnyOutcome! with { Replay = new(-1, 1, Crosses: true) },
        };
        var result = Invented.Result(critical).WithSignificance(
            new() { Distance = 2, Search = new(30), AfterSearch = new(0.9, 0.6) });
        var verdict =
            Verdict.Of(result.With(spec => spec with { Model = new() { StandardError = StandardErrorKind.Sandwich } }));
        Assert.Equal(
            [
                ["Sign", "typical", "25", "61", "no longer do"],
                ["Sign", "any in range", "9", "12", "still change it"],
                ["Significance", "typical", "no proof", "30", "no estimate"],
            ],
            verdict.Table!.Rows);
        Assert.StartsWith(
            "With preprocessing redone, the 61 records with typical outcomes no longer reverse the sign: the "
                + "estimate is 0.020",
            verdict.Details[^1]);
        Assert.Equal(
            [$"{Opening}we found 30 appended records with typical outcomes that end the refitted 95% interval's "
                + $"exclusion of 0{Ending}", verdict.Details[^1]],
            verdict.Further);
        Assert.Contains(
            "it is -0.276 to 2.076. It has no proof, since ours does not cover a sandwich",
            Note(verdict, "Significance"));
    }

    [Fact]
    public void AcrossSitesNothingIsReplayed()
    {
        var result = Invented.Result(Both).WithSignificance(new() { Distance = 2, Search = new(30) });
        var verdict = Verdict.Of(result.With(spec => spec with { Data = spec.Data with { Sites = ["north"] } }));
        Assert.Equal(4, verdict.Table!.Header.Length);
        Assert.Contains("not put through the whole pipeline", Note(verdict, "Preprocessing"));
    }

    [Fact]
    public void AnIntervalThatIncludesTheThresholdHasNoSignificanceToLose()
    {
        var verdict =
            Verdict.Of(Invented.Result(Both, estimate: 0.7).WithSignificance(new() { Certified = 0, Search = new(0) }));
        Assert.Contains("The 95% interval already includes 0, before any record is appended.", verdict.Details);
        Assert.DoesNotContain(verdict.Table!.Rows, row => row[0] == "Significance");
        Assert.Equal(["Records", "Preprocessing", "Fixed models"], verdict.Notes.Select(note => note.Name));
    }

    [Theory]
    [InlineData(EffectScale.Difference, "With that error held fixed,")]
    [InlineData(EffectScale.Ratio, "With that error held at its present share of the estimate,")]
    public void TheFixedMarginCannotBeTakenForSignificance(EffectScale scale, string held)
    {
        var interval = new CriticalBudget { Distance = 2.02, Certified = 11, Search = new(40), Exact = new(23) };
        var result = Invented.Result(
            Both, change: findings => findings with { Critical = findings.Critical with { Interval = interval } });
        string note = Note(Verdict.Of(result.With(spec => spec with { Model = new() { Scale = scale } })), "Fixed margin");
        Assert.StartsWith("This is not significance", note);
        Assert.All([held, "more than 11;", "with 40 moved", "it takes 23."], part => Assert.Contains(part, note));
        Assert.DoesNotMatch("provabl|exclu|interval", note);
    }

    [Fact]
    public void AWeakCertificateNamesItsCausesAndWhatWouldHelp()
    {
        var weak = Invented.Result(Both with { Weakness = new([12, 1040], ["school = K (2 rows)"]) });
        Assert.EndsWith(
            "The proof is loosest on the inverse weights of rows 12 and 1,040 of the data. Rare categories may loosen it: "
                + "school = K (2 rows). A weight cap (model.weight_cap), merging rare categories, tighter "
                + "capacities or fewer features would help.",
            Details(weak));

        var unexplained = Invented.Result(Both with { Weakness = new([], []) }).With(
            spec => spec with { Model = new() { WeightCap = 9 } });
        Assert.EndsWith(
            "falls well short of the search. Tighter capacities or fewer features would help.", Details(unexplained));
        Assert.Contains("too loose to protect the decision", Details(Invented.Result(Bracketed with { Certified = 0 })));
        Assert.DoesNotContain("would help", Details(Invented.Result(Both)));
    }

    [Fact]
    public void TheFixedPipelineIsNeverOfferedAsProof()
    {
        Assert.StartsWith(
            "With the models held fixed, which is neither a refit nor a bound on one, it takes 58 appended "
                + "records with typical",
            Note(Verdict.Of(Invented.Result(Bracketed)), "Fixed models"));

        var alone = Invented.Result(new() { Exact = new(null) });
        Assert.EndsWith(
            $"nor a bound on one, no set of appended records with typical outcomes reverses the sign{Ending}",
            Verdict.Of(alone).Headline);
        Assert.Null(Verdict.Of(alone).Table);
        Assert.Contains("After refitting, fewer records may be enough", Details(alone));

        var supplied = alone.With(spec => spec with { Model = new() { Predictions = new("e", "m0", "m1") } });
        Assert.StartsWith(
            "With the supplied predictions held fixed, which is neither a refit nor a bound",
            Verdict.Of(supplied).Headline);
        Assert.All(["far less or far more", "--learner"], part => Assert.Contains(part, Details(supplied)));
    }

    [Fact]
    public void AOneShotAttackThatCrossesCountsWithoutTheSearch()
    {
        var result = Invented.Result(new() { Exact = new(90) }, change: findings => findings with
        {
            MostRecords = 70,
            Budgets = [new() { Records = 50, Refit = 2.999 }, new() { Records = 100, Refit = 3.1 }],
        });
        Assert.Equal(
            $"{Opening}we found 70 appended records with typical outcomes that reverse the sign{Ending}",
            Verdict.Of(result).Headline);
        Assert.Contains("Fewer records may be enough", Details(result));
    }

    [Fact]
    public void WeakerAnalysesGiveWeakerHeadlines()
    {
        static string Headline(Func<DirectionResult, DirectionResult> change) =>
            Verdict.Of(Invented.Result(new(), change: change)).Headline;
        Assert.Equal(
            "A first-order prediction, which is no bound, is that 2 appended records with typical outcomes "
                + $"reverse the sign{Ending}",
            Headline(found => found with { FirstOrder = [0, 2, 3.5] }));
        Assert.Contains("no set of up to 2 appended records", Headline(found => found with { FirstOrder = [0, 1, 2] }));
        Assert.StartsWith(
            "No verdict", Headline(found => found with { Budgets = [new() { Records = 10, LipschitzBound = 3 }] }));
        Assert.Equal(
            $"{Opening}the sign provably survives any 10 appended records with typical outcomes{Ending}",
            Headline(found => found with { Budgets = [new() { Records = 10, LipschitzBound = 2.9 }] }));
        Assert.StartsWith("The capacities allow no appended record", Headline(found => found with { MostRecords = 0 }));
    }

    [Fact]
    public void FindingsAwayFromTheThresholdDecideNothing()
    {
        var result = Invented.Result(Bracketed) with { Estimate = -3 };
        Assert.Equal(
            "The decision was not audited: the threshold, 0, lies above the estimate, and upward movement was not "
                + "examined.",
            Verdict.Of(result).Headline);
        Assert.Contains("add up to audit.directions", Details(result));
        Assert.Equal(
            "The estimate lies exactly at the threshold, 2, so there is no decision to protect.",
            Verdict.Of(Invented.Result(Bracketed, estimate: 2, threshold: 2)).Headline);
    }

    [Fact]
    public void TheEstimateNamesTheValuesThatGiveItItsSign()
    {
        var result = Invented.Result(Bracketed);
        var coded = result.With(
            spec => spec with { Data = spec.Data with { Treated = "B", Control = "placebo", Event = "worse" } });
        Assert.StartsWith("The estimated effect of 'drug' on 'change' is 3.000", Details(result));
        Assert.StartsWith(
            "The estimated effect of 'drug' = 'B' against 'placebo' on 'change' = 'worse' is 3.000", Details(coded));
    }

    [Fact]
    public async Task ANegatedOutcomeGetsTheSameHeadline()
    {
        var spec = Audits.Spec with
        {
            Capacities = new(),
            Audit = new() { Budgets = [Budget.OfRecords(5)], Analyses = [Analysis.Exact] },
        };
        var (positive, negative) = (await Audits.RunAsync(spec), await Audits.RunAsync(spec, unit: -1));
        Assert.Contains($" {positive.Directions[Direction.Down].Critical.Threshold.Exact.Records} appended",
            Verdict.Of(positive).Headline);
        Assert.Equal(Verdict.Of(positive).Headline, Verdict.Of(negative).Headline);
    }

    private static string Details(AuditResult result) => string.Join(' ', Verdict.Of(result).Details);

    private static string Note(Verdict verdict, string name) => verdict.Notes.Single(note => note.Name == name).Meaning;
}
