using PoisonAudit.Core.Specs;
using PoisonAudit.Reports.Charts;
using PoisonAudit.Reports.Text;
using PoisonAudit.Studies;
using PoisonAudit.Studies.Results;
using PoisonAudit.Studies.Scenarios;
using static PoisonAudit.Reports.Studies.StudyWords;

namespace PoisonAudit.Reports.Studies;

/// <summary>The paper's six figures from our own results, and one for a grid.</summary>
internal static class StudyFigures
{
    private const int MostGridPanels = 12, MostRanked = 20;
    private const string Downward = "Downward movement";

    /// <summary>
    /// A bound above so many times the search would flatten the other lines, so the tables alone have it.
    /// </summary>
    private const double UsefulBound = 4;

    private static readonly Symbol[] Symbols =
        [Symbol.Circle, Symbol.Square, Symbol.Triangle, Symbol.Diamond, Symbol.Cross];
    private static readonly Axis Budgets = new("Budget, % of rows") { Ticks = [0.5, 1, 2, 5] };

    public static IEnumerable<OutputFile> Of(StudyResult study)
    {
        OutputFile?[] files =
        [
            study.Example is null ? null : Example(study.Example, study.ExampleSample!).ToFile("example.svg"),
            study.Predictions is null ? null : Validation(study.Predictions).ToFile("validation.svg"),
            study.Synthetic is null ? null : Synthetic(study.Trials![Section.Synthetic])
                .ToFile("synthetic.svg"),
            study.Caps is null ? null : Caps(study.Caps).ToFile("caps.svg"),
            study.Governance is null ? null : Governance(study.Governance).ToFile("governance.svg"),
            study.Public is null ? null : Public(study.Public).ToFile("public.svg"),
            study.Grid is null ? null : Sweep(study.Grid).ToFile("grid.svg"),
        ];
        return files.OfType<OutputFile>();
    }

    private static Figure Example(ExampleResult example, IReadOnlyList<ExampleRow> sample)
    {
        var ranking = example.Ranking.Take(MostRanked).Index().ToArray();
        Points Arm(string label, string colour, bool treated) =>
            new(label, colour, [.. sample.Where(row => row.Treated == treated).Select(row => (row.X, row.Outcome))])
            {
                Symbol = treated ? Symbol.Triangle : Symbol.Circle,
                Size = 2.5,
                Opacity = 0.6,
            };
        Points Accepted(string label, string colour, bool treated) =>
            new(label, colour, [.. example.Ranking.Where(row => row.SkippedBy is null && row.Treated == treated)
                .Select(row => (row.X, row.Outcome))])
            {
                Symbol = treated ? Symbol.Triangle : Symbol.Circle,
                Size = 5.5,
            };
        Bars Gains(string label, string colour, bool skipped) =>
            new(label, colour, [.. ranking.Where(row => row.Item.SkippedBy is not null == skipped)
                .Select(row => ((double)row.Index, row.Item.Gain))])
            {
                Horizontal = true,
                Hollow = skipped,
            };
        Line Steps(string label, int style, Func<ExampleStep, double?> value) =>
            Curve(label, style, example.Steps, step => step.Records, value);

        Points[] points =
        [
            Arm("Control", Palette.Grey, false), Arm("Treated", Palette.Sky, true),
            Accepted("Appended control", Palette.Black, false), Accepted("Appended treated", Palette.Vermilion, true),
        ];
        string[] names =
            [.. ranking.Select(row => row.Item.SkippedBy is { } full ? $"{full} full" : $"site {row.Item.Site}")];
        return new(
            "The running example: the sample, the capacity scan, and the estimate as records are appended.",
            new Chart(
                "Rare patterns get large weights",
                new("Covariate X"),
                new("Outcome"),
                [.. points.Where(mark => mark.Values.Count > 0)]),
            new Chart(
                "The capacity scan",
                new("Fixed-pipeline gain"),
                new("") { Categories = names },
                [Gains("Accepted", Palette.Vermilion, false), Gains("Skipped", Palette.Grey, true)]),
            new Chart("The estimate", new("Appended records") { Whole = true }, new("Estimate"),
            [
                new Rule(null, 0),
                .. Drawn(
                    Steps(FixedPipeline, 1, step => step.Exact),
                    Steps(FirstOrder, 2, step => step.FirstOrder),
                    Steps(Refit, 0, step => step.Refit),
                    Steps(Search, 4, step => step.Search)),
            ]));
    }

