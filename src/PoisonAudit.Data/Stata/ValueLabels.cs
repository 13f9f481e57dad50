using System.Text.RegularExpressions;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Data.Tables;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Data.Stata;

/// <summary>Settles whether a column that has value labels is read as its labels or as its codes.</summary>
internal sealed partial class ValueLabels(NumberColumn column, Dictionary<double, string> labels, TableRequest request)
{
    private readonly ColumnRole[] roles = [.. request.RolesOf(column.Name)];
    private readonly DataSpec? data = request.Spec?.Data;

    private RoleKind? Kind => roles.FirstOrDefault()?.Kind;

    /// <summary>The value that the spec gives for one, if this is the treatment or the outcome.</summary>
    private string? One => Kind == RoleKind.Treatment ? data!.Treated : Kind == RoleKind.Outcome ? data!.Event : null;

    public Column Apply()
    {
        BlankMissing();
        double[] values = [.. column.Values.Where(value => !double.IsNaN(value)).Distinct().Order()];
        double[] labelled = [.. values.Where(value => Label(value) is not null)];
        if (labelled.Length == 0 || NamesCode(labelled) || !request.Uses(column.Name))
        {
            return column;
        }

        if (IsPlainlyCoded(values))
        {
            var (key, meaning) = Kind == RoleKind.Treatment ? ("data.treated", "treated") : ("data.event", "the event");
            request.Warn($"Column {Quote(column.Name)} is coded {Described([0, 1])}, and 1 is taken as {meaning}. "
                + $"To turn that round, set {key}: 0.");
            return column;
        }

        bool isCategory = roles.Any(role => role is { Key: "data.categorical" } or { Kind: RoleKind.Source });
        bool isQuantity = (Kind == RoleKind.Outcome && values.Length > 2) || roles.Any(role =>
            role is { Key: "data.squares" or "catalog.perturb" } or { Kind: RoleKind.Prediction or RoleKind.Weight });
        if (isQuantity || (!isCategory && labelled.Length < values.Length))
        {
            request.Warn($"Column {Quote(column.Name)} was read as numbers, though it has value labels: "
                + $"{Described(labelled)}. If one means missing, set {MissingCodes.Advice(column.Name, "CODE")}.");
            return column;
        }

        return AsLabels(labelled);
    }

    [GeneratedRegex(@"^(placebo|controls?|sham|untreated|unexposed|usual care|standard care|none|not?|non.*)\b")]
    private static partial Regex SaysUntreated();

    private string? Label(double value) =>
        labels.GetValueOrDefault(value) is { } label && !string.IsNullOrWhiteSpace(label) ? label : null;

    private string Described(double[] values) =>
        List(values.Select(value => Spelling.Of(value) + (Label(value) is { } label ? $" {Quote(label)}" : "")), 3);

    /// <summary>The spec may name what is missing by its label or by its code.</summary>
    private void BlankMissing()
    {
        var codes = (data is null ? [] : MissingCodes.Of(column.Name, data)).Select(Spelling.FoldValue).ToHashSet();
        var byLabel = labels.Keys.Where(value =>
            Label(value) is { } label && (request.Missing.Contains(label) || codes.Contains(Spelling.FoldValue(label))));
        foreach (double value in byLabel.Concat(codes.Select(Spelling.Number).OfType<double>()))
        {
            column.Values.AsSpan().Replace(value, double.NaN);
        }
    }

    private bool NamesCode(double[] labelled) =>
        One is { } one && Spelling.Number(one) is not null
        && !labelled.Any(value => Spelling.FoldValue(Label(value)!) == Spelling.FoldValue(one));

    /// <summary>
    /// A treatment or an outcome of 0 and 1, unless its labels are no and yes, which speak for themselves, or call 1
    /// untreated. pandas numbers categories by the alphabet, and so gives "placebo" the 1 beside "drug".
    /// </summary>
    private bool IsPlainlyCoded(double[] values) =>
        Kind is RoleKind.Treatment or RoleKind.Outcome && One is null
        && values.All(value => value is 0 or 1)
        && !values.All(value => Label(value) is { } label && Spelling.Truth(label) is not null)
        && !(Kind == RoleKind.Treatment && SaysUntreated().IsMatch(Spelling.Fold(Label(1) ?? "")));

    /// <summary>Two codes with one label are still two categories.</summary>
    private TextColumn AsLabels(double[] labelled)
    {
        var shared = labelled.CountBy(value => Spelling.FoldValue(Label(value)!))
            .Where(label => label.Value > 1).ToDictionary();
        var text = TextColumn.From(column);
        return text.Relabel(text.Labels.Select(code => Label(Spelling.Number(code)!.Value) is not { } label ? code
            : shared.ContainsKey(Spelling.FoldValue(label)) ? $"{label} ({code})"
            : label));
    }
}
