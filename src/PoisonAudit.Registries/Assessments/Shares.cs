using PoisonAudit.Core.Estimation;
using PoisonAudit.Core.Rows;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Records;

namespace PoisonAudit.Registries.Assessments;

/// <summary>
/// Splits the movement since the reference among the sources of the m appended records, with N = n + m. Records
/// count by their sampling weights. Another estimand divides a fixed-pipeline share by its denominator over all the
/// records, and a rate by N times its mean denominator at that fit.
/// <para>
/// The fixed-pipeline share is Σ (φ − ψ) / N over a source's records, and the first-order share is the same sum of
/// total influence. Refitting has no exact split, so we follow the mixture (1 − u) P_reference + u P_appended from
/// u = 0 to m / N. Along it, a source moves the estimate at the rate (m_s / m) (E_source − E_reference) of total
/// influence. Its refitted share is the trapezoid rule for that integral, plus a part of what the rule leaves over, in
/// proportion to how far its two ends differ.
/// </para>
/// </summary>
/// <param name="Cells">Each combination of sources, with its shares.</param>
/// <param name="Total">Their sum.</param>
/// <param name="Apportioned">What the trapezoid rule left over.</param>
internal sealed record Shares((string[] Sources, Movement Share)[] Cells, Movement Total, double? Apportioned)
{
    private const int Direct = 0;
    private const int Lowered = 1;
    private const int AtReference = 2;
    private const int AtCurrent = 3;

    /// <summary>Whether N stands in for a ratio's denominator, which the records have left without a positive value.</summary>
    public bool AreApproximate { get; init; }

    /// <summary>The shares when the fit on all the records is <paramref name="current"/>, or is unknown.</summary>
    public static async ValueTask<Shares> OfAsync(Reference reference, Reference? current, IShard? appended)
    {
        bool supplied = reference.Preprocessing.Supplied;
        var own = reference.DirectGains(Direction.Up);
        Gains[] gains =
        [
            own,
            own with { Offset = own.Offset - reference.Fit.Totals.ScoreError },
            .. new[] { reference, current }.Where(fit => fit is not null && !supplied)
                .Select(fit => fit!.TotalInfluence(Direction.Up)),
        ];
        var request = new SourceGainsRequest(reference.Preprocessing, gains);
        var cells = appended is null ? [] : await appended.AskAsync(request, reference.Fitter.Cancellation);

        // Gains around two centres differ by the gap between those times the records' denominators.
        double added = cells.Sum(cell => cell.Totals[Lowered] - cell.Totals[Direct]) / reference.Fit.Totals.ScoreError;
        double linear = LinearDivisor(reference, cells);
        double whole = reference.Fitter.Scoring.HasUnitDenominator ? linear : reference.Fit.Totals.Denominator + added;
        double rows = whole > 0 ? whole : linear;
        double[] direct = Array.ConvertAll(cells, cell => cell.Totals[Direct] / rows);
        double[]? firstOrder = supplied ? null : Array.ConvertAll(cells, cell => cell.Totals[AtReference] / linear);
        var (refitted, left) = supplied ? (direct, 0) : current is null ? (null, 0) : Refitted(cells, reference, current);
        return new Shares(
            [.. cells.Select((cell, i) => (cell.Sources, new Movement(direct[i], firstOrder?[i], refitted?[i])))],
            new Movement(direct.Sum(), firstOrder?.Sum(), current?.Estimate - reference.Estimate),
            refitted is null ? null : left)
        {
            AreApproximate = !(whole > 0),
        };
    }

    /// <summary>The share of each source at one level, given the index of its column.</summary>
    public Dictionary<string, Movement> By(int position) =>
        Cells.GroupBy(cell => cell.Sources[position], cell => cell.Share)
            .ToDictionary(source => source.Key, source => source.Aggregate((sum, next) =>
                new Movement(sum.Fixed + next.Fixed, sum.FirstOrder + next.FirstOrder, sum.Refitted + next.Refitted)));

    /// <summary>N times the reference's mean denominator.</summary>
    private static double LinearDivisor(Reference reference, CellGains[] cells) =>
        reference.Fit.Totals.Denominator / reference.Rows * (reference.Rows + cells.Sum(cell => cell.Weight));

    private static (double[]? Shares, double Left) Refitted(CellGains[] cells, Reference reference, Reference current)
    {
        // Total influence sums to zero over all the rows of its own fit, which gives its mean over the reference rows.
        double referenceMean = -cells.Sum(cell => cell.Totals[AtCurrent]) / reference.Rows;
        double linear = LinearDivisor(reference, cells);
        var ends = Array.ConvertAll(cells, cell => (
            Start: cell.Totals[AtReference] / linear,
            End: (cell.Totals[AtCurrent] - (cell.Weight * referenceMean)) / current.Fit.Totals.Denominator));
        double left = current.Estimate - reference.Estimate - ends.Sum(end => (end.Start + end.End) / 2);
        double bend = ends.Sum(end => Math.Abs(end.End - end.Start));
        double Part(double start, double end) => bend > 0 ? Math.Abs(end - start) / bend : 1.0 / ends.Length;
        return (Array.ConvertAll(ends, end => ((end.Start + end.End) / 2) + (left * Part(end.Start, end.End))), left);
    }
}
