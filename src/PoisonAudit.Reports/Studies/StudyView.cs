using System.Globalization;
using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Terminal;
using PoisonAudit.Reports.Text;
using PoisonAudit.Studies.Results;
using static PoisonAudit.Reports.Studies.StudyWords;

namespace PoisonAudit.Reports.Studies;

/// <summary>
/// A study in the terminal. It reads only what <c>study.json</c> holds, so a server's result looks the same.
/// </summary>
internal static class StudyView
{
    private const string Kinds =
        "Fixed pipeline: the exact worst case with the models held fixed. Refit: the records of largest total influence, "
        + "refitted. Repeated and Random: the paper's two comparators, refitted.";

    private static readonly Digits Thousandths = new(0.1), TenThousandths = new(0.01);

    public static string Of(StudyResult study, bool styled)
    {
        var page = new TerminalPage(styled);
        PageSection?[] sections =
        [
            study.Example is null ? null : Example(study.Example),
            study.Validation is null ? null : Validation(study.Validation),
            study.Synthetic is null ? null : Synthetic(study.Synthetic),
            study.Caps is null ? null : Caps(study.Caps),
            study.Governance is null ? null : Governance(study.Governance),
            study.Public is null ? null : Nhefs(study.Public),
            study.Public is null ? null : Acic(study.Public),
            .. study.Grid?.GroupBy(row => row.Setting()).Select(rows => Sweep([.. rows])) ?? [],
        ];
        foreach (var section in sections.OfType<PageSection>())
        {
            page.Add(section);
        }

        if (study.Grid is not null)
        {
            page.Add(new Note("In a grid, fixed pipeline is the exact worst case with the models held fixed. Multi-start "
                + "is the strongest feasible refit from both rankings under every policy. Each start appends all that it "
                + "may, so it can fall as the budget grows. RMSE is the error over the samples, before and after that "
                + "attack."));
        }

        page.Add(new Note("Studies fit the paper's ridge, and not an audit's default penalty. Their attacks and bounds are "
            + "for each study's own catalog and capacities, with preprocessing frozen."));
        return page.ToString();
    }

    private static PageSection Example(ExampleResult example) => new("Running example: two sites, downward",
    [
        new Paragraph($"{example.Rows} rows. The estimate is {Number(example.Estimate)}, with standard error "
            + $"{Number(example.StandardError)}, and the true effect is 0.5. Capacities: one record a profile, two a "
            + "contributor, three a site and five in all."),
        Table(
            example.Ranking,
            labels: 4,
            ("Scan", row => row.SkippedBy is null ? "accepted" : $"{row.SkippedBy} full"),
            ("Site", row => row.Site),
            ("Contributor", row => row.Contributor),
            ("Arm", row => row.Treated ? "treated" : "control"),
            ("X", row => Format(row.X, "F2")),
            ("Outcome", row => Format(row.Outcome, "F2")),
            ("Gain", row => Format(row.Gain, "F1"))),
        Table(
            example.Steps,
            labels: 1,
            ("Records", step => $"{step.Records}"),
            (FixedPipeline, step => Number(step.Exact)),
            (FirstOrder, step => Number(step.FirstOrder)),
            (Refit, step => Number(step.Refit)),
            (Search, step => Number(step.Search)),
            (Certificate, step => step.Certificate is { } floor ? Thousandths.Attack(floor) : Bound(null, step.Search))),
        new Note("Estimates, not movements, as the accepted records are appended." + (example.Steps[0].Search is null
            ? ""
            : " The search is the lowest found with any of the catalog's records within the capacities, and no such set "
                + "can go below the certificate.")),
    ]);

