using System.Text;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;

namespace PoisonAudit.Data;

/// <summary>Drafts a commented spec from a table's columns. What cannot be told is left for the user to fill in.</summary>
internal sealed class SpecDraft
{
    private static readonly string[] TreatmentNames =
    [
        "treatment", "treated", "treat", "trt", "tx", "exposure", "exposed", "intervention", "arm", "drug",
        "a", "z", "d", "w", "t",
    ];

    private static readonly string[] OutcomeNames =
        ["outcome", "y", "response", "endpoint", "change", "died", "death", "event"];

    private readonly StringBuilder text = new();
    private readonly Table table;
    private readonly Dictionary<string, ColumnShape> shapes;
    private readonly Column[] columns;

    private SpecDraft(Table table)
    {
        this.table = table;
        columns = [.. table.Columns.GroupBy(column => column.Name).Where(same => same.Key.Length > 0 && same.Count() == 1)
            .Select(same => same.Single())];
        shapes = columns.ToDictionary(column => column.Name, column => column.Shape());
    }

    /// <summary>The spec's text.</summary>
    /// <param name="table">Every column of the file.</param>
    /// <param name="path">The file, as the spec should name it.</param>
    /// <param name="layout">The keys that were needed to read it, if any.</param>
    public static string Write(Table table, string path, FileSpec? layout = null)
    {
        if (table.Count == 0)
        {
            throw new Core.InputException($"{table.Name}: the table has no rows. Give it one row for each record.");
        }

        var draft = new SpecDraft(table);
        draft.WriteFile(path, layout ?? new FileSpec());
        var (outcome, sources) = draft.WriteRoles();
        draft.WriteModel(outcome);
        draft.WriteCapacities(sources);
        draft.WriteAudit();
        return draft.text.ToString();
    }

    private void WriteFile(string path, FileSpec layout)
    {
        Comment($"A draft from {Wording.Count(table.Count, "row")} and {Wording.Count(table.Columns.Count, "column")}. "
            + "Check each GUESS, and fill in each TODO.");
        table.Warnings.ToList().ForEach(warning => Comment(warning));
        Line("data:");
        Line($"  file: {Scalar(path)}", "relative to this spec's folder");
        (string Key, string? Value)[] keys =
        [
            ("encoding", layout.Encoding), ("delimiter", layout.Delimiter), ("decimal_mark", layout.DecimalMark),
            ("sheet", layout.Sheet), ("header_row", layout.HeaderRow is { } row ? $"{row}" : null),
        ];
        foreach (var (key, value) in keys.Where(key => key.Value is not null))
        {
            Line($"  {key}: {Scalar(value!)}");
        }

        if (layout.MissingValues is { } missing)
        {
            WriteList("missing_values", missing, "a blank is missing too");
        }
    }

    /// <summary>Writes the columns' roles, and returns the outcome and the columns that seem to label sources.</summary>
    private (Column? Outcome, Column[] Sources) WriteRoles()
    {
        Column[] twoValued = [.. columns.Where(column => Values(column).Length == 2)];
        var treatment = Named(twoValued, TreatmentNames).FirstOrDefault() ?? (twoValued is [var only] ? only : null);
        WriteRole("treatment", treatment, twoValued, "the two-valued treatment");
        WriteOne("treated", treatment, "means treated");
        Line("  # control: placebo", "with treated: picks two arms out of several");

        Column[] measured = [.. columns.Where(column => column.Name != treatment?.Name && Values(column).Length > 1
            && (shapes[column.Name] is ColumnShape.Numbers or ColumnShape.SpoiltNumbers || Values(column).Length == 2))];
        var outcome = Named(measured, OutcomeNames).FirstOrDefault() ?? (measured is [var single] ? single : null);
        WriteRole("outcome", outcome, measured, "the outcome");
        WriteOne("event", Values(outcome).Length == 2 ? outcome : null, "counts as one");

        Column[] rest = [.. columns.Where(column => column.Name != treatment?.Name && column.Name != outcome?.Name)];
        Column[] sources =
        [
            .. from word in ColumnNames.Sources
               from column in rest
               where shapes[column.Name] != ColumnShape.Empty && ColumnNames.SuggestsSource(column.Name)
                   && ColumnNames.Words(column.Name)[0] == word
               select column,
        ];
        WriteCovariates([.. rest.Where(column => !sources.Contains(column))], treatment is not null && outcome is not null);
        WriteOptional("weights", rest.FirstOrDefault(ColumnNames.LooksLikeWeights), "sampling weights");
        WriteOptional("cluster", sources.LastOrDefault(), "groups that were sampled or treated together");
        WriteOptional("id", rest.Except(sources).FirstOrDefault(IsIdentifier), "identifies a record");
        return (outcome, sources);

        bool IsIdentifier(Column column) => shapes[column.Name] == ColumnShape.Identifier;
    }

