using System.Text.RegularExpressions;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Core.Samples;

/// <summary>What a column's name suggests about its role.</summary>
internal static partial class ColumnNames
{
    /// <summary>Words for groups in which rows are collected or treated, innermost first.</summary>
    public static IReadOnlyList<string> Sources { get; } =
    [
        "contributor", "clinician", "provider", "classroom", "ward", "practice", "clinic", "school", "village",
        "cluster", "hospital", "site", "center", "centre", "region",
    ];

    public static string[] Words(string name) => Spelling.Fold(name).Split(' ', '_', '.', '-');

    /// <summary>Such as <c>site</c> or <c>clinic_id</c>.</summary>
    public static bool SuggestsSource(string name) =>
        Words(name) is [var first, .. var rest] && rest is [] or ["id" or "code" or "name"] && Sources.Contains(first);

    /// <summary>A bare "weight" is usually a body's, so it counts only when it is scaled to a mean of one.</summary>
    public static bool LooksLikeWeights(this Column column)
    {
        string name = string.Join('_', Words(column.Name));
        bool named = SamplingWeight().IsMatch(name);
        if (!(named || name is "weight" or "wt" or "wgt" or "w") || column.AsNumbers() is not { } numbers)
        {
            return false;
        }

        double[] values = Array.FindAll(numbers.Values, double.IsFinite);
        return values.Length > 0 && values.Min() >= 0 && values.Distinct().Skip(1).Any()
            && (named || (Math.Abs(values.Average() - 1) < 0.001 && values.Min() > 0));
    }

    [GeneratedRegex(
        @"^(samp|sample|sampling|survey|svy|design|final|person|per|pop|population|case|freq|frequency|analysis"
        + @"|probability|ip|ipw|iptw|ipcw|p|f|hh|household)_?(weight|wgt|wght|wt)s?$"
        + @"|^(weights|ipw|iptw|ipcw|siptw|wt(mec|int|saf)\d+yr|_?llcpwt|perwt\d\df|wtfa(_[a-z]+)?)$")]
    private static partial Regex SamplingWeight();
}
