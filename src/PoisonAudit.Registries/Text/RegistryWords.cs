using PoisonAudit.Core.Results;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Registries.Noticing;
using PoisonAudit.Reports.Text;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Text;

/// <summary>
/// A registry's status in words and tables, for the terminal and the dashboard alike. Each effect and budget is named
/// with the measure behind it.
/// </summary>
internal sealed class RegistryWords(RegistryStatus status)
{
    private const string OutOfReach = "out of reach";

    private readonly Digits digits = Digits.Of(status.FixedEstimate, status.StandardError ?? 0);
    private readonly MarginWords certified = new(status);

    /// <summary>A reversed decision leads, and then what has been proved or refitted.</summary>
    public string Headline => status.Reversed
        ? $"The decision has reversed. The {Kind} estimate has crossed the threshold, {Threshold}, from the reference's "
            + $"{Plain(status.ReferenceEstimate)} to {Plain(status.Estimate)}."
        : certified.Headline ?? ExposureHeadline;

    /// <summary>What the figures do not say.</summary>
    public string Coverage => certified.Coverage;

    private string ExposureHeadline => (status.Margin, Critical) switch
    {
        ({ Records: 0 }, _) => $"The {Kind} estimate lies at the threshold, {Threshold}.",
        ({ Records: { } records } margin, { } critical) =>
            $"{Count(records, "more record")} could bring the estimate {margin.Direction} to {Threshold} "
            + $"({Measures(critical, records)}).",
        ({ } margin, { } critical) =>
            $"The catalog's records that still fit do not bring the estimate {margin.Direction} to {Threshold} "
            + $"({Measures(critical, null)}).",
        _ => $"How many records could bring the estimate to {Threshold} is not known.",
    };

    private string Threshold => Digits.Given(status.Threshold);

    private bool IsRefitted => status.Estimate is not null && Refits(status.Movement);

    private string Kind => IsRefitted ? Measure.RefittedKind : Measure.FixedKind;

    private string Meaning
    {
        get
        {
            string among = status.Estimand switch
            {
                Estimand.Att => "the treated",
                Estimand.Atc => "the controls",
                _ => "everyone",
            };
            return status.Scale == EffectScale.Ratio
                ? $"The estimate is the ratio of mean outcomes with and without treatment, among {among}. A movement is "
                    + "an amount added to that ratio."
                : $"The estimate is the average effect among {among}.";
        }
    }

    /// <summary>The two critical budgets of which the margin is the smaller.</summary>
    private RemainingBudget? Critical =>
        status.Margin is { } margin ? status.Directions[margin.Direction].Critical.Threshold : null;

    /// <summary>
    /// False under supplied predictions. Only they have no first-order measure, and their refitted fields repeat the
    /// fixed-pipeline ones.
    /// </summary>
    public static bool Refits(Movement movement) => movement.FirstOrder is not null;

    /// <summary>What qualifies the headline.</summary>
    public IEnumerable<string> Details()
    {
        yield return $"Version {status.Version} holds {Count(status.Rows, "row")}: {Number(status.ReferenceRows)} in "
            + $"the reference and {Number(status.Rows - status.ReferenceRows)} appended since."
            + (status.FlaggedRows == 0
                ? ""
                : $" These include {Count(status.FlaggedRows, "row")} flagged for a value unlike the reference's.");
        if (status.HeldRows > 0)
        {
            yield return $"Review awaits {Count(status.HeldRows, "held row")}, which these figures leave out."
                + ((status.WithHeld?.Estimate - status.Threshold) * (status.Estimate - status.Threshold) < 0
                    ? " With the held rows, the estimate lies on the other side of the threshold."
                    : "");
        }

        if (status.Notice?.Unusual is [_, ..] unusual)
        {
            yield return NoticeWords.Summarise(unusual);
        }

        if (status.Estimand != Estimand.Ate || status.Scale != EffectScale.Difference)
        {
            yield return Meaning;
        }

        if (status.Cautions is [_, ..] cautions)
        {
            yield return $"The warnings begin with {Count(cautions.Length, "caution")} that may change the conclusion.";
        }

        if (status.Interval is [double low, double high] && low <= status.Threshold && status.Threshold <= high)
        {
            yield return $"The {Kind} 95% interval already includes the threshold, {Threshold}.";
        }
    }