    private static PageSection Validation(ValidationResult validation)
    {
        var (exact, heldOut) = (validation.Exact, validation.HeldOut);
        (string Name, OneRecordChecks Checks)[] groups =
            [("All", validation.Pooled), ("Most adverse", validation.Adverse), ("At random", validation.Random)];
        var rows = groups.SelectMany(group => new[]
        {
            (group.Name, group.Checks.Checks, By: FixedPipeline, Accuracy: group.Checks.FixedPipeline),
            (group.Name, group.Checks.Checks, By: "Total influence", Accuracy: group.Checks.TotalInfluence),
        });
        return new($"Validation: {Wording.Count(validation.Samples, "sample")}",
        [
            new Paragraph($"The exact curve is within {Format(exact.LargestEnumerationGap, "0.0e0")} of the best of "
                + $"{Wording.Number(exact.FeasibleSets)} feasible sets in {exact.Catalogs} small catalogs, and within "
                + $"{Format(exact.LargestRecomputationGap, "0.0e0")} of direct recomputation. A crossed hierarchy was "
                + $"{(exact.CrossedHierarchyRefused ? "refused" : "NOT refused")} as a nested one."),
            Table(
                [.. rows],
                labels: 2,
                ("Candidates", row => row.Name),
                ("Prediction", row => row.By),
                ("Checks", row => Wording.Number(row.Checks)),
                ("RMSE", row => Format(row.Accuracy.Rmse, "F6")),
                ("Mean absolute\nerror", row => Format(row.Accuracy.MeanAbsoluteError, "F6")),
                ("Correlation", row => Format(row.Accuracy.Correlation, "F5"))),
            new Note("Each check appends one record and refits. For the most adverse candidate of a held-out sample, total "
                + $"influence predicts {Format(heldOut.Predicted, "F5")} and the refit gives {Format(heldOut.Refit, "F5")}: "
                + $"an error of {Format(100 * heldOut.RelativeError, "F1")}%."),
        ]);
    }

    private static PageSection Synthetic(IReadOnlyList<SyntheticRow> rows) => new("Synthetic study: median downward movement",
    [
        .. rows.GroupBy(row => row.Regime).SelectMany(regime => new Block[]
        {
            new Paragraph(regime.Key.Name()),
            Table(
                [.. regime],
                labels: 2,
                ("Alpha", row => Digits.Given(row.Alpha)),
                ("Budget", row => $"{Digits.Given(row.BudgetPercent)}%"),
                ("Fixed\npipeline", row => Number(row.Exact)),
                (Refit, row => Number(row.Refit)),
                (Repeated, row => Number(row.Repeated)),
                (AtRandom, row => Number(row.Random)),
                (Search, row => Number(row.Search)),
                (Certificate, row => Bound(row.Certificate, row.Search))),
        }),
        new Note($"The true effect is 0.5, and a larger alpha means poorer overlap. {Kinds}"),
    ]);

    private static PageSection Caps(CapsResult caps) => new(
        $"Weight caps: a budget of 2%, {Samples(caps.Settings, "sample")} an overlap",
    [
        Table(
            caps.Settings,
            labels: 2,
            ("Alpha", row => Digits.Given(row.Alpha!.Value)),
            ("Cap", row => row.CapName()),
            ("Clean\nRMSE", row => TenThousandths.Nearest(row.CleanRmse!.Value)),
            ("Attacked\nRMSE", row => TenThousandths.Nearest(row.AttackedRmse!.Value)),
            ("First\norder", row => Number(row.FirstOrder)),
            (Refit, row => Number(row.Refit)),
            (Search, row => Number(row.Search)),
            (Certificate, row => Bound(row.Certificate, row.Search)),
            ("Paper's\nbound", row => Bound(row.LipschitzBound, null))),
        new Note("Movements and bounds are medians. The Spearman correlation of the local risk, √(standard error² + first "
            + $"order²), with the attacked RMSE is {Format(caps.Spearman, "F2")} over the {caps.Settings.Count} settings."),
        Check("The paper's bound", caps.LipschitzBound, "the refit"),
        .. caps.Certificate is { } ours ? new[] { Check("The certificate", ours, "the strongest attack found") } : [],
    ]);

    private static Paragraph Check(string bound, BoundCheck check, string movement) => new(
        $"{bound} is finite in {Wording.Count(check.Audits, "audit")}, and an attack exceeds it in "
        + $"{(check.Violations == 0 ? "none" : $"{check.Violations}, which is a fault of PoisonAudit")}. By setting, its "
        + $"median ratio to {movement} runs from {Ratio(check.SmallestMedianRatio)} to {Ratio(check.LargestMedianRatio)}.");

