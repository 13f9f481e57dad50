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

    /// <summary>Such as <c>id</c> or <c>patient_id</c>, but not the id of a household or a site, which may repeat.</summary>
    public static bool SuggestsRecordId(string name) => RecordId().IsMatch(string.Concat(Words(name)));

    /// <summary>Such as <c>visit_date</c> or <c>dob</c>, but not <c>cost_to_date</c>.</summary>
    public static bool SaysDate(string name) => Words(name).Any(word => word is "date" or "dob") && !IsOfAnAmount(name);

    /// <summary>Such as <c>enrolled</c> or <c>admitDt</c>, but not <c>income_at_entry</c>.</summary>
    public static bool SuggestsDate(string name)
    {
        string parted = WordStart().Replace(name, "_");
        return SaysDate(parted) || (DateWord().IsMatch(Words(parted)[^1]) && !IsOfAnAmount(parted));
    }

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

    private static bool IsOfAnAmount(string name) =>
        Words(name) is [not "date", .. var middle, _] && middle.Any(word => word is "to" or "per" or "at" or "on");

    [GeneratedRegex(
        @"^((p|row|rec|record|case|pat|patient|pt|person|participant|respondent|subj|usubj|subject|unique|mi)?id"
        + @"|identifier|seqn|mrn|uuid|guid)$")]
    private static partial Regex RecordId();

    [GeneratedRegex(
        @"^(\w*date|datum|fecha|dob|dod|dt|day|time|timestamp|when|born|birth|seen|visit|start|end|entry|exit"
        + @"|admi(t|tted|ssion)|discharged?|enrol+(ed|ment)?|randomi[sz](ed|ation)|diagnos(ed|is)|at|on)\d*$")]
    private static partial Regex DateWord();

    [GeneratedRegex("(?<=[a-z])(?=[A-Z])")]
    private static partial Regex WordStart();

    [GeneratedRegex(
        @"^(samp|sample|sampling|survey|svy|design|final|person|per|pop|population|case|freq|frequency|analysis"
        + @"|probability|ip|ipw|iptw|ipcw|p|f|hh|household)_?(weight|wgt|wght|wt)s?$"
        + @"|^(weights|ipw|iptw|ipcw|siptw|wt(mec|int|saf)\d+yr|_?llcpwt|perwt\d\df|wtfa(_[a-z]+)?)$")]
    private static partial Regex SamplingWeight();
}