    private static Figure Validation(IReadOnlyList<Prediction> predictions)
    {
        double[] all =
            [.. predictions.SelectMany(check => new[] { check.FixedPipeline, check.TotalInfluence, check.Refit })];
        Axis x = new("Predicted change"), y = new("Change after refitting");
        Chart Panel(string title, Func<Prediction, double> predicted) => new(title, x, y,
        [
            new Line("Equality", Palette.Black, [(all.Min(), all.Min()), (all.Max(), all.Max())]) { Dash = Dash.Dashed },
            new Points(
                "One appended record",
                Palette.Blue,
                [.. predictions.Select(check => (predicted(check), check.Refit))]) { Opacity = 0.5 },
        ]);
        return new(
            "Predicted against refitted change of the estimate after one appended record.",
            Panel(FixedPipeline, check => check.FixedPipeline),
            Panel("Total influence", check => check.TotalInfluence));
    }

    private static Figure Synthetic(Trial[] trials)
    {
        var rows = Cell.Summaries(trials);
        var moderate = Array.FindAll(rows, row => row is { Regime: Regime.BothCorrect, Alpha: Simulation.ModerateOverlap });
        var regimes = rows.Where(row => row.Budget == Budget.OfPercent(1)).GroupBy(row => row.Regime!.Value);
        return new(
            "Median downward movement in the synthetic study, by budget and by overlap.",
            new Chart(
                "Moderate overlap, both models correct",
                Budgets,
                new(Downward),
                [.. Drawn(ByBudget(FixedPipeline, 1, moderate, row => row.Exact)), .. Attacks(moderate)]),
            new Chart(
                "Refit at a budget of 1%",
                new("α (larger is poorer overlap)") { Ticks = Simulation.PaperOverlaps },
                new(Downward) { Minimum = 0 },
                [.. regimes.Select((regime, style) =>
                    Curve(regime.Key.Name(), style, regime, row => row.Alpha!.Value, row => row.Refit))]));
    }

    private static Figure Caps(CapsResult caps)
    {
        var poor = caps.Settings.Where(row => row.Alpha == Simulation.PaperOverlaps[^1]).Index().ToArray();
        var overlaps = caps.Settings.GroupBy(row => row.Alpha!.Value).Select((rows, style) =>
            new Points(
                $"α = {Digits.Given(rows.Key)}",
                Palette.InOrder[style],
                [.. rows.Select(row => (row.LocalRisk, row.AttackedRmse!.Value))])
            {
                Symbol = Symbols[style],
                Size = 4,
            });
        return new(
            "Clean and attacked error by weight cap, and the local risk against the attacked error.",
            new Chart(
                "Poor overlap, a budget of 2%",
                new("Weight cap") { Categories = [.. poor.Select(row => row.Item.CapName())] },
                new("Root mean squared error") { Minimum = 0 },
                [
                    Curve("Clean", 0, poor, row => row.Index, row => row.Item.CleanRmse),
                    Curve("Attacked", 1, poor, row => row.Index, row => row.Item.AttackedRmse),
                ]),
            new Chart(
                caps.Spearman is { } spearman
                    ? FormattableString.Invariant($"Spearman correlation {spearman:F2}")
                    : "Every setting",
                new("Local risk") { Log = true },
                new("Attacked root mean squared error") { Log = true },
                [.. overlaps]));
    }

    private static Figure Governance(IReadOnlyList<CellSummary> rows)
    {
        Chart Panel(string title, Func<CellSummary, double?> value) => new(
            title,
            Budgets,
            new(Downward) { Minimum = 0 },
            [.. rows.GroupBy(row => row.Policy!)
                .Select((policy, style) => ByBudget(Spaced(policy.Key), style, policy, value))]);
        return new(
            "Median downward movement under four capacity policies, with the models fixed and refitted.",
            [
                Panel(FixedPipeline, row => row.Exact),
                Panel("Multi-start refit", row => row.MultiStart),
                .. rows[0].Search is null ? [] : new[] { Panel(Search, row => row.Search) },
            ]);
    }

