using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Threats;

namespace PoisonAudit.Core.Learners;

/// <summary>
/// The analysis's columns as the user wrote them, cell for cell, and chosen records in the same coding.
/// </summary>
internal sealed class LearnerTable
{
    private readonly Column[] columns;
    private readonly int[] rowNumbers;
    private readonly int[] kept;
    private readonly bool recordsCopyRows;
    private readonly EditKind kind;

    /// <param name="table">The user's table, with its incomplete rows.</param>
    /// <param name="sample">What its check gave.</param>
    public LearnerTable(Table table, CheckedSample sample)
    {
        var check = new TableCheck(table, "data", new Findings());
        var spec = sample.Spec;
        var named = ColumnRole.Of(spec)
            .Where(role => role is not ({ Kind: RoleKind.Prediction or RoleKind.Profile } or { Key: "data.id" }))
            .SelectMany(role => check.Matches(role.Column))
            .ToHashSet(ReferenceEqualityComparer.Instance);

        // A record's outcome is a new number, even where the sample's numbers came as text.
        var outcome = sample.Sample.Coding.OutcomeLabels is null ? check.Matches(spec.Data.Outcome)[0] : null;
        var used = table.Columns.Where(named.Contains);
        columns = [.. used.Select(column => column == outcome ? column.AsNumbers()! : column)];
        rowNumbers = check.Rows;
        kept = Array.ConvertAll(sample.Sample.Reference.Rows, PositionOf);
        recordsCopyRows = sample.Sample.Candidates is null;
        kind = spec.Catalog.Edits();
    }

    /// <summary>The keys under which to check a learner's input, which has no identifier and lacks no value.</summary>
    public static DataSpec Roles(Spec spec) => spec.Data with { Id = null, MissingCodes = null };

    /// <summary>The sample's rows in order. Appended records follow them, and an altered one takes its row's place.</summary>
    public Table With(Selection records)
    {
        var whole = Build(kept, records);
        if (!kind.TakesRow)
        {
            return whole;
        }

        var written = records.Records.Index()
            .ToDictionary(entry => PositionOf(entry.Item.Row), entry => kept.Length + entry.Index);
        int[] order = kind.WritesRow
            ? [.. kept.Select((position, index) => written.GetValueOrDefault(position, index))]
            : Present(records);
        var table = new Table();
        foreach (var column in whole.Columns)
        {
            table.Add(column.Take(order));
        }

        return table;
    }

    /// <summary>The sample's rows that <see cref="With"/> starts with: all but those that were removed.</summary>
    public int[] Present(Selection records)
    {
        HashSet<int> removed = kind.WritesRow ? [] : [.. records.Records.Select(record => PositionOf(record.Row))];
        return [.. Enumerable.Range(0, kept.Length).Where(index => !removed.Contains(kept[index]))];
    }

    /// <summary>The records alone.</summary>
    public Table Of(Selection records) => Build([], records);

    private int PositionOf(int row) => Array.BinarySearch(rowNumbers, row);

    private Table Build(int[] positions, Selection records)
    {
        var table = new Table();
        foreach (var column in columns)
        {
            int listed = records.Columns.Select(Spelling.Fold).ToList().IndexOf(Spelling.Fold(column.Name));
            int exact = records.Columns.ToList().IndexOf(column.Name);
            var cells = records.Records.Select(record => Cell(column, record, exact >= 0 ? exact : listed));
            table.Add(column.Take(positions) switch
            {
                NumberColumn numbers => numbers with
                {
                    Values = [.. numbers.Values, .. cells.Select(cell => Spelling.Number(cell) ?? double.NaN)],
                },
                var text => TextColumn.Of(text.Name, Enumerable.Range(0, text.Count).Select(text.Format).Concat(cells)),
            });
        }

        return table;
    }

    /// <summary>
    /// The audit tidies labels. A record gets back the spelling of its own row, or else of some other row.
    /// </summary>
    private string Cell(Column column, SelectedRecord record, int index)
    {
        int position = recordsCopyRows ? PositionOf(record.Row) : -1;
        string? own = position < 0 ? null : column.Format(position);
        if (index < 0)
        {
            return own ?? "";
        }

        string value = record.Values[index];
        var spellings = (column as TextColumn)?.Labels.Prepend(own).OfType<string>() ?? [];
        return spellings.FirstOrDefault(label => Spelling.FoldValue(label) == Spelling.FoldValue(value)) ?? value;
    }
}
