using PoisonAudit.Core.Results;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Reports.Text;

/// <summary>How alike the arms are, before and after weighting.</summary>
internal static class BalanceTable
{
    /// <summary>The customary limit on a standardised difference.</summary>
    public const double Customary = 0.1;

    public static Digits Digits { get; } = new(Customary);

    /// <summary>The features that weighting leaves least balanced come first.</summary>
    public static FeatureBalance[] Worst(Reading reading, int most) =>
        [.. (reading.Result.Balance ?? []).OrderByDescending(row => Math.Abs(row.After)).Take(most)];

    public static string Extent(int shown, int all) =>
        shown < all ? $", in the {Number(shown)} least balanced of {Number(all)} features" : "";

    public static PageSection? Of(Reading reading, int most)
    {
        if (reading.Result.Balance is not [_, ..] all)
        {
            return null;
        }

        static string[] Cells(FeatureBalance row) => [row.Feature, Digits.Nearest(row.Before), Digits.Nearest(row.After)];
        string[][] rows = [.. Worst(reading, most).Select(Cells)];
        int beyond = all.Count(row => Math.Abs(row.After) > Customary);
        return new PageSection($"Covariate balance{Extent(rows.Length, all.Count)}",
        [
            new TextTable(["Feature", "Before\nweighting", "After\nweighting"], rows),
            new Note("Differences in means, treated less control, in pooled standard deviations. After inverse weighting, "
                + $"{(beyond == 0 ? "none" : Number(beyond))} {(beyond > 1 ? "are" : "is")} beyond the customary "
                + $"{Digits.Given(Customary)}."),
        ]);
    }
}
