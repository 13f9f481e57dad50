using System.Collections.Concurrent;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Core.Specs.Wording;

namespace PoisonAudit.Registries.Records;

/// <summary>
/// The categories of each text covariate: the reference's, and those admitted since. One thread at a time may add to
/// them, while any thread reads.
/// </summary>
internal sealed class Categories
{
    private readonly Dictionary<string, ConcurrentDictionary<string, Category>> byColumn;

    public Categories(RecordSet reference) =>
        byColumn = reference.Covariates.OfType<TextColumn>().ToDictionary(
            text => text.Name,
            text => new ConcurrentDictionary<string, Category>(text.Used().Select(label =>
                KeyValuePair.Create(Spelling.FoldValue(label.Text), new Category(label.Text, InReference: true)))));

    /// <summary>Refuses the cells of a batch whose category is unknown, or that would make too many.</summary>
    public void Check(TableCheck table, bool admitsNew)
    {
        foreach (var (name, known) in byColumn)
        {
            if (table.Matches(name) is not [var column])
            {
                continue;
            }

            var text = TextColumn.From(column);
            bool[] unknown = Array.ConvertAll(
                text.Labels, label => Spelling.FoldValue(label) is { Length: > 0 } key && !known.ContainsKey(key));
            bool hasRoom = known.Count + unknown.AsSpan().Count(true) <= InputLimits.Categories;
            if (Array.Exists(text.Codes, code => code >= 0 && unknown[code]) && !(admitsNew && hasRoom))
            {
                string cells = table.Cells(text, row => !text.IsMissing(row) && unknown[text.Codes[row]]);
                var labels = known.Values.Select(category => category.Label).Order(StringComparer.Ordinal);
                table.Refuse($"covariate {Quote(name)} has categories that the reference sample lacks: {cells}. "
                    + $"The frozen models have no term for them. Use {List(labels.Select(Quote), 12, "or")}. "
                    + (hasRoom
                        ? "If they are meant, an analyst can send the batch with --new-categories."
                        : $"A covariate may have {Number(InputLimits.Categories)}."));
            }
        }
    }

    /// <summary>Learns the categories of admitted records, and returns them with each under its first spelling.</summary>
    public RecordSet Meet(RecordSet records) => records with
    {
        Covariates = Array.ConvertAll(records.Covariates, column => column is TextColumn text ? Meet(text) : column),
    };

    /// <summary>For each row, whether the reference lacks its category.</summary>
    public bool[] Unmodelled(TextColumn column) => Where(column, category => category is not { InReference: true });

    /// <summary>For each row, whether no admitted row has its category.</summary>
    public bool[] Unknown(TextColumn column) => Where(column, category => category is null);

    private bool[] Where(TextColumn column, Func<Category?, bool> qualifies) =>
        Array.ConvertAll(column.Labels, label => qualifies(Find(column.Name, label))).Gather(column.Codes);

    private Category? Find(string column, string label) =>
        byColumn[column].TryGetValue(Spelling.FoldValue(label), out var category) ? category : null;

    private TextColumn Meet(TextColumn column)
    {
        foreach (var label in column.Used())
        {
            byColumn[column.Name].TryAdd(Spelling.FoldValue(label.Text), new Category(label.Text, InReference: false));
        }

        return column.Relabel(column.Labels.Select(label => Find(column.Name, label)?.Label));
    }

    private sealed record Category(string Label, bool InReference);
}