    private void WriteOptional(string key, Column? guess, string what) =>
        Line($"  # {key}: {(guess is null ? "COLUMN" : Scalar(guess.Name))}", guess is null ? what : $"GUESS: {what}");

    private void WriteRole(string key, Column? guess, Column[] choices, string what)
    {
        if (guess is not null)
        {
            Line($"  {key}: {Scalar(guess.Name)}", $"GUESS: {what}");
            return;
        }

        string listed = Wording.List(choices.Select(column => column.Name), 8, "or");
        Line($"  {key}: TODO_{key}", choices.Length == 0 ? $"{what}, though no column looks like it" : $"{what}: {listed}");
    }

    private void WriteOne(string key, Column? column, string meaning)
    {
        string[] values = Values(column);
        if (values.Any(value => Spelling.Truth(value) is null))
        {
            Line($"  {key}: TODO", $"the value that {meaning}: {Wording.List(values.Select(Scalar), conjunction: "or")}");
        }
    }

    private void WriteCovariates(Column[] rest, bool rolesAreKnown)
    {
        var byFault = rest.ToLookup(Fault);
        Column[] usable = [.. byFault[null]];
        Comment("Adjust for what was measured before treatment, and for nothing that came after it.", indent: 2);
        WriteList("covariates", usable.Select(column => column.Name), rolesAreKnown
            ? "GUESS: every other usable column"
            : "GUESS: every usable column. Take the treatment and the outcome out");
        foreach (var fault in byFault.Where(fault => fault.Key is not null))
        {
            Comment($"Left out, {fault.Key}: {Wording.List(fault.Select(column => column.Name), 12)}", indent: 2);
        }

        string[] coded = [.. usable.Where(IsFewWholeNumbers).Select(column => column.Name)];
        Line($"  # categorical: [{string.Join(", ", coded.Take(12).Select(Scalar))}]", coded.Length == 0
            ? "numbers that code categories; text is categorical anyway"
            : "GUESS: these have few values, and may code categories");
        Line("  # squares: []", "numeric covariates whose squares are features too");
        Line("  # interactions: []", "pairs of covariates, such as [[age, sex]]");
        Line("  # missing_codes: {}", "codes for missing in one column, such as {smoker: [9]}");
        Line("  missing: drop", "rows that lack a value are dropped with a warning; or: error");
    }

    private string? Fault(Column column) => shapes[column.Name] switch
    {
        ColumnShape.Empty => "as empty",
        ColumnShape.Identifier => "as identifiers",
        ColumnShape.Date => "as dates",
        ColumnShape.SpoiltNumbers => "for text among numbers, which you should correct",
        _ when column.LooksLikeWeights() => "as sampling weights",
        _ when column.AsNumbers()?.Values.HasBeyond(InputLimits.Magnitude) == true => "for infinite values",
        _ when Enumerable.Range(0, column.Count).Count(column.IsMissing) > CovariateChoice.MostLost * column.Count =>
            $"as missing in over {100 * CovariateChoice.MostLost}% of rows",
        _ when Values(column).Length < 2 => "as constant",
        ColumnShape.Categories when ((TextColumn)column).Labels.Length > InputLimits.Categories => "for too many categories",
        _ => null,
    };

    private void WriteModel(Column? outcome)
    {
        Line("model:");
        Line("  estimand: ate", "or: att for the treated, atc for the controls");
        Line("  scale: difference", "or: ratio");
        if (Values(outcome).Length == 2)
        {
            Line("  outcome_model: logistic", "since the outcome has two values; or: linear");
        }
        else
        {
            Line("  outcome_model: linear", "or: logistic, for an outcome with two values");
        }

        Line("  penalty: weak", "or: none, ridge");
        Line("  standard_error: score", "or: sandwich, which allows for fitting the models");
        Line("  # propensity_covariates: []", "some of the covariates; by default, all");
        Line("  # outcome_covariates: []", "likewise");
        Line("  # weight_cap: 10", "caps inverse weights; by default there is no cap");
        Line("  # predictions: {propensity: e, control: mu0, treated: mu1}", "to audit your own models");
        Line("catalog:");
        Line("  kind: observed", "each row's covariates, either arm, an extreme outcome; or: perturbed, file");
        Line("  outcomes: typical", "extreme among the residuals; or: any, the ends of the outcome range");
    }