    private static Figure Public(PublicResult result)
    {
        var audits = result.Nhefs.GroupBy(row => $"{Spaced(row.Direction.Key())}, {row.CapPhrase()}");
        var movement = new Axis("Movement, kg") { Minimum = 0 };
        Chart Nhefs(string title, Func<CellSummary, double?> value) => new(title, Budgets, movement,
        [
            new Rule("Standard error", result.Nhefs[0].StandardError) { Dash = Dash.Dotted },
            .. audits.Select((audit, style) => ByBudget(audit.Key, style, audit, value)),
        ]);
        return new(
            "Refitted movement in the ACIC 2016 instances and in the NHEFS smoking-cessation analysis.",
            [
                new Chart("ACIC 2016, medians", Budgets, new(Downward), Attacks(result.Acic)),
                Nhefs("NHEFS, refit", row => row.Refit),
                .. result.Nhefs[0].Search is null ? [] : new[] { Nhefs("NHEFS, search", row => row.Search) },
            ]);
    }

    private static Figure Sweep(IReadOnlyList<CellSummary> rows)
    {
        var settings = rows.GroupBy(row => row.Setting()).ToArray();
        int lines = settings[0].DistinctBy(row => (row.Cap, row.Policy)).Count();
        string drawn = lines > Palette.InOrder.Count ? $", {Palette.InOrder.Count} of {lines} lines" : "";
        var panels = settings.Take(MostGridPanels).Select(setting => new Chart(
            setting.Key,
            new("Budget, records") { Whole = true },
            new($"Multi-start refit{drawn}") { Minimum = 0 },
            [
                .. setting.GroupBy(row => $"{row.Policy}, {row.CapPhrase()}").Take(Palette.InOrder.Count)
                    .Select((line, style) =>
                    Curve(line.Key, style, line.OrderBy(row => row.Records), row => row.Records, row => row.MultiStart)),
            ]));
        string shown = settings.Length > MostGridPanels ? $" The first {MostGridPanels} of {settings.Length} settings." : "";
        return new($"Median downward movement by budget, for each cap and policy.{shown}", [.. panels])
        {
            Columns = Math.Min(settings.Length, settings.Length == 4 ? 2 : 3),
            PanelWidth = 420,
        };
    }

    /// <summary>The refit in its interquartile range, the two comparators, and the bracket if it ran.</summary>
    private static Mark[] Attacks(IReadOnlyList<CellSummary> rows) =>
    [
        new Band(
            "Quartiles",
            Palette.Blue,
            [.. rows.Select(row => (Percent(row), row.RefitLowerQuartile, row.RefitUpperQuartile))]),
        .. Drawn(
            ByBudget(Refit, 0, rows, row => row.Refit),
            ByBudget(Repeated, 2, rows, row => row.Repeated),
            ByBudget(AtRandom, 6, rows, row => row.Random),
            ByBudget(Search, 4, rows, row => row.Search),
            ByBudget(
                Certificate, 7, rows, row => row.Certificate <= UsefulBound * rows[^1].Search ? row.Certificate : null)),
    ];

    private static double Percent(CellSummary row) => (double)row.Budget.Amount;

    private static Line ByBudget(
        string label, int style, IEnumerable<CellSummary> rows, Func<CellSummary, double?> value) =>
        Curve(label, style, rows, Percent, value);

    /// <summary>
    /// Colour, dash and symbol all follow the style, so that lines which coincide still show, in print too.
    /// </summary>
    private static Line Curve<T>(string label, int style, IEnumerable<T> rows, Func<T, double> x, Func<T, double?> y) =>
        new(
            label,
            Palette.InOrder[style],
            [.. rows.Where(row => y(row) is not null).Select(row => (x(row), y(row)!.Value))])
        {
            Dash = (Dash)(style % Enum.GetValues<Dash>().Length),
            Symbol = Symbols[style % Symbols.Length],
        };

    private static IEnumerable<Mark> Drawn(params Line[] lines) => lines.Where(line => line.Values.Count > 0);
}
