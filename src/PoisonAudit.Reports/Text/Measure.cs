using PoisonAudit.Core.Results;

namespace PoisonAudit.Reports.Text;

/// <summary>One way to measure movement at a budget.</summary>
/// <param name="Key">Its key in <c>result.json</c>.</param>
/// <param name="Name">Its name in tables and figures.</param>
/// <param name="Kind">Fixed-pipeline, first-order, refitted or bound.</param>
/// <param name="Of">Its value, if it ran.</param>
internal sealed record Measure(string Key, string Name, string Kind, Func<BudgetResult, double?> Of)
{
    public const string FixedKind = "fixed-pipeline";
    public const string FirstOrderKind = "first-order";
    public const string RefittedKind = "refitted";
    public const string BoundKind = "bound";

    /// <summary>The cell of a ratio's fixed-pipeline movement, once records can empty its denominator.</summary>
    public const string Unbounded = "unbounded";

    public static Measure Exact { get; } = new("exact", "Worst case", FixedKind, row => row.Exact);

    public static Measure FirstOrder { get; } = new("first_order", "Prediction", FirstOrderKind, row => row.FirstOrder);

    public static Measure Random { get; } = new("random", "Random records", RefittedKind, row => row.Random);

    public static Measure Repeated { get; } = new("repeated", "Repeated record", RefittedKind, row => row.Repeated);

    public static Measure Refit { get; } = new("refit", "One-shot attack", RefittedKind, row => row.Refit);

    public static Measure Search { get; } = new("search", "Search", RefittedKind, row => row.Search);

    public static Measure Certificate { get; } = new("certificate", "Certificate", BoundKind, row => row.Certificate);

    public static Measure Lipschitz { get; } =
        new("lipschitz_bound", "Lipschitz bound", BoundKind, row => row.LipschitzBound);

    public static IReadOnlyList<Measure> All { get; } =
        [Exact, FirstOrder, Random, Repeated, Refit, Search, Certificate, Lipschitz];

    /// <summary>The value rounded to the safe side. The random baseline is a mean, and no attack.</summary>
    public string Write(double? value, Digits digits) =>
        value is not { } number ? TextTable.Absent
        : Kind == BoundKind ? digits.Bound(number)
        : Kind == RefittedKind && this != Random ? digits.Attack(number)
        : digits.Nearest(number);
}