    public KeyFigure[] KeyFigures() =>
    [
        .. new[] { EstimateFigure(), HeldFigure(), MovementFigure(), certified.Figure(), MarginFigure(), CapacityFigure() }
            .OfType<KeyFigure>(),
    ];

    /// <summary>What the remaining capacity allows.</summary>
    public TableGroup Exposure() => new(
        "Fixed-pipeline holds the current models as they are."
            + (Refits(status.Movement) ? " First-order predicts what refitting them would do." : ""),
        status.Margin is null ? [] : [Crossings(status.Margin.Direction), .. status.Directions.Keys.Select(WorstCases)]);

    /// <summary>A table for each level, outermost first, of up to so many sources.</summary>
    public TableGroup Sources(int listed) => new(
        "Each level's shares add up to the movement since the reference, and the largest come first. A fixed share "
            + "keeps the reference's models. Honest records move an estimate too, so neither a share nor a flag is "
            + "evidence against a source.",
        [.. status.Levels.Reverse().Select(level => Sources(level, listed))]);

    private static string Records(Crossing crossing) => crossing switch
    {
        { Analysed: false } => TextTable.Absent,
        { Records: { } records } => Number(records),
        _ => OutOfReach,
    };

    private static string Measures(RemainingBudget budget, int? records) =>
        budget.Exact.Records != records ? Measure.FirstOrderKind
        : budget.FirstOrder.Analysed && budget.FirstOrder.Records == records
            ? $"{Measure.FixedKind} and {Measure.FirstOrderKind}"
        : Measure.FixedKind;

    private KeyFigure EstimateFigure()
    {
        string interval = status.Interval is [double low, double high]
            ? $"95% interval {Plain(low)} to {Plain(high)}"
            : "There is no refitted estimate";
        return IsRefitted
            ? new($"Estimate, {Kind}", Plain(status.Estimate), interval, $"Fixed-pipeline: {Plain(status.FixedEstimate)}")
            : new($"Estimate, {Kind}", Plain(status.FixedEstimate), interval);
    }

    private KeyFigure? HeldFigure() =>
        status.HeldRows == 0 ? null
        : status.WithHeld is { Interval: [double low, double high] } all
            ? new(
                "With the held rows",
                Plain(all.Estimate),
                $"95% interval {Plain(low)} to {Plain(high)}",
                "Holding extremes can bias the estimate")
            : new("With the held rows", "Not known", "The models cannot be fitted with them");

    private KeyFigure MovementFigure()
    {
        var (movement, since) = (status.Movement, $"From the reference's {Plain(status.ReferenceEstimate)}");
        return IsRefitted
            ? new($"Movement, {Kind}", Signed(movement.Refitted), since, $"Fixed-pipeline: {Signed(movement.Fixed)}")
            : new($"Movement, {Kind}", Signed(movement.Fixed), since);
    }

    private KeyFigure MarginFigure()
    {
        if (Critical is not { } critical)
        {
            return new("Margin", "Not known", "The warnings say why");
        }

        string[] firstOrder = critical.FirstOrder.Analysed ? [$"First-order: {Records(critical.FirstOrder)}"] : [];
        const string NoBound = "A guide from the catalog's records without refitting, and no bound";
        return new(
            "Margin",
            status.Margin!.Records is { } records ? Count(records, "record") : "Out of reach",
            [$"Fixed-pipeline: {Records(critical.Exact)}", .. firstOrder, NoBound]);
    }

