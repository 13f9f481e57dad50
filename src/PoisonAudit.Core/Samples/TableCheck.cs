using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Core.Samples;

/// <summary>One table under check: finds its columns by name, and reads each as numbers or labels.</summary>
/// <param name="table">The reference sample or the catalog.</param>
/// <param name="section">The part of the spec that describes its file: <c>data</c> or <c>catalog</c>.</param>
/// <param name="findings">Where problems and warnings go.</param>
internal sealed class TableCheck(Table table, string section, Findings findings)
{
    private readonly ILookup<string, Column> byName = table.Columns.ToLookup(column => Spelling.Fold(column.Name));

    public Table Table => table;

    public int[] Rows { get; } = table.RowNumbers ?? [.. Enumerable.Range(1, table.Count)];

    public void Refuse(string problem) => findings.Problems.Add($"{table.Name}: {problem}");

    /// <summary>Warnings are part of the result, so they name the table by its role and not by its path.</summary>
    public void Warn(string warning) => findings.Warnings.Add(ByRole(warning));

    /// <summary>Warns of something that may change the conclusion, and so belongs beside the verdict.</summary>
    public void Caution(string warning)
    {
        Warn(warning);
        findings.Cautions.Add(ByRole(warning));
    }

    /// <summary>The columns that a name may mean. Case matters only where it tells two columns apart.</summary>
    public Column[] Matches(string name)
    {
        var alike = byName[Spelling.Fold(name)];
        Column[] exact = [.. alike.Where(column => Spelling.Tidy(column.Name) == Spelling.Tidy(name))];
        return exact.Length > 0 ? exact : [.. alike];
    }

    /// <summary>The column, under the name that was asked for. Without one, the problem is noted.</summary>
    public Column? Find(string name, string key)
    {
        var matches = Matches(name);
        if (matches.Length > 1)
        {
            Refuse($"{matches.Length} columns are named {Quote(name)} ({key}). Rename or remove all but one.");
        }
        else if (matches.Length == 0)
        {
            string[] names = [.. table.Columns.Select(column => column.Name).Concat(table.UnreadColumns)];
            string hint = Suggestion(name, names) is { Length: > 0 } suggestion ? suggestion
                : $" The columns are {List(names.Select(Quote), 12)}.";
            Refuse($"there is no column {Quote(name)} ({key}).{hint}");
        }

        return matches is [var column] ? column with { Name = name } : null;
    }

    /// <summary>The column in the given rows alone, which are some of <see cref="Rows"/>.</summary>
    public Column AtRows(Column column, int[] rows) =>
        rows.Length == Rows.Length ? column : column.Take(Array.ConvertAll(rows, row => Array.BinarySearch(Rows, row)));

    /// <summary>The column as finite numbers, with NaN where one is missing.</summary>
    /// <param name="column">The column.</param>
    /// <param name="otherFix">A sentence that ends the message about stray text.</param>
    public NumberColumn? Numbers(Column column, string otherFix = "")
    {
        if (column.AsNumbers() is not { } numbers)
        {
            RefuseText((TextColumn)column, otherFix);
            return null;
        }

        if (numbers.Values.HasBeyond(InputLimits.Magnitude))
        {
            string where = Cells(numbers, row => Math.Abs(numbers.Values[row]) > InputLimits.Magnitude);
            Refuse($"column {Quote(column.Name)} has infinite or absurdly large values: {where}. "
                + $"Correct them. If one is a code for missing, set {MissingCodes.Advice(column.Name, "CODE")}.");
            return null;
        }

        return numbers;
    }

    /// <summary>The column as labels, each under the commonest of its spellings.</summary>
    /// <param name="column">The column.</param>
    /// <param name="byValue">Whether 1.0 and 01 are the label 1, as for a category but not for a source.</param>
    public TextColumn Labels(Column column, bool byValue)
    {
        var text = TextColumn.From(column);
        string?[] chosen = new string?[text.Labels.Length];
        List<string> merged = [];
        var used = text.Used().Select(label => label with { Text = Spelling.Tidy(label.Text) })
            .Where(label => label.Text.Length > 0);
        foreach (var alike in used.GroupBy(label => byValue ? Spelling.FoldValue(label.Text) : Spelling.Fold(label.Text)))
        {
            string[] spellings = alike.Count() == 1 ? [alike.First().Text] :
            [
                .. alike.GroupBy(label => label.Text).OrderByDescending(same => same.Sum(label => label.Rows))
                    .ThenBy(same => same.Key, StringComparer.Ordinal).Select(same => same.Key),
            ];
            string commonest = byValue && Spelling.Number(alike.Key) is not null ? alike.Key : spellings[0];
            foreach (var label in alike)
            {
                chosen[label.Code] = commonest;
            }

            if (spellings.Length > 1)
            {
                merged.Add(string.Join(" = ", spellings.Take(3).Select(Quote)));
            }
        }

        if (merged.Count > 0)
        {
            Warn($"Column {Quote(column.Name)} spells some labels in more than one way, "
                + $"and they were read as the same: {List(merged, 3)}.");
        }

        var labels = text.Relabel(chosen);
        WarnOfNearTwins(labels);
        return labels;
    }

    /// <summary>Such as "'x' in row 3 and 'y' in row 9", for the first few rows that qualify.</summary>
    public string Cells(Column column, Func<int, bool> qualifies, int[]? rows = null)
    {
        const int Shown = 3;
        var positions = Enumerable.Range(0, column.Count).Where(qualifies);
        var cells = positions.Take(Shown).Select(row => $"{Quote(column.Format(row))} in row {(rows ?? Rows)[row]}");
        int more = positions.Count() - Shown;
        return List(more > 0 ? cells.Append($"{Number(more)} more") : cells);
    }

    private string ByRole(string warning) => section == "data" ? warning : $"Catalog: {warning}";

    /// <summary>Labels that differ only in punctuation may be a slip, or may not, so they stay apart.</summary>
    private void WarnOfNearTwins(TextColumn column)
    {
        string twins = List(
            column.Labels.GroupBy(label => Spelling.Fold(label).TrimEnd('.', ',', ';', ':').Replace('_', ' '))
                .Where(alike => alike.Count() > 1)
                .Select(alike => string.Join(" / ", alike.Order(StringComparer.Ordinal).Take(3).Select(Quote))),
            3);
        if (twins.Length > 0)
        {
            Warn($"Column {Quote(column.Name)} has labels that differ only in punctuation, and they were kept apart: "
                + $"{twins}. If they mean the same, spell them alike.");
        }
    }

    private void RefuseText(TextColumn text, string otherFix)
    {
        bool[] stray = Array.ConvertAll(
            text.Labels, label => Spelling.Number(label) is null && !string.IsNullOrWhiteSpace(label));
        bool separators = text.Labels.Where((_, code) => stray[code])
            .Any(label => Spelling.Number(string.Concat(label.Split(',', '.', Spelling.DoubtfulPoint))) is not null);
        string fix = separators
            ? $"If a comma or point groups thousands or marks decimals, set {section}.decimal_mark to \".\" or \",\"."
            : $"Correct the cells. If the text means missing, set {MissingCodes.Advice(text.Name, "TEXT")}. "
            + $"({section}.missing_values would apply to every column.)";
        Refuse($"column {Quote(text.Name)} should hold numbers, but has "
            + $"{Cells(text, row => !text.IsMissing(row) && stray[text.Codes[row]])}. {fix} {otherFix}".TrimEnd());
    }
}