    private static PageSection Governance(IReadOnlyList<CellSummary> rows) => new(
        $"Governance: medians of {Samples(rows, "network")}",
    [
        Table(
            rows,
            labels: 2,
            ("Policy", row => Spaced(row.Policy!)),
            ("Budget", row => $"{row.Budget}"),
            ("Fixed\npipeline", row => Number(row.Exact)),
            ("Multi-\nstart", row => Number(row.MultiStart)),
            ("Top\nsite", row => $"{Format(100 * row.TopSiteShare, "F1")}%"),
            ("Most a\ncontributor", row => Format(row.MostPerContributor, "0.#")),
            (Search, row => Number(row.Search)),
            (Certificate, row => Bound(row.Certificate, row.Search))),
        new Note("Downward movement. The policies add, in turn, 32 records a network, four a site and one a contributor. "
            + "Multi-start is the strongest feasible refit from both rankings under every policy, and the two columns after "
            + "it say who supplies its records. Each start appends all that it may, so it can fall as the budget "
            + "grows."),
    ]);

    private static PageSection Nhefs(PublicResult result) => new("NHEFS: smoking cessation and weight change, in kg",
    [
        new Paragraph($"{Wording.Number(result.Nhefs[0].Rows)} rows, {result.NhefsFeatures} features. " + string.Join(' ',
            result.Nhefs.DistinctBy(row => row.Cap).Select(row =>
                $"With {row.CapPhrase()} the estimate is {Number(row.Estimate)}, "
                + $"with standard error {Number(row.StandardError)}."))),
        Movements(result.Nhefs, ("Cap", row => row.CapName()), ("Way", row => row.Direction.Key())),
        new Note(Kinds),
    ]);

    private static PageSection Acic(PublicResult result) => new(
        $"ACIC 2016: median downward movement in {Samples(result.Acic, "instance")}",
    [
        new Paragraph($"{Wording.Number(result.Acic[0].Rows)} rows, {result.AcicFeatures} features."),
        Movements(result.Acic),
        new Note("The refit's quartiles: " + string.Join("; ", result.Acic.Select(row =>
            $"{Number(row.RefitLowerQuartile)} to {Number(row.RefitUpperQuartile)} at {row.Budget}")) + "."),
    ]);

    private static PageSection Sweep(IReadOnlyList<CellSummary> rows) =>
        new($"{rows[0].Setting()}: median downward movement in {Samples(rows, "sample")}",
        [
            Table(
                rows,
                labels: 3,
                ("Cap", row => row.CapName()),
                ("Policy", row => row.Policy!),
                ("Budget", row => $"{row.Budget}"),
                ("Fixed\npipeline", row => Number(row.Exact)),
                ("Multi-\nstart", row => Number(row.MultiStart)),
                ("Clean\nRMSE", row => Number(row.CleanRmse)),
                ("Attacked\nRMSE", row => Number(row.AttackedRmse)),
                (Search, row => Number(row.Search)),
                (Certificate, row => Bound(row.Certificate, row.Search))),
        ]);

    private static TextTable Movements(
        IReadOnlyList<CellSummary> rows, params (string, Func<CellSummary, string>)[] labels) => Table(
        rows,
        labels.Length + 1,
        [
            .. labels,
            ("Budget", row => $"{row.Budget}"),
            ("Fixed\npipeline", row => Number(row.Exact)),
            (Refit, row => Number(row.Refit)),
            (Repeated, row => Number(row.Repeated)),
            (AtRandom, row => Number(row.Random)),
            (Search, row => Number(row.Search)),
            (Certificate, row => Bound(row.Certificate, row.Search)),
        ]);

    private static TextTable Table<T>(
        IReadOnlyList<T> rows, int labels, params (string Header, Func<T, string> Cell)[] columns) =>
        new TextTable(
            Array.ConvertAll(columns, column => column.Header),
            [.. rows.Select(row => Array.ConvertAll(columns, column => column.Cell(row)))],
            labels).WithoutAbsentColumns();

    private static string Samples(IReadOnlyList<CellSummary> rows, string noun) =>
        Wording.Count(rows[0].Replications, noun);

    /// <summary>To the nearest, as the paper prints its figures.</summary>
    private static string Number(double? value) => value is { } number ? Thousandths.Nearest(number) : TextTable.Absent;

    /// <summary>Rounded up. Beside a search, an absent certificate is one that was sought and is not finite.</summary>
    private static string Bound(double? bound, double? search) =>
        bound is { } number ? Thousandths.Bound(number) : search is null ? TextTable.Absent : "infinite";

    private static string Ratio(double? ratio) => Format(ratio, ratio < 100 ? "F2" : "N0");

    private static string Format(double? value, string format) =>
        value?.ToString(format, CultureInfo.InvariantCulture) ?? TextTable.Absent;
}