    private KeyFigure CapacityFigure() => status.RemainingCapacity is { } room
        ? new("Remaining capacity", Count(room, "record"), "At most, from the sources seen so far")
        : new("Remaining capacity", "No limit", "The spec sets no capacity");

    /// <summary>Toward the threshold only: the other way, the estimate is past it already.</summary>
    private CaptionedTable Crossings(string direction)
    {
        var (estimate, interval) = status.Directions[direction].Critical;
        string[][] rows =
        [
            ["The estimate", Records(estimate.Exact), Records(estimate.FirstOrder)],
            ["Its interval, error held fixed", Records(interval.Exact), Records(interval.FirstOrder)],
        ];
        return new(
            $"Fewest records that bring it {direction} to {Threshold}",
            new TextTable(["What is moved", "Fixed-pipeline", "First-order"], rows).WithoutAbsentColumns(),
            $"The 95% interval keeps its current standard error{(status.Scale == EffectScale.Ratio ? ", as a share of the ratio" : "")}. "
                + "Appended records change that error too, so this is not the count that changes significance, which may "
                + "be smaller. A full audit gives it.");
    }

    private CaptionedTable WorstCases(string direction)
    {
        var (budgets, worst, _) = status.Directions[direction];
        string[] Row(string label, WorstCase row) =>
            [label, row.UnboundedFrom is null
                ? Plain(row.Exact)
                : "no limit", Plain(row.FirstOrder), Measure.Refit.Write(row.Refit, digits)];

        // Unless the ranking was cut short its maximum is that of all sets, though more records may fit than it holds.
        string[][] rows =
        [
            .. budgets.DistinctBy(row => row.Records).OrderBy(row => row.Records)
                .Select(row => Row(Number(row.Records), row)),
            Row(worst.CutShort ? $"{Number(worst.Records)} (more fit)" : "Any that fit", worst),
        ];
        return new(
            $"Largest movement {direction}",
            new TextTable(["Records", "Fixed-pipeline", "First-order", "Refitted"], rows).WithoutAbsentColumns(),
            "Each row allows at most so many records from the catalog."
                + (worst.Refit is null ? "" : " The refit is of the first-order choice; another may move it further."));
    }

    private CaptionedTable Sources(LevelStatus level, int listed)
    {
        string[] header =
        [
            level.Column, "Share,\nrefitted", "Share,\nfixed", "Share,\nfirst-order",
            "Rows\nappended", "Rows\nflagged", "Capacity\nleft",
        ];
        var rows = level.Sources
            .OrderByDescending(source => Math.Abs(source.Share.Refitted ?? source.Share.Fixed))
            .Take(listed)
            .Select(source => new[]
            {
                source.Source,
                IsRefitted ? Signed(source.Share.Refitted) : TextTable.Absent,
                Signed(source.Share.Fixed), Signed(source.Share.FirstOrder),
                Number(source.Rows), Number(source.FlaggedRows),
                $"{Number(source.Remaining)} of {Number(source.Capacity)}",
            });
        return new(
            $"By {level.Column}",
            new TextTable(header, [.. rows]).WithoutAbsentColumns(),
            level.Sources.Length == 0 ? "None has appended since the reference."
            : level.Sources.Length <= listed ? null
            : $"The table stops at {listed} of {Count(level.Sources.Length, "source")}. "
                + "`poisonaudit registry status --json` has the rest.");
    }

    private string Plain(double? value) => value is { } known ? digits.Nearest(known) : TextTable.Absent;

    private string Signed(double? value) =>
        value > 0 && Plain(value) != Plain(0) ? $"+{Plain(value)}" : Plain(value);
}

/// <summary>A main figure, with the phrases that qualify it.</summary>
internal sealed record KeyFigure(string Label, string Value, params string[] Notes);

/// <summary>Tables, and the note that explains them all.</summary>
internal sealed record TableGroup(string Note, IReadOnlyList<CaptionedTable> Tables);

internal sealed record CaptionedTable(string Caption, TextTable Table, string? Note);
