using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Text;

namespace PoisonAudit.Registries.Tests;

/// <summary>The words of a registry, in states that are hard to bring a live one into.</summary>
public sealed class RegistryWordsTests
{
    [Theory]
    [InlineData(30, 20, "20 more records could bring the estimate down to 0 (first-order).")]
    [InlineData(1, null, "1 more record could bring the estimate down to 0 (fixed-pipeline).")]
    [InlineData(7, 7, "7 more records could bring the estimate down to 0 (fixed-pipeline and first-order).")]
    [InlineData(null, null,
        "The catalog's records that still fit do not bring the estimate down to 0 (fixed-pipeline and first-order).")]
    public void TheHeadlineNamesTheMeasureThatGaveTheMargin(int? exact, int? firstOrder, string headline)
    {
        var budget = new RemainingBudget(2, new Crossing(exact)) { FirstOrder = new Crossing(firstOrder) };
        var status = new RegistryStatus
        {
            Margin = new Margin("down", new[] { exact, firstOrder }.Min()),
            Directions = { ["down"] = new([], new WorstCase(50, 1), new(budget, budget)) },
        };

        Assert.Equal(headline, new RegistryWords(status).Headline);
    }

    [Theory]
    [InlineData(true, 12, 30, "No set of up to 12 more records that the gate admits can bring the estimate down to 0.")]
    [InlineData(true, 0, 1, "Capacities aside, 1 more record that the gate admits can bring the estimate down to 0")]
    [InlineData(true, null, null, "30 more records could bring the estimate down to 0 (fixed-pipeline).")]
    [InlineData(
        false, 12, 30, "An audit of the current rows brings the estimate down to 0 with 30 more records from the catalog")]
    [InlineData(false, 12, null, "In an audit of the current rows, no set of up to 12 more records from the catalog")]
    public void ACertifiedHeadlineSaysWhichRecordsItCoversAndAReversalOutranksIt(
        bool gated, int? certified, int? found, string start)
    {
        var status = Status(new(0.5, 0.5, 0.5)) with { Gated = gated, Certified = certified, Found = found };

        Assert.StartsWith(start, new RegistryWords(status).Headline);
        Assert.StartsWith("The decision has reversed.", new RegistryWords(status with { Estimate = -0.1 }).Headline);
        Assert.Equal(!gated, new RegistryWords(status).Coverage.Contains("new sources, may take far fewer"));
    }

    [Fact]
    public void HeldRowsThatWouldReverseTheDecisionAreSaidTo()
    {
        var status = Status(new(0.5, 0.5, 0.5)) with { HeldRows = 4, WithHeld = new(-1, 1, [-3, 1]) };

        string view = new RegistryView(status).ToText(styled: false).ReplaceLineEndings(" ");

        Assert.Matches("With the +held rows, +the +estimate +lies +on +the +other +side", view);
        Assert.Contains("With the held rows: -1.000", view);
    }

    [Fact]
    public void WithoutARefitNothingIsCalledRefittedOrOutOfReach()
    {
        var words = new RegistryWords(new RegistryStatus { FixedEstimate = 2000, Movement = new(5) });

        Assert.EndsWith("is not known.", words.Headline);
        Assert.Equal(
            ["Estimate, fixed-pipeline: 2,000.00", "Movement, fixed-pipeline: +5.00", "Margin: Not known"],
            words.KeyFigures().Take(3).Select(tile => $"{tile.Label}: {tile.Value}"));
    }

    [Theory]
    [InlineData(null)]
    [InlineData(0.5)]
    public void OnlyModelsThatWereFittedAgainAreCalledRefitted(double? firstOrder)
    {
        string view = new RegistryView(Status(new(0.5, firstOrder, 0.5))).ToText(styled: false);

        Assert.Equal(firstOrder is not null, view.Contains("refitted"));
        Assert.Contains("95% interval 1.500 to 3.500", view);
    }

    [Fact]
    public void TheTerminalCountsRecordsTowardTheThresholdAlone()
    {
        string view = new RegistryView(Status(new(0.5, 0.5, 0.5))).ToText(styled: false);

        Assert.StartsWith("Registry trial: 30 more records could bring the estimate down to 0", view);
        Assert.Single(view.Split('\n'), line => line.StartsWith("  The estimate ", StringComparison.Ordinal));
        Assert.Matches(@"Largest movement down\n(.*\n){2}  Any that fit +3\.000\n", view);
        Assert.Matches(@"Largest movement up\n(.*\n){2}  10,000 \(more fit\) +4\.000\n", view);
        Assert.Matches(@"north +\+0\.500 +\+0\.500 +\+0\.500 +7 +1 +33 of 40\n", view);
    }

    [Theory]
    [InlineData(Estimand.Att, EffectScale.Difference, "the average effect among the treated.", "standard error. ")]
    [InlineData(Estimand.Atc, EffectScale.Ratio, "without treatment, among the controls.", "as a share of the ratio. ")]
    public void TheEstimandIsNamedAndTheIntervalsCountIsNotSignificance(
        Estimand estimand, EffectScale scale, string meaning, string held)
    {
        var words = new RegistryWords(Status(new(0.5, 0.5, 0.5)) with { Estimand = estimand, Scale = scale });

        Assert.Contains(meaning, string.Join(' ', words.Details()));
        Assert.Contains(held, words.Exposure().Tables[0].Note);
        Assert.Contains("not the count that changes significance", words.Exposure().Tables[0].Note);
    }

    private static RegistryStatus Status(Movement movement)
    {
        RemainingBudget toward = new(2.5, new(30)), away = new(0, new(0));
        return new()
        {
            Name = "trial",
            ReferenceEstimate = 2,
            FixedEstimate = 2.5,
            Estimate = 2.5,
            StandardError = 0.51,
            Interval = [1.5, 3.5],
            Movement = movement,
            Levels = [new("site", [new("north", 7, 1, 40, 33, movement)])],
            Margin = new("down", 30),
            Directions =
            {
                ["down"] = new([], new(10_000, 3), new(toward, toward)),
                ["up"] = new([], new(10_000, 4) { CutShort = true }, new(away, away)),
            },
        };
    }
}