    private void WriteCapacities(Column[] sources)
    {
        Line("capacities:");
        Line("  profile: 1", "the most records that may copy one row's covariates");
        Line("  # levels:", sources.Length == 0
            ? "the most records from one source, innermost first"
            : "GUESS: these columns label sources. Give the most records that one may append");
        foreach (var (index, source) in sources.Select(column => column.Name).DefaultIfEmpty("site").Index())
        {
            string within = index + 1 < sources.Length && LabelsRepeat(sources[index], sources[index + 1])
                ? $", within: {Scalar(sources[index + 1].Name)}"
                : "";
            Line($"  #   - {{column: {Scalar(source)}, capacity: 4{within}}}");
        }
    }

    /// <summary>Whether some label of the inner column occurs under two labels of the outer one.</summary>
    private static bool LabelsRepeat(Column inner, Column outer) =>
        Enumerable.Range(0, inner.Count).Select(row => (Inner: inner.Format(row), Outer: outer.Format(row)))
            .Distinct()
            .CountBy(pair => pair.Inner)
            .Any(label => label.Value > 1);

    private void WriteAudit()
    {
        var defaults = new AuditSpec();
        Line("audit:");
        Line($"  budgets: [{string.Join(", ", defaults.Budgets)}]", "percentages of the rows, or numbers of records");
        Line("  directions: [down, up]");
        Line("  # threshold: 0", "the effect at which your decision changes; by default 0, or 1 for a ratio");
    }

    /// <summary>The columns named by one of the words, those that are nothing but the word first.</summary>
    private static IEnumerable<Column> Named(IEnumerable<Column> choices, string[] words) =>
        from word in words
        from column in choices
        let parts = ColumnNames.Words(column.Name)
        where parts[0] == word && (parts.Length == 1 || word.Length > 2)
        orderby parts.Length > 1
        select column;

    /// <summary>Up to three of a column's distinct values.</summary>
    private static string[] Values(Column? column) => column switch
    {
        NumberColumn numbers => [.. numbers.Values.Where(double.IsFinite).Distinct().Take(3).Order().Select(Spelling.Of)],
        TextColumn labels => [.. labels.Labels.Select(Spelling.Tidy).DistinctBy(Spelling.FoldValue).Take(3)],
        _ => [],
    };

    private static bool IsFewWholeNumbers(Column column) =>
        column is NumberColumn numbers
        && numbers.Values.Where(double.IsFinite).Distinct().Take(9).ToArray() is { Length: >= 3 and <= 8 } values
        && values.All(double.IsInteger);

    /// <summary>Plain where every reader of YAML takes it for the same text, else in quotes.</summary>
    private static string Scalar(string value) =>
        value is [not ('.' or '-'), ..]
        && value.All(letter => char.IsLetterOrDigit(letter) || letter is '_' or '.' or '/' or '-')
        && Spelling.Fold(value) is not ("null" or "yes" or "no" or "true" or "false" or "on" or "off")
            ? value
            : $"\"{string.Concat(value.Select(Escape))}\"";

    private static string Escape(char letter) =>
        letter is '"' or '\\' ? $"\\{letter}"
        : letter is '\u00a0' or >= '\ufeff' || Wording.Printable($"{letter}")[0] != letter ? $"\\u{(int)letter:x4}"
        : $"{letter}";

    private void WriteList(string key, IEnumerable<string> items, string comment)
    {
        string[] scalars = [.. items.Select(Scalar)];
        if (scalars.Sum(scalar => scalar.Length + 2) <= 70)
        {
            Line($"  {key}: [{string.Join(", ", scalars)}]", comment);
            return;
        }

        Line($"  {key}:", comment);
        Array.ForEach(scalars, scalar => Line($"    - {scalar}"));
    }

    private void Comment(string comment, int indent = 0) =>
        text.Append(' ', indent).Append("# ").Append(Wording.Printable(comment)).Append('\n');

    private void Line(string line, string? comment = null)
    {
        text.Append(comment is null ? line + "\n" : (line + "  ").PadRight(32));
        if (comment is not null)
        {
            Comment(comment);
        }
    }
}
