using PoisonAudit.Core.Results;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>An audit of removals, read backward: what the estimate was if some of the rows in hand were planted.</summary>
internal static class LookingBack
{
    public const string Title = "Looking back";

    public const string NoAccusation = "It shows influence, and says nothing of any source's conduct.";

    /// <summary>
    /// The range at the largest budget that keeps the decision or, if none does, at the smallest. It carries every
    /// condition, since people quote it alone.
    /// </summary>
    public static string? Sentence(Reading reading)
    {
        var ranges = Ranges(reading);
        double threshold = reading.Spec.Audit.Threshold;
        return (ranges.LastOrDefault(range => range.Low > threshold || range.High < threshold)
            ?? ranges.FirstOrDefault()) is { } own
            ? $"If at most {Number(own.Records)} of these records {(own.Records == 1 ? "was" : "were")} planted, within the "
                + $"capacities, the clean estimate lay from {reading.Digits.Attack(own.Low)} to {reading.Digits.Bound(own.High)}: "
                + "that of the other records, refitted with the present preprocessing."
            : null;
    }

    public static PageSection? Table(Reading reading)
    {
        if (Ranges(reading) is not [_, ..] ranges)
        {
            return null;
        }

        string[] Row(string name, Func<CleanRange, string> cell) => [name, .. ranges.Select(cell)];
        return new PageSection("The clean estimate, if some records were planted (not a confidence interval)",
        [
            new TextTable(
                Row("Planted, at most", range => Number(range.Records)),
                [Row("At least", range => reading.Digits.Attack(range.Low)), Row(
                    "At most", range => reading.Digits.Bound(range.High))]),
            new Note(
                "These are bounds, rounded outward, for planted records that keep within the capacities. They do not say "
                + "that any record was planted."),
        ]);
    }

    /// <summary>Each level's sources, those whose absence moves the estimate most first.</summary>
    public static LeftOutEstimate[][] Levels(Reading reading) =>
    [
        .. (reading.Result.LeftOut ?? []).GroupBy(row => row.Level, (_, rows) => rows
            .OrderByDescending(row => Math.Abs((row.Estimate ?? double.PositiveInfinity) - reading.Result.Estimate))
            .ToArray()),
    ];

    public static PageSection? LeftOut(Reading reading, int most)
    {
        if (Levels(reading) is not [_, ..] levels)
        {
            return null;
        }

        var digits = reading.Digits;
        string[] Cells(LeftOutEstimate row) =>
        [
            row.Level,
            row.Source,
            Number(row.Rows),
            row.Estimate is { } estimate ? digits.Nearest(estimate) : "no estimate",
            row.Interval is [var low, var high] ? $"{digits.Nearest(low)} to {digits.Nearest(high)}" : TextTable.Absent,
        ];

        string part = levels.Any(level => level.Length > most)
            ? $" Each level shows the {Number(most)} that move it most, and result.json has the rest."
            : "";
        string sites = reading.Federated
            ? " Across sites, only whole sites are left out, and the preprocessing stays that of all."
            : "";
        return new PageSection("The estimate with each source left out",
        [
            new TextTable(
                ["Level", "Left out", "Its rows", "Estimate", "95% interval"],
                [.. levels.SelectMany(level => level.Take(most)).Select(Cells)],
                Labels: 2),
            new Note($"Each row is the analysis of the other sources' records. {NoAccusation}{part}{sites}"),
        ]);
    }

    /// <summary>Those whose two certificates are of use.</summary>
    private static CleanRange[] Ranges(Reading reading) =>
    [
        .. (reading.Result.CleanRange ?? [])
            .Where(range => !reading.Sides.Any(side => reading.TooLoose(side).Contains(range.Records)))
            .DistinctBy(range => range.Records).OrderBy(range => range.Records),
    ];
}
